"""The least l1 weight at which a given point is optimal.

The point is optimal at ``lam`` if some multipliers ``nu`` put every entry of
``corr - C'nu`` between ``lam`` times the penalty's slopes to the left and to the right.
That is a linear programme in ``(lam, nu)``, with closed forms in the common cases.
"""

import numpy as np
from scipy import sparse

from .._typing import Floats, Indices, Matrix
from .constraints import Constraints
from .elastic_net import ElasticNet
from .linear_programme import balancing_scales, minimize_linear
from .penalty import highest


def least_strength(
    penalty: ElasticNet, constraints: Constraints, coef: Floats, corr: Floats
) -> tuple[float, Floats] | None:
    """The least ``lam`` and its multipliers, or None if there is none."""
    if not len(constraints):
        return _unconstrained(corr, *_slopes(penalty, coef)), np.empty(0)
    groups = None if penalty.is_bounded else constraints.disjoint_groups()
    if groups is None or any(
        coef[index].any() or not penalty.weights[index].all() for index, _ in groups
    ):
        return _at_any_scale(penalty, constraints, coef, corr)
    pairs = [_group(corr[i] / a, penalty.weights[i] / np.abs(a)) for i, a in groups]
    lams, multipliers = np.array(pairs).T
    rest = corr * (constraints.column_norms == 0)
    return max(lams.max(), _unconstrained(rest, *_slopes(penalty, coef))), multipliers


def is_least_norm(penalty: ElasticNet, constraints: Constraints, coef: Floats) -> bool:
    """Whether no feasible point has a smaller weighted l1 norm."""
    unit = penalty.weights[coef != 0].max(initial=0) or 1.0
    slopes, no_loss = np.array(_slopes(penalty, coef)) / unit, np.zeros(len(coef))
    return _by_programme(constraints, coef, no_loss, slopes, 1.0, least=1.0) is not None


def _slopes(penalty: ElasticNet, coef: Floats) -> tuple[Floats, Floats]:
    left = np.where(coef <= 0, -penalty.weights, penalty.weights)
    right = np.where(coef >= 0, penalty.weights, -penalty.weights)
    if penalty.is_bounded:
        left[coef <= penalty.lower] = -np.inf
        right[coef >= penalty.upper] = np.inf
    return left, right


def _unconstrained(corr: Floats, left: Floats, right: Floats) -> float:
    slopes = np.where(corr > 0, right, left)
    ratios = np.divide(corr, slopes, out=np.zeros(len(corr)), where=slopes != 0)
    return float(ratios.max(initial=0))


def _group(centres: Floats, radii: Floats) -> tuple[float, float]:
    """The least factor at which all intervals overlap, and a point that they share."""
    if not len(centres):
        return 0.0, 0.0
    lam = 0.0
    while True:
        i, j = np.argmax(centres - lam * radii), np.argmin(centres + lam * radii)
        needed = (centres[i] - centres[j]) / (radii[i] + radii[j])
        if needed <= lam:
            return lam, centres[i] - lam * radii[i]
        lam = needed


def _at_any_scale(
    penalty: ElasticNet, constraints: Constraints, coef: Floats, corr: Floats
) -> tuple[float, Floats] | None:
    """Solve the programme in ever smaller units of ``lam``, until they suit it.

    Any of the weights may decide ``lam``, and no one unit serves them all.
    """
    slopes, largest = np.array(_slopes(penalty, coef)), np.abs(corr).max() or 1.0
    heaviest = penalty.weights.max() or 1.0
    unit = largest / penalty.weights.min(where=penalty.weights > 0, initial=heaviest)
    while True:
        found = _by_programme(constraints, coef, corr, slopes, unit)
        share = 0.0 if found is None else found[0] / unit
        if share >= 1e-3 or unit * heaviest <= 2 * largest:
            return found
        unit = max(unit * max(share, 1e-5), largest / heaviest)


def _by_programme(
    constraints: Constraints,
    coef: Floats,
    corr: Floats,
    slopes: Floats,
    unit: float,
    least: float = 0.0,
) -> tuple[float, Floats] | None:
    """Solve the programme on its most violated conditions, adding more as needed."""
    _, at_lower, at_upper = constraints.activity(coef)
    bounds = np.c_[np.where(at_lower, -np.inf, 0), np.where(at_upper, np.inf, 0)]
    matrix, targets, units = _conditions(constraints.matrix, corr, unit * slopes)
    point = np.append(least / unit, np.zeros(len(constraints)))
    bounds = np.vstack([[point[0], np.inf], bounds])
    chosen: Indices = np.empty(0, dtype=np.intp)
    while True:
        excess = targets - matrix @ point
        excess[chosen] = 0
        worst = highest(excess, 100 + 10 * len(constraints))
        if not (excess[worst] > 1e-12).any():
            return point[0] * unit, point[1:] * units
        chosen, cost = np.union1d(chosen, worst), np.eye(1, len(point))[0]
        found = minimize_linear(
            cost, A_ub=-matrix[chosen], b_ub=-targets[chosen], bounds=bounds
        )
        if found is None:
            return None
        point = found


def _conditions(
    rows: Matrix, corr: Floats, slopes: Floats
) -> tuple[Matrix, Floats, Floats]:
    """``matrix @ (lam, nu / units) >= targets``, with each row scaled to its terms.

    A row reads ``sign * (corr - C'nu) <= lam * slope``.
    """
    rows, slopes = sparse.csr_array(rows), slopes * [[-1], [1]]
    sides, columns = np.nonzero(np.isfinite(slopes))
    # The multipliers balance the correlations, and the slopes of non-zero coefficients.
    balanced = np.maximum(-slopes.min(axis=0), np.abs(corr).max())
    units = (abs(rows) @ sparse.diags_array(balanced)).max(axis=1).toarray().ravel()
    signs, slopes = 2.0 * sides - 1, slopes[sides, columns]
    terms = np.maximum(units @ abs(rows), np.abs(corr).max())[columns]
    # Only an unpenalised column has to absorb all the rounding error of its terms.
    sizes = np.maximum(np.abs(slopes), np.where(slopes == 0, 1, 1e-4) * terms)
    sizes[sizes == 0] = 1
    block = sparse.diags_array(signs / sizes) @ rows[:, columns].T
    block = block @ sparse.diags_array(units := np.where(units > 0, units, 1))
    # Raise small entries clear of being dropped, but none so far as to be refused.
    scales = np.clip(balancing_scales(block.T), 1, 1e6)
    block = block @ sparse.diags_array(scales)
    matrix = sparse.hstack([sparse.csr_array((slopes / sizes)[:, np.newaxis]), block])
    return sparse.csr_array(matrix), signs * corr[columns] / sizes, units * scales
