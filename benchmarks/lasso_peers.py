"""Each package's lasso with no intercept, as a function that returns coefficients."""

import numpy as np
from scipy import sparse

from .harness import Contender


def ladder(first, last):
    return tuple(10.0**-k for k in range(first, last + 1))


def ours(tol, X, y, alpha, **settings):
    from sklearn_sparseopt import ConstrainedLasso

    return ConstrainedLasso(alpha, fit_intercept=False, **settings).fit(X, y).coef_


def scikit_learn(tol, X, y, alpha):
    from sklearn.linear_model import Lasso

    options = {"tol": tol, "max_iter": 10**7, "copy_X": False}
    return Lasso(alpha, fit_intercept=False, **options).fit(X, y).coef_


def celer(tol, X, y, alpha):
    from celer import Lasso

    options = {"tol": tol, "max_iter": 1000, "max_epochs": 10**6}
    return Lasso(alpha, fit_intercept=False, **options).fit(X, y).coef_


def skglm(tol, X, y, alpha):
    from skglm import Lasso

    options = {"tol": tol * alpha, "max_iter": 1000, "max_epochs": 10**6}
    return Lasso(alpha, fit_intercept=False, **options).fit(X, y).coef_


def adelie(tol, X, y, alpha):
    import adelie as ad

    # It is built for paths, so it gets a short one that ends at alpha.
    state = ad.grpnet(
        ad.matrix.sparse(X) if sparse.issparse(X) else X,
        ad.glm.gaussian(y),
        lmda_path=alpha * np.array([16.0, 8.0, 4.0, 2.0, 1.0]),
        intercept=False,
        tol=tol,
        max_iters=10**8,
        early_exit=False,
        progress_bar=False,
    )
    return state.betas[-1].toarray().ravel()


def spams(cholesky, X, y, alpha):
    from spams import lasso

    target = np.asfortranarray(y[:, np.newaxis])
    options = {"mode": 2, "numThreads": 1, "cholesky": cholesky}
    return lasso(target, D=X, lambda1=alpha * len(y), **options).toarray().ravel()


OURS = Contender("ours", ours)
PEERS = [
    Contender("skglm", skglm, ladder(1, 8), "skglm"),
    # SPAMS has no tolerance, but a slower mode that survives repeated columns.
    Contender("SPAMS", spams, (False, True), "spams", takes_sparse=False),
    Contender("celer", celer, ladder(2, 13), "celer"),
    Contender("adelie", adelie, ladder(7, 18), "adelie"),
    Contender("sklearn", scikit_learn, ladder(2, 13), "sklearn"),
]
