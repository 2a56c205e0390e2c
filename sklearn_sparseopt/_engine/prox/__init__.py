"""Proximal operators that the engine itself does not need."""
