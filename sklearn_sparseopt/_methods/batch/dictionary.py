"""Targets as sparse linear or affine combinations of a dictionary of points."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._engine.verdicts import unproven
from ..._linalg.threads import serial_blas
from ..._problem.constraints import Constraints
from ..._problem.design import Block, aligned
from ..._problem.elastic_net import ElasticNet
from ..._problem.losses import SquaredLoss
from ..._problem.problem import Problem
from ..._solvers.driver import Settings, solve
from ..._typing import Floats, Indices, Matrix
from .batch_lasso import BatchLasso

_MOST_SHARED = 6000  # points, whose Gram matrix then takes 288 MB
_FEWEST_DIMENSIONS = 24  # below this, points are quicker to read than their products
_FIRST_CAPACITY = 110
_NOTHING = np.empty((0, 0))


class Codes(NamedTuple):
    coefs: Matrix  # CSR, a row for each target
    gaps: Floats
    missed: Floats  # the relative gap where it is above the tolerance, else zero


@dataclass(frozen=True)
class Dictionary:
    """Points in rows, and the problem that each target poses over them."""

    points: Floats
    alpha: float
    l1_ratio: float
    affine: bool
    settings: Settings
    squares: Floats
    shared: Floats
    transposed: Floats

    @classmethod
    def build(
        cls,
        points: Floats,
        alpha: float,
        l1_ratio: float,
        affine: bool,
        settings: Settings,
    ) -> "Dictionary":
        shares = len(points) <= _MOST_SHARED and points.shape[1] >= _FEWEST_DIMENSIONS
        return cls(
            points,
            alpha,
            l1_ratio,
            affine,
            settings,
            np.einsum("ij,ij->i", points, points),
            points @ points.T if shares else _NOTHING,
            _NOTHING if shares else np.ascontiguousarray(points.T),
        )

    def encode_own(self, part: slice | Indices) -> Codes:
        """Some of the points, each in terms of the others."""
        own = np.arange(len(self.points), dtype=np.intp)[part]
        products = self.shared[part] if len(self.shared) else None
        return self._encode(self.points[part], own, products)

    def encode(self, targets: Floats) -> Codes:
        return self._encode(targets, np.full(len(targets), -1, np.intp), None)

    def _encode(
        self, targets: Floats, excluded: Indices, products: Floats | None
    ) -> Codes:
        with serial_blas:
            if self.settings.solver == "newton":
                coefs, verdicts = self._general(targets, excluded)
            else:
                coefs, verdicts = self._compiled(targets, excluded, products)
        (objectives, gaps), missed = verdicts.T[:2], np.zeros(len(targets))
        index = unproven(verdicts, self.settings.tol)
        missed[index] = gaps[index] / objectives[index]
        return Codes(coefs, gaps, missed)

    def _compiled(
        self,
        targets: Floats,
        excluded: Indices,
        products: Floats | None = None,
        capacity: int = _FIRST_CAPACITY,
    ) -> tuple[Matrix, Floats]:
        """A failed target gets more room if it lacked that, or the general solver."""
        n_points, dimension = self.points.shape
        most = n_points if self.l1_ratio < 1 else min(n_points, dimension + 1)
        capacity = min(capacity, most)
        if products is None:
            products = targets @ self.points.T if len(self.shared) else _NOTHING
        lam, ridge = self.alpha * self.l1_ratio, self.alpha * (1 - self.l1_ratio)
        points, transposed, shared, squares = map(
            aligned, (self.points, self.transposed, self.shared, self.squares)
        )
        settings = lam, ridge, self.affine, self.settings.tol, capacity
        batch = BatchLasso(points, transposed, shared, squares, *settings)
        members, values, verdicts, counts = batch.encode(
            *map(aligned, (targets, products, excluded))
        )
        failed = unproven(verdicts, self.settings.tol)
        values[failed] = 0
        coefs = _compress(members, values, n_points)
        if len(failed):
            again = targets[failed], excluded[failed]
            if capacity < most and counts[failed].max() == capacity:
                found = self._compiled(*again, None, 4 * capacity)
            else:
                found = self._general(*again)
            coefs += sparse.eye_array(len(targets), format="csc")[:, failed] @ found[0]
            verdicts[failed] = found[1]
        return coefs, verdicts

    def _general(self, targets: Floats, excluded: Indices) -> tuple[Matrix, Floats]:
        coefs, verdicts = np.zeros((len(targets), len(self.points))), []
        for row, target, own in zip(coefs, targets, excluded, strict=True):
            others = np.flatnonzero(np.arange(len(self.points)) != own)
            problem, start = self._problem(target, others), np.zeros(len(others))
            distances = self.squares[others] - 2 * problem.design.correlate(target)
            start[distances.argmin()] = self.affine
            found = solve(problem, self.alpha, problem.start_at(start), self.settings)
            row[others] = found.coef
            verdicts.append(found.verdict)
        return sparse.csr_array(coefs), np.array(verdicts)

    def _problem(self, target: Floats, others: Indices) -> Problem:
        size, rows = len(others), Constraints.none(len(others))
        if self.affine:
            rows = Constraints.build(np.ones((1, size)), np.ones(1), np.ones(1))
        design = Block(self.points[others], np.sqrt(self.squares[others]))
        penalty = ElasticNet.build(size, l1_ratio=self.l1_ratio)
        return Problem(design, SquaredLoss(target), penalty, rows)


def _compress(members: Indices, values: Floats, n_points: int) -> Matrix:
    is_used = values != 0
    indptr = np.append(0, is_used.sum(axis=1).cumsum())
    # SciPy's graph routines long took 32-bit indices only.
    parts = values[is_used], members[is_used].astype(np.int32), indptr.astype(np.int32)
    return sparse.csr_array(parts, shape=(len(values), n_points))
