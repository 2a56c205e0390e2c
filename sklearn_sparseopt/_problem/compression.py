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

If columns depend on each other, ``G`` has no inverse; see `pivoted_factor`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._typing import Floats
from .composite import BlockDiagonal
from .design import Block, Design
from .losses import SquaredLoss
from .problem import Problem

_TINY = 1e-140  # the square of a smaller norm has lost digits to underflow


class UnitSums(NamedTuple):
    """``A'A`` and ``A'y``, after scaling each column and each target to unit length."""

    gram: Floats
    products: Floats  # a column for each task
    norms: Floats  # of the columns, as they were
    lengths: Floats  # of the targets, as they were
    precision: float  # the most by which rounding has moved an entry

    @classmethod
    def of(cls, problem: Problem) -> "UnitSums | None":
        design, y = problem.design.matrix_design, problem.loss.least_squares_target
        assert design is not None and y is not None
        targets = y.reshape(problem.design.n_outputs, -1)
        products = problem.design.correlate(y).reshape(len(targets), -1)
        if design.gram.diagonal().min(where=design.norms > 0, initial=1) < _TINY**2:
            return None
        squares = np.einsum("ti,ti->t", targets, targets)
        precision = problem.precision * design.gram_error
        return cls.scaled(design.gram, products, squares, precision)

    @classmethod
    def scaled(
        cls, given: Floats, products: Floats, squares: Floats, precision: float
    ) -> "UnitSums | None":
        """From ``A'A``, and each task's ``y'A`` and ``y'y``, unless they underflow."""
        lengths, norms = np.sqrt(squares), np.sqrt(np.abs(given.diagonal()))
        if min(lengths.min(), norms.min(where=norms > 0, initial=1)) < _TINY:
            return None
        units = 1 / np.where(norms > 0, norms, 1)
        gram = given * units
        gram *= units[:, np.newaxis]
        np.fill_diagonal(gram, 1)
        return cls(gram, (products * units).T / lengths, norms, lengths, precision)

    def small_design(self, upper: Floats) -> Block:
        """A factor of `gram` in the columns' own units, with a last row of zeros.

        That row's target is the length of the least-squares residual.
        """
        root = np.zeros((len(self.norms), len(upper) + 1))
        np.multiply(upper.T, self.norms[:, np.newaxis], out=root[:, :-1])
        return Block(root, self.norms)

    def small_problem(
        self, design: Block, fitted: Floats, distortion: float
    ) -> tuple[Design, SquaredLoss]:
        """All tasks on a small design, given each target's part along its rows."""
        target = np.vstack([fitted, np.sqrt(unexplained(fitted))]) * self.lengths
        n_tasks, loss = len(self.lengths), SquaredLoss(target.T.ravel(), distortion)
        return BlockDiagonal([design] * n_tasks) if n_tasks > 1 else design, loss


def unexplained(fitted: Floats) -> Floats:
    """The share of each target's square that least squares leaves."""
    return 1 - (fitted**2).sum(axis=0)


def error_growth(upper: Floats, fitted: Floats) -> float:
    """A bound on ``sum|inv(G)|``, from the columns' factor, which it overwrites."""
    shares = unexplained(fitted)
    if not shares.min() > 0:
        return np.inf
    reach = 1 + np.abs(lapack.dtrtrs(upper, fitted)[0]).sum(axis=0)
    triangle = lapack.dpotri(upper, overwrite_c=True)[0]
    return float(2 * np.abs(triangle, out=triangle).sum() + (reach**2 / shares).max())


def compress(problem: Problem, largest_error: float) -> Problem | None:
    """The small problem, unless its relative error would be too large."""
    design, sums = problem.design.matrix_design, UnitSums.of(problem)
    assert design is not None
    found = sums and _compress(sums, design.gram, largest_error)
    return None if found is None else replace(problem, design=found[0], loss=found[1])


def compress_sums(
    given: Floats,
    products: Floats,
    squares: Floats,
    precision: float,
    largest_error: float,
) -> tuple[Design, SquaredLoss] | None:
    """From ``A'A``, and each task's ``y'A`` and ``y'y``, known to this `precision`."""
    sums = UnitSums.scaled(given, products, squares, precision)
    return sums and _compress(sums, given, largest_error)


def _compress(
    sums: UnitSums, given: Floats, largest_error: float
) -> tuple[Design, SquaredLoss] | None:
    """`given` is ``A'A`` before scaling. This overwrites `sums.gram`."""
    # LAPACK works in place on the transpose, which is in its own memory order.
    upper, info = lapack.dpotrf(sums.gram.T, overwrite_a=True)
    if info:
        return None
    fitted = lapack.dtrtrs(upper, sums.products, trans=1)[0]
    small = sums.small_design(upper)
    error = sums.precision * error_growth(upper, fitted)
    if not error <= largest_error:
        return None
    small.kernel.remember_gram(given)
    return sums.small_problem(small, fitted, error)
