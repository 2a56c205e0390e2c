"""Regressions under many constraints. Each is ``X, y`` and a model's settings."""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint
from sklearn.datasets import load_diabetes

from . import data


def differences(size, order=1):
    rows = sparse.eye_array(size, format="csr")
    for _ in range(order):
        rows = rows[1:] - rows[:-1]
    return rows


def _rows(matrix, lower=0.0, upper=np.inf):
    return LinearConstraint(matrix, lower, upper)


def _noisy(signal, level):
    return signal + level * np.random.default_rng(0).standard_normal(len(signal))


def _identity(size):
    return sparse.eye_array(size, format="csc")


def _share_of_top(X, y, share):
    return share * np.abs(X.T @ y).max() / len(y)


def convex_curve(size):
    y = _noisy(np.linspace(-1, 1, size) ** 2, 0.1)
    return _identity(size), y, {"alpha": 0, "constraints": _rows(differences(size, 2))}


def increasing_curve(size):
    y = _noisy(np.linspace(-1, 1, size) ** 3, 0.2)
    rows = _rows(differences(size))
    return _identity(size), y, {"alpha": 0.1 / size, "constraints": rows}


def fused_signal(size):
    levels = np.random.default_rng(1).standard_normal(20)
    y = _noisy(levels[np.arange(size) * 20 // size], 0.5)
    return _identity(size), y, {"alpha": 0, "tau": 2 / size}


def deconvolution(size):
    """Blurred steps that are non-negative, with a limit on each rise or fall."""
    offsets = np.arange(-5, 6)
    X = sparse.diags_array(
        np.exp(-(offsets**2) / 8), offsets=offsets, shape=(size, size), format="csc"
    )
    levels = np.random.default_rng(1).standard_normal(size // 50 + 1).clip(0)
    y = _noisy(X @ levels[np.arange(size) // 50], 0.3)
    rows = _rows(differences(size), -0.3, 0.3)
    return X, y, {"alpha": 1 / size, "positive": True, "constraints": rows}


def two_way_table(side):
    grid, steps = np.linspace(0, 1, side), differences(side)
    rows = [sparse.kron(steps, _identity(side)), sparse.kron(_identity(side), steps)]
    y = _noisy(np.outer(grid, grid).ravel(), 0.2)
    return (
        _identity(side**2),
        y,
        {"alpha": 0, "constraints": _rows(sparse.vstack(rows))},
    )


def transport(side):
    """The nearest plan with given margins."""
    rng, ones = np.random.default_rng(0), np.ones((1, side))
    sums = [sparse.kron(_identity(side), ones), sparse.kron(ones, _identity(side))]
    margins = side * rng.dirichlet(np.full(side, 5), 2).ravel()
    rows = _rows(sparse.vstack(sums), margins, margins)
    settings = {"alpha": 0, "positive": True, "constraints": rows}
    return _identity(side**2), rng.random(side**2), settings


def increasing_coefficients(n, p):
    X = np.random.default_rng(1).standard_normal((n, p))
    y = _noisy(X @ np.linspace(-2, 2, p).round(), 1)
    return X, y, {"alpha": 0.01, "constraints": _rows(differences(p))}


def floor_on_predictions():
    X, y = data.correlated(3000, 50, 0.5, n_true=10)
    X[:, 0] = 1
    return X, y + 2, {"alpha": 0.01, "constraints": _rows(X)}


def random_rows(n, p, n_equalities, n_inequalities, share):
    X, y = data.correlated(n, p, 0.5)
    rng, count = np.random.default_rng(1), n_equalities + n_inequalities
    matrix, upper = rng.standard_normal((count, p)), rng.standard_normal(count)
    rows = _rows(
        matrix, np.where(np.arange(count) < n_equalities, upper, -np.inf), upper
    )
    return X, y, {"alpha": _share_of_top(X, y, share), "constraints": rows}


def cubic_diabetes():
    X, y = load_diabetes(return_X_y=True, scaled=False)
    return data.monomials(X, 3)[:, 1:], y, {"alpha": 0.1, "loss": "sqrt"}


def portfolio():
    """Tracking an index, fully invested and long only, within limits by sector."""
    rng, (days, assets, sectors) = np.random.default_rng(0), (750, 500, 20)
    sector = np.arange(assets) % sectors
    factors = rng.standard_normal((days, sectors + 1))
    X = 0.01 * (factors[:, sector] + factors[:, -1:])
    X += 0.02 * rng.standard_normal(X.shape)
    y = _noisy(X @ rng.dirichlet(np.full(assets, 0.05)), 0.002)
    rows = np.vstack([np.ones(assets), sector == np.arange(sectors)[:, np.newaxis]])
    rows = _rows(rows, [1] + [0.02] * sectors, [1] + [0.08] * sectors)
    return X, y, {"alpha": 0, "bounds": (0, 0.04), "constraints": rows}


def spline():
    """Increasing and concave."""
    from sklearn.preprocessing import SplineTransformer

    x = np.random.default_rng(1).random((5000, 1))
    X = SplineTransformer(n_knots=78).fit_transform(x)
    rows = _rows(sparse.vstack([differences(80), -differences(80, 2)]))
    return X, _noisy(np.sqrt(x[:, 0]), 0.2), {"alpha": 0, "constraints": rows}


def group_sums():
    X, y = data.correlated(300, 3000, 0.5)
    rows = _rows(sparse.kron(_identity(150), np.ones((1, 20))), 0, 0)
    return X, y, {"alpha": _share_of_top(X, y, 0.05), "constraints": rows}


def synthetic_control():
    X, y = data.correlated(200, 1000, 0.9)
    rows = _rows(np.ones((1, 1000)), 1, 1)
    return X, y / y.std(), {"alpha": 0, "positive": True, "constraints": rows}


PROBLEMS = {
    "convex curve 500": partial(convex_curve, 500),
    "convex curve 2,000": partial(convex_curve, 2000),
    "increasing curve 20,000": partial(increasing_curve, 20_000),
    "fused signal 20,000": partial(fused_signal, 20_000),
    "deconvolution 10,000": partial(deconvolution, 10_000),
    "two-way table 60 x 60": partial(two_way_table, 60),
    "transport 60 x 60": partial(transport, 60),
    "increasing 300 x 1,000": partial(increasing_coefficients, 300, 1000),
    "increasing 2,000 x 200": partial(increasing_coefficients, 2000, 200),
    "floor 3,000 x 50": floor_on_predictions,
    "300 equalities": partial(random_rows, 200, 1000, 300, 0, 0.05),
    "20 rows 500 x 5,000": partial(random_rows, 500, 5000, 10, 10, 0.1),
    "square root, cubic": cubic_diabetes,
    "portfolio 750 x 500": portfolio,
    "spline 5,000 x 80": spline,
    "150 group sums": group_sums,
    "simplex 200 x 1,000": synthetic_control,
}
BANDED = [convex_curve, increasing_curve, fused_signal, deconvolution]
