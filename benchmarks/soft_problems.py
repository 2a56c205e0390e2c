"""Models with soft constraints, each beside the plain arrays that define it."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint
from scipy.spatial import Delaunay
from scipy.special import expit

from . import data
from .constrained_problems import differences


class Case(NamedTuple):
    """``mean(loss) + alpha |w|_1 + tau * sum(distance(rows w, [lower, upper]))``.

    The likelihoods have an intercept. A `budget` makes ``w >= 0`` and ``sum(w) = 1``.
    """

    X: object
    y: np.ndarray
    rule: object  # the constraint that we are given, whose rows are the next three
    tau: float
    rows: object
    lower: object = 0.0
    upper: object = 0.0
    loss: str = "squared_error"
    alpha: float = 0.0
    offset: object = 0.0
    budget: bool = False


def _identity(size):
    return sparse.eye_array(size, format="csc")


def _edge_rows(pairs, size):
    eye = sparse.eye_array(size, format="csr")
    return eye[pairs[:, 0]] - eye[pairs[:, 1]]


def _adjacency(pairs, size):
    return sparse.csr_array((np.ones(len(pairs)), pairs.T), (size, size))


def trend(size, degree, span):
    """A chirp in noise, under a charge that smooths over about `span` points."""
    from sklearn_sparseopt.constraints import Polynomial

    x, noise = np.linspace(0, 1, size), 0.3
    y = np.sin(25 * x**2) + noise * np.random.default_rng(0).standard_normal(size)
    tau, rows = noise * span ** (degree + 0.5) / size, differences(size, degree + 1)
    return Case(_identity(size), y, Polynomial(degree=degree), tau, rows)


def image(side):
    """A disc and a bar on a ramp, in noise."""
    from sklearn_sparseopt.constraints import Equal

    u, v = np.meshgrid(*[np.linspace(-1, 1, side)] * 2)
    clean = (u**2 + v**2 < 0.4) + 0.5 * (np.abs(u - 0.5) < 0.15) + 0.3 * v
    y = clean.ravel() + 0.2 * np.random.default_rng(0).standard_normal(side**2)
    grid = np.arange(side**2).reshape(side, side)
    pairs = np.vstack([np.c_[g[:-1].ravel(), g[1:].ravel()] for g in (grid, grid.T)])
    rule, rows = Equal(graph=_adjacency(pairs, len(y))), _edge_rows(pairs, len(y))
    return Case(_identity(len(y)), y, rule, 0.2 / len(y), rows)


def _policies():
    import pandas as pd

    return pd.read_csv(data.SHARED / "data" / "motor_claims.csv.gz")


def claims_map():
    """Claims by postcode. Neighbours share an edge of the Delaunay triangulation."""
    from sklearn_sparseopt.constraints import Equal

    sums = {"expo": "sum", "nclaims": "sum", "long": "first", "lat": "first"}
    table = _policies().groupby("postcode").agg(sums)
    corners, size = Delaunay(table[["long", "lat"]]).simplices, len(table)
    pairs = np.unique(np.sort(corners[:, [0, 1, 1, 2, 0, 2]].reshape(-1, 2)), axis=0)
    return Case(
        _identity(size),
        table["nclaims"].to_numpy(float),
        Equal(graph=_adjacency(pairs, size)),
        2 / size,
        _edge_rows(pairs, size),
        loss="poisson",
        offset=np.log(table["expo"].to_numpy()),
    )


def _runs(kind, sizes):
    """One constraint for each run of columns, and their first differences."""
    stops = np.cumsum(sizes).tolist()
    rules = [kind(slice(stop - k, stop)) for k, stop in zip(sizes, stops, strict=True)]
    return rules, sparse.block_diag([differences(k) for k in sizes], "csr")


def _one_hot(codes):
    codes = np.unique(codes, return_inverse=True)[1]
    return sparse.eye_array(codes.max() + 1, format="csr")[codes]


def tariff():
    """Every policy, with a level for each age, bonus, power and age of the car."""
    from sklearn_sparseopt.constraints import Equal

    table = _policies()
    ordered = [_one_hot(table[name]) for name in ("ageph", "bm", "power", "agec")]
    others = [_one_hot(table[name]) for name in ("coverage", "sex", "fuel", "use")]
    X = sparse.hstack(ordered + others, "csc")
    rules, rows = _runs(Equal, [block.shape[1] for block in ordered])
    rows.resize(rows.shape[0], X.shape[1])
    y, offset = table["nclaims"].to_numpy(float), np.log(table["expo"].to_numpy())
    return Case(X, y, rules, 2e-4, rows, loss="poisson", alpha=1e-5, offset=offset)


def scorecard(n=20_000, n_features=10, n_bins=20):
    """Binned features whose effects rise, but for a dip in every third."""
    from sklearn_sparseopt.constraints import Monotone

    rng = np.random.default_rng(0)
    bins = rng.integers(n_bins, size=(n_features, n))
    effects = np.cumsum(rng.exponential(0.08, (n_features, n_bins)), axis=1)
    effects[::3, n_bins // 2 :] -= 0.6
    scores = np.take_along_axis(effects, bins, 1).sum(axis=0)
    y = rng.random(n) < expit(scores - scores.mean() - 1)
    X = sparse.hstack([_one_hot(row) for row in bins], "csc")
    rules, rows = _runs(Monotone, [n_bins] * n_features)
    return Case(X, 1.0 * y, rules, 1e-3, rows, 0, np.inf, "logistic", 1e-4)


def turnover(assets=400, days=750):
    """Tracking an index, fully invested and long only, with a cost on each trade."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((days, 10)) @ rng.normal(0.002, 0.004, (10, assets))
    X += 0.02 * rng.standard_normal(X.shape)
    index, held = rng.dirichlet(np.full(assets, 0.5), 2)
    y = X @ index + 0.001 * rng.standard_normal(days)
    rows = sparse.eye_array(assets, format="csr")
    rule = LinearConstraint(rows, held, held)
    return Case(X, y, rule, 1e-6, rows, held, held, budget=True)


SPANS = {"light": 30, "heavy": 1000}
PROBLEMS = {
    f"trend of degree {degree}, {weight}": partial(trend, 10_000, degree, span)
    for degree in (1, 2)
    for weight, span in SPANS.items()
} | {
    "image 256 x 256": partial(image, 256),
    "motor_claims map": claims_map,
    "motor_claims tariff": tariff,
    "nearly monotone classifier": scorecard,
    "turnover on 400 assets": turnover,
}
