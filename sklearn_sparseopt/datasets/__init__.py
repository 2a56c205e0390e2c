"""Simulated data with a known signal, and two real microbiome studies."""

from ._fetch import fetch_baxter, fetch_combo
from ._generate import (
    make_claims,
    make_compositional,
    make_constrained,
    make_ordered,
    make_sparse_signal,
    make_subspaces,
    make_survival,
)

__all__ = [
    "fetch_baxter",
    "fetch_combo",
    "make_claims",
    "make_compositional",
    "make_constrained",
    "make_ordered",
    "make_sparse_signal",
    "make_subspaces",
    "make_survival",
]
