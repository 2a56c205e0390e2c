"""The semismooth Newton method, which takes any loss and any penalty."""
