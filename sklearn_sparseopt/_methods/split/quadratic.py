"""A quadratic model of a loss, as a least-squares problem with a row for each column.

Let ``H = R'R`` be the Hessian, and let ``R'u`` be minus the gradient at the point ``v``.
Then the model is ``|R v + u - R w|**2 / 2``. One more row, with no entries, adds the
constant that gives the model the loss's own value at ``v``.
"""

import numpy as np
from scipy.linalg import lapack, solve_triangular

from ..._problem.composite import BlockDiagonal
from ..._problem.design import Block, Design
from ..._problem.losses import Loss, SquaredLoss
from ..._problem.robust_losses import SquareRootLoss
from ..._typing import Floats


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

    def model(
        self, start: Floats, descent: Floats, value: float
    ) -> tuple[Design, Loss]:
        """`start` and `descent` may list several outputs, which all have this Hessian."""
        target = self._target(start, descent, value)
        design = (
            BlockDiagonal([self.block] * len(target)) if len(target) > 1 else self.block
        )
        return design, SquaredLoss(target.ravel())

    def root_model(
        self, start: Floats, descent: Floats, value: float, n_samples: int
    ) -> tuple[Design, Loss]:
        """The square-root loss itself, given the squared loss's `descent` and `value`."""
        (target,), block = self._target(start, descent, value), self.block
        stretch = np.sqrt(n_samples / len(target))  # that loss counts its rows
        design = Block(stretch * block.transposed, stretch * block.norms)
        return design, SquareRootLoss(stretch * target)

    def _target(self, start: Floats, descent: Floats, value: float) -> Floats:
        shape, kept = (-1, len(self._units)), self._kept
        scaled = (descent.reshape(shape) * self._units)[:, kept]
        steps = (
            solve_triangular(self._triangle, scaled.T, trans="T").T
            if len(kept)
            else scaled
        )
        unexplained = max(2 * value - float(np.vdot(steps, steps)), 0) / len(steps)
        last = np.full((len(steps), 1), np.sqrt(unexplained))
        return np.hstack([steps, last]) + start.reshape(shape) @ self.block.transposed
