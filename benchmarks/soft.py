"""Soft constraints beside general solvers, and beside our own ordered models."""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from . import constrained_problems, data, qp_peers
from .constrained import resident_growth
from .harness import Contender, capped, versus
from .soft_problems import PROBLEMS, SPANS, trend


def model_for(case, **settings):
    import sklearn_sparseopt as so
    from sklearn_sparseopt.constraints import Soft

    rules = [Soft(case.rule, case.tau), "sum_to_one" if case.budget else None]
    settings |= {"alpha": case.alpha, "constraints": rules, "positive": case.budget}
    if case.loss == "squared_error":
        return so.ConstrainedLasso(fit_intercept=False, **settings)
    kind = so.ConstrainedPoisson if case.loss == "poisson" else so.ConstrainedLogistic
    return kind(**settings)


def ours(tol, case, **settings):
    """The coefficients, and then the intercept."""
    offset = {"offset": case.offset} if np.ndim(case.offset) else {}
    model = model_for(case, **settings).fit(case.X, case.y, **offset)
    return np.append(model.coef_, model.intercept_)


OURS = Contender("ours", ours)


def objective(case, x):
    w, y = x[: case.X.shape[1]], case.y
    eta, values = case.X @ w + case.offset, case.rows @ w
    if case.loss == "squared_error":
        losses = (y - eta) ** 2 / 2
    elif case.loss == "poisson":
        eta = eta + x[len(w)]
        losses = np.exp(eta) - y * eta - y + xlogy(y, y)
    else:
        losses = np.logaddexp(0, (1 - 2 * y) * (eta + x[len(w)]))
    misses = np.maximum(case.lower - values, values - case.upper).clip(0)
    return losses.mean() + case.alpha * np.abs(w).sum() + case.tau * misses.sum()


def _error(case, best, x):
    """A point outside the budget may lie below the optimum, and is wrong."""
    w, error = x[: case.X.shape[1]], objective(case, x) / best - 1
    if case.budget:
        error = max(error, abs(w.sum() - 1), -w.min())
    return error if np.isfinite(error) else np.inf


def _quadratic_programme(case, is_split):
    """Each row's miss is split into two parts; or else one variable lies above it."""
    X, (m, p), lam = case.X, case.rows.shape, len(case.y) * case.tau
    blocks = [(-(X.T @ case.y), 0 if case.budget else -np.inf, np.inf)]
    eye = sparse.eye_array(m)
    if is_split:
        blocks.append((np.full(2 * m, lam), 0, np.inf))
        rows = [({0: case.rows, 1: sparse.hstack([-eye, eye])}, case.lower, case.upper)]
    else:
        blocks.append((np.full(m, lam), -np.inf, np.inf))
        rows = [
            ({0: case.rows, 1: eye}, case.lower, np.inf),
            ({0: case.rows, 1: -eye}, -np.inf, case.upper),
        ]
    if case.budget:
        rows.append(({0: sparse.csr_array(np.ones((1, p)))}, 1, 1))
    squares = [sparse.csr_array(X.T @ X), sparse.csr_array((len(blocks[1][0]),) * 2)]
    return qp_peers.assemble(blocks, squares, rows, None)


def _conic_programme(case):
    """A likelihood for Clarabel, by CVXPY, and where its coefficients are."""
    import cvxpy as cp

    n, p = case.X.shape
    x = cp.Variable(p + 1)
    eta, values = case.X @ x[:p] + x[p] + case.offset, case.rows @ x[:p]
    if case.loss == "poisson":
        loss = cp.sum(cp.exp(eta)) - case.y @ eta
    else:
        loss = cp.sum(cp.logistic(cp.multiply(1 - 2 * case.y, eta)))
    misses = cp.norm1(values) if case.upper == 0 else cp.sum(cp.neg(values))
    l1 = n * case.alpha * cp.norm1(x[:p]) if case.alpha else 0
    problem = cp.Problem(cp.Minimize(loss + l1 + n * case.tau * misses))
    parts = problem.get_problem_data(cp.CLARABEL)[0]
    first, cones = parts["param_prob"].var_id_to_col[x.id], parts["dims"]
    P = sparse.csc_matrix((len(parts["c"]),) * 2)
    sizes = cones.zero, cones.nonneg, 0, cones.exp
    return (P, parts["c"], parts["A"], parts["b"], sizes), slice(first, first + p + 1)


def _forms(case):
    """Each peer with each form of the problem that may be its quickest."""
    piqp, clarabel, *_ = qp_peers.PEERS
    if case.loss != "squared_error":
        posed, place = _conic_programme(case)
        yield clarabel, {"posed": posed}, place
        return
    for is_split in True, False:
        qp = _quadratic_programme(case, is_split)
        pairs = [(piqp, qp_peers.for_piqp(qp)), (clarabel, qp_peers.for_clarabel(qp))]
        if len(qp.c) <= qp_peers.MOST_DENSE:
            pairs.append((piqp, qp_peers.for_piqp(qp, is_dense=True)))
        for peer, posed in pairs:
            yield qp_peers.with_gram(peer), {"posed": posed, "X": case.X}, slice(None)


@capped(60)
def soft_constraints(bench):
    """Trend filters on 10,000 points, graphs, fused factors and turnover.

    Each peer gets the programme ready made, in its quickest form, and is charged as in
    ``constraints``. PIQP cannot take the three likelihoods. A light trend is smoothed
    over about 30 points, and a heavy one over 1,000.
    """
    for label in filter(bench.wants, PROBLEMS):
        if label.startswith("motor_claims") and not data.HAS_SHARED:
            continue
        case = PROBLEMS[label]()
        error = partial(_error, case, objective(case, ours(None, case)))
        bench.pose(error, case=case)
        own = bench.time(OURS)
        forms = (
            (peer, inputs, lambda x, place=place, error=error: error(x[place]))
            for peer, inputs, place in _forms(case)
        )
        yield versus(label, own, qp_peers.time_forms(bench, forms, own))


def trend_growth(bench):
    """Seconds, and the growth of the process in MB, by the points of a trend.

    It needs Linux.
    """
    for degree in 1, 2:
        for weight, span in SPANS.items():
            if not bench.wants(label := f"degree {degree}, {weight}"):
                continue
            row = {"case": label}
            for size in 10_000, 100_000:
                small, case = (trend(k, degree, span) for k in (300, size))
                bench.pose(lambda _: 0, {"case": small}, case=case)
                row[f"{size:,}: s"] = bench.time(OURS).seconds
                row[f"{size:,}: MB"] = (
                    bench.result(partial(resident_growth, ours)) / 1e6
                )
            yield row


def _fit(tol, model, X, y):
    from sklearn.base import clone

    clone(model).fit(X, y)


def _chain_cases():
    for n, p in (100, 60), (300, 1000), (2000, 200), (200, 20_000):
        X, y, _ = constrained_problems.increasing_coefficients(n, p)
        yield f"{n:,} x {p:,}", X, y, 0.05 * np.abs(X.T @ y).max() / n
    X, y, _ = constrained_problems.fused_signal(20_000)
    yield "signal of 20,000", X, y, 1 / len(y)


def soft_chains(bench):
    """``Soft(Monotone())`` and ``Soft(Equal())``, in multiples of the time of
    ``NearlyIsotonicRegressor`` and ``FusedLasso`` for the same fit.
    """
    import sklearn_sparseopt as so
    from sklearn_sparseopt.constraints import Equal, Monotone, Soft

    pairs = (Monotone, so.NearlyIsotonicRegressor), (Equal, so.FusedLasso)
    for label, X, y, alpha in _chain_cases():
        if not bench.wants(label):
            continue
        row, settings = {"case": label}, {"fit_intercept": not sparse.issparse(X)}
        for rule, kind in pairs:
            soft = so.ConstrainedLasso(alpha, constraints=Soft(rule()), **settings)
            times = []
            for model in soft, kind(alpha, **settings):
                bench.pose(lambda _: 0, model=model, X=X, y=y)
                times.append(bench.time(Contender("ours", _fit)).seconds)
            row[rule.__name__] = times[0] / times[1]
        yield row


SUITES = [soft_constraints, soft_chains, trend_growth]
