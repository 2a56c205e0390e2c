"""The rows of the semismooth Newton method, and its linear system."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from ..._linalg.newton_system import solve_cholesky, solve_woodbury
from ..._problem.constraints import Constraints
from ..._problem.losses import ProxJacobian
from ..._problem.penalty import Basis
from ..._problem.problem import Problem
from ..._typing import Floats, Mask, Matrix
from ..routing import choice


class Stacked:
    """``K = [A; C]``, with the rows of ``C`` scaled to match the columns of ``A``."""

    def __init__(
        self, problem: Problem, metric: Floats, with_constraints: bool
    ) -> None:
        self.design, self.loss = problem.design, problem.loss
        self.n = self.design.n_samples
        rows = (
            problem.constraints if with_constraints else Constraints.none(len(metric))
        )
        lengths = np.sqrt((rows.matrix * rows.matrix) @ metric)
        self.row_scales = 1 / np.where(lengths > 0, lengths, 1)
        self.rows = sparse.diags_array(self.row_scales) @ rows.matrix
        self.lower = rows.lower * self.row_scales
        self.upper = rows.upper * self.row_scales
        self.charges = rows.charges_at(problem.penalty.lam) / self.row_scales

    def dot(self, x: Floats) -> Floats:
        return np.append(self.design.dot(x), self.rows @ x)

    def correlate(self, u: Floats) -> Floats:
        return self.design.correlate(u[: self.n]) + u[self.n :] @ self.rows

    def image(self, basis: Basis) -> Floats:
        """``(K @ P).T``."""
        image = basis.image(self.design)
        if not len(self.lower):
            return image
        block = self.rows[:, basis.support]
        block = block.toarray() if sparse.issparse(block) else block
        return np.hstack([image, basis.reduce_rows(block.T)])

    def sides(self, values: Floats) -> Floats:
        """1 for the rows above their limits, -1 for those below, and else 0."""
        return np.sign(values - np.clip(values, self.lower, self.upper))

    def is_off_limits(self, values: Floats) -> Mask:
        """Which rows are on neither limit: between them or, if soft, beyond one."""
        return (values != self.lower) & (values != self.upper)

    def prox_loss(self, v: Floats, step: float) -> tuple[Floats, ProxJacobian]:
        """The prox of the loss and of the constraints' terms together."""
        z, jacobian = self.loss.prox(v[: self.n], step)
        if not len(self.lower):
            return z, jacobian
        values, rows = v[self.n :], jacobian.rows
        if isinstance(rows, np.ndarray):
            rows = np.hstack([rows, np.zeros((len(rows), len(values)))])
        elif rows is not None:
            parts = rows.data, rows.indices, rows.indptr
            rows = sparse.csr_array(parts, (rows.shape[0], len(v)))
        reach = step * self.charges  # how far the prox can pull a row
        values = np.clip(
            np.clip(values, self.lower, self.upper), values - reach, values + reach
        )
        diagonal = np.r_[jacobian.diagonal, self.is_off_limits(values)]
        return np.append(z, values), ProxJacobian(diagonal, rows)


def newton_direction(
    matrix: Stacked,
    basis: Basis,
    diagonal: Floats,
    rows: Matrix | None,
    gradient: Floats,
) -> Floats | None:
    """Solve ``(diag(diagonal) + rows'rows + K P P' K') d = gradient``.

    Returns None if rounding leaves no ascent direction.
    """
    height = len(gradient)
    width = basis.width + (0 if rows is None else rows.shape[0])
    if not choice.can_factorize(height, width):
        direction = _solve_iteratively(matrix, basis, diagonal, rows, gradient)
    else:
        factor = matrix.image(basis)
        if rows is not None:
            factor = np.vstack(
                [factor, rows.toarray() if sparse.issparse(rows) else rows]
            )
        direction = _solve_directly(factor, diagonal, gradient)
    return direction if direction @ gradient > 0 else None


def _solve_directly(factor: Floats, diagonal: Floats, gradient: Floats) -> Floats:
    if len(factor) == 0:
        return gradient / diagonal
    scale = 1 / np.sqrt(diagonal)
    solve = solve_woodbury if len(factor) < len(gradient) else solve_cholesky
    direction = gradient * scale
    solved = solve(np.ascontiguousarray(factor * scale), direction)
    return direction * scale if solved else np.zeros_like(gradient)


def _solve_iteratively(
    matrix: Stacked,
    basis: Basis,
    diagonal: Floats,
    rows: Matrix | None,
    gradient: Floats,
) -> Floats:
    def curvature(d: Floats) -> Floats:
        product = matrix.dot(basis.expand(basis.reduce(matrix.correlate(d))))
        return product if rows is None else product + (rows @ d) @ rows

    # Jacobi's preconditioner, with the diagonal of B B' estimated from random probes.
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (8, basis.width))
    estimate = np.mean([matrix.dot(basis.expand(v)) ** 2 for v in probes], axis=0)
    jacobi = diagonal + (estimate + estimate.mean()) / 2
    shape = (len(gradient),) * 2
    system = LinearOperator(shape, lambda d: diagonal * d + curvature(d), dtype=float)
    inverse = LinearOperator(shape, lambda d: d / jacobi, dtype=float)
    return cg(system, gradient, rtol=1e-3, maxiter=500, M=inverse)[0]
