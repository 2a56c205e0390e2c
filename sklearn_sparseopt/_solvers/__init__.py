"""The outer loop, and the order in which it tries the subproblem solvers."""
