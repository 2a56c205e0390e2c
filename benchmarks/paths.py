"""Lasso paths of 100 alphas, alone and under cross-validation."""

from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np
from sklearn.model_selection import KFold

from . import data, variants
from .harness import Contender, capped, versus
from .lasso_peers import ladder

DESIGNS = ["leukemia", "riboflavin", "mpg7"] * data.HAS_SHARED + ["wide"]


def objectives(X, y, alphas, coefs):
    squares = np.mean((y[:, None] - X @ coefs) ** 2, axis=0)
    return squares / 2 + alphas * np.abs(coefs).sum(axis=0)


def our_path(tol, X, y, alphas):
    from sklearn_sparseopt import lasso_path

    return lasso_path(X, y, alphas=alphas, tol=tol)[1]


def celer_path(tol, X, y, alphas):
    from celer import celer_path

    return celer_path(X, y, "lasso", alphas=alphas, tol=tol, max_iter=1000)[1]


def sklearn_path(tol, X, y, alphas):
    from sklearn.linear_model import lasso_path

    return lasso_path(X, y, alphas=alphas, tol=tol, max_iter=10**7)[1]


def adelie_path(tol, X, y, alphas):
    import adelie

    options = {"intercept": False, "early_exit": False, "progress_bar": False}
    glm = adelie.glm.gaussian(y)
    state = adelie.grpnet(X, glm, lmda_path=alphas, tol=tol, max_iters=10**8, **options)
    return state.betas.toarray().T


def _pose(bench, name, error):
    """A hundred alphas down to 0.001 alpha_max, or to 0.01 on the generated design."""
    X, y = data.design(name)
    top = np.abs(X.T @ y).max() / len(y)
    alphas = top * np.geomspace(1, 0.01 if name == "wide" else 0.001, 100)
    warm_up = {"X": np.asfortranarray(X[:40, :60]), "y": y[:40], "alphas": alphas[:3]}
    bench.pose(error(X, y, alphas), warm_up, X=X, y=y, alphas=alphas)


def _worst_excess(X, y, alphas):
    best = objectives(X, y, alphas, our_path(1e-10, X, y, alphas))
    return lambda coefs: np.max(objectives(X, y, alphas, coefs) / best - 1)


PEERS = {
    "adelie": Contender("adelie", adelie_path, ladder(8, 18), "adelie"),
    "celer": Contender("celer", celer_path, ladder(5, 12), "celer"),
    "sklearn": Contender("sklearn", sklearn_path, ladder(4, 12), "sklearn"),
}


def paths(bench):
    """100 alphas down to 0.001 of alpha_max (0.01 on wide), accurate at every one."""
    for name in filter(bench.wants, DESIGNS):
        _pose(bench, name, _worst_excess)
        own = bench.time(Contender("ours", our_path, (1e-6,)))
        yield versus(name, own, bench.time_peers(PEERS.values(), own))


def our_cv(n_jobs, X, y, alphas):
    from sklearn_sparseopt import LassoCV

    options = {"cv": KFold(5), "fit_intercept": False, "n_jobs": n_jobs}
    LassoCV(alphas=alphas, tol=1e-6, **options).fit(X, y)


def celer_cv(tol, X, y, alphas):
    """Celer's paths on the folds: the whole of its LassoCV but for the refit."""
    for train, _ in KFold(5).split(X):
        celer_path(tol, np.asfortranarray(X[train]), y[train], alphas)


def sklearn_cv(tol, X, y, alphas):
    from sklearn.linear_model import LassoCV

    options = {"cv": KFold(5), "fit_intercept": False, "max_iter": 10**7}
    LassoCV(alphas=alphas, tol=tol, **options).fit(X, y)


def _time_cv(bench, peer, run, limit):
    """At the loosest tolerance with which the peer's path is accurate enough.

    Cross-validation does not return the folds' solutions, so they cannot be judged. If
    one path takes half of `limit`, five would take more than all of it.
    """
    path = bench.time(peer, limit / 2, rival=0)
    if path.outcome != "ok":
        return replace(path, seconds=limit)
    return bench.time(Contender(peer.name, run, (path.tol,), peer.requires), limit, 0)


@capped(6)
def cross_validation(bench):
    """``LassoCV`` with five folds on the grids of ``paths``.

    A peer runs once, at the loosest tolerance that makes its path accurate. celer's
    ``LassoCV`` fails under scikit-learn 1.9, so it is timed without the refit.
    """
    peers = [(PEERS["sklearn"], sklearn_cv), (PEERS["celer"], celer_cv)]
    for name in filter(bench.wants, DESIGNS):
        _pose(bench, name, _worst_excess)
        own = bench.time(Contender("ours", our_cv, (1,)))
        theirs = {
            peer.name: _time_cv(bench, peer, run, bench.cap)
            for peer, run in peers
            if peer.is_installed
        }
        yield versus(name, own, theirs)


def _net_cv(package, tol, X, y, **grid):
    options = {"cv": KFold(5), "fit_intercept": False, "max_iter": 10**7}
    import_module(package).ElasticNetCV(tol=tol, **grid, **options).fit(X, y)


@capped(6)
def elastic_net_cv(bench):
    """``ElasticNetCV`` likewise, on the grids of ``elastic_net``."""
    ours = Contender("ours", partial(_net_cv, "sklearn_sparseopt"), (1e-6,))
    run = partial(_net_cv, "sklearn.linear_model")
    for name in filter(bench.wants, DESIGNS):
        variants.time_ours(bench, *data.design(name), l1_ratio=0.5)
        own = bench.time(ours)
        theirs = _time_cv(bench, variants.SKLEARN, run, bench.cap)
        yield versus(name, own, {"sklearn": theirs})
