"""The unpenalised fit on a support, and why its optimum may not be finite or unique.

A support is an increasing list of variables. Each fit keeps the problem's bounds and
constraints, and starts from a penalised fit, which meets them.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._problem.elastic_net import ElasticNet
from .._problem.losses import Curvature
from .._problem.problem import Problem
from .._problem.solution import Solution
from .._solvers.driver import Settings, solve
from .._typing import Floats, Indices, Mask
from .information import active_rows, invert, is_definite, stiffened, weighted_gram
from .separation import separating_variables

NONE = np.empty(0, dtype=np.intp)


class Faults(NamedTuple):
    """The variables of a refit whose optimum is not finite, or not unique."""

    separating: Indices = NONE
    dependent: Indices = NONE

    def __bool__(self) -> bool:
        return bool(len(self.separating) or len(self.dependent))


class Point(NamedTuple):
    """A support, and coefficients on it."""

    support: Indices
    values: Floats

    def dense(self, size: int) -> Floats:
        coef = np.zeros(size)
        coef[self.support] = self.values
        return coef


class Refit(NamedTuple):
    point: Point
    verdict: Any  # the five numbers of the `verdicts` kernel
    faults: Faults
    stalled: bool = False
    multipliers: Floats = np.empty(0)  # which a path does not keep
    dispersion: float = 0.0  # if it was estimated along with the coefficients


def refit_alone(
    problem: Problem, fit: Point, settings: Settings, can_separate: bool
) -> Refit:
    support = Support(problem, fit.support)
    found = support.fit(fit.dense(problem.design.n_features), settings)
    return support.examined(fit, found, can_separate)


class Support:
    """`problem` is the unpenalised problem on the variables `index`.

    Those include any that only other classes use, held at zero, since the engine needs
    the same columns in every class.
    """

    def __init__(self, whole: Problem, variables: Indices) -> None:
        size, count = whole.design.n_features, whole.design.n_outputs
        is_used = np.zeros(size, dtype=bool)
        is_used[variables] = True
        is_kept = np.tile(is_used.reshape(count, -1).any(axis=0), count)
        is_kept[:: size // count] |= not len(variables)  # no design is empty
        self.index = np.flatnonzero(is_kept)
        self.is_used: Mask = is_used[self.index]
        net = whole.entrywise
        lower, upper = (
            np.where(self.is_used, side[self.index], 0)
            for side in (net.lower, net.upper)
        )
        free = ElasticNet.build(len(self.index), weights=0.0, lower=lower, upper=upper)
        kept = whole if is_kept.all() else whole.restrict(self.index)
        self.problem = replace(kept, penalty=free)

    def fit(self, coef: Floats, settings: Settings) -> Solution:
        """From and to the coefficients of the whole problem."""
        start = self.problem.start_at(coef[self.index])
        found = solve(self.problem, 0.0, start, settings)
        return found._replace(coef=Point(self.index, found.coef).dense(len(coef)))

    def examined(self, fit: Point, found: Solution, can_separate: bool) -> Refit:
        """The refit that was `found` from the penalised `fit`, with its faults."""
        faults = Faults(
            self.separating() if can_separate else NONE,
            self.dependent(fit.dense(len(found.coef)), found.coef),
        )
        point = Point(fit.support, found.coef[fit.support])
        return Refit(point, found.verdict, faults, found.stalled, found.multipliers)

    def separating(self) -> Indices:
        """The variables that can lower a likelihood's loss without end."""
        every = np.arange(len(self.index), dtype=np.intp)
        return self.index[separating_variables(self.problem, every)]

    def dependent(self, penalized: Floats, refitted: Floats) -> Indices:
        """The variables that can move together without changing the loss.

        An inequality counts only if it binds in both fits. Otherwise the refit may have
        stopped there by chance, on its way along such a move.
        """
        problem, index = self.problem, self.index
        held = active_rows(problem, penalized[index], refitted[index])
        held = np.vstack([held, self._class_shifts()])
        found = invert(self._gram(), problem.design.norms, held)
        return index[found.is_dependent]

    def is_pinned_by(self, is_sample: Mask) -> bool:
        """Whether these entries of the predictor alone plainly fix the coefficients."""
        rows = self.problem.constraints.hard
        return self._is_definite(
            self._gram(is_sample), rows.dense()[rows.lower == rows.upper]
        )

    def is_curved_at(self, coef: Floats) -> bool:
        """Whether the loss plainly is, along every move that is open there."""
        problem, coef = self.problem, coef[self.index]
        curvature = problem.loss.curvature(problem.design.dot(coef), 0.0)
        gram = weighted_gram(problem.design, curvature.times)
        return self._is_definite(gram, active_rows(problem, coef))

    def _is_definite(self, gram: Floats, held: Floats) -> bool:
        unused = np.flatnonzero(~self.is_used)[:, None] == np.arange(len(self.index))
        held = np.vstack([held, unused, self._class_shifts()])
        gram /= self.problem.loss.typical_curvature
        return is_definite(stiffened(gram, self.problem.design.norms, held))

    def _gram(self, is_sample: Mask | bool = True) -> Floats:
        """With the likelihood's curvature, which is flat along what it is blind to."""
        design, loss = self.problem.design, self.problem.loss
        curvature = Curvature(None)
        if loss.is_curved or not loss.has_prox:
            curvature = loss.curvature(np.zeros(design.n_samples), 0.0)
        return weighted_gram(design, lambda rows: curvature.times(rows) * is_sample)

    def _class_shifts(self) -> Floats:
        """A row for each column that all classes use, whose shift changes nothing."""
        count = self.problem.design.n_outputs
        is_used = self.is_used.reshape(count, -1)
        full = np.flatnonzero(is_used.all(axis=0) & (count > 1))
        shifts = full[:, np.newaxis] == np.arange(is_used.shape[1])
        return np.tile(shifts, count)
