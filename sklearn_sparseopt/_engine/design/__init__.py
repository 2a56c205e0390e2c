"""Dense and sparse matrices, read where they lie."""
