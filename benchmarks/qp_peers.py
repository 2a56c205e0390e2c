"""General solvers, given a regression as a programme that is ready to solve.

Their own set-up and solve are timed, and ``X.T @ X`` if the programme holds it.
"""

from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
from scipy import sparse

from .constrained_problems import differences
from .harness import Contender
from .lasso_peers import ladder

MOST_DENSE = 4000  # variables


def programme(X, y, settings, has_gram):
    """``min x'P x / 2 + c'x`` with ``lower <= A x <= upper`` and ``low <= x <= high``.

    ``x`` begins with the coefficients, or with their positive and negative parts.
    """
    n, p = X.shape
    low, high = settings.get(
        "bounds", (0 if settings.get("positive") else -np.inf, np.inf)
    )
    lam, eye = n * settings["alpha"], sparse.eye_array(p)
    is_split = lam > 0 and low < 0
    to_coef = sparse.hstack([eye, -eye]) if is_split else eye
    blocks = [(np.full(to_coef.shape[1], lam), 0 if is_split else low, high)]
    rows = []  # of (blocks of a row, lower, upper)
    if limits := settings.get("constraints"):
        rows.append(({0: sparse.csr_array(limits.A) @ to_coef}, limits.lb, limits.ub))
    if "tau" in settings:
        steps = sparse.eye_array(p - 1)
        blocks.append((np.full(2 * p - 2, n * settings["tau"]), 0, np.inf))
        row = {0: differences(p) @ to_coef, 1: sparse.hstack([-steps, steps])}
        rows.append((row, 0, 0))
    image = sparse.csr_array(X) @ to_coef
    squares = [sparse.csr_array((len(block[0]),) * 2) for block in blocks]
    if has_gram:
        squares[0] = to_coef.T @ sparse.csr_array(X.T @ X) @ to_coef
        blocks[0] = (blocks[0][0] - image.T @ y, *blocks[0][1:])
    else:
        rows.append(({0: image, len(blocks): sparse.eye_array(n)}, y, y))
        blocks.append((np.zeros(n), -np.inf, np.inf))
        squares.append(sparse.eye_array(n))
    return assemble(blocks, squares, rows, to_coef)


def assemble(blocks, squares, rows, to_coef):
    def joined(parts, k, sizes):
        pairs = zip(parts, sizes, strict=True)
        return np.concatenate([np.broadcast_to(1.0 * p[k], size) for p, size in pairs])

    widths, heights = [len(b[0]) for b in blocks], [r[0][0].shape[0] for r in rows]
    table = [[row.get(k) for k in range(len(blocks))] for row, *_ in rows]
    return SimpleNamespace(
        P=sparse.csc_matrix(sparse.block_diag(squares)),
        A=sparse.csr_matrix(sparse.block_array(table)),
        to_coef=to_coef,
        **{
            name: joined(blocks, k, widths)
            for k, name in enumerate(["c", "low", "high"])
        },
        **{
            name: joined(rows, k + 1, heights)
            for k, name in enumerate(["lower", "upper"])
        },
    )


def _with_bounds_as_rows(qp):
    is_bounded = np.isfinite(qp.low) | np.isfinite(qp.high)
    A = sparse.vstack([qp.A, sparse.eye(len(qp.c), format="csr")[is_bounded]], "csr")
    return A, np.r_[qp.lower, qp.low[is_bounded]], np.r_[qp.upper, qp.high[is_bounded]]


def for_clarabel(qp, n_residuals=0):
    """With `n_residuals`, the loss is the scaled norm of so many last variables."""
    A, lower, upper = _with_bounds_as_rows(qp)
    is_equal = lower == upper
    above, below = (np.isfinite(side) & ~is_equal for side in (upper, lower))
    A = sparse.vstack([A[is_equal], A[above], -A[below]])
    b, P, c = np.r_[upper[is_equal], upper[above], -lower[below]], qp.P, qp.c
    sizes = int(is_equal.sum()), int(above.sum() + below.sum()), 0
    if n_residuals:
        c, size = np.append(c, np.sqrt(n_residuals)), len(c)
        cone = sparse.eye(size + 1, format="csr")[
            [size, *range(size - n_residuals, size)]
        ]
        A = sparse.vstack([sparse.hstack([A, np.zeros((len(b), 1))]), -cone])
        b, P = np.r_[b, np.zeros(n_residuals + 1)], sparse.csc_matrix((size + 1,) * 2)
        sizes = *sizes[:2], n_residuals + 1
    return sparse.triu(P, format="csc"), c, sparse.csc_matrix(A), b, sizes


def clarabel(tol, posed):
    import clarabel as cl

    settings = cl.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tol
    kinds = cl.ZeroConeT, cl.NonnegativeConeT, cl.SecondOrderConeT
    cones = [kind(size) for kind, size in zip(kinds, posed[4], strict=False) if size]
    cones += [cl.ExponentialConeT()] * sum(posed[4][3:])
    return np.array(cl.DefaultSolver(*posed[:4], cones, settings).solve().x)


def for_piqp(qp, is_dense=False):
    form = (lambda M: M.toarray("F")) if is_dense else sparse.csc_matrix
    equal, others = qp.lower == qp.upper, qp.lower != qp.upper
    rows = form(qp.A[equal]), qp.upper[equal], form(qp.A[others])
    return form(qp.P), qp.c, *rows, qp.lower[others], qp.upper[others], qp.low, qp.high


def piqp(tol, posed):
    import piqp

    solver = piqp.SparseSolver() if sparse.issparse(posed[0]) else piqp.DenseSolver()
    for name in ("abs", "rel", "duality_gap_abs", "duality_gap_rel"):
        setattr(solver.settings, f"eps_{name}", tol)
    solver.setup(*posed)
    solver.solve()
    return np.array(solver.result.x)


def for_osqp(qp):
    A, lower, upper = _with_bounds_as_rows(qp)
    return sparse.triu(qp.P, format="csc"), qp.c, A.tocsc(), lower, upper


def osqp(tol, posed):
    import osqp

    solver, options = osqp.OSQP(), {"verbose": False, "polishing": True}
    solver.setup(*posed, eps_abs=tol, eps_rel=tol, max_iter=10**7, **options)
    return solver.solve().x


def for_daqp(qp):
    lower, upper = np.r_[qp.low, qp.lower], np.r_[qp.high, qp.upper]
    kinds = np.where(lower == upper, 5, 0).astype(np.intc)  # 5 marks an equality
    limits = upper.clip(max=1e30), lower.clip(-1e30)
    return qp.P.toarray(), qp.c, qp.A.toarray(), *limits, kinds


def daqp(tol, posed):
    import daqp

    options = {"primal_tol": tol, "eta_prox": tol, "iter_limit": 10**6}
    x, _, status, _ = daqp.solve(*posed, **options)
    # A singular Hessian needs its proximal iterations.
    return x if status > 0 else daqp.solve(*posed, eps_prox=1e-2, **options)[0]


PEERS = [
    Contender("PIQP", piqp, ladder(5, 12), "piqp"),
    Contender("Clarabel", clarabel, ladder(5, 12), "clarabel"),
    Contender("DAQP", daqp, ladder(6, 12), "daqp"),
    Contender("OSQP", osqp, ladder(3, 10), "osqp"),
]


def after_gram(run, tol, posed, X):
    X.T @ X
    return run(tol, posed)


def with_gram(peer):
    return replace(peer, run=partial(after_gram, peer.run))


def forms(X, y, settings):
    """Each peer with each form of the problem that may be its quickest."""
    piqp, clarabel, daqp, osqp = PEERS
    is_wide, is_norm = X.shape[0] < X.shape[1], settings.get("loss") == "sqrt"
    qp = programme(X, y, settings, not (is_wide or is_norm))
    if is_norm:
        yield clarabel, {"posed": for_clarabel(qp, len(y))}, qp.to_coef
        return

    def form(peer, posed, has_gram=not is_wide):
        if has_gram:
            return with_gram(peer), {"posed": posed, "X": X}, qp.to_coef
        return peer, {"posed": posed}, qp.to_coef

    yield form(piqp, for_piqp(qp))
    yield form(clarabel, for_clarabel(qp))
    if len(qp.c) <= MOST_DENSE:
        dense = programme(X, y, settings, True) if is_wide else qp
        yield form(piqp, for_piqp(dense, True), True)
        yield form(daqp, for_daqp(dense), True)
    yield form(osqp, for_osqp(qp))


def time_forms(bench, forms, own):
    """Each peer's best timing. A form is a peer, its inputs, and its error."""
    timings = {}
    for peer, inputs, error in forms:
        if peer.is_installed:
            bench.pose(error, **inputs)
            found = bench.time_peer(peer, own, timings.values(), warms=False)
            other = timings.get(peer.name, found)
            timings[peer.name] = min(
                found, other, key=lambda t: (not t.counts, t.seconds)
            )
    return timings
