"""Likelihoods in which most coefficients are in use: a ridge term, or large groups."""

from functools import partial

import numpy as np
from scipy import sparse

from . import data
from .harness import Contender, capped
from .lasso_peers import ladder
from .likelihood_peers import our_model
from .likelihoods import losses, outcome

_FACTORS = ["coverage", "ageph", "sex", "bm", "agec", "fuel", "use", "fleet"]


def _our_ridge(tol, X, y, alphas, family, l1_ratio):
    model, y = our_model(family, y, alpha=alphas[0], l1_ratio=l1_ratio, tol=tol)
    return model.fit(X, y).coef_.reshape(-1, 1), None


def _lbfgs(tol, X, y, alphas, family, l1_ratio):
    from sklearn.linear_model import LogisticRegression

    options = {"fit_intercept": False, "tol": tol, "max_iter": 10**5}
    model = LogisticRegression(C=1 / (len(y) * alphas[0]), **options)
    return model.fit(X, y).coef_.T, None


def _ridge_objective(X, y, alpha, family, result):
    coef = sparse.csc_array(result[0]).toarray()[:, -1:]
    return losses(y, X @ coef, family).mean() + alpha / 2 * np.sum(coef**2)


def _error(objective, best, result):
    return np.max(objective(result) / best - 1)


def _ridge_cases(bench):
    X, target = data.correlated(300, 5000, 0.5)
    glmnet = Contender("glmnet", None, ladder(7, 16), "glmnet")
    lbfgs = Contender("L-BFGS", _lbfgs, ladder(2, 10), "sklearn")
    for family, name in {"binomial": "logistic", "cox": "Cox"}.items():
        for alpha in 1.0, 0.01:
            if not bench.wants(label := f"{name}, alpha {alpha}"):
                continue
            y, alphas = outcome(target, family), np.array([alpha])
            inputs = {"X": X, "y": y, "alphas": alphas, "family": family, "l1_ratio": 0}
            objective = partial(_ridge_objective, X, y, alpha, family)
            best = objective(_our_ridge(1e-9, **inputs))
            bench.pose(partial(_error, objective, best), {"X": X[:, :50]}, **inputs)
            own = bench.time(Contender("ours", _our_ridge, (1e-6,)))
            yield label, own, [glmnet] if family == "cox" else [glmnet, lbfgs]


def wide_ridge(bench):
    """Single fits with a ridge term alone, on 300 x 5,000, without an intercept."""
    return bench.compare(_ridge_cases(bench), [])


def _motor_claims():
    """The rating factors and postcodes as one-hot columns, and each one's factor."""
    import pandas as pd
    from sklearn.preprocessing import OneHotEncoder

    table = pd.read_csv(data.SHARED / "data" / "motor_claims.csv.gz")
    encoder = OneHotEncoder()
    X = sparse.csc_matrix(encoder.fit_transform(table[[*_FACTORS, "postcode"]]))
    sizes = [len(levels) for levels in encoder.categories_]
    labels = np.repeat(np.arange(len(sizes)), sizes)
    return X, table["nclaims"].to_numpy(float), labels


def _our_groups(tol, X, y, labels, alphas):
    from sklearn_sparseopt import ConstrainedPoisson

    path = ConstrainedPoisson(feature_groups=labels, tol=tol).path(X, y, alphas=alphas)
    return path.coefs, path.intercepts


def _adelie_groups(tol, X, y, labels, alphas):
    import adelie as ad

    state = ad.grpnet(
        ad.matrix.sparse(X),
        ad.glm.poisson(y),
        groups=np.flatnonzero(np.diff(labels, prepend=-1)),
        lmda_path=alphas,
        tol=tol,
        irls_tol=max(tol, 1e-12),
        early_exit=False,
        progress_bar=False,
    )
    return state.betas.T.toarray(), state.intercepts


def _group_objectives(X, y, labels, alphas, result):
    coefs = result[0][:, -len(alphas) :]
    fits = losses(y, X @ coefs + result[1][-len(alphas) :], "poisson").mean(axis=0)
    squares = np.array([np.bincount(labels, column**2) for column in coefs.T])
    return fits + alphas * (np.sqrt(squares) @ np.sqrt(np.bincount(labels)))


@capped(60)
def poisson_groups(bench):
    """A path of 30 alphas down to 0.01 on 163,212 policies, a group for each factor."""
    from sklearn_sparseopt import ConstrainedPoisson

    if not (data.HAS_SHARED and bench.wants("motor_claims")):
        return
    X, y, labels = _motor_claims()
    top = ConstrainedPoisson(feature_groups=labels).path(X, y, alphas=1).alphas[0]
    alphas = top * np.geomspace(1, 0.01, 30)
    objectives = partial(_group_objectives, X, y, labels, alphas)
    best = objectives(_our_groups(1e-9, X, y, labels, alphas))
    error = partial(_error, objectives, best)
    bench.pose(error, {"alphas": alphas[:2]}, X=X, y=y, labels=labels, alphas=alphas)
    own = bench.time(Contender("ours", _our_groups, (1e-6,)))
    adelie = Contender("adelie", _adelie_groups, ladder(7, 18), "adelie")
    yield from bench.compare([("motor_claims", own, None)], [adelie])
