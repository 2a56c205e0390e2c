"""Every model's path beside the plain lasso's, and beside its peers'."""

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

from . import data
from .harness import Contender
from .lasso_peers import ladder
from .log_contrast import logged

DESIGNS = ["wide", "tall"] + ["riboflavin", "housing7", "reuters"] * data.HAS_SHARED
TABLES = ["soils", "globalgut", "risk", "hmp"] * data.HAS_SHARED


def design(name):
    """A variant design, or the logarithms of a count table with a numbered outcome."""
    if name == "large support":
        return data.correlated(5000, 2000, 0.5, n_true=1500)
    if name == "very tall":
        return data.correlated(100_000, 200, 0.5)
    if name not in TABLES:
        X, y = data.design(name)
        return X, y.astype(float)
    X, y = data.load(name)
    return logged(X), y if y.dtype.kind == "f" else np.unique(y, return_inverse=True)[1]


def model_for(y, **settings):
    from sklearn_sparseopt import ConstrainedLasso, LogContrastLogistic

    if y.dtype.kind == "f":
        return ConstrainedLasso(fit_intercept=False, **settings)
    return LogContrastLogistic(log_transform=False, **settings)


def _parts(path):
    coefs = path.sparse_coefs
    coefs = sparse.vstack(coefs, format="csc") if isinstance(coefs, list) else coefs
    return coefs, path.intercepts


def ours(tol, X, y, alphas, **settings):
    return _parts(model_for(y, tol=tol, **settings).path(X, y, alphas=alphas))


OURS = Contender("ours", ours, (1e-6,))


def objectives(X, y, alphas, result, l1_ratio=1.0, **settings):
    coefs, n, p = sparse.csr_array(result[0]), *X.shape
    used = np.unique(coefs.nonzero()[0] % p)
    rows = np.array([coefs[used + k].toarray() for k in range(0, coefs.shape[0], p)])
    eta = np.array([X[:, used] @ row for row in rows])
    eta += np.reshape(result[1], (len(rows), 1, -1))
    if y.dtype.kind == "f":
        residuals = np.abs(y[:, None] - eta[0])
        delta = 1.345 if settings.get("loss") == "huber" else np.inf
        slopes = np.minimum(residuals, delta)
        losses = slopes * (residuals - slopes / 2)
    else:
        eta = np.concatenate([0 * eta, eta]) if len(eta) == 1 else eta
        losses = logsumexp(eta, axis=0) - eta[y, np.arange(n)]
    penalties = l1_ratio * np.abs(rows) + (1 - l1_ratio) * rows**2 / 2
    return losses.mean(axis=0) + alphas * penalties.sum(axis=(0, 1))


def pose(bench, X, y, alphas, exact=None, **settings):
    """Judge by the worst alpha, against `exact` or else our path at a tighter `tol`."""
    exact = exact or ours(1e-10, X, y, alphas, **settings)
    best = objectives(X, y, alphas, exact, **settings)

    def error(result):
        if result[0].shape[1] < len(alphas):
            return np.inf
        return np.max(objectives(X, y, alphas, result, **settings) / best - 1)

    bench.pose(error, {"alphas": alphas[:2]}, X=X, y=y, alphas=alphas, **settings)


def time_ours(bench, X, y, eps=0.01, **settings):
    """Our time on 100 alphas down from the model's own alpha_max, and that grid."""
    top = model_for(y, **settings).path(X, y, alphas=1).alphas[0]
    alphas = top * np.geomspace(1, eps, 100)
    pose(bench, X, y, alphas, **settings)
    return bench.time(OURS), alphas


def variants(bench):
    """Paths of 100 alphas with one more feature, as multiples of the lasso's time."""
    for name in filter(bench.wants, DESIGNS + TABLES):
        X, y = design(name)
        y = y - y.mean() if name in TABLES else y
        _, alphas = time_ours(bench, X, y)
        plain = ours(1e-10, X, y, alphas)
        bound = abs(plain[0][:, [-1]]).max() / 2
        cases = {
            "weights": {"penalty_weights": np.ones(X.shape[1])},
            "ridge": {"l1_ratio": 0.9},
            "bounds": {"bounds": (-bound, bound)},
            "zero sum": {"constraints": "zero_sum"},
            "Huber": {"loss": "huber"},
        }
        row = {"case": name}
        for kind in ["zero sum"] if name in TABLES else cases:
            pose(bench, X, y, alphas, plain)  # anew, since the machine's speed drifts
            unit = bench.time(OURS).seconds
            found = time_ours(bench, X, y, **cases[kind])[0]
            row[kind] = found.seconds / unit if found.counts else found.outcome
        yield row


def adelie(tol, X, y, alphas, l1_ratio=1.0):
    import adelie as ad

    is_real = y.dtype.kind == "f"
    state = ad.grpnet(
        ad.matrix.sparse(sparse.csc_matrix(X)) if sparse.issparse(X) else X,
        ad.glm.gaussian(y) if is_real else ad.glm.binomial(1.0 * y),
        alpha=l1_ratio,
        lmda_path=alphas,
        intercept=not is_real,
        tol=tol,
        irls_tol=max(tol, 1e-12),
        max_iters=10**8,
        early_exit=False,
        progress_bar=False,
    )
    return state.betas.T, state.intercepts


def sklearn(tol, X, y, alphas, l1_ratio=1.0):
    from sklearn.linear_model import enet_path

    options = {"alphas": alphas, "l1_ratio": l1_ratio, "tol": tol, "max_iter": 10**7}
    return enet_path(X, y, **options)[1], np.zeros(len(alphas))


GLMNET = Contender("glmnet", None, ladder(7, 16), "glmnet")
ADELIE = Contender("adelie", adelie, ladder(7, 18), "adelie")
SKLEARN = Contender("sklearn", sklearn, ladder(3, 12), "sklearn")


def _squared_cases(bench, names, **settings):
    for name in filter(bench.wants, names):
        yield name, time_ours(bench, *design(name), **settings)[0], None


def elastic_net(bench):
    """100 alphas down to 0.01 at ``l1_ratio=0.5``. *Very tall* is 100,000 x 200."""
    cases = _squared_cases(bench, [*DESIGNS, "very tall"], l1_ratio=0.5)
    return bench.compare(cases, [GLMNET, ADELIE, SKLEARN])


def large_support(bench):
    """A lasso path that ends on three quarters of the columns of 5,000 x 2,000."""
    return bench.compare(
        _squared_cases(bench, ["large support"]), [GLMNET, ADELIE, SKLEARN]
    )


def _without_zero_sum(X, y, alphas):
    from sklearn_sparseopt import ConstrainedLogistic

    return _parts(ConstrainedLogistic(tol=1e-10).path(X, y, alphas=alphas))


def _class_cases(bench, names, n_classes):
    for name in filter(bench.wants, names):
        X, y = design(name)
        if y.dtype.kind == "f" or (n_classes == 2 < y.max() + 1):
            cuts = np.quantile(y, np.arange(1, n_classes) / n_classes)
            y = np.digitize(y, cuts, right=True)
        own, alphas = time_ours(bench, X, y)
        pose(bench, X, y, alphas, _without_zero_sum(X, y, alphas))
        # adelie's multinomial model has a group penalty, so it is another problem.
        yield name, own, [GLMNET] if n_classes > 2 else None


def zero_sum_logistic(bench):
    """Logistic paths under a zero sum, beside the peers' easier ones without it."""
    return bench.compare(_class_cases(bench, DESIGNS + TABLES, 2), [GLMNET, ADELIE])


def zero_sum_multinomial(bench):
    """The same with hmp's five classes, and with the thirds of a real outcome."""
    names = [n for n in DESIGNS + TABLES if n not in ("reuters", "risk")]
    return bench.compare(_class_cases(bench, names, 3), [GLMNET])
