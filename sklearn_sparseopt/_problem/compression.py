"""A tall least-squares problem as an equivalent one with a row for each column.

If ``[A y]'[A y] = R'R``, then ``|y - A w| = |R (-w, 1)|`` for every ``w``. So the
Cholesky factor ``R`` can stand in for the data, under any penalty and constraints.

Scale the Gram matrix ``G`` to a unit diagonal, and let rounding move each entry by at
most ``delta``. That moves ``z'G z`` by at most ``delta |z|_1**2``, which is at most
``delta sum|inv(G)|`` times ``z'G z`` itself. The two objectives therefore differ by no
more than this share at any point. The small loss carries it as its `distortion`, so the
certificate's gap holds for the data themselves.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from .design import Block
from .losses import SquaredLoss
from .problem import Problem


def compress(problem: Problem, largest_error: float) -> Problem | None:
    """The small problem, unless its relative error would be too large."""
    design, y = problem.design, problem.loss.least_squares_target
    assert y is not None
    products = design.correlate(y)
    gram = np.block([[design.gram, products[:, np.newaxis]], [products, y @ y]])
    norms = np.sqrt(gram.diagonal())
    if ((design.norms > 0) & (norms[:-1] < 1e-140)).any() or norms[-1] < 1e-140:
        return None  # the squares have lost digits to underflow
    units = np.where(norms > 0, norms, 1)
    gram = gram / units / units[:, np.newaxis]
    np.fill_diagonal(gram, 1)
    root, info = lapack.dpotrf(gram, lower=True)
    if info:
        return None
    error = 2 * problem.precision * np.abs(lapack.dpotri(root, lower=True)[0]).sum()
    if not error <= largest_error:
        return None
    root = np.ascontiguousarray(root) * norms[:, np.newaxis]
    small = Block(root[:-1], norms[:-1])
    return replace(problem, design=small, loss=SquaredLoss(root[-1], distortion=error))
