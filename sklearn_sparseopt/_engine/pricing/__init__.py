"""The search for the variables that a working set lacks."""
