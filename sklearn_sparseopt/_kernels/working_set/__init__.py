"""The working set, and the search for columns that it lacks."""
