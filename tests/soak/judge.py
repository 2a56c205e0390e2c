"""The optimality condition by which a fit is judged, without the package's solvers.

A point is optimal exactly if no proximal Newton step lowers its objective. Clarabel
takes that step, on the loss itself where it is conic and else on its quadratic model.
NumPy then measures the gain, so a poor step cannot condemn a good fit.
"""

import clarabel
import numpy as np
from scipy import sparse

from .models import CoxLoss, ResidualLoss

ACCURACY = 1e-7  # of the objective; Clarabel's steps are about so good


class Programme:
    """A conic programme, put together block by block."""

    def __init__(self):
        self.costs, self.squares, self.entries = np.empty(0), [], []
        self.limits, self.cones = [], []

    def variables(self, costs):
        self.costs = np.append(self.costs, costs)
        return np.arange(len(self.costs) - np.size(costs), len(self.costs))

    def add_square(self, matrix, index):
        i, j = np.nonzero(np.triu(matrix))
        self.squares.append((matrix[i, j], index[i], index[j]))

    def require(self, cone, limits, *terms):
        """``limits - sum(matrix @ x[index])`` is in the cone; a number means I."""
        kept, first = np.flatnonzero(np.isfinite(limits)), len(self.limits)
        for matrix, index in terms:
            matrix = matrix if np.ndim(matrix) == 2 else matrix * np.eye(len(limits))
            i, j = np.nonzero(matrix := matrix[kept])
            self.entries.append((matrix[i, j], first + i, index[j]))
        self.limits.extend(limits[kept])
        self.cones += [cone(len(kept))] * bool(len(kept))

    def at_most(self, limits, *terms):
        self.require(clarabel.NonnegativeConeT, limits, *terms)

    def between(self, lower, upper, matrix, index):
        is_fixed = lower == upper
        fixed = np.where(is_fixed, lower, np.inf)
        self.require(clarabel.ZeroConeT, fixed, (matrix, index))
        self.at_most(np.where(is_fixed, np.inf, upper), (matrix, index))
        self.at_most(np.where(is_fixed, np.inf, -lower), (-matrix, index))

    def charge(self, rises, falls, matrix, index):
        """Add the sum of ``max(rises * z, -falls * z)``, for ``z = matrix @ x``."""
        rises, falls = (np.broadcast_to(c, len(matrix)) for c in (rises, falls))
        kept = np.flatnonzero(rises + falls)
        tops, zeros = self.variables(np.ones(len(kept))), np.zeros(len(kept))
        for slopes in rises[kept, np.newaxis], -falls[kept, np.newaxis]:
            self.at_most(zeros, (slopes * matrix[kept], index), (-1, tops))

    def charge_norm(self, factors, index):
        block = -np.diag(np.append(1, factors))
        places = np.append(self.variables(1.0), index)
        self.require(clarabel.SecondOrderConeT, np.zeros(len(block)), (block, places))

    def solve(self):
        """The solution, or None."""
        settings, size = clarabel.DefaultSettings(), len(self.costs)
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
        P = _assemble(self.squares, (size, size))
        A = _assemble(self.entries, (len(self.limits), size))
        parts = P, self.costs, A, np.array(self.limits), self.cones
        found = clarabel.DefaultSolver(*parts, settings).solve()
        return np.array(found.x) if "Solved" in str(found.status) else None


def _assemble(triplets, shape):
    values, i, j = map(np.concatenate, zip(*triplets, strict=True))
    return sparse.csc_matrix((values, (i, j)), shape)


def _pose_loss(programme, loss, eta, unit, size):
    """Variables for the scores less an origin, in units of `unit`; and that origin."""
    if not isinstance(loss, ResidualLoss):
        gradient, hessian = loss.derivatives(eta)
        scores = programme.variables(gradient / size)
        programme.add_square((hessian + 1e-9 * np.eye(eta.size)) / size, scores)
        return scores, eta
    scores = programme.variables(np.zeros(eta.size))
    weights, every = loss.weights.repeat(eta.shape[1]), np.eye(eta.size)
    if loss.name == "quantile":
        slopes = np.outer([1 - loss.quantile, loss.quantile], weights * unit / size)
        programme.charge(*slopes, every, scores)
    elif loss.name == "sqrt":
        programme.charge_norm(np.sqrt(weights) * unit / size, scores)
    elif loss.name == "huber":
        inner, costs = programme.variables(np.zeros(eta.size)), weights * unit / size
        programme.add_square(np.diag(costs * unit), inner)
        outer = np.c_[every, -every], np.append(scores, inner)
        programme.charge(costs * loss.delta, costs * loss.delta, *outer)
    else:
        programme.add_square(np.diag(weights * unit**2 / size), scores)
    return scores, loss.y


def _pose_row(programme, model, index, units, size):
    """The penalty and the restrictions of one row of coefficients."""
    costs, (matrix, lower, upper) = model.l1 * units / size, model.rows
    programme.charge(costs, costs, np.eye(len(units)), index)
    programme.add_square(np.diag(model.ridge * units**2 / size), index)
    steps = np.diff(np.diag(units / size), axis=0)
    programme.charge(model.rises, model.falls, steps, index)
    programme.between(model.lower / units, model.upper / units, 1, index)
    scales = np.abs(matrix * units).max(axis=1, initial=1e-100)
    rows = matrix * units / scales[:, np.newaxis]
    programme.between(lower / scales, upper / scales, rows, index)


def newton_point(model, coef, intercept, unit, size, units):
    """The step's end, given the scales of the scores, objective and coefficients."""
    programme, count = Programme(), len(coef)
    index = programme.variables(np.zeros(coef.size))
    shifts = programme.variables(np.zeros(count))
    eta = model.scores(coef, intercept)
    scores, origin = _pose_loss(programme, model.loss, eta, unit, size)
    means = model.X.mean(axis=0) * model.has_intercept
    centres = origin.mean(axis=0) * model.has_intercept
    columns, ones = (model.X - means) * units / unit, np.ones((len(eta), 1))
    for k, row in enumerate(index.reshape(count, -1)):
        _pose_row(programme, model, row, units, size)
        terms = (columns, row), (ones * model.has_intercept, shifts[k:])
        target = (origin[:, k] - centres[k]) / unit
        programme.require(clarabel.ZeroConeT, target, *terms, (-1, scores[k::count]))
    for at, factors in model.groups:
        programme.charge_norm(factors * np.tile(units, count)[at] / size, index[at])
    if (x := programme.solve()) is None:
        return None
    found = np.clip(x[index].reshape(count, -1) * units, model.lower, model.upper)
    return found, (x[shifts] * unit + centres - found @ means) * model.has_intercept


def _scales(model, coef, intercept):
    """Of the scores and of the loss; and two guesses at that of each coefficient."""
    loss, X = model.loss, model.X
    unit = size = 1.0
    if isinstance(loss, ResidualLoss):
        centre = np.median(loss.y, axis=0) * model.has_intercept
        unit = np.abs(loss.y - centre).max() or np.abs(loss.y).max() or 1.0
        size = loss.value(loss.y + unit)
    size = max(size, model.objective(coef, intercept))
    spreads = np.abs(X - X.mean(axis=0) * model.has_intercept).max(axis=0)
    typical = np.abs(coef).max() or unit / (spreads.max() or 1)
    slopes = np.maximum(spreads / unit, model.l1 / size)
    units = 1 / np.where(slopes > 0, slopes, 1 / typical)
    return unit, size, (units, np.minimum(units, typical))


def _repaired(model, coef, units):
    """`coef` moved onto the rows that it misses or nearly meets; or None."""
    matrix, lower, upper = model.rows
    out = np.clip(coef * (np.abs(coef) > 1e-8 * units), model.lower, model.upper)
    for row in out:
        for _ in range(3 * bool(len(matrix))):
            values, reach = matrix @ row, 1e-6 * np.abs(matrix) @ np.abs(row)
            is_tight = np.minimum(values - lower, upper - values) <= reach
            free = units * (model.lower < row) * (row < model.upper) * (row != 0)
            miss = (np.clip(values, lower, upper) - values)[is_tight]
            row += free * np.linalg.lstsq(matrix[is_tight] * free, miss, rcond=1e-12)[0]
            row *= np.abs(row) > 1e-12 * units
            row[:] = np.clip(row, model.lower, model.upper)
    slack = 1e-13 * np.abs(out) @ np.abs(matrix).T
    return out if (model.violations(out) <= slack).all() else None


def judge(model, coef, intercept, gap, tol):
    """A fault in words; or "" if there is none, or None if Clarabel gave no step."""
    if not (np.isfinite(coef).all() and np.isfinite(intercept).all()):
        return "the coefficients are not finite"
    if (coef < model.lower).any() or (coef > model.upper).any():
        return "a bound is broken"
    reach = np.abs(coef).max() * np.abs(model.rows[0]).sum(axis=1)
    if (model.violations(coef) > 1e-10 * reach).any():
        return f"a constraint is broken by {model.violations(coef).max():.3g}"
    unit, size, guesses = _scales(model, coef, intercept)
    objective = model.objective(coef, intercept)

    def rounding(coef, intercept):
        terms = np.abs(model.X) @ np.abs(coef.T) + np.abs(intercept)
        return size * (1e-9 + 1e-14 * terms.max() / unit)

    allowed = rounding(coef, intercept)
    # Under weights, a partial likelihood is known only up to a constant.
    level = objective + 10 * size * isinstance(model.loss, CoxLoss)
    if not 0 <= gap <= 1.01 * tol * level + allowed:
        return f"no warning, at a gap of {gap:.3g} of {objective:.3g}"
    for units in guesses:
        end = newton_point(model, coef, intercept, unit, size, units)
        if end is None or (target := _repaired(model, end[0], units)) is None:
            continue
        values = [
            model.objective(
                coef + t * (target - coef), intercept + t * (end[1] - intercept)
            )
            for t in (1, 0.3, 0.03)
        ]
        slack = ACCURACY * abs(objective) + allowed + rounding(target, end[1])
        if objective - min(values) > gap + slack:
            return f"a step lowers {objective:.9g} to {min(values):.9g}; gap {gap:.3g}"
        if values[0] < objective + 1e-5 * size:
            return ""
    return None
