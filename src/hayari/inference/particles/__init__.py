"""The particle filter, and what is built on it: the smoother, fits and forecasts."""
