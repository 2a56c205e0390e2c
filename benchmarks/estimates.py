"""Estimates that are shrunk less: MCP paths, relaxed fits, and debiased intervals."""

from functools import partial
from itertools import product

import numpy as np
from scipy import sparse
from scipy.special import expit

from . import data
from .harness import Contender, capped
from .lasso_peers import ladder
from .likelihoods import outcome
from .variants import DESIGNS

CONCAVITY = 3.0
RELAXES = [0, 0.25, 0.5, 0.75, 1]  # glmnet's default


def ours(tol, X, y, alphas):
    from sklearn_sparseopt import ConstrainedLasso, ConstrainedLogistic

    kind = ConstrainedLasso if y.dtype.kind == "f" else ConstrainedLogistic
    model = kind(shrinkage="mcp", fit_intercept=False, tol=tol)
    return model.path(X, y, alphas=alphas).sparse_coefs


def skglm(tol, X, y, alphas):
    from skglm import GeneralizedLinearEstimator, MCPRegression
    from skglm.datafits import Logistic
    from skglm.penalties import MCPenalty
    from skglm.solvers import AndersonCD

    options = {"tol": tol * alphas[-1], "max_iter": 1000, "fit_intercept": False}
    if y.dtype.kind == "f":
        return MCPRegression(gamma=CONCAVITY, **options).path(X, y, alphas)[1]
    penalty, solver = MCPenalty(1.0, CONCAVITY), AndersonCD(warm_start=True, **options)
    model, coefs = GeneralizedLinearEstimator(Logistic(), penalty, solver), []
    for penalty.alpha in alphas:
        coefs.append(model.fit(X, y).coef_.flatten())
    return np.transpose(coefs)


def skein(tol, X, y, alphas):
    from skein_glm import LogisticMCPPathRegressor, MCPPathRegressor

    options = {"lambdas": alphas, "tol": tol, "max_iter": 10**5, "fit_intercept": False}
    if y.dtype.kind == "f":
        return MCPPathRegressor(CONCAVITY, **options).fit(X, y).coefs_.T
    options |= {"max_outer": 1000, "outer_tol": tol}
    return LogisticMCPPathRegressor(CONCAVITY, **options).fit(X, 1.0 * y).coefs_.T


OURS = Contender("ours", ours, (1e-6,))
PEERS = [
    Contender("skglm", skglm, ladder(1, 6), "skglm"),
    Contender("skein-glm", skein, ladder(2, 10), "skein_glm"),
]


def _residuals(y, eta):
    return y[:, np.newaxis] - (eta if y.dtype.kind == "f" else expit(eta))


def _dense(coefs):
    return coefs.toarray() if sparse.issparse(coefs) else coefs


def _error(X, y, alphas, result):
    """The most that a step down the steepest slope gains, as a share of the objective.

    The step is that of the loss's quadratic model, under the penalty's tangent.
    """
    eta = X @ (coefs := _dense(result))
    pulls = X.T @ _residuals(y, eta) / len(y)
    slopes = np.maximum(alphas - np.abs(coefs) / CONCAVITY, 0)
    at_zero = pulls - pulls.clip(-alphas, alphas)
    steps = np.where(coefs == 0, at_zero, pulls - slopes * np.sign(coefs))
    weights = 1 if y.dtype.kind == "f" else expit(eta) * expit(-eta)
    curvatures = np.mean(weights * (X @ steps) ** 2, axis=0) + 1e-300
    gains = np.sum(steps**2, axis=0) ** 2 / (2 * curvatures)
    return np.max(gains / _objectives(X, y, alphas, coefs))


def _objectives(X, y, alphas, result):
    eta = X @ (coefs := _dense(result))
    losses = _residuals(y, eta) ** 2 / 2
    if y.dtype.kind != "f":
        losses = np.logaddexp(0, eta) - y[:, np.newaxis] * eta
    sizes = np.minimum(np.abs(coefs), CONCAVITY * alphas)
    return losses.mean(axis=0) + np.sum(sizes * (alphas - sizes / 2 / CONCAVITY), 0)


def _unit_columns(X):
    """With a mean square of one, which the concavity presumes."""
    if not sparse.issparse(X):
        return np.asfortranarray(X / np.sqrt(np.mean(X**2, axis=0)))
    squares = np.ravel(X.multiply(X).mean(axis=0))
    return sparse.csc_matrix(X @ sparse.diags(1 / np.sqrt(squares + (squares == 0))))


def _pose_mcp(bench):
    """Wide classes are left out, since MCP soon separates them."""
    for label in filter(bench.wants, [*DESIGNS, "tall logistic"]):
        X, y = data.design(label.split()[0])
        X, y = _unit_columns(X), outcome(y, "binomial" if " " in label else "gaussian")
        top = np.abs(X.T @ _residuals(y, np.zeros((len(y), 1)))).max() / len(y)
        alphas = top * np.geomspace(1, 0.01, 100)
        warm_up = {"X": X[:300, :300], "y": y[:300], "alphas": top * np.array([3, 0.9])}
        bench.pose(partial(_error, X, y, alphas), warm_up, X=X, y=y, alphas=alphas)
        yield label, partial(_objectives, X, y, alphas)


@capped(8)
def mcp_paths(bench):
    """100 alphas down to 0.01 of alpha_max, on columns of unit size, with no intercept.

    MCP is not convex, so a path counts as accurate if a steepest descent step gains at
    most 1e-6 of the objective, at every alpha.
    """
    cases = ((label, bench.time(OURS), None) for label, _ in _pose_mcp(bench))
    return bench.compare(cases, PEERS)


def mcp_objectives(bench):
    """Our objective over each peer's in ``mcp_paths``, as a mean over the alphas.

    Below 1, our stationary points are the better ones. A peer gets 20 s for a path.
    """
    for label, objectives in _pose_mcp(bench):
        own, row = objectives(bench.time(OURS).result), {"case": label}
        for peer in (peer for peer in PEERS if peer.is_installed):
            found = bench.time(peer, limit=20, rival=0)
            is_done = found.outcome == "ok"
            row[peer.name] = (
                np.mean(own / objectives(found.result)) if is_done else found.outcome
            )
        yield row


def _search_for(family, y, **settings):
    import sklearn_sparseopt as so

    if family == "cox":
        y = np.rec.fromarrays([y[:, 1] > 0, y[:, 0]], names=["event", "time"])
    kinds = {
        "gaussian": so.ConstrainedLassoCV,
        "binomial": so.ConstrainedLogisticCV,
        "poisson": so.ConstrainedPoissonCV,
        "cox": so.ConstrainedCoxCV,
    }
    return kinds[family](**settings), y


def _search(tol, X, y, family, relax):
    model, y = _search_for(family, y, eps=0.01, relax=relax)
    model.fit(X, y)


def relaxed_cv(bench):
    """The time of five folds with five values of ``relax``, over that with none.

    The grid has 100 alphas, down to 0.01 of alpha_max.
    """
    for name in filter(bench.wants, DESIGNS):
        (X, target), row = data.design(name), {"case": name}
        for family in "gaussian", "binomial", "poisson", "cox":
            y, times = outcome(target, family), []
            for relax in 0.0, RELAXES:
                inputs = {"X": X, "y": y, "family": family, "relax": relax}
                bench.pose(None, {"X": X[:70, :9], "y": y[:70]}, **inputs)
                times.append(bench.time(Contender("ours", _search), rival=1).seconds)
            row[family] = times[1] / times[0]
        yield row


def simulate(family, n, p, correlation, seed):
    """Gaussian columns, of which three neighbours and two far from them matter."""
    rng, X = (
        np.random.default_rng([31, seed]),
        data.correlated(n, p, correlation, 1, seed)[0],
    )
    true = np.zeros(p)
    true[[0, 1, 2, p // 2, p - 1]] = [1, 0.5, -0.8, -1, 0.7]
    true *= {"binomial": 1.0, "poisson": 0.5, "cox": 0.7}[family]
    if family == "binomial":
        return X, 1 * (rng.logistic(size=n) < X @ true), true
    if family == "poisson":
        return X, rng.poisson(np.exp(X @ true)), true
    times, ends = rng.exponential(np.exp(-X @ true)), rng.exponential(2.5, n)
    return X, np.c_[np.minimum(times, ends), times < ends], true


def debiasing_trial(family, n, p, correlation, seed, features=slice(None)):
    """For each feature: its truth, whether it is covered, and its interval's width.

    The width is over the median of those in the unpenalised fit on the true support.
    """
    from sklearn_sparseopt.inference import debias, wald

    X, y, true = simulate(family, n, p, correlation, seed)
    model, y = _search_for(family, y, alphas=30, eps=0.05)
    found = debias(model.fit(X, y), X, y, features=features)
    known = X[:, true != 0]
    oracle = wald(model.set_params(alphas=[0]).fit(known, y), known, y)
    is_covered = (found.lower <= true[features]) & (true[features] <= found.upper)
    widths = found.standard_error / np.median(oracle.standard_error)
    return np.c_[true[features], is_covered, widths]


def likelihood_coverage(bench):
    """Percent of debiased 95% intervals that hold the truth, on 100 sets of 200 x 300.

    Five coefficients are not zero, and cross-validation chooses alpha. A case gives the
    correlation of neighbouring columns. *Width* is the median interval's, over that in
    the unpenalised fit of those five columns alone.
    """
    for family, rho in product(["binomial", "poisson", "cox"], [0.0, 0.5, 0.8]):
        if bench.wants(label := f"{family} {rho}"):
            trials = [debiasing_trial(family, 200, 300, rho, k) for k in range(100)]
            true, is_covered, widths = np.vstack(trials).T
            yield {
                "case": label,
                "all": 100 * is_covered.mean(),
                "non-zero": 100 * is_covered[true != 0].mean(),
                "width": np.median(widths),
            }


SUITES = [mcp_paths, mcp_objectives, relaxed_cv, likelihood_coverage]
