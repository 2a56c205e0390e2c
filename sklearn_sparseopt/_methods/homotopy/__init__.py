"""The exact lasso path, knot by knot."""
