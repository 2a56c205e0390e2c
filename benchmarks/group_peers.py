"""Each package's group lasso and multi-task lasso, with no intercept.

A function takes one alpha or a path. It returns a column for each alpha that lists the
coefficients task after task, and the intercepts. A `y` with columns means several
tasks; otherwise a group is `size` neighbouring columns, weighted by its size's root.
"""

import numpy as np
from scipy import sparse

from .harness import Contender
from .lasso_peers import ladder


def _runs(X, size):
    starts = np.arange(0, X.shape[1], size)
    return starts, np.diff(starts, append=X.shape[1])


def _columns(coefs, alphas):
    return coefs.reshape(-1, len(alphas)), 0.0


def ours(tol, X, y, alphas, size):
    import sklearn_sparseopt as so

    options = {"fit_intercept": False, "tol": tol}
    if y.ndim == 1:
        labels = np.arange(X.shape[1]) // size
        model = so.ConstrainedLasso(alphas[0], feature_groups=labels, **options)
    else:
        model = so.MultiTaskLasso(alphas[0], **options)
    if len(alphas) == 1:
        return _columns(model.fit(X, y).coef_, alphas)
    if y.ndim == 1:
        return model.path(X, y, alphas=alphas).sparse_coefs, 0.0
    return _columns(so.lasso_path(X, y, alphas=alphas, tol=tol)[1], alphas)


def celer(tol, X, y, alphas, size):
    import celer

    options = {"alphas": alphas, "tol": tol, "max_iter": 1000, "max_epochs": 10**6}
    if y.ndim == 2:
        return _columns(celer.homotopy.mtl_path(X, y, **options)[1], alphas)
    sizes = _runs(X, size)[1]
    options |= {"groups": sizes.tolist(), "weights": np.sqrt(sizes)}
    return _columns(celer.celer_path(X, y, "grouplasso", **options)[1], alphas)


def skglm(tol, X, y, alphas, size):
    import skglm

    options = {"fit_intercept": False, "warm_start": True, "tol": tol * alphas[-1]}
    options |= {"max_iter": 1000, "max_epochs": 10**6}
    if y.ndim == 2:
        model = skglm.MultiTaskLasso(**options)
    else:
        sizes = _runs(X, size)[1]
        model = skglm.GroupLasso(sizes.tolist(), weights=np.sqrt(sizes), **options)
    fits = (model.set_params(alpha=alpha).fit(X, y) for alpha in alphas)
    return np.transpose([fit.coef_.flatten() for fit in fits]), 0.0


def adelie(tol, X, y, alphas, size):
    import adelie as ad

    # It is built for paths, so a single fit gets a short one that ends at alpha.
    grid = alphas if len(alphas) > 1 else alphas * 2.0 ** np.arange(4, -1, -1)
    if y.ndim == 1:
        options = {"glm": ad.glm.gaussian(y), "groups": _runs(X, size)[0]}
    else:  # it divides the loss by the number of tasks
        options = {"glm": ad.glm.multigaussian(np.ascontiguousarray(y))}
        options["penalty"] = np.full(X.shape[1], 1 / y.shape[1])
    state = ad.grpnet(
        ad.matrix.sparse(sparse.csc_matrix(X)) if sparse.issparse(X) else X,
        lmda_path=grid,
        intercept=False,
        tol=tol,
        max_iters=10**8,
        early_exit=False,
        progress_bar=False,
        **options,
    )
    by_task = np.arange(state.betas.shape[1]).reshape(X.shape[1], -1).T.ravel()
    return state.betas[-len(alphas) :].T.tocsr()[by_task], 0.0


def scikit_learn(tol, X, y, alphas, size):
    from sklearn.linear_model import lasso_path

    options = {"tol": tol, "max_iter": 10**7, "copy_X": False}
    return _columns(lasso_path(X, y, alphas=alphas, **options)[1], alphas)


OURS = Contender("ours", ours, (1e-6,))
GROUP_PEERS = [
    Contender("adelie", adelie, ladder(7, 18), "adelie"),
    Contender("skglm", skglm, ladder(1, 8), "skglm"),
    Contender("celer", celer, ladder(3, 13), "celer"),
]
TASK_PEERS = [
    Contender("glmnet", None, ladder(7, 16), "glmnet"),
    Contender("sklearn", scikit_learn, ladder(3, 13), "sklearn"),
    *GROUP_PEERS,
]
