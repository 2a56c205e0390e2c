"""Relaxed fits: blends of a penalised fit with the unpenalised refit on its support."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress, pairwise
from typing import Any

import numpy as np
from scipy import linalg, sparse

from .._engine import verdicts
from .._methods.refit import Faults, Point, Refit
from .._problem.groups import entrywise
from .._problem.problem import Problem
from .._problem.solution import Fits, Segment
from .._typing import Indices, Matrix
from .formulation import Formulation
from .path import Trace

# From a problem and penalised fits to it, to their refits.
RefitPath = Callable[[Problem, Sequence[Point]], Iterator[Refit]]

_SPARED = (0.0,) * len(verdicts.NO_VERDICT)  # a verdict that gives no warning


def supports(task: Formulation, variables: Matrix) -> list[Point]:
    """For fits in the columns of a matrix. An intercept is in every support."""
    columns = sparse.csc_array(variables)
    intercepts = np.empty(0, dtype=np.intp)
    if task.has_intercept_variable:
        intercepts = np.arange(task.n_columns, columns.shape[0], task.n_columns + 1)
    has_all = (columns[intercepts].toarray() != 0).all(axis=0)
    indices, points = columns.indices.astype(np.intp), []
    for (first, stop), is_whole in zip(pairwise(columns.indptr), has_all, strict=True):
        point = Point(indices[first:stop], columns.data[first:stop])
        if not is_whole:
            support = np.union1d(point.support, intercepts)
            point = Point(support, point.dense(columns.shape[0])[support])
        points.append(point)
    return points


def with_charges_of(problem: Problem, lam: float) -> Problem:
    """A refit has no penalty, but its soft constraints cost what they did at `lam`."""
    if not problem.constraints.follows_strength:
        return problem
    return replace(problem, constraints=problem.constraints.frozen_at(lam))


def relax_fit(
    task: Formulation, fits: Fits, k: int, refit: Refit, relax: float
) -> None:
    """Blend a refit into the fit of target `k`. The worse of their verdicts stands."""
    coef = _centred(task, refit.point).dense(fits.coefs.shape[1])
    fits.coefs[k] = blend(fits.coefs[k], coef, relax)
    fits.multipliers[k] = blend(fits.multipliers[k], refit.multipliers, relax)
    if refit.verdict[1] > fits.gaps[k]:
        fits.verdicts[k], fits.stalled[k] = refit.verdict, refit.stalled


def blend(penalized: Any, refitted: Any, relax: float) -> Any:
    """In this form, an entry that both fits have on a bound stays exactly there."""
    if relax == 0 or penalized is None:
        return penalized
    return refitted if relax == 1 else penalized + relax * (refitted - penalized)


def refit_trace(
    task: Formulation, trace: Trace, refit_path: RefitPath, tol: float, is_fold: bool
) -> Trace:
    """The refits along a path, with their `faults`.

    A fold has no use for a refit with faults, and puts the penalised fit in its place.
    """
    refitted = Trace(trace.alphas)
    if is_fold:
        refit_path = partial(_sound_refits, refit_path)
    for target, problem in enumerate(task.problems):
        fits = supports(task, trace.variables[target])
        if problem.constraints.follows_strength:  # each alpha has its own problem
            posed = (with_charges_of(problem, task.strength(a)) for a in trace.alphas)
            runs = [(one, [fit]) for one, fit in zip(posed, fits, strict=True)]
        else:
            runs = [(problem, fits)]
        found = [refit for run in runs for refit in _refit_run(task, *run, refit_path)]
        refitted.add(task, target, [_as_segment(found)], tol)
        refitted.faults.append([refit.faults for refit in found])
        if trace.dispersions is not None:
            refitted.dispersions = np.array([refit.dispersion for refit in found])
    return refitted


def _refit_run(
    task: Formulation, problem: Problem, fits: list[Point], refit_path: RefitPath
) -> list[Refit]:
    """Neighbours that have the same support share one refit."""
    changes = (not np.array_equal(a.support, b.support) for a, b in pairwise(fits))
    is_new = [True, *changes]
    found = [
        refit._replace(point=_centred(task, refit.point))
        for refit in refit_path(problem, list(compress(fits, is_new)))
    ]
    return [found[k] for k in np.cumsum(is_new) - 1]


def _sound_refits(
    refit_path: RefitPath, problem: Problem, fits: Sequence[Point]
) -> Iterator[Refit]:
    """Spare the refits that are sure to have faults, or very likely to.

    Those are the ones with more free variables than samples, and all that follow a
    support that separates the samples, since supports grow along a path.
    """
    is_wide = [_n_free(problem, fit) > problem.design.n_samples for fit in fits]
    tried = [fit for fit, is_out in zip(fits, is_wide, strict=True) if not is_out]
    refits, separated = refit_path(problem, tried), Faults()
    for fit, is_out in zip(fits, is_wide, strict=True):
        faults = Faults(dependent=fit.support) if is_out else separated
        if not faults:
            faults = (refit := next(refits)).faults
            separated = Faults(faults.separating)
        yield Refit(fit, _SPARED, faults) if faults else refit


def _n_free(problem: Problem, fit: Point) -> int:
    """At least so many variables are held by no bound and no constraint."""
    net, count = problem.entrywise, len(fit.support)
    if net.is_bounded:
        lower, upper = net.lower[fit.support], net.upper[fit.support]
        count = int(np.count_nonzero((lower < fit.values) & (fit.values < upper)))
    return count - len(problem.constraints)


def _centred(task: Formulation, point: Point) -> Point:
    """Centre the columns that every class uses, as far as no constraint notices.

    A refit has no penalty, so it is blind to a shift of such a column in all classes.
    """
    if task.centring is None:
        return point
    size, count = task.n_columns, task.offsets.size
    stride, net = size + task.has_intercept_variable, entrywise(task.centring.penalty)
    is_full = np.bincount(point.support % stride, minlength=stride)[:size] == count
    if not len(full := np.flatnonzero(is_full & np.isinf(net.box[1:3]).all(axis=0))):
        return point
    table = point.dense(count * stride).reshape(count, stride)
    shift = table[:, full].mean(axis=0)
    if (rows := task.centring.constraints.restrict(full).dense()).any():
        moves = linalg.null_space(rows)
        shift = moves @ (shift @ moves)
    table[:, full] -= shift
    return Point(point.support, table.ravel()[point.support])


def _as_segment(refits: list[Refit]) -> Segment:
    supports, values = zip(*(refit.point for refit in refits), strict=True)
    starts: Indices = np.cumsum([0, *map(len, supports)])
    judged = np.array([refit.verdict for refit in refits])
    parts = np.concatenate(supports), np.concatenate(values), judged
    no_duals, is_stalled = np.empty((1, 0)), any(refit.stalled for refit in refits)
    n_iters = np.ones(len(refits), dtype=np.intp)
    return Segment(starts, *parts, n_iters, no_duals, no_duals, is_stalled)


def relax_trace(trace: Trace, refitted: Trace, relax: float) -> Trace:
    """The blend at each alpha, with the larger of the two gaps."""

    def blend_each(penalized: list[Matrix], others: list[Matrix]) -> list[Matrix]:
        return [blend(*pair, relax) for pair in zip(penalized, others, strict=True)]

    coefs = blend_each(trace.coefs, refitted.coefs)
    for matrix in coefs:
        matrix.eliminate_zeros()
    return replace(
        trace,
        coefs=coefs,
        intercepts=blend_each(trace.intercepts, refitted.intercepts),
        gaps=list(np.maximum(trace.gaps, refitted.gaps)),
        misses=trace.misses + refitted.misses,
        dispersions=blend(trace.dispersions, refitted.dispersions, relax),
    )
