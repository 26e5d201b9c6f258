"""Learning from data: fitting models, and estimators that need none."""
