"""Vector loops and factorisations."""
