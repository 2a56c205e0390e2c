"""The optimality condition by which a fit is judged, without the package's solvers.

A point is optimal exactly if no proximal Newton step lowers its objective. Clarabel
takes that step, on the loss itself where it is conic and else on its quadratic model.
NumPy then measures the gain in extended precision, so a poor step cannot condemn a good
fit. The programme's variables are the step and not the point. A part of ``y`` that the
fit explains is then no part of it, and cannot hide an error.
"""

import clarabel
import numpy as np
from scipy import sparse

from .models import CoxLoss, ResidualLoss

EPS = np.finfo(float).eps
ACCURACY = 1e-10  # of the objective; a repaired step can gain so much by infeasibility
FAR = 1e4  # in units of a step. Kinks and limits that are further are brought so near.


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
        """Zero is taken to be within the limits."""
        is_fixed = lower == upper
        self.require(clarabel.ZeroConeT, np.where(is_fixed, 0, np.inf), (matrix, index))
        for room, sign in (upper, 1), (-lower, -1):
            room = np.where(is_fixed | np.isinf(room), np.inf, room.clip(0, FAR))
            self.at_most(room, (sign * matrix, index))

    def charge(self, rises, falls, matrix, index, offsets=0.0):
        """Add the sum of ``max(rises z, -falls z)``, for ``z = matrix x + offsets``."""
        rises, falls = (np.broadcast_to(c, len(matrix)) for c in (rises, falls))
        reach = FAR * np.abs(matrix).max(axis=1, initial=0)
        kept, offsets = np.flatnonzero(rises + falls), np.clip(offsets, -reach, reach)
        tops = self.variables(np.ones(len(kept)))
        now = np.maximum(rises * offsets, -falls * offsets)[kept]
        for slopes in rises[kept], -falls[kept]:
            terms = (slopes[:, np.newaxis] * matrix[kept], index), (-1, tops)
            self.at_most(now - slopes * offsets[kept], *terms)

    def charge_norm(self, factors, index, offsets=0.0):
        """Add the norm of ``factors * (x + offsets)``."""
        block, now = -np.diag(np.append(1, factors)), factors * offsets
        now *= min(1, FAR * factors.max() / (np.linalg.norm(now) or 1))
        places = np.append(self.variables(1.0), index)
        limits = np.append(np.linalg.norm(now), now)
        self.require(clarabel.SecondOrderConeT, limits, (block, places))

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
    """Variables for the change in the scores, in units of `unit`."""
    if not isinstance(loss, ResidualLoss):
        gradient, hessian = loss.derivatives(eta.astype(float))
        changes = programme.variables(gradient / size)
        programme.add_square((hessian + 1e-9 * np.eye(eta.size)) / size, changes)
        return changes
    errors = ((eta - loss.y) / unit).astype(float).ravel()
    costs, every = loss.weights.repeat(eta.shape[1]) * unit / size, np.eye(eta.size)
    changes = programme.variables(
        costs * unit * errors * (loss.name == "squared_error")
    )
    if loss.name == "quantile":
        slopes = np.outer([1 - loss.quantile, loss.quantile], costs)
        programme.charge(*slopes, every, changes, errors)
    elif loss.name == "sqrt":
        programme.charge_norm(np.sqrt(loss.weights) * unit / size, changes, errors)
    elif loss.name == "huber":
        inner = programme.variables(np.zeros(eta.size))
        programme.add_square(np.diag(costs * unit), inner)
        outer = np.c_[every, -every], np.append(changes, inner), errors
        programme.charge(costs * loss.delta, costs * loss.delta, *outer)
    else:
        programme.add_square(np.diag(costs * unit), changes)
    return changes


def _pose_row(programme, model, coef, index, units, size):
    """The penalty and the restrictions on a step from one row of coefficients."""
    costs, (matrix, lower, upper) = model.l1 * units / size, model.rows
    programme.charge(costs, costs, np.eye(len(units)), index, coef / units)
    programme.add_square(np.diag(model.ridge * units**2 / size), index)
    programme.costs[index] += model.ridge * coef * units / size
    steps = np.diff(np.diag(units / size), axis=0)
    programme.charge(model.rises, model.falls, steps, index, np.diff(coef) / size)
    for soft, low, high, charge in model.soft:
        for sign, limits in (1, high), (-1, low):
            rows = soft[kept := np.isfinite(limits)] * sign / size
            offsets = rows @ coef - limits[kept] * sign / size
            programme.charge(charge, 0, rows * units, index, offsets)
    programme.between(
        (model.lower - coef) / units, (model.upper - coef) / units, 1, index
    )
    scales, values = np.abs(matrix * units).max(axis=1, initial=1e-100), matrix @ coef
    rows = matrix * units / scales[:, np.newaxis]
    programme.between((lower - values) / scales, (upper - values) / scales, rows, index)


def newton_point(model, coef, intercept, unit, size, units):
    """The step's end, given the scales of the scores, objective and coefficients."""
    programme, count = Programme(), len(coef)
    index = programme.variables(np.zeros(coef.size))
    shifts = programme.variables(np.zeros(count))
    eta = model.scores(coef, intercept)
    changes = _pose_loss(programme, model.loss, eta, unit, size)
    means = model.X.mean(axis=0) * model.has_intercept
    columns, ones = (model.X - means) * units / unit, np.ones((len(eta), 1))
    for k, row in enumerate(index.reshape(count, -1)):
        _pose_row(programme, model, coef[k], row, units, size)
        terms = (columns, row), (ones * model.has_intercept, shifts[k:])
        programme.require(
            clarabel.ZeroConeT, np.zeros(len(eta)), *terms, (-1, changes[k::count])
        )
    for at, factors in model.groups:
        own = np.tile(units, count)[at]
        programme.charge_norm(factors * own / size, index[at], coef.flat[at] / own)
    if (x := programme.solve()) is None:
        return None
    found = coef + x[index].reshape(count, -1) * units
    if (found := _repaired(model, found, units)) is None:
        return None
    shift = (x[shifts] * unit - (found - coef) @ means) * model.has_intercept
    return found, np.longdouble(intercept) + shift


def _score_units(model, coef, intercept):
    """Sizes of a step in the scores: that of ``y``, and any that is much smaller.

    Beside a far outlier, typical values of ``y`` are much smaller. Beside a large
    explained part, typical residuals are.
    """
    if not isinstance(loss := model.loss, ResidualLoss):
        return [1.0]
    spreads = np.abs(loss.y - np.median(loss.y, axis=0) * model.has_intercept)
    errors = np.abs(loss.y - model.scores(coef, intercept)).astype(float)
    found = [spreads.max() or np.abs(loss.y).max() or 1.0]
    for unit in np.median(spreads), np.median(errors), errors.max():
        if 1e-14 * np.median(np.abs(loss.y)) < unit < 1e-3 * found[-1]:
            found.append(unit)
    return found


def _coefficient_units(model, coef, unit, size):
    """Two guesses at the size of a step in each coefficient."""
    spreads = np.abs(model.X - model.X.mean(axis=0) * model.has_intercept).max(axis=0)
    typical = np.abs(coef).max() or unit / (spreads.max() or 1)
    slopes = np.maximum(spreads / unit, model.l1 / size)
    units = 1 / np.where(slopes > 0, slopes, 1 / typical)
    return units, np.minimum(units, typical)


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
    slack = 1e-15 * np.abs(out) @ np.abs(matrix).T
    return out if (model.violations(out) <= slack).all() else None


def _cost_of_error(model, error):
    """How far the loss can rise from its minimum, if all scores are so far out."""
    if not isinstance(loss := model.loss, ResidualLoss):
        return error * error
    return max(loss.of_residuals(np.full(loss.y.shape, e)) for e in (error, -error))


def _allowed_gap(model, coef, intercept, level, tol, eps, nearness):
    """`tol`; and what the manual excuses of a perfect fit, and of an intercept."""
    terms = np.abs(model.X) @ np.abs(coef.T) + np.abs(intercept)
    rounding = _cost_of_error(model, 200 * eps * terms.max())
    loss = model.loss.value(model.scores(coef, intercept))
    allowed = (1.01 * tol + 2e-11) * level
    for matrix, *_, charge in model.soft:  # on what rounding leaves of a row that holds
        allowed += 1e-12 * charge * np.sum(np.abs(coef) @ np.abs(matrix).T)
    if not isinstance(model.loss, ResidualLoss):
        allowed += 1e-13
    elif loss == model.objective(coef, intercept):  # the penalty is zero
        spread = np.abs(model.loss.y).max()
        is_near = loss <= _cost_of_error(model, 1e-8 * spread)
        allowed += is_near * (rounding + _cost_of_error(model, nearness * spread))
    shift = np.abs(model.X).mean(axis=0) @ np.abs(coef).max(axis=0) + np.abs(intercept)
    rounded = _cost_of_error(model, 16 * EPS * shift.max() * model.has_intercept)
    return (allowed**0.5 + rounded**0.5) ** 2 + rounding * (loss <= rounding)


def _level(model, coef, intercept):
    """What `tol` is measured against: the objective, less the reach of far outliers."""
    objective, loss = model.objective(coef, intercept), model.loss
    if not isinstance(loss, ResidualLoss):
        # Under weights, a partial likelihood is known only up to a constant.
        return abs(objective) + (10 if isinstance(loss, CoxLoss) else 1e-2)
    if loss.name not in ("huber", "quantile"):
        return objective
    errors = loss.y - model.scores(coef, intercept)
    spreads = np.abs(loss.y - (centre := np.median(loss.y) * model.has_intercept))
    reach = 1e4 * (np.median(spreads[spreads > 0]) if spreads.any() else 0)
    reach += 1e4 * (loss.delta if loss.name == "huber" else 0)
    # An outlier that the fit follows in part is no further than need be.
    reach += 1e3 * np.abs(loss.y - errors - centre).max()
    tame = np.where(spreads > reach, errors.clip(-reach, reach), errors)
    return objective - loss.of_residuals(errors) + loss.of_residuals(tame)


def _gain(model, coef, intercept, unit, size):
    """How much a step lowers the objective, beyond rounding; None if it is no good."""
    objective = model.objective(coef, intercept)
    for units in _coefficient_units(model, coef, unit, size):
        if (end := newton_point(model, coef, intercept, unit, size, units)) is None:
            continue
        moves = np.longdouble(end[0]) - coef, end[1] - intercept
        values = [
            model.objective(coef + t * moves[0], intercept + t * moves[1])
            for t in (1, 0.3, 0.03)
        ]
        noise = model.noise(coef, intercept) + model.noise(*end)
        if (
            min(values) < objective - noise
            or values[0] < objective + 1e-5 * size + noise
        ):
            return objective - min(values) - noise
    return None


def judge(model, coef, intercept, gap, tol):
    """A fault in words; or "" if there is none, or None if Clarabel gave no step."""
    eps = np.finfo(coef.dtype).eps
    coef, intercept = coef.astype(float), np.asarray(intercept, dtype=float)
    if not (np.isfinite(coef).all() and np.isfinite(intercept).all()):
        return "the coefficients are not finite"
    if (coef < model.lower).any() or (coef > model.upper).any():
        return "a bound is broken"
    if (model.violations(coef) > 1e-10 * np.abs(coef) @ np.abs(model.rows[0]).T).any():
        return f"a constraint is broken by {model.violations(coef).max():.3g}"
    level = float(_level(model, coef, intercept))
    nearness = 1e-12 if tol else 1e-10  # of a perfect fit; an exact path has no tol
    allowed = _allowed_gap(model, coef, intercept, level, tol or 1e-6, eps, nearness)
    if not 0 <= (gap := allowed if gap is None else gap) <= allowed:
        return f"no warning, at a gap of {gap:.3g} of {level:.3g}"
    gains = []
    for unit in _score_units(model, coef, intercept):
        size = _cost_of_error(model, unit)
        gains.append(
            _gain(model, coef, intercept, unit, size if gains else max(size, level))
        )
        if gains[-1] is not None and gains[-1] > gap + ACCURACY * level:
            return f"a step lowers {level:.9g} by {gains[-1]:.3g}; gap {gap:.3g}"
    return None if all(gain is None for gain in gains) else ""
