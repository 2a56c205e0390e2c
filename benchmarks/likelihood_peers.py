"""Each package's l1-penalised logistic, Poisson, Cox and quantile models.

A function takes one alpha or a path, and returns a column and an intercept for each.
The logistic model has no intercept, since liblinear would penalise it and celer has
none. For Cox, `y` holds the times and the events as two columns.
"""

import numpy as np
from scipy import sparse

from .harness import Contender
from .lasso_peers import ladder
from .r_peers import QUANTILE


def _survival(y):
    return np.rec.fromarrays([y[:, 1] > 0, y[:, 0]], names=["event", "time"])


def _refits(model, X, y, name, values):
    coefs, intercepts = [], []
    for value in values:
        model.set_params(**{name: value}).fit(X, y)
        coefs.append(model.coef_.flatten())
        intercepts.append(np.sum(getattr(model, "intercept_", 0)))
    return np.transpose(coefs), np.array(intercepts)


def _lead_in(alphas):
    """A solver that is built for paths gets a short one that ends at a single alpha."""
    return alphas if len(alphas) > 1 else alphas * 2.0 ** np.arange(4, -1, -1)


def our_model(family, y, **options):
    import sklearn_sparseopt as so

    if family == "binomial":
        return so.ConstrainedLogistic(fit_intercept=False, **options), y
    if family == "cox":
        return so.ConstrainedCox(**options), _survival(y)
    if family == "poisson":
        return so.ConstrainedPoisson(**options), y
    return so.ConstrainedLasso(loss="quantile", quantile=QUANTILE, **options), y


def ours(tol, X, y, alphas, family):
    model, y = our_model(family, y, tol=tol)
    if len(alphas) == 1:
        return _refits(model, X, y, "alpha", alphas)
    path = model.path(X, y, alphas=alphas)
    return path.sparse_coefs, path.intercepts


def adelie(tol, X, y, alphas, family):
    import adelie as ad

    if family == "cox":
        times, events = np.array(y.T, order="C")
        glm = ad.glm.cox(np.zeros(len(y)), times, events, tie_method="breslow")
    else:
        glm = getattr(ad.glm, family)(1.0 * y)
    state = ad.grpnet(
        ad.matrix.sparse(sparse.csc_matrix(X)) if sparse.issparse(X) else X,
        glm,
        lmda_path=_lead_in(alphas),
        intercept=family == "poisson",
        tol=tol,
        irls_tol=max(tol, 1e-12),
        max_iters=10**8,
        early_exit=False,
        progress_bar=False,
    )
    return state.betas.T, state.intercepts


def liblinear(tol, X, y, alphas, family):
    from sklearn.linear_model import LogisticRegression

    options = {"fit_intercept": False, "tol": tol, "max_iter": 10**6}
    model = LogisticRegression(l1_ratio=1, solver="liblinear", **options)
    return _refits(model, X, y, "C", 1 / (len(y) * alphas))


def celer(tol, X, y, alphas, family):
    from celer import celer_path

    options = {"alphas": len(y) * alphas, "tol": tol, "max_iter": 1000, "use_PN": True}
    return celer_path(X, 2.0 * y - 1, "logreg", **options)[1], 0 * alphas


def skglm(tol, X, y, alphas, family):
    import skglm

    options = {"tol": tol * alphas[-1], "max_iter": 1000}
    if family == "cox":
        model = skglm.CoxEstimator(l1_ratio=1.0, method="breslow", **options)
    else:
        options |= {"fit_intercept": False, "warm_start": True}
        model = skglm.SparseLogisticRegression(**options)
    return _refits(model, X, y, "alpha", alphas)


def glum(tol, X, y, alphas, family):
    from glum import GeneralizedLinearRegressor

    options = {"family": family, "l1_ratio": 1, "gradient_tol": tol * alphas[-1]}
    model = GeneralizedLinearRegressor(warm_start=True, max_iter=1000, **options)
    return _refits(model, X, y, "alpha", alphas)


def scikit_survival(tol, X, y, alphas, family):
    from sksurv.linear_model import CoxnetSurvivalAnalysis

    options = {"l1_ratio": 1, "tol": tol, "max_iter": 10**8, "copy_X": False}
    model = CoxnetSurvivalAnalysis(alphas=_lead_in(alphas), **options)
    coefs = model.fit(X.toarray() if sparse.issparse(X) else X, _survival(y)).coef_
    return coefs, np.zeros(coefs.shape[1])


def scikit_learn(tol, X, y, alphas, family):
    from sklearn.linear_model import QuantileRegressor

    return _refits(QuantileRegressor(quantile=QUANTILE), X, y, "alpha", alphas)


OURS = Contender("ours", ours, (1e-6,))
_GLMNET = Contender("glmnet", None, ladder(7, 16), "glmnet")
_ADELIE = Contender("adelie", adelie, ladder(7, 18), "adelie")
_SKGLM = Contender("skglm", skglm, ladder(1, 8), "skglm")
PEERS = {
    "binomial": [
        _GLMNET,
        _ADELIE,
        Contender("liblinear", liblinear, ladder(2, 9), "sklearn"),
        Contender("celer", celer, ladder(3, 12), "celer"),
        _SKGLM,
    ],
    "poisson": [_GLMNET, _ADELIE, Contender("glum", glum, ladder(1, 8), "glum")],
    "cox": [
        _GLMNET,
        _ADELIE,
        _SKGLM,
        Contender("sksurv", scikit_survival, ladder(7, 16), "sksurv"),
    ],
    "quantile": [
        Contender("quantreg", None, ladder(2, 8), "quantreg"),
        Contender("sklearn", scikit_learn, requires="sklearn"),
    ],
}
