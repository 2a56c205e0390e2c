"""Coordinate descent on weighted least squares, for a curved loss on a sparse design.

With thousands of non-zeros, a few sweeps cost far less than a Hessian. The weights are
its diagonal, as in Friedman, Hastie and Tibshirani, "Regularization paths for
generalized linear models via coordinate descent". Anderson's extrapolation makes up for
the rest.
"""

from collections import deque

import numpy as np

from .._engine.inner import coordinate
from .._problem.problem import Problem
from .._problem.solution import Solution
from .._problem.sparse import SparseDesign
from .._typing import Floats
from .coordinate_descent import coordinate_terms
from .restricted import Restricted
from .routing import choice

_SWEEPS, _DEPTH = 3, 10  # between gradients, and the steps that are extrapolated from


class ReweightedDescent(Restricted):
    """The design is a sparse matrix, and any intercept is its only free column."""

    _earlier: tuple[float, Floats] | None = None  # a strength, and the solution there
    _lam: float | None = None

    def open_window(self, pending: Floats) -> Floats:
        """Start along the line through the last two solutions."""
        coef, lam = self._found.coef, float(pending[0])
        if self._earlier and self._lam and self._earlier[0] > self._lam:
            share = min((self._lam - lam) / (self._earlier[0] - self._lam), 1)
            guess = coef + share * (coef - self._earlier[1])
            guess = self._problem.penalty.project(np.where(guess * coef > 0, guess, 0))
            self._found = self._problem.start_at(guess)
        self._earlier, self._lam = (self._lam, coef) if self._lam else None, lam
        return super().open_window(pending)

    def solve_on(self, problem: Problem, start: Solution, tol: float) -> Solution:
        point, gap_per_move = _Point(problem, start.coef), 0.0
        is_sparse = isinstance(problem.design.matrix_design, SparseDesign)
        history: deque[tuple[Floats, Floats]] = deque(maxlen=_DEPTH)
        for count in range(choice.MOST_REWEIGHTED_STEPS * is_sparse):
            if count % (3 * _DEPTH) == 0 or (count == 2 and self._earlier is None):
                model = _Model(problem, point)
                history.clear()
            history.append((target := model.improve(point), target - point.coef))
            move = float(np.linalg.norm(history[-1][1]))
            if gap_per_move * move <= 2 * tol * point.objective:
                if (found := point.certified(problem)).meets(tol):
                    return found
                gap_per_move = found.gap / (move or 1)
            trial = _Point(problem, problem.penalty.project(_extrapolated(history)))
            point = trial if trial.is_below(point) else _search(problem, point, target)
        self.must_hand_over = not (found := point.certified(problem)).meets(tol)
        return found


class _Point:
    """With the best intercept, since the certificate needs that to the last digit."""

    def __init__(self, problem: Problem, coef: Floats) -> None:
        self.coef, self.eta, loss = coef.copy(), problem.design.dot(coef), problem.loss
        evaluate = loss.compiled(len(self.eta)).value_and_dual_point
        value, self.theta = evaluate(self.eta)
        for j in problem.penalty.unpenalized:
            unit = problem.design.columns(np.array([j]))[0]
            for _ in range(6):
                if abs(slope := unit @ self.theta) <= problem.precision * np.sqrt(
                    (unit @ unit) * (self.theta @ self.theta) / 16
                ):
                    break
                step = np.clip(
                    slope / (unit @ loss.curvature(self.eta, 0).times(unit)), -1, 1
                )
                self.coef[j] += step
                self.eta += step * unit
                value, self.theta = evaluate(self.eta)
        self.objective = value + problem.penalty.value(self.coef)

    def certified(self, problem: Problem) -> Solution:
        return problem.certify(self.coef, self.eta, self.theta, np.empty(0))

    def is_below(self, other: "_Point") -> bool:
        return self.objective <= other.objective * (1 + 1e-14)


class _Model:
    """Centring by the weights takes the intercept, or a shift that the loss ignores."""

    def __init__(self, problem: Problem, point: _Point) -> None:
        inner, loss = problem.design.matrix_design, problem.loss
        diagonal = loss.curvature(point.eta, 1e-3).diagonal
        assert isinstance(inner, SparseDesign)
        assert diagonal is not None
        self._roots = np.sqrt(np.maximum(diagonal, 1e-4 * diagonal.mean()))
        is_centred = inner.n_features < len(point.coef) or loss.ignores_shifts
        self._design = inner.reweighted(self._roots, is_centred)
        self._terms = coordinate_terms(problem)[: inner.n_features]
        self._terms[:, 0] = self._design.norms**2

    def improve(self, point: _Point) -> Floats:
        coef, size = point.coef.copy(), self._design.n_features
        history, residual = np.empty((_SWEEPS, size)), point.theta / self._roots
        coordinate.sweep_sparse(
            self._design.kernel, self._terms, coef[:size], residual, history
        )
        coef[size:] -= self._design.offsets @ (coef - point.coef)[:size]
        return coef


def _extrapolated(history: deque[tuple[Floats, Floats]]) -> Floats:
    points, moves = map(np.array, zip(*history, strict=True))
    lengths = np.linalg.norm(moves, axis=1)
    if not lengths.all():
        return points[-1]
    units = moves / lengths[:, np.newaxis]
    weights = np.linalg.solve(units @ units.T + 1e-10 * np.eye(len(units)), 1 / lengths)
    mixed = (weights / lengths) @ points / (weights @ (1 / lengths))
    return np.where(mixed * points[-1] > 0, mixed, 0)


def _search(problem: Problem, point: _Point, target: Floats) -> _Point:
    for length in 0.5 ** np.arange(10):
        trial = _Point(
            problem,
            problem.penalty.project(target + (1 - length) * (point.coef - target)),
        )
        if trial.is_below(point):
            return trial
    return point
