"""Benchmarks against other packages: ``python -m benchmarks --help``."""
