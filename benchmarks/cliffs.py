"""Models that differ from a quick one by a single argument, or only in size."""

import warnings

import numpy as np

from . import shapes
from .data import correlated
from .harness import Contender, capped


def _large_support(**settings):
    """A fit that uses about 19,000 of 200,000 sparse columns."""
    import sklearn_sparseopt as so

    X, y, alpha, _ = shapes.case("sparse 20,000 x 200,000")
    return so.ConstrainedLasso(alpha, **settings), X, y


def _group_sums(count):
    """Zero sums over `count` runs of five columns, on 500 samples."""
    import sklearn_sparseopt as so
    from sklearn_sparseopt.constraints import GroupSums

    X, y = correlated(500, 5 * count, 0.5)
    alpha = 0.05 * np.abs(X.T @ (y - y.mean())).max() / len(y)
    sums = GroupSums(list(np.arange(5 * count) // 5), total=0)
    return so.ConstrainedLasso(alpha, constraints=sums), X, y


def _classes(count):
    """A multinomial model on 3,000 x 200, with ten columns for each class."""
    import sklearn_sparseopt as so

    rng = np.random.default_rng(0)
    X = rng.standard_normal((3000, 200))
    coef = rng.standard_normal((200, count)) * (rng.random((200, count)) < 0.05)
    y = (X @ coef + rng.gumbel(size=(3000, count))).argmax(axis=1).astype(str)
    return so.ConstrainedLogistic(0.002), X, y


# Each model, and the one that it is held against.
PAIRS = {
    "large support: zero sum over none": (
        lambda: _large_support(constraints="zero_sum"),
        _large_support,
    ),
    "large support: Huber over squared": (
        lambda: _large_support(loss="huber"),
        _large_support,
    ),
    "2,000 group sums over 500": (lambda: _group_sums(2000), lambda: _group_sums(500)),
    "50 classes over 5": (lambda: _classes(50), lambda: _classes(5)),
}


def _fit(tol, model, X, y):
    """Returns the number of warnings."""
    with warnings.catch_warnings(record=True, action="always") as heard:
        model.fit(X, y)
    return len(heard)


def _time(bench, build):
    model, X, y = build()
    small = {"X": X[:200], "y": y[:200]}
    bench.pose(float, small, model=model, X=X, y=y)
    return bench.time(Contender("ours", _fit), limit=bench.cap).seconds


@capped(40)
def cliffs(bench):
    """Single fits, each beside a neighbour that has one argument or size changed."""
    for label, builds in PAIRS.items():
        if bench.wants(label):
            seconds, base = (_time(bench, build) for build in builds)
            yield {"case": label, "seconds": seconds, "ratio": seconds / base}
