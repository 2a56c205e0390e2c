"""The method for many constraints, and for large banded problems."""
