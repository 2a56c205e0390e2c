"""Inner solvers: the minimum of a quadratic model plus the penalty."""
