"""The subproblem solver for many constraints, and for large banded problems."""
