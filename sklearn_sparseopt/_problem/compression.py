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

_TINY = 1e-140  # the square of a smaller norm has lost digits to underflow


def compress(problem: Problem, largest_error: float) -> Problem | None:
    """The small problem, unless its relative error would be too large."""
    design, y = problem.design, problem.loss.least_squares_target
    assert y is not None
    size, products = design.n_features, design.correlate(y)
    gram = np.empty((size + 1, size + 1))
    gram[:size, :size], gram[size, size] = design.gram, y @ y
    gram[size, :size] = gram[:size, size] = products
    norms = np.sqrt(np.abs(gram.diagonal()))
    if (
        norms[size] < _TINY
        or norms[:size].min(where=design.norms > 0, initial=1) < _TINY
    ):
        return None
    units = 1 / np.where(norms > 0, norms, 1)
    gram *= units
    gram *= units[:, np.newaxis]
    np.fill_diagonal(gram, 1)
    # LAPACK works in place on the transpose, which is in its own memory order.
    upper, info = lapack.dpotrf(gram.T, overwrite_a=True)
    if info:
        return None
    root, inverse = (
        upper.T * norms[:, np.newaxis],
        lapack.dpotri(upper, overwrite_c=True)[0],
    )
    error = (
        2 * problem.precision * design.gram_error * np.abs(inverse, out=inverse).sum()
    )
    if not error <= largest_error:
        return None
    small = Block(root[:size], norms[:size])
    small.kernel.remember_gram(design.gram)
    return replace(
        problem, design=small, loss=SquaredLoss(root[size], distortion=error)
    )
