"""Proximal Newton steps, each a penalised least-squares problem for the whole engine.

Of the loss this needs only products with the Hessian, and of the penalty nothing.
"""

import numpy as np
from scipy import linalg

from ..._linalg.memory import require_memory
from ..._problem.design import Block
from ..._problem.losses import Curvature, SquaredLoss
from ..._problem.problem import Problem
from ..._problem.solution import Solution, better
from ..._typing import Floats
from ..method import Settings
from ..restricted import Restricted

_MOST_STEPS, _PATIENCE, _MOST_ENTRIES = 60, 4, 100_000


class QuadraticModels(Restricted):
    def solve_on(self, problem: Problem, start: Solution, tol: float) -> Solution:
        design, loss = problem.design, problem.loss
        coef, eta, multipliers = start.coef, design.dot(start.coef), start.multipliers
        best = problem.certify(coef, eta, start.theta, multipliers)
        columns, idle, last_size = design.all_columns(), 0, np.inf
        accuracy, damping = 1e-4, 1e-3
        for _ in range(_MOST_STEPS):
            theta, curvature = loss.dual_point(eta), loss.curvature(eta, damping)
            model = _model(problem, columns, curvature, coef, theta)
            guess = model.start_at(coef)._replace(multipliers=multipliers)
            settings = Settings(tol=max(accuracy, tol / 100), max_iter=100)
            target = self._task.solve(model, problem.penalty.lam, guess, settings)
            change, multipliers = design.dot(target.coef - coef), target.multipliers
            coef, length = search(problem, coef, target.coef)
            eta, product = design.dot(coef), curvature.times(change)
            if not loss.has_conjugate and multipliers.any():
                multipliers = _for_gradient(problem, model, coef, target)
            found = problem.certify(coef, eta, theta - product, multipliers)
            if length == 1 and found.meets(tol):
                return found
            size = float(change @ product)
            is_slow = found.objective >= best.objective - found.noise
            idle = idle + 1 if is_slow and not 0 < size < last_size / 4 else 0
            best, last_size = better(best, found), min(size or np.inf, last_size)
            if idle > _PATIENCE or (target.stalled and loss.has_prox):
                break
            if self._effort.is_spent:
                break
            accuracy = min(accuracy / 3, size / (found.objective or 1) / 100)
            damping = damping / 10 if length == 1 else min(4 * damping / length, 1)
        return best


def search(problem: Problem, coef: Floats, target: Floats) -> tuple[Floats, float]:
    """A point on the way to a model's minimum that lowers the objective."""
    if not problem.admits(coef):
        return target, 1.0
    level = problem.objective(coef) * (1 + 1e-14) + 1e-15 * problem.loss.null_value
    length, trial = 1.0, target
    while not problem.objective(trial) <= level:
        if (length := length / 2) < 1e-12:
            return coef, length
        trial = problem.penalty.project(coef + length * (target - coef))
    return trial, length


def _for_gradient(
    problem: Problem, model: Problem, coef: Floats, dual: Solution
) -> Floats:
    """The model's multipliers, moved to match the loss's own gradient."""
    free = np.union1d(problem.penalty.unpenalized, np.flatnonzero(coef))
    error = problem.design.correlate(problem.start_at(coef).theta)
    error -= model.design.correlate(dual.theta)
    multipliers, is_held = dual.multipliers.copy(), dual.multipliers != 0
    is_held &= np.abs(multipliers) < problem.charges
    if 0 < len(free) * len(multipliers) <= _MOST_ENTRIES:
        rows = problem.constraints.restrict(free).dense()[is_held]
        # Dependent rows must not get huge multipliers, whose rounding hides errors.
        multipliers[is_held] += linalg.lstsq(rows.T, error[free], 1e-8)[0]
    return multipliers


def _model(
    problem: Problem, columns: Floats, curvature: Curvature, coef: Floats, theta: Floats
) -> Problem:
    """The loss's expansion about `coef`, on the fewer of the samples and columns."""
    width, height = columns.shape
    require_memory(
        3 * min(width, height) ** 2 + 2 * columns.size,
        f"A Newton step on {width} coefficients",
        "Use fewer columns of X, or ask for a sparser model.",
    )
    if width <= height:
        root = _root(curvature.times(columns) @ columns.T)
        rows, slope = np.ascontiguousarray(root), columns @ theta
    else:
        root, slope = _root(curvature.times(np.eye(height))), theta
        rows = columns @ root
    shift = linalg.solve_triangular(root, slope, lower=True, check_finite=False)
    design = Block(rows, np.linalg.norm(rows, axis=1))
    loss = SquaredLoss(coef @ rows + shift)
    return Problem(design, loss, problem.penalty, problem.constraints)


def _root(gram: Floats) -> Floats:
    """The lower Cholesky factor, with as little added to the diagonal as will do."""
    diagonal = np.abs(gram.diagonal())
    diagonal[diagonal == 0] = diagonal.max() or 1.0
    share = 1e-12
    while True:
        try:
            return linalg.cholesky(gram + np.diag(share * diagonal), lower=True)
        except linalg.LinAlgError:
            share *= 100
