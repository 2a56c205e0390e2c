"""Proximal operators and conjugates."""
