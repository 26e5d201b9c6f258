"""The deterministic engine: the flat model as differential equations, on SciPy's LSODA."""
