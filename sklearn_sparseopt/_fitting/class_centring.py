"""The choice among a multinomial model's equally good coefficients.

Adding one number to a column's coefficient in every class changes no probability. If
the penalty, the bounds and the constraints are blind to that shift too, the optimum is
not unique, and a solver may stop anywhere along it. As glmnet does, we report the
optimum whose coefficients sum to zero over the classes.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._problem.constraints import Constraints
from .._problem.groups import entrywise
from .._problem.penalty import Penalty
from .._typing import Floats, Mask, Matrix


@dataclass(frozen=True)
class ClassCentring:
    """Centres what may be centred, given what is asked of each class's coefficients."""

    penalty: Penalty
    constraints: Constraints
    is_penalty_off: bool = False  # as at alpha = 0

    def at(self, alpha: float) -> Self:
        return replace(self, is_penalty_off=alpha == 0)

    def centre(self, coef: Floats) -> Floats:
        """For coefficients with a row for each class."""
        return coef - coef.mean(axis=0) * self._is_free()

    def centre_path(self, coefs: list[Matrix], alphas: Floats) -> list[Matrix]:
        """For a sparse matrix of shape (n_features, n_alphas) for each class."""
        means = sparse.coo_array(sum(coefs[1:], coefs[0]) / len(coefs))
        is_shifted = self._is_free()[means.row]
        if (is_at_zero := alphas[means.col] == 0).any():
            is_shifted[is_at_zero] = self.at(0)._is_free()[means.row[is_at_zero]]
        means.data *= is_shifted
        return [sparse.csc_array(coef - means) for coef in coefs]

    def _is_free(self) -> Mask:
        """Which columns can lose their mean over the classes at no cost."""
        net = entrywise(self.penalty)
        is_free = np.full(len(net.lower), self.is_penalty_off)
        is_free[self.penalty.unpenalized] = True
        is_free &= np.isinf(net.lower) & np.isinf(net.upper)
        # A soft row need not hold, so a shift of its columns would change its charge.
        charges = self.constraints.charges_at(0.0 if self.is_penalty_off else 1.0)
        is_charged = (charges > 0) & (charges < np.inf)
        if is_charged.any():
            is_free &= self.constraints.enforcing(is_charged).column_norms == 0
        rows = self.constraints.hard
        if not rows.column_norms[is_free].any():
            return is_free
        return is_free & ~_is_held(rows, is_free)


def _is_held(constraints: Constraints, is_free: Mask) -> Mask:
    """The columns whose centring could break a constraint.

    If ``c @ w = 0`` holds in each class, it holds for the classes' mean too, and so for
    the centred coefficients, provided that all of the row's columns are centred. So a
    set of columns that rows join is centred as a whole, or not at all.
    """
    rows = constraints.by_rows
    graph = sparse.block_array([[None, rows], [rows.T, None]])  # rows, then columns
    _, components = connected_components(graph, directed=False)
    is_other_row = (constraints.lower != 0) | (constraints.upper != 0)
    held = components[np.append(is_other_row, ~is_free)]
    return np.isin(components[len(constraints) :], held)
