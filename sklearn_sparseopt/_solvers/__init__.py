"""How it is minimised: one working-set loop, and the methods that stay apart."""
