"""What a user who changes only the import sees: defaults against defaults."""

import importlib
import warnings
from functools import partial

import numpy as np
from scipy import sparse

from .data import correlated
from .harness import Contender, capped, versus

# Samples, columns, the correlation of neighbours, and the columns that matter.
DENSE = {
    "100 x 20": (100, 20, 0.0, 5),
    "20,000 x 8": (20_000, 8, 0.5, 8),
    "1,000 x 100": (1000, 100, 0.0, 10),
    "1,000 x 100, dense truth": (1000, 100, 0.0, 100),
    "1,000 x 100, correlated": (1000, 100, 0.9, 10),
    "100,000 x 50": (100_000, 50, 0.0, 10),
    "100,000 x 50, correlated": (100_000, 50, 0.9, 50),
    "4,000 x 1,000": (4000, 1000, 0.5, 30),
    "4,000 x 1,000, dense truth": (4000, 1000, 0.0, 1000),
    "200 x 3,000": (200, 3000, 0.0, 10),
    "200 x 3,000, correlated": (200, 3000, 0.9, 10),
}
FRAMES = ["100 x 20, frame", "100,000 x 50, frame"]


def _counts(rng, columns):
    """A CSR matrix that counts the columns that each row lists."""
    n, length = columns.shape
    starts = np.arange(n + 1, dtype=np.int32) * length
    X = sparse.csr_matrix(
        (np.ones(columns.size), columns.ravel().astype(np.int32), starts)
    )
    X.sum_duplicates()
    true = rng.standard_normal(X.shape[1]) * (rng.random(X.shape[1]) < 0.1)
    return X, X @ true + rng.standard_normal(n)


def design(name):
    rng = np.random.default_rng(0)
    if name == "one-hot":  # 20 factors of 25 levels
        X, y = _counts(rng, rng.integers(25, size=(10_000, 20)) + 25 * np.arange(20))
    elif name == "one-hot, dense":  # as ``pandas.get_dummies`` gives them
        X, y = _counts(rng, rng.integers(10, size=(20_000, 20)) + 10 * np.arange(20))
        X = X.toarray()
    elif name == "text":  # documents of 80 words, whose frequencies fall as Zipf's
        X, y = _counts(rng, np.exp(rng.random((4000, 80)) * np.log(20_000)).astype(int))
    else:
        X, y = correlated(*DENSE[name.removesuffix(", frame")])
        X = np.ascontiguousarray(X)
    if name in FRAMES:
        import pandas as pd

        X, y = pd.DataFrame(X).add_prefix("x"), pd.Series(y)
    return X, y


def _fit(module, tol, X, y, kind, alpha):
    model = getattr(importlib.import_module(module), kind)
    with warnings.catch_warnings(action="ignore"):
        (model() if kind == "LassoCV" else model(alpha)).fit(X, y)


@capped(10)
def everyday(bench):
    """``Lasso``, ``ElasticNet`` and ``LassoCV`` beside scikit-learn's, all at defaults.

    Arrays are in C order, and single fits are at 0.05 of alpha_max. Unlike the other
    suites, this one does not match accuracy: the same ``tol`` is stricter in ours.
    """
    ours = Contender("ours", partial(_fit, "sklearn_sparseopt"))
    theirs = Contender("scikit-learn", partial(_fit, "sklearn.linear_model"))
    for name in [*DENSE, *FRAMES, "one-hot", "one-hot, dense", "text"]:
        X, y = design(name)
        alpha = 0.05 * np.abs(X.T @ (y - y.mean())).max() / len(y)
        for kind in "Lasso", "ElasticNet", "LassoCV":
            if bench.wants(label := f"{kind}, {name}"):
                small = {"X": X[:30], "y": y[:30], "kind": "Lasso"}
                bench.pose(None, small, X=X, y=y, kind=kind, alpha=alpha)
                own = bench.time(ours)
                yield versus(label, own, bench.time_peers([theirs], own))
