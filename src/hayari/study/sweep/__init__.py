"""Run a scenario over a design of assumptions, keep the runs, and analyse them."""
