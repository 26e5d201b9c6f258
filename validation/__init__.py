"""Rerun the published studies through their examples, and write docs/validation.md."""
