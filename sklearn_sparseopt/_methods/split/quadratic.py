"""A quadratic model of a loss, as a least-squares problem with a row for each column.

Let ``H = R'R`` be the Hessian, and ``R'u`` minus the gradient at the point ``v``.
Then the model is ``|R v + u - R w|**2 / 2``. One more row, with no entries, adds the
constant that gives the model the loss's own value at ``v``.

A dual point ``t`` of the model stands for ``descent - C A m`` on the samples, where
``C`` is their curvature and ``R m = u - t``. Both have the same products with the
columns.
"""

import numpy as np
from scipy.linalg import lapack, solve_triangular

from ..._problem.composite import BlockDiagonal
from ..._problem.design import Block, Design
from ..._problem.losses import Loss, SquaredLoss
from ..._problem.robust_losses import SquareRootLoss
from ..._typing import Floats

_PERFECT = 1e-13  # a residual that is so small beside the fit has no direction


class Factor:
    """``R``, by a Cholesky factorisation that pivots, so that ``H`` may be singular."""

    def __init__(self, hessian: Floats) -> None:
        norms = np.sqrt(np.maximum(hessian.diagonal(), 0))
        self._units = 1 / np.where(norms > 0, norms, np.inf)
        scaled = hessian * np.outer(self._units, self._units)
        upper, pivots, rank, _ = lapack.dpstrf(scaled, overwrite_a=True)
        upper, order = np.triu(upper[:rank]), pivots - 1
        self._kept, self._triangle = order[:rank], np.asfortranarray(upper[:, :rank])
        columns = np.zeros((len(norms), rank + 1))
        columns[order, :rank] = upper.T * norms[order, np.newaxis]
        self.block = Block(columns, np.linalg.norm(columns, axis=1))

    def solve_transposed(self, rows: Floats) -> Floats:
        """``u`` with ``R'u = row``, for each row."""
        return self._solve((rows * self._units)[:, self._kept], "T")

    def solve(self, rows: Floats) -> Floats:
        """An ``m`` with ``R m = row``, for each row."""
        found = np.zeros((len(rows), len(self._units)))
        found[:, self._kept] = self._solve(rows, "N")
        return found * self._units

    def _solve(self, rows: Floats, trans: str) -> Floats:
        if not len(self._kept):
            return rows
        return solve_triangular(self._triangle, rows.T, trans, check_finite=False).T


class QuadraticModel:
    """At `start`, where the loss has this `value`, and ``A'descent`` is `tangent`.

    Those may list several outputs, which then all have the one Hessian.
    """

    design: Design
    loss: Loss

    def __init__(
        self, factor: Factor, start: Floats, tangent: Floats, value: float
    ) -> None:
        self._factor, block = factor, factor.block
        self._steps = factor.solve_transposed(tangent.reshape(-1, block.n_features))
        count = len(self._steps)
        unexplained = max(2 * value - float(np.vdot(self._steps, self._steps)), 0)
        self._target = np.c_[self._steps, np.full(count, np.sqrt(unexplained / count))]
        self._target += start.reshape(count, -1) @ block.transposed
        self.design = BlockDiagonal([block] * count) if count > 1 else block
        self.loss = SquaredLoss(self._target.ravel())

    def dual(self, theta: Floats) -> tuple[float, Floats]:
        """The share of the descent, and the move ``m``, for the model's dual point."""
        own = theta.reshape(len(self._steps), -1)[:, :-1]
        return 1.0, self._factor.solve(self._steps - own).ravel()


class RootModel(QuadraticModel):
    """The square-root loss itself, given the squared loss's `tangent` and `value`."""

    def __init__(
        self, factor: Factor, start: Floats, tangent: Floats, value: float, n: int
    ) -> None:
        super().__init__(factor, start, tangent, value)
        (target,), block = self._target, factor.block
        self._stretch = np.sqrt(n / len(target))  # since that loss counts its rows
        self.design = Block(
            self._stretch * block.transposed, self._stretch * block.norms
        )
        self.loss = SquareRootLoss(self._stretch * target)

    def dual(self, theta: Floats) -> tuple[float, Floats]:
        """The last row stands for the part of the residual that no column explains."""
        (target,), theta = self._target, self._stretch * theta
        is_perfect = target[-1] <= _PERFECT * np.linalg.norm(target)
        share = 0.0 if is_perfect else float(theta[-1] / target[-1])
        return share, self._factor.solve(share * self._steps - theta[:-1]).ravel()
