"""Checks of what users pass: arrays, frames, counts, constraints and parameters."""
