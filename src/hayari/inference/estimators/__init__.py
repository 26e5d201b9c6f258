"""Estimators that need no scenario: growth, Rt, and the effect of isolation."""
