"""Whole lasso paths, knot by knot."""

import numpy as np
from scipy import sparse

from . import data, log_contrast
from .harness import Contender, capped, versus
from .lasso import objective

_SHAPES = {"150 x 6,000": (150, 6000), "5,000 x 300": (5000, 300)}


def _design(name):
    if name in _SHAPES:
        return data.correlated(*_SHAPES[name], 0.5)
    return data.design(name)


def ours(tol, X, y, alpha, **settings):
    from sklearn_sparseopt import ExactLassoPath

    model = ExactLassoPath(alpha, fit_intercept=False, **settings)
    return model.fit(X, y).sparse_coef_path_


def lars(tol, X, y, alpha):
    from sklearn.linear_model import lars_path

    options = {"Gram": "auto", "alpha_min": alpha, "max_iter": 5000}
    return lars_path(X, y, method="lasso", **options)[2][:, -1:]


def spams(cholesky, X, y, alpha):
    from spams import lasso

    target = np.asfortranarray(y[:, np.newaxis])
    options = {
        "mode": 2,
        "numThreads": 1,
        "cholesky": cholesky,
        "return_reg_path": True,
    }
    return lasso(target, D=X, lambda1=alpha * len(y), **options)[0]


def _pose(bench, X, y, alpha):
    """Judge a path by its end, and return the number of knots."""
    path = ours(None, X, y, alpha)

    def value(coefs):
        coef = sparse.csc_array(coefs)[:, [-1]].toarray().ravel()
        return objective(X, y, alpha, coef)

    # At alpha = 0 the optimum is zero, so measure against the empty model there.
    unit = value(path) if alpha else np.mean(y**2) / 2
    warm_up = {"X": np.asfortranarray(X[:30, :20]), "y": y[:30]}
    bench.pose(
        lambda c: (value(c) - value(path)) / unit, warm_up, X=X, y=y, alpha=alpha
    )
    return path.shape[1]


def our_zero_sum(tol, X, y, **others):
    ours(tol, X, y, 0.0, constraints="zero_sum")


def c_lasso(tol, X, y, last):
    np.__dict__["infty"] = np.inf  # c-lasso needs this name, which NumPy 2 removed
    from classo.path_alg import solve_path

    solve_path((X, np.ones((1, X.shape[1])), y), last, False, 0, "R1")


@capped(6)
def exact_path(bench):
    """Every knot down to zero, or to 0.01 of alpha_max on wide.

    Designs that are named by their shape have Gaussian columns, whose neighbours
    correlate at 0.5. Under a zero sum we go to zero, and c-lasso only to 0.01.
    """
    peers = [
        Contender("lars_path", lars),
        Contender("SPAMS", spams, (False, True), "spams"),
    ]
    names = ["leukemia", "riboflavin", "gasoline"] * data.HAS_SHARED + ["wide"]
    for name in filter(bench.wants, [*names, *_SHAPES]):
        X, y = _design(name)
        end = (name == "wide") * 0.01 * np.abs(X.T @ y).max() / len(y)
        knots, own = _pose(bench, X, y, end), bench.time(Contender("ours", ours))
        yield versus(name, own, bench.time_peers(peers, own), knots=knots)
    if data.HAS_SHARED and bench.wants("soils"):
        counts, y = data.load("soils")
        X = log_contrast.logged(counts).toarray(order="F")
        bench.pose(
            None, {"last": 0.99}, X=X - X.mean(axis=0), y=y - y.mean(), last=0.01
        )
        own = bench.time(Contender("ours", our_zero_sum))
        peer = Contender("c-lasso", c_lasso, requires="classo")
        yield versus("soils, zero sum", own, bench.time_peers([peer], own))
