"""One Newton step on a fixed pattern of zeros, signs, ties and active constraints.

Once an iterative method has found the pattern, this step gives the optimum to rounding.
It also moves the point exactly onto its constraints, and the dual point exactly onto
its equalities. It works on the columns themselves where a Gram matrix would lose too
many digits.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from ..._problem.design import Design
from ..._problem.losses import Curvature
from ..._problem.penalty import Basis, Face
from ..._problem.problem import Problem
from ..._problem.solution import Solution
from ..._typing import EPS, Floats
from ..routing import choice

Solve = Callable[[Floats], Floats]


def polish(
    problem: Problem,
    found: Solution,
    *,
    anchor: Floats | None = None,
    free_only: bool = False,
) -> Solution:
    """The result of the step, which is worse than `found` if the pattern is wrong.

    The loss is expanded about `anchor`, a predictor whose dual point is `found.theta`;
    by default that of `found.coef`. With `free_only`, only unpenalised columns move.
    """
    face = problem.penalty.face(found.coef)
    if free_only:
        face = _unpenalized_part(face)
    eta = problem.design.dot(found.coef)
    anchor = eta if anchor is None else anchor
    step = _FaceStep(problem, face, problem.loss.curvature(anchor, 1e-10), found)
    coef = step.onto_constraints(found.coef)
    eta = problem.design.dot(coef)
    best = problem.certify(coef, eta, found.theta, step.held(found.multipliers))
    theta = found.theta - step.curvature.times(eta - anchor)
    multipliers, moved = best.multipliers, coef - found.coef
    for _ in range(3):  # iterative refinement
        move, theta, multipliers = step.take(moved, theta, multipliers)
        moved = moved + move
        coef = step.onto_constraints(_without_dust(found.coef + moved, found.coef))
        trial = problem.certify(coef, problem.design.dot(coef), theta, multipliers)
        best = problem.pooled(best, trial)
        if best.meets(0.0):
            break
    return best


def without_traces(problem: Problem, found: Solution, tol: float) -> Solution:
    """At a loss's kink, a column can tie with its penalty and keep a tiny value."""
    sizes = np.abs(found.coef) * problem.design.norms
    coef = problem.penalty.project(np.where(sizes < 1e-6 * sizes.sum(), 0, found.coef))
    if np.array_equal(coef, found.coef):
        return found
    loss, eta = problem.loss, problem.design.dot(found.coef)
    anchor, _ = loss.prox(eta, 1e-5 / loss.typical_curvature)  # the kink, if it is near
    pruned = polish(problem, found._replace(coef=coef), anchor=anchor)
    is_as_good = pruned.gap <= 2 * found.gap + 1e-10 * found.objective
    return pruned if is_as_good and pruned.meets(tol) else found


class _FaceStep:
    """The Newton system on a face, in coordinates where columns have unit length."""

    def __init__(
        self, problem: Problem, face: Face, curvature: Curvature, found: Solution
    ) -> None:
        self.problem, self.face, self.curvature = problem, face, curvature
        steps = problem.metric[face.basis.support]
        self.basis = replace(face.basis, scale=face.basis.scale * np.sqrt(steps))
        self._hold_active_rows(found)
        tangent = replace(self.basis, excluded=self._normals if self._rank else None)
        self._tangent = tangent
        self._solve = _solver(problem.design, curvature, tangent, face)

    def _hold_active_rows(self, found: Solution) -> None:
        constraints = self.problem.constraints
        values, at_lower, at_upper = constraints.activity(found.coef)
        multipliers = constraints.admissible(found.multipliers)
        values = np.where(multipliers > 0, constraints.upper, values)
        values = np.where(multipliers < 0, constraints.lower, values)
        # A released soft row keeps its multiplier, and is not held to its limit.
        self._is_released = np.abs(multipliers) >= self.problem.charges
        is_active = at_lower | at_upper | (multipliers != 0)
        self._active = np.flatnonzero(is_active & ~self._is_released)
        self._limits = values[self._active]
        self._rank = 0
        if len(self._active) and self.basis.width:
            block = constraints.restrict(self.basis.support).dense()[self._active]
            rows = self.basis.reduce_rows(block.T).T
            lengths = np.linalg.norm(rows, axis=1, keepdims=True)
            lengths[lengths == 0] = 1
            left, singular, self._normals = _truncated_svd(rows / lengths, 1e-12)
            self._rank = len(singular)
            self._inverse = left / lengths / singular

    def held(self, multipliers: Floats) -> Floats:
        held = multipliers * self._is_released
        held[self._active] = multipliers[self._active]
        return held

    def onto_constraints(self, coef: Floats) -> Floats:
        if self._rank:
            miss = self._limits - (self.problem.constraints.matrix @ coef)[self._active]
            move = self.basis.expand(miss @ self._inverse @ self._normals)
            coef = _without_dust(coef + move * (coef != 0), coef)
        return self.problem.penalty.project(coef)

    def take(
        self, moved: Floats, theta: Floats, multipliers: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The further move, after `moved`, and the dual point that goes with it."""
        design = self.problem.design
        residual = self._residual(moved, theta, multipliers)
        move = self._tangent.expand(self._solve(self._tangent.reduce(residual)))
        theta = theta - self.curvature.times(design.dot(move))
        if self._rank:
            residual = self._residual(moved + move, theta, multipliers)
            multipliers = multipliers.copy()
            normal = self._normals @ self.basis.reduce(residual)
            multipliers[self._active] += self._inverse @ normal
        return move, theta, multipliers

    def _residual(self, moved: Floats, theta: Floats, multipliers: Floats) -> Floats:
        product = self.problem.design.correlate(theta)
        corr, _ = self.problem.reduced_correlations(theta, multipliers, product)
        return corr - self.face.gradient - self.face.times(moved)


def _solver(design: Design, curvature: Curvature, basis: Basis, face: Face) -> Solve:
    """A least-norm solver for ``P'(A'HA + the face's Hessian)P``."""
    n, width, ridge = design.n_samples, basis.width, face.ridge
    if width == 0:
        return lambda rhs: rhs
    height = n + len(basis.support) if ridge.any() else n
    if not choice.can_factorize(height, width):
        return _iterative_solver(design, curvature, basis, face)
    root = curvature.root(basis.image(design))
    if ridge.any():
        extra = basis.reduce_rows(face.root())
        root = np.hstack([root, extra])
    return _cholesky_solver(root, basis) or _svd_solver(root)


def _cholesky_solver(root: Floats, basis: Basis) -> Solve | None:
    """The quick way, if the system is well conditioned."""
    n_excluded = 0 if basis.excluded is None else len(basis.excluded)
    if len(root) - n_excluded > root.shape[1]:
        return None
    gram = root @ root.T
    scale = gram.diagonal().max()
    if basis.excluded is not None:
        gram += scale * (basis.excluded.T @ basis.excluded)
    try:
        factor = linalg.cho_factor(gram, overwrite_a=True, check_finite=False)
    except linalg.LinAlgError:
        return None
    if factor[0].diagonal().min() ** 2 < 1e-8 * scale:
        return None
    return lambda rhs: linalg.cho_solve(factor, rhs, check_finite=False)


def _svd_solver(root: Floats) -> Solve:
    left, singular, _ = _truncated_svd(root, 4 * EPS * np.sqrt(max(root.shape)))
    return lambda rhs: left @ (rhs @ left / singular**2)


def _iterative_solver(
    design: Design, curvature: Curvature, basis: Basis, face: Face
) -> Solve:
    def multiply(v: Floats) -> Floats:
        move = basis.expand(v)
        product = design.correlate(curvature.times(design.dot(move)))
        return basis.reduce(product + face.times(move)) + 1e-12 * v

    operator = LinearOperator((basis.width,) * 2, multiply, dtype=np.float64)
    return lambda rhs: cg(operator, rhs, rtol=1e-8, maxiter=500)[0]


def _truncated_svd(matrix: Floats, cutoff: float) -> tuple[Floats, Floats, Floats]:
    try:
        left, singular, right = linalg.svd(matrix, full_matrices=False)
    except linalg.LinAlgError:  # the quick driver fails on rare matrices
        left, singular, right = linalg.svd(matrix, False, lapack_driver="gesvd")
    keep = singular > cutoff * singular[0]
    return left[:, keep], singular[keep], right[keep]


def _unpenalized_part(face: Face) -> Face:
    support = face.basis.support
    keep = (face.gradient[support] == 0) & (face.ridge[support] == 0)
    basis = Basis(face.basis.size, support[keep], face.basis.scale[keep])
    return replace(face, basis=basis)


def _without_dust(coef: Floats, before: Floats) -> Floats:
    """Zero the entries that a move cancelled to rounding error."""
    return np.where(np.abs(coef) <= 1e-13 * np.abs(before), 0.0, coef)
