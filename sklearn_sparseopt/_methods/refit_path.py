"""The unpenalised fits on the supports of a path, by one engine.

See the `support_newton` kernel. Deciding whether an optimum is finite and unique costs
more than finding it. So quick tests clear most fits, and `Support` examines the others.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import sqrt

import numpy as np
from scipy.linalg.lapack import dpotrf

from .._engine import verdicts
from .._engine.support_newton import SupportNewton
from .._problem.compression import compress
from .._problem.elastic_net import ElasticNet
from .._problem.problem import Problem
from .._solvers.driver import Settings, solve
from .._solvers.engine import Engine, first_step, own_task
from .._solvers.routing import choice
from .._typing import Floats, Mask
from .refit import NONE, Faults, Point, Refit, Support, refit_alone

_WINDOW = 12  # supports, which share their members and their matrix products
_PROHIBITIVE = 10  # times the length of the null model's residual
_LEAST_PIVOT = 1e-9  # squared, of a unit column; below it a column may be dependent
# A sample that the columns separate moves by about 1 in every Newton step, until its
# curvature is lost to rounding. Cox's model is certified only after that.
_LARGEST_STEP, _LEAST_CURVATURE, _WIDEST_RANGE = 0.3, 1e-12, 20


def refit_path(
    problem: Problem, fits: Sequence[Point], settings: Settings, unit: Floats | None
) -> Iterator[Refit]:
    """A refit for each penalised fit.

    `unit` holds the square roots of the sample weights, if the loss can be separated.
    """
    lams = [1.0] * len(fits) + [0.0]  # as much work as a path that goes all the way
    is_tall = choice.is_worth_compressing(problem, lams, settings)
    problem = (is_tall and compress(problem, settings.tol / 10)) or problem
    while len(fits):
        if _suits_engine(problem, fits[0], settings):
            for refit in _SupportEngine(problem, fits[0], settings, unit).run(fits):
                yield refit
                fits = fits[1:]
        if len(fits):
            yield refit_alone(problem, fits[0], settings, unit is not None)
            fits = fits[1:]


def _suits_engine(problem: Problem, fit: Point, settings: Settings) -> bool:
    if not (problem.loss.is_smooth and 0 < 2 * len(fit.support) < choice.WIDEST_GRAM):
        return False
    problem = replace(problem, penalty=problem.penalty.entrywise)
    step = first_step(problem, fit.dense(problem.design.n_features), settings.solver)
    return step is not None and step.solver != "cd"


class _SupportEngine:
    def __init__(
        self, problem: Problem, start: Point, settings: Settings, unit: Floats | None
    ) -> None:
        self._problem, self._tol, self._unit = problem, settings.tol, unit
        loss, size = problem.loss, problem.design.n_features
        given = problem.penalty.entrywise
        net = ElasticNet(np.ones((4, size)), 1.0, given.is_bounded)
        net.lower[:], net.upper[:] = given.lower, given.upper
        task = own_task(replace(problem, penalty=net), settings, False, solve)
        weight = _PROHIBITIVE * sqrt(2 * loss.null_value * loss.typical_curvature)
        make = partial(SupportNewton, weights=net.weights, prohibitive=weight)
        pivots = choice.Step("active_set", is_last=True)
        newton = Engine(
            task, problem.start_at(start.dense(size)), 1.0, pivots, make
        ).newton
        assert isinstance(newton, SupportNewton)
        self._newton, self._slots = newton, np.empty(size, dtype=np.intp)

    def run(self, fits: Sequence[Point]) -> Iterator[Refit]:
        """The leading refits, up to one that is missed or past one that separates."""
        for first in range(0, len(fits), _WINDOW):
            window = fits[first : first + _WINDOW]
            if 2 * max(len(fit.support) for fit in window) >= choice.WIDEST_GRAM:
                return
            count = 0
            for refit in self._run_window(window):
                yield refit
                count += 1
                if len(refit.faults.separating):
                    return  # that point is too far out to start from
            if count < len(window):
                return

    def _run_window(self, fits: Sequence[Point]) -> Iterator[Refit]:
        is_free = self._admit(fits)
        regular = self._are_regular(is_free)
        done, n_retries = 0, 0
        while done < len(fits) and n_retries < 3:
            points, judged, thetas, etas = self._newton.fit(
                is_free[done:], self._tol / 2
            )
            for t, (objective, gap, floor, *_) in enumerate(judged.tolist()):
                is_met = verdicts.is_met(objective, gap, floor, self._tol)
                if not is_met or points[t, ~is_free[done]].any():
                    self._newton.go_back(t)
                    n_retries += 1
                    break
                support = fits[done].support
                point = Point(support, points[t, self._slots[support]])
                is_finite = self._is_finite(etas[t], thetas[t])
                faults = self._examine(fits[done], point, is_finite, regular[done])
                yield Refit(point, judged[t], faults)
                done, n_retries = done + 1, 0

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
        norms, gram = design.norms[self._members], self._newton.gram()
        units = 1 / np.where(norms > 0, norms, 1)
        gram *= units / self._problem.loss.typical_curvature
        gram *= units[:, np.newaxis]
        if len(rows):
            held = (
                rows.restrict(self._members).dense()[rows.lower == rows.upper] * units
            )
            held /= np.linalg.norm(held, axis=1, keepdims=True) + 1e-300
            gram += held.T @ held
        return _are_definite(gram, is_free & ~self._is_reference_class(is_free))

    def _is_reference_class(self, is_free: Mask) -> Mask:
        """One class's entry in each column that all use, since they can shift freely."""
        design, marks = self._problem.design, np.zeros_like(is_free)
        stride = design.n_features // design.n_outputs
        columns = self._members % stride
        for mark, row in (
            zip(marks, is_free, strict=True) if design.n_outputs > 1 else ()
        ):
            is_full = np.bincount(columns, row)[columns] == design.n_outputs
            mark[:] = is_full & (self._members < stride)
        return marks

    def _is_finite(self, eta: Floats, theta: Floats) -> bool:
        """Whether the optimum plainly is, given the predictor and the dual point."""
        loss, design = self._problem.loss, self._problem.design
        if self._unit is None:
            return True
        unit = np.tile(self._unit, design.n_outputs)
        if not loss.has_conjugate:
            return bool(np.ptp(eta / unit) < _WIDEST_RANGE)
        curvature = loss.curvature(eta, 0.0).diagonal
        assert curvature is not None
        allowed = _LARGEST_STEP * unit * (curvature - _LEAST_CURVATURE)
        return bool((np.abs(theta - loss.dual_point(eta)) < allowed).all())

    def _examine(
        self, fit: Point, refit: Point, is_finite: bool, is_regular: bool
    ) -> Faults:
        if is_finite and is_regular:
            return Faults()
        support, size = Support(self._problem, fit.support), len(self._slots)
        return Faults(
            NONE if is_finite else support.separating(),
            NONE
            if is_regular
            else support.dependent(fit.dense(size), refit.dense(size)),
        )


def _are_definite(gram: Floats, is_chosen: Mask) -> list[bool]:
    """Whether each of some principal submatrices is. One test can clear them all."""
    index = np.flatnonzero(is_chosen.any(axis=0))
    factor, info = dpotrf(gram.take(index, 0).take(index, 1).T, clean=0, overwrite_a=1)
    if not info and factor.diagonal().min(initial=1) ** 2 > _LEAST_PIVOT:
        return [True] * len(is_chosen)
    if (half := len(is_chosen) // 2) == 0:
        return [False]
    return _are_definite(gram, is_chosen[:half]) + _are_definite(gram, is_chosen[half:])
