"""Many targets on one design, solved together."""
