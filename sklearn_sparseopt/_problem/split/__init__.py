"""Data in chunks: a Dask array, and the pieces of a problem that lie on each chunk."""
