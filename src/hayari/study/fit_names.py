"""Where `check` finds the test of the names in `[fit]`."""

from hayari.inference.names import require_fit_names

__all__ = ["require_fit_names"]
