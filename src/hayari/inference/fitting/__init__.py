"""Fit a model on the engine "ode" to observed series."""
