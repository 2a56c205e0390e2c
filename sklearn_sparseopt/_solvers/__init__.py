"""How it is minimised: three solvers behind one sieve."""
