"""Charts, from result tables only."""
