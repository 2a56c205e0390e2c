"""A model whose estimates may be shrunk less: by MCP or SCAD, or by a refit."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._checks.arrays import Data
from .._methods.batch.many_targets import solve_each
from .._methods.refit import Point, Refit, refit_alone
from .._methods.refit_path import refit_path
from .._methods.reweighting import SHAPES, Reweighting, descent
from .._problem.problem import Problem
from .._problem.solution import Fits, Solution
from .._solvers.driver import Settings, solve_path, starting_point
from .._typing import Floats, Indices
from .base import PathModel
from .formulation import Formulation
from .level_shifts import LevelShifts
from .path import Trace, make_grid, trace_path
from .relaxation import refit_trace, relax_fit, relax_trace, supports, with_charges_of
from .remedies import ON_A_GRID
from .reporting import (
    unpenalized_columns,
    warn_of_faults,
    warn_of_misses,
    warn_of_saturation,
)


class RelaxableModel(PathModel):
    """Takes `shrinkage`, `concavity` and `relax`."""

    shrinkage: str
    concavity: float | None
    relax: float
    l1_ratio: float
    _unpenalized: Indices  # the coefficients that the displays set apart

    # What a model with a dispersion to estimate overrides

    def _solve_from(
        self, data: Data, task: Formulation, lam: float, guesses: list[Any]
    ) -> Fits:
        settings, reweighting = self._settings(), self._reweighting(task)
        if reweighting is None:
            return solve_each(task.problems, lam, guesses, settings)
        found = [
            Fits.of(reweighting.solve(one, lam, starting_point(one, guess), settings))
            for one, guess in zip(task.problems, guesses, strict=True)
        ]
        return Fits._make(map(np.concatenate, zip(*found, strict=True)))

    def _follow(
        self, data: Data, task: Formulation, grid: Floats, starts: Any, verbose: int
    ) -> Trace:
        reweighting = self._reweighting(task)
        solver = solve_path if reweighting is None else reweighting.solve_path
        return trace_path(task, grid, starts, self._settings(), verbose, solver)

    def _refit_support(
        self, data: Data, task: Formulation, problem: Problem, fit: Point
    ) -> Refit:
        return refit_alone(problem, fit, self._settings(), bool(task.separation))

    def _refit_supports(
        self,
        data: Data,
        task: Formulation,
        problem: Problem,
        fits: Sequence[Point],
        is_fold: bool,
    ) -> Iterator[Refit]:
        unit = task.view.unit if task.separation else None
        return refit_path(problem, fits, self._settings(), unit, is_fold)

    def _relax_dispersion(self, refit: Refit) -> None:
        """Only the negative binomial model has one."""

    # The penalty

    def _reweighting(self, task: Formulation) -> Reweighting | None:
        """None if the penalty is convex."""
        if self.shrinkage == "lasso" or self.l1_ratio == 0:
            return None
        knee, usual = SHAPES[self.shrinkage]
        return Reweighting(knee, self.concavity or usual, task.n_samples)

    def _make_grid(
        self, data: Data, task: Formulation, alphas: Any, eps: float
    ) -> tuple[Floats, list[Solution] | None]:
        return make_grid(task, alphas, eps, self._reweighting(task) is not None)

    def _penalized_trace(
        self, data: Data, task: Formulation, grid: Floats, starts: Any, verbose: int
    ) -> Trace:
        """A concave penalty is followed down from the top, whatever the grid."""
        if self._reweighting(task) is None:
            return self._follow(data, task, grid, starts, verbose)
        top = grid
        if starts is None:
            top, starts = self._make_grid(data, task, 1, 1.0)
        steps = descent(float(top[0]), grid)
        return self._follow(data, task, steps, starts, verbose).at(grid)

    def _warn_of_saturation(
        self, data: Data, task: Formulation, alpha: float, coef: Floats
    ) -> None:
        if task.separation and alpha and (reweighting := self._reweighting(task)):
            free = reweighting.unpenalized(task.problems[0], task.strength(alpha), coef)
            warn_of_saturation(task, free, alpha, self.shrinkage, data.feature_names)

    # A fit

    def _solve(
        self, data: Data, task: Formulation, lam: float, settings: Settings
    ) -> Fits:
        guesses = self._guesses(task)
        self._unpenalized = unpenalized_columns(task, self.alpha)
        if lam and guesses[0] is task.cold_start and self._reweighting(task):
            trace = self._penalized_trace(data, task, np.array([self.alpha]), None, 0)
            guesses = [variables.toarray()[:, 0] for variables in trace.variables]
        fits = self._solve_from(data, task, lam, guesses)
        self._warn_of_saturation(data, task, self.alpha, fits.coefs[0])
        if self.relax:
            self._relax_fits(data, task, fits)
        return fits

    def _relax_fits(self, data: Data, task: Formulation, fits: Fits) -> None:
        faults, shifts = [], LevelShifts(task, data.factors)
        for k, fit in enumerate(supports(task, fits.coefs.T)):
            problem = with_charges_of(task.problems[k], task.strength(self.alpha))
            refit = self._refit_support(data, task, problem, shifts.anchored(fit))
            refit = refit._replace(point=shifts.centred(refit.point, fit.support))
            relax_fit(task, fits, k, refit, self.relax)
            self._relax_dispersion(refit)
            faults.append([refit.faults])
        warn_of_faults(task, faults, [self.alpha], data.feature_names)

    # A path

    def _trace_path(
        self, data: Data, task: Formulation, grid: Floats, starts: Any, verbose: int
    ) -> Trace:
        trace = self._penalized_trace(data, task, grid, starts, verbose)
        trace.unpenalized = unpenalized_columns(task, grid[0])
        if task.separation and self._reweighting(task):
            last = trace.variables[0][:, [-1]].toarray()[:, 0]
            self._warn_of_saturation(data, task, grid[-1], last)
        if not self.relax:
            return trace
        refitted = self._refit_trace(data, task, trace, is_fold=False)
        warn_of_faults(task, refitted.faults, grid.tolist(), data.feature_names)
        return relax_trace(trace, refitted, self.relax)

    def _trace_fold(self, data: Data, grid: Floats) -> Trace:
        """The penalised path, with any refits beside it for the judge to blend."""
        task = self._formulate(data)
        trace = self._penalized_trace(data, task, grid, None, 0)
        misses = trace.misses
        if self.relax:
            trace.refitted = self._refit_trace(data, task, trace, is_fold=True)
            misses = misses + trace.refitted.misses
        warn_of_misses(misses, self._settings(), ON_A_GRID)
        return trace

    def _refit_trace(
        self, data: Data, task: Formulation, trace: Trace, is_fold: bool
    ) -> Trace:
        shifts = LevelShifts(task, data.factors)

        def refits(problem: Problem, fits: Sequence[Point]) -> Iterator[Refit]:
            anchored = [shifts.anchored(fit) for fit in fits]
            found = self._refit_supports(data, task, problem, anchored, is_fold)
            for fit, refit in zip(fits, found, strict=True):
                yield refit._replace(point=shifts.centred(refit.point, fit.support))

        return refit_trace(task, trace, refits, self.tol, is_fold)
