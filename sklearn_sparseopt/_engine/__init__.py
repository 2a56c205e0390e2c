"""The compiled engine: a working set, its inner solvers, and the certificate."""
