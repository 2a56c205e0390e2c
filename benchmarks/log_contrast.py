"""Log-contrast paths on whole count tables."""

import numpy as np
from scipy import sparse

from . import data
from .harness import ONE_PASS, Contender, capped, versus


def logged(X):
    """``log(count / 0.5)`` with zeros kept, as CSC."""
    Z = sparse.csc_matrix(X, dtype=float, copy=True)
    Z.data = np.log(2 * Z.data)
    return Z


def objective(X, y, alpha, coef, intercept, Z=None):
    """With squared loss for a real outcome, and logistic loss for two classes."""
    eta = (logged(X) if Z is None else Z) @ coef + intercept
    if y.dtype.kind == "f":
        losses = (y - eta) ** 2 / 2
    else:
        losses = np.logaddexp(0, np.where(y == np.unique(y)[1], -eta, eta))
    return losses.mean() + alpha * np.abs(coef).sum()


def model_for(y, **settings):
    from sklearn_sparseopt import LogContrastLogistic, LogContrastRegressor

    kind = LogContrastRegressor if y.dtype.kind == "f" else LogContrastLogistic
    return kind(pseudocount=0.5, **settings)


def ours(tol, X, y, alphas, **others):
    path = model_for(y).path(X, y, alphas=alphas)
    return path.sparse_coefs, path.intercepts


def path_error(X, y, alphas, optima):
    """The function that gives a path's worst relative error."""
    Z = logged(X)

    def error(result):
        coefs, intercepts = sparse.csc_matrix(result[0]), result[1]
        found = [
            objective(X, y, alpha, coefs[:, k].toarray().ravel(), intercepts[k], Z)
            for k, alpha in enumerate(alphas)
        ]
        return np.max(found / optima - 1)

    return error


def optima_of(X, y, alphas, path):
    Z, pairs = logged(X), zip(alphas, path.coefs.T, path.intercepts, strict=True)
    return np.array([objective(X, y, *solution, Z) for solution in pairs])


def pose(bench, X, y, count, first, last, **others):
    """A path of `count` alphas between two shares of alpha_max."""
    top = model_for(y).path(X, y, alphas=1).alphas[0]
    alphas = top * np.geomspace(first, last, count)
    exact = model_for(y, tol=1e-10).path(X, y, alphas=alphas)
    error = path_error(X, y, alphas, optima_of(X, y, alphas, exact))
    bench.pose(error, {"alphas": alphas[:2]}, X=X, y=y, alphas=alphas, **others)
    return alphas


def c_lasso(tol, X, y, alphas, centred):
    np.__dict__["infty"] = np.inf  # c-lasso needs this name, which NumPy 2 removed
    from classo.compact_func import pathlasso

    matrices = centred, np.ones((1, X.shape[1])), y - y.mean()
    top = np.abs(centred.T @ matrices[2]).max() / len(y)  # its unit for alpha
    coefs = np.transpose(pathlasso(matrices, list(alphas / top), meth="Path-Alg")[0])
    return coefs, y.mean() - np.asarray(logged(X).mean(axis=0)).ravel() @ coefs


@capped(10)
def log_contrast(bench):
    """Regression on 20 alphas down to 0.01 of alpha_max."""
    peer = Contender("c-lasso", c_lasso, requires="classo")
    for name in filter(bench.wants, ["combo", "soils", "globalgut"] * data.HAS_SHARED):
        X, y = data.load(name)
        Z = logged(X).toarray()
        pose(bench, X, y, 20, 1, 0.01, centred=Z - Z.mean(axis=0))
        own = bench.time(OURS)
        yield versus(name, own, bench.time_peers([peer], own))


def large_table(bench):
    """A logistic path on simulated counts: 10 alphas from 0.5 to 1e-4 of alpha_max."""
    from sklearn_sparseopt.datasets import make_compositional

    X, y, _ = make_compositional(
        932, 209_356, n_informative=30, density=0.013, n_classes=2, random_state=0
    )
    pose(bench, X, y, 10, 0.5, 1e-4)
    seconds, megabytes = bench.time(OURS).seconds, bench.peak_memory(OURS) / 1e6
    bench.pose(None, X=logged(X))
    passes = seconds / bench.time(ONE_PASS).seconds
    yield {
        "case": "932 x 209,356",
        "seconds": seconds,
        "passes": passes,
        "MB": megabytes,
    }


OURS = Contender("ours", ours)
