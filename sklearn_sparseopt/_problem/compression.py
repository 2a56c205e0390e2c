"""A tall least-squares problem as an equivalent one with a row for each column.

If ``[A y]'[A y] = R'R``, then ``|y - A w| = |R (-w, 1)|`` for every ``w``. So the
Cholesky factor ``R`` can stand in for the data, under any penalty and constraints.
Several tasks share all of ``R`` but its last column.

Scale the Gram matrix ``G`` to a unit diagonal, and let rounding move each entry by at
most ``delta``. That moves ``z'G z`` by at most ``delta |z|_1**2``, which is at most
``delta sum|inv(G)|`` times ``z'G z`` itself. The two objectives therefore differ by no
more than this share at any point. The small loss carries it as its `distortion`, so the
certificate's gap holds for the data themselves.

With ``b`` the least-squares coefficients and ``r`` their residual, ``sum|inv(G)|`` is
at most that of the columns alone, plus ``(1 + |b|_1)**2 / |r|**2``.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from .._typing import Floats
from .composite import BlockDiagonal
from .design import Block, Design
from .losses import SquaredLoss
from .problem import Problem

_TINY = 1e-140  # the square of a smaller norm has lost digits to underflow


def compress(problem: Problem, largest_error: float) -> Problem | None:
    """The small problem, unless its relative error would be too large."""
    design, y = problem.design.matrix_design, problem.loss.least_squares_target
    assert design is not None and y is not None
    targets = y.reshape(problem.design.n_outputs, -1)
    products = problem.design.correlate(y).reshape(len(targets), -1)
    if design.gram.diagonal().min(where=design.norms > 0, initial=1) < _TINY**2:
        return None
    squares = np.einsum("ti,ti->t", targets, targets)
    precision = problem.precision * design.gram_error
    found = compress_sums(design.gram, products, squares, precision, largest_error)
    return None if found is None else replace(problem, design=found[0], loss=found[1])


def compress_sums(
    given: Floats,
    products: Floats,
    squares: Floats,
    precision: float,
    largest_error: float,
) -> tuple[Design, SquaredLoss] | None:
    """From ``A'A``, and each task's ``y'A`` and ``y'y``, known to this `precision`."""
    lengths, norms = np.sqrt(squares), np.sqrt(np.abs(given.diagonal()))
    if min(lengths.min(), norms.min(where=norms > 0, initial=1)) < _TINY:
        return None
    units = 1 / np.where(norms > 0, norms, 1)
    gram = given * units
    gram *= units[:, np.newaxis]
    np.fill_diagonal(gram, 1)
    # LAPACK works in place on the transpose, which is in its own memory order.
    upper, info = lapack.dpotrf(gram.T, overwrite_a=True)
    if info:
        return None
    fitted = lapack.dtrtrs(upper, (products * units).T / lengths, trans=1)[0]
    unexplained = 1 - (fitted**2).sum(axis=0)
    if not unexplained.min() > 0:
        return None
    reach = 1 + np.abs(lapack.dtrtrs(upper, fitted)[0]).sum(axis=0)
    root = np.zeros((len(norms), len(norms) + 1))
    np.multiply(upper.T, norms[:, np.newaxis], out=root[:, :-1])
    triangle = lapack.dpotri(upper, overwrite_c=True)[0]
    growth = 2 * np.abs(triangle, out=triangle).sum() + (reach**2 / unexplained).max()
    error = float(precision * growth)
    if not error <= largest_error:
        return None
    small = Block(root, norms)
    small.kernel.remember_gram(given)
    target = (np.vstack([fitted, np.sqrt(unexplained)]) * lengths).T.ravel()
    design = BlockDiagonal([small] * len(lengths)) if len(lengths) > 1 else small
    return design, SquaredLoss(target, distortion=error)
