"""Searches under a limit on the number of non-zeros."""
