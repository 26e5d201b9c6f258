"""A sweep in words and tables."""
