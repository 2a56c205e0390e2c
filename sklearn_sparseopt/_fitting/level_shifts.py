"""Factors whose levels can all shift together without changing the loss.

No level of a factor is dropped, so the intercept can take up a number that is added to
all of them. A penalty settles that number, but an unpenalised refit does not. This is
no fault of the data, so such a refit is posed with its first level at zero.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._checks.factors import Factors
from .._methods.refit import Point
from .._problem.cox_loss import CoxLoss
from .._typing import Indices
from .formulation import Formulation

_ROUNDING = 1e-9  # of sums of indicators, and of constraint rows, which have unit scale


class _Shift(NamedTuple):
    """Adding 1 to `levels` and subtracting `amount` from `intercepts` is no change."""

    levels: Indices
    intercepts: Indices  # one variable, or none
    amount: float


class LevelShifts:
    """The shifts that no bound or constraint of `task` stands against."""

    def __init__(self, task: Formulation, factors: Factors | None) -> None:
        self._shifts = list(_free_shifts(task, factors)) if factors else []
        self._size = task.problems[0].design.n_features

    def anchored(self, fit: Point) -> Point:
        """The same model, without the first level of a factor that has them all."""
        if not (shifts := self._within(fit.support)):
            return fit
        coef = fit.dense(self._size)
        for levels, intercepts, amount in shifts:
            coef[intercepts] += amount * coef[levels[0]]
            coef[levels] -= coef[levels[0]]
        support = np.setdiff1d(fit.support, [shift.levels[0] for shift in shifts])
        return Point(support, coef[support])

    def centred(self, refit: Point, support: Indices) -> Point:
        """Back on the whole `support`, with levels that sum to zero."""
        if not (shifts := self._within(support)):
            return refit
        coef = refit.dense(self._size)
        for levels, intercepts, amount in shifts:
            coef[intercepts] += amount * coef[levels].mean()
            coef[levels] -= coef[levels].mean()
        return Point(support, coef[support])

    def _within(self, support: Indices) -> list[_Shift]:
        if not self._shifts:
            return []
        is_used = np.zeros(self._size, dtype=bool)
        is_used[support] = True
        return [shift for shift in self._shifts if is_used[shift.levels].all()]


def _free_shifts(task: Formulation, factors: Factors) -> Iterator[_Shift]:
    problem, view = task.problems[0], task.view
    net, size = problem.entrywise, view.n_features
    stride = size + task.has_intercept_variable
    is_absorbed = task.has_intercept_variable or isinstance(problem.loss, CoxLoss)
    for factor in factors.members:
        levels = np.arange(size, dtype=np.intp)[factors.span(factor)]
        levels = levels[view.norms[levels] > 0]
        if len(levels) < 2 or np.isfinite([net.lower[levels], net.upper[levels]]).any():
            continue
        move = np.zeros(problem.design.n_features)
        move[levels] = 1
        totals = view.dot(move[:size]) / view.unit  # zero, if the columns are centred
        change = np.ptp(totals) if is_absorbed else np.abs(totals).max()
        pushes = np.abs(problem.constraints.matrix @ move)
        if pushes.max(initial=change) > _ROUNDING:
            continue
        for first in range(0, len(move), stride):  # each class has its own
            intercepts = np.arange(first + size, first + stride, dtype=np.intp)
            yield _Shift(first + levels, intercepts, totals[0])
