"""The unpenalised fits on the supports of a path, by one engine.

See the `support_newton` kernel. Deciding whether an optimum is finite and unique costs
more than finding it. So quick tests clear most fits, and `Support` examines the others.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import sqrt
from typing import NamedTuple

import numpy as np

from .._engine import verdicts
from .._engine.support_newton import SupportNewton
from .._problem.compression import compress
from .._problem.elastic_net import ElasticNet
from .._problem.problem import Problem
from .._solvers.driver import Settings, solve
from .._solvers.engine import Engine, first_step, own_task
from .._solvers.routing import choice
from .._typing import Floats, Mask
from .information import is_definite, stiffened
from .refit import NONE, Faults, Point, Refit, Support, refit_alone

_WINDOW = 12  # supports, which share their members and their matrix products
_PROHIBITIVE = 10  # times the length of the null model's residual
# With fewer samples for each variable, a fit that is not plainly finite takes many
# steps, and spare members only slow them. Each support then has a window of its own.
_FEW_SAMPLES = 4
_SETBACK = 1.1  # of the last objective; an unfinished fit above it has lost its way
_MOST_TRIES = 3  # of the engine, at one support
# A sample that the columns separate moves by about 1 in every Newton step, until its
# curvature is lost to rounding. Cox's model is certified only after that.
_LARGEST_STEP, _LEAST_CURVATURE, _WIDEST_RANGE = 0.3, 1e-9, 20


class _Found(NamedTuple):
    """A refit from the engine, before its faults are known."""

    fit: Point
    refit: Point
    verdict: Floats
    is_regular: bool  # whether its columns are plainly independent
    is_settled: Mask  # the samples that plainly are not being separated


def refit_path(
    problem: Problem,
    fits: Sequence[Point],
    settings: Settings,
    unit: Floats | None,
    is_fold: bool,
) -> Iterator[Refit]:
    """A refit for each penalised fit.

    `unit` holds the square roots of the sample weights, if the loss can be separated.
    A fold has no use for a refit with faults. So where the loss has become flat to
    rounding, it takes that for separation, and neither finishes the fit nor proves it.
    """
    lams = [1.0] * len(fits) + [0.0]  # as much work as a path that goes all the way
    is_tall = choice.is_worth_compressing(problem, lams, settings)
    problem = (is_tall and compress(problem, settings.tol / 10)) or problem
    while len(fits):
        refit = None
        if _suits_engine(problem, fits[0], settings):
            engine = _SupportEngine(problem, fits[0], settings, unit, is_fold)
            for refit in engine.run(fits):
                yield refit
                fits = fits[1:]
        # After a support that separates, the next ones are likely to.
        while len(fits) and (refit is None or len(refit.faults.separating)):
            yield (refit := refit_alone(problem, fits[0], settings, unit is not None))
            fits = fits[1:]


def _suits_engine(problem: Problem, fit: Point, settings: Settings) -> bool:
    if not (problem.loss.is_smooth and 0 < 2 * len(fit.support) < choice.WIDEST_GRAM):
        return False
    problem = replace(problem, penalty=problem.entrywise)
    step = first_step(problem, fit.dense(problem.design.n_features), settings.solver)
    return step is not None and step.solver != "cd"


class _SupportEngine:
    def __init__(
        self,
        problem: Problem,
        start: Point,
        settings: Settings,
        unit: Floats | None,
        is_fold: bool,
    ) -> None:
        self._may_give_up = is_fold and unit is not None
        self._problem, self._tol, self._unit = problem, settings.tol, unit
        loss, size = problem.loss, problem.design.n_features
        coef, given = start.dense(size), problem.entrywise
        self._objective = replace(problem, penalty=given.at(0.0)).objective(coef)
        net = ElasticNet(np.ones((4, size)), 1.0, given.is_bounded)
        net.lower[:], net.upper[:] = given.lower, given.upper
        task = own_task(replace(problem, penalty=net), settings, False, solve)
        weight = _PROHIBITIVE * sqrt(2 * loss.null_value * loss.typical_curvature)
        make = partial(SupportNewton, weights=net.weights, prohibitive=weight)
        pivots = choice.Step("active_set", is_last=True)
        newton = Engine(task, problem.start_at(coef), 1.0, pivots, make).newton
        assert isinstance(newton, SupportNewton)
        self._newton, self._slots = newton, np.empty(size, dtype=np.intp)

    def run(self, fits: Sequence[Point]) -> Iterator[Refit]:
        """The leading refits, up to one that is missed or past one that separates."""
        is_settled = self._unit is None
        while len(fits):
            is_crowded = (
                _FEW_SAMPLES * len(fits[0].support) > self._problem.design.n_samples
            )
            window = fits[: 1 if is_crowded and not is_settled else _WINDOW]
            if 2 * max(len(fit.support) for fit in window) >= choice.WIDEST_GRAM:
                return
            found = list(self._solve(window))
            for one, is_finite in zip(found, self._are_finite(found), strict=True):
                faults = self._examine(one, is_finite)
                yield Refit(one.refit, one.verdict, faults)
                if len(faults.separating):
                    return  # that point is too far out to start from
            if len(found) < len(window):
                return
            fits, is_settled = fits[len(window) :], bool(found[-1].is_settled.all())

    def _solve(self, fits: Sequence[Point]) -> Iterator[_Found]:
        """The leading refits of a window. A fold's last may be flat, and unfinished."""
        is_free = self._admit(fits)
        regular = self._are_regular(is_free)
        done, n_tries = 0, 0
        while done < len(fits) and n_tries < _MOST_TRIES:
            points, judged, thetas, etas = self._newton.fit(
                is_free[done:], self._tol / 2
            )
            for t, (objective, gap, floor, *_) in enumerate(judged.tolist()):
                support = fits[done].support
                refit = Point(support, points[t, self._slots[support]])
                is_met = verdicts.is_met(objective, gap, floor, self._tol)
                is_met = is_met and not points[t, ~is_free[done]].any()
                is_lost = objective > _SETBACK * self._objective
                if not is_met and is_lost and not self._problem.loss.is_quadratic:
                    return  # a large coefficient left, and the penalised fit is nearer
                if not (is_met or (self._may_give_up and self._is_flat(refit))):
                    self._newton.go_back(t)
                    n_tries += 1
                    break
                is_settled = self._are_settled(etas[t], thetas[t]) & is_met
                yield _Found(fits[done], refit, judged[t], regular[done], is_settled)
                if not is_met:
                    return
                done, n_tries, self._objective = done + 1, 0, objective

    def _admit(self, fits: Sequence[Point]) -> Mask:
        """Make these supports' variables the members, and say which slots each has."""
        members, values = self._newton.members()
        is_wanted = np.zeros(len(self._slots), dtype=bool)
        for fit in fits:
            is_wanted[fit.support] = True
        kept = np.flatnonzero(is_wanted[members] | (values != 0))
        is_wanted[members] = False
        newcomers = np.flatnonzero(is_wanted)
        if len(newcomers) or len(kept) < len(members):
            self._newton.renew(kept, newcomers)
        self._members = members = np.append(members[kept], newcomers)
        self._slots[members] = np.arange(len(members))
        is_free = np.zeros((len(fits), len(members)), dtype=bool)
        for row, fit in zip(is_free, fits, strict=True):
            row[self._slots[fit.support]] = True
        return is_free

    def _are_regular(self, is_free: Mask) -> list[bool]:
        """Which supports plainly have independent columns, within the equalities."""
        design, rows = self._problem.design, self._problem.constraints.hard
        gram = self._newton.gram() / self._problem.loss.typical_curvature
        held = rows.restrict(self._members).dense()[rows.lower == rows.upper]
        gram = stiffened(gram, design.norms[self._members], held)
        return _are_definite(gram, is_free & ~self._is_reference_class(is_free))

    def _is_reference_class(self, is_free: Mask) -> Mask:
        """One class's entry in each column that all use, since those shift freely."""
        design, marks = self._problem.design, np.zeros_like(is_free)
        stride = design.n_features // design.n_outputs
        columns = self._members % stride
        for mark, row in (
            zip(marks, is_free, strict=True) if design.n_outputs > 1 else ()
        ):
            is_full = np.bincount(columns, row)[columns] == design.n_outputs
            mark[:] = is_full & (self._members < stride)
        return marks

    def _are_settled(self, eta: Floats, theta: Floats) -> Mask:
        """For each entry of the predictor, given the model's dual point."""
        loss, count = self._problem.loss, self._problem.design.n_outputs
        if self._unit is None:
            return np.ones(1, dtype=bool)
        unit = np.tile(self._unit, count)
        if not loss.has_conjugate:
            return np.full(1, np.ptp(eta / unit) < _WIDEST_RANGE)
        curvature = loss.curvature(eta, 0.0).diagonal
        assert curvature is not None
        allowed = _LARGEST_STEP * unit * (curvature - _LEAST_CURVATURE)
        is_settled = np.abs(theta - loss.dual_point(eta)) < allowed
        return np.tile(is_settled.reshape(count, -1).all(axis=0), count)

    def _are_finite(self, found: list[_Found]) -> list[bool]:
        """Which optima plainly are. One test can clear them all.

        A direction that separates cannot move a sample whose dual point is inside its
        range. So there is none if those samples alone fix the coefficients.
        """
        is_settled = np.all([one.is_settled for one in found], axis=0)
        if is_settled.all():
            return [True] * len(found)
        union = np.unique(np.concatenate([one.fit.support for one in found]))
        has_enough = np.count_nonzero(is_settled) >= len(union)
        if has_enough and Support(self._problem, union).is_pinned_by(is_settled):
            return [True] * len(found)
        if (half := len(found) // 2) == 0:
            return [False]
        return self._are_finite(found[:half]) + self._are_finite(found[half:])

    def _is_flat(self, refit: Point) -> bool:
        support = Support(self._problem, refit.support)
        return not support.is_curved_at(refit.dense(len(self._slots)))

    def _examine(self, found: _Found, is_finite: bool) -> Faults:
        if is_finite and found.is_regular:
            return Faults()
        support, size = Support(self._problem, found.fit.support), len(self._slots)
        dependent = NONE
        if not found.is_regular:
            dependent = support.dependent(
                found.fit.dense(size), found.refit.dense(size)
            )
        if is_finite or (self._may_give_up and len(dependent)):
            return Faults(NONE, dependent)
        if (is_flat := self._is_flat(found.refit)) and self._may_give_up:
            return Faults(found.fit.support)
        # Without a conjugate, a fit ends only once its gradient is rounding error.
        is_finite = not (is_flat or self._problem.loss.has_conjugate)
        return Faults(NONE if is_finite else support.separating(), dependent)


def _are_definite(gram: Floats, is_chosen: Mask) -> list[bool]:
    """Whether each of some principal submatrices is. One test can clear them all."""
    index = np.flatnonzero(is_chosen.any(axis=0))
    if is_definite(gram.take(index, 0).take(index, 1)):
        return [True] * len(is_chosen)
    if (half := len(is_chosen) // 2) == 0:
        return [False]
    return _are_definite(gram, is_chosen[:half]) + _are_definite(gram, is_chosen[half:])
