"""Words and pages for a result, made from its tables alone."""
