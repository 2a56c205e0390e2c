"""The elastic net's prox under equalities on disjoint groups of coefficients."""

import numpy as np

from .._engine.prox import affine_l1
from .._typing import Floats, Indices
from .elastic_net import ElasticNet
from .penalty import Basis


class AffineProx:
    """The prox under ``a @ w[index] = c`` for each group ``(index, a)`` and its ``c``.

    The groups separate, with one multiplier each. The last `multipliers` are kept,
    since they are where the next search starts.
    """

    def __init__(
        self, penalty: ElasticNet, groups: list[tuple[Indices, Floats]], totals: Floats
    ) -> None:
        self.penalty, self.groups, self.totals = penalty, groups, totals
        self.multipliers = np.zeros(len(groups))

    def prox(self, v: Floats, steps: Floats) -> tuple[Floats, Basis]:
        """As `Penalty.prox`. The Jacobian loses each group's normal direction."""
        thresholds, shrink = self.penalty.prox_terms(steps)
        coef = shrink * (v - np.clip(v, -thresholds, thresholds))
        normals, labels = np.zeros(len(v)), np.zeros(len(v), dtype=np.intp)
        self.multipliers = self.multipliers.copy()
        for row, (index, a) in enumerate(self.groups):
            if len(index) == 0:
                continue
            root, out = np.sqrt(steps[index]), np.empty(len(index))
            scaled = v[index] / root, thresholds[index] / root, shrink[index], a * root
            self.multipliers[row] = affine_l1.prox(
                *scaled, self.totals[row], self.multipliers[row], out
            )
            coef[index], normals[index], labels[index] = out * root, a, row
        support = np.flatnonzero((coef != 0) | (thresholds == 0))
        scale = np.sqrt((steps * shrink)[support])
        normals, labels = normals[support] * scale, labels[support]
        lengths = np.sqrt(np.bincount(labels, normals**2, len(self.groups)))
        normals /= np.where(lengths > 0, lengths, 1)[labels]
        excluded = Basis.grouping(labels, normals, len(self.groups)).T
        return coef, Basis(len(v), support, scale, excluded=excluded)
