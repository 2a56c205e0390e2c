"""The least l1 weight at which a given point is optimal.

The point is optimal at ``lam`` if some multipliers ``nu`` put every entry of
``corr - C'nu`` between ``lam`` times the penalty's slopes to the left and to the right.
That is a linear programme in ``(lam, nu)``, with closed forms in the common cases.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from .._typing import Floats, Indices
from .constraints import Constraints
from .elastic_net import ElasticNet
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
        return _by_programme(constraints, coef, corr, *_slopes(penalty, coef))
    pairs = [_group(corr[i] / a, penalty.weights[i] / np.abs(a)) for i, a in groups]
    lams, multipliers = np.array(pairs).T
    rest = corr * (constraints.column_norms == 0)
    return max(lams.max(), _unconstrained(rest, *_slopes(penalty, coef))), multipliers


def is_least_norm(penalty: ElasticNet, constraints: Constraints, coef: Floats) -> bool:
    """Whether no feasible point has a smaller weighted l1 norm."""
    slopes, no_loss = _slopes(penalty, coef), np.zeros(len(coef))
    return _by_programme(constraints, coef, no_loss, *slopes, least=1.0) is not None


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


def _by_programme(
    constraints: Constraints,
    coef: Floats,
    corr: Floats,
    left: Floats,
    right: Floats,
    least: float = 0.0,
) -> tuple[float, Floats] | None:
    """Solve the programme on its most violated conditions, adding more as needed."""
    unit = np.abs(corr).max() or 1.0
    _, at_lower, at_upper = constraints.activity(coef)
    bounds = np.c_[np.where(at_lower, -np.inf, 0), np.where(at_upper, np.inf, 0)]
    # Each condition reads: sign * (corr - C'nu) <= lam * slope.
    slopes = np.append(right, -left)
    conditions = np.flatnonzero(np.isfinite(slopes))
    columns, signs = conditions % len(corr), np.where(conditions < len(corr), 1.0, -1.0)
    slopes, targets = slopes[conditions], signs * corr[columns] / unit
    lam, nu = least, np.zeros(len(constraints))
    chosen: Indices = np.empty(0, dtype=np.intp)
    while True:
        excess = targets - signs * constraints.correlate(nu)[columns] - lam * slopes
        excess[chosen] = 0
        worst = highest(excess, 100 + 10 * len(constraints))
        if not (excess[worst] > 1e-12).any():
            return lam * unit, nu * unit
        chosen = np.union1d(chosen, worst)
        block = sparse.csr_array(constraints.matrix[:, columns[chosen]].T)
        block = sparse.diags_array(signs[chosen]) @ block
        result = linprog(
            np.eye(1, 1 + len(nu))[0],
            A_ub=-sparse.hstack([sparse.csr_array(slopes[chosen, None]), block]),
            b_ub=-targets[chosen],
            bounds=np.vstack([[least, np.inf], bounds]),
            method="highs-ds",
            options={"primal_feasibility_tolerance": 1e-9},
        )
        if not result.success:
            return None
        lam, nu = result.x[0], result.x[1:]
