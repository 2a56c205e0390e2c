"""Linear algebra without the GIL: BLAS, factors, vector loops and threads."""
