"""The designs and reference optima, which the tests use too.

Real data is read from the folder named by ``SPARSEOPT_SHARED`` (default ``../shared``).
"""

import csv
import os
import re
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np
from scipy import sparse

from . import clone_data

SHARED = Path(os.environ.get("SPARSEOPT_SHARED", Path(__file__).parents[2] / "shared"))
HAS_SHARED = (SHARED / "data").is_dir()
GENERATED = {"wide": (500, 20_000, 0.9), "tall": (20_000, 500, 0.5)}


def load(name):
    """A data set as stored: ``X`` dense or CSR, and ``y``."""
    if name in clone_data.NAMES:
        return clone_data.load(name)
    with np.load(SHARED / "data" / f"{name}.npz") as stored:
        if "X" in stored:
            return stored["X"], stored["y"]
        parts = stored["data"], stored["indices"], stored["indptr"]
        return sparse.csr_matrix(parts, shape=tuple(stored["shape"])), stored["y"]


def is_real(label):
    """Whether a case's name begins with that of a data set in the shared folder."""
    stem = re.match("[a-z]*", label.lower())[0]
    return (
        label.startswith("motor_claims") or (SHARED / "data" / f"{stem}.npz").exists()
    )


def reference(name):
    """The rows of a reference table; none if the shared folder is missing."""
    if not HAS_SHARED:
        return []
    with open(SHARED / "reference" / f"{name}.csv", newline="") as file:
        return [
            {key: _number(value) for key, value in row.items()}
            for row in csv.DictReader(file)
        ]


def _number(text):
    try:
        return float(text or "nan")
    except ValueError:
        return text


def design(name):
    """A regression design by name, in Fortran order or as CSC."""
    if name in GENERATED:
        return correlated(*GENERATED[name])
    if match := re.fullmatch(r"([a-z]+)(\d+)", name):
        X, y = load(match[1])
        return monomials(X, int(match[2])), y
    X, y = load(name)
    if sparse.issparse(X):
        return X.tocsc(), y
    return np.asfortranarray((X - X.mean(axis=0)) / X.std(axis=0)), y - y.mean()


def monomials(X, degree):
    """All monomials up to `degree`, in lexicographic order of their exponents."""
    # Sorted index tuples, padded with a last index for the constant, run the other way.
    n_inputs = X.shape[1]
    terms = list(combinations_with_replacement(range(n_inputs + 1), degree))[::-1]
    factors = np.vstack([X.T, np.ones(len(X))])
    out = np.empty((len(terms), len(X)))
    for first in range(0, len(terms), 256):
        out[first : first + 256] = factors[terms[first : first + 256]].prod(axis=1)
    return out.T


def correlated(n_samples, n_features, correlation, n_true=30, seed=0):
    """Gaussian columns, each correlated with its neighbour, and unit noise."""
    rng = np.random.default_rng(seed)
    columns = rng.standard_normal((n_features, n_samples))
    for j in range(1, n_features):
        columns[j] *= np.sqrt(1 - correlation**2)
        columns[j] += correlation * columns[j - 1]
    true = rng.choice(n_features, n_true, replace=False)
    y = rng.standard_normal(n_true) @ columns[true] + rng.standard_normal(n_samples)
    return columns.T, y
