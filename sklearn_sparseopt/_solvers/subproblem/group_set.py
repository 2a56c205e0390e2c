"""The groups of a working set, with their columns and perhaps their Gram matrix."""

import numpy as np

from ..._kernels.subproblem.block_descent import BlockDescent
from ..._kernels.working_set import residuals
from ..._problem.problem import Problem
from ..._problem.sparse import SparseDesign
from ..._typing import Floats, Indices, Mask
from .. import routing


class GroupSet:
    """Values on it list column after column, with a column's outputs together."""

    def __init__(self, problem: Problem, is_path: bool) -> None:
        design, target = problem.design.matrix_design, problem.loss.least_squares_target
        assert design is not None and target is not None and problem.penalty.groups
        self._design, self._whole = design, problem.penalty.groups
        self.targets = target.reshape(-1, design.n_samples)
        self._roundoff = problem.precision * np.linalg.norm(target)
        self._widest_gram = routing.widest_group_gram(design, is_path)
        self.groups = self.variables = self._columns = np.empty(0, dtype=np.intp)
        self._block = np.empty((0, design.n_samples))
        self._gram: Floats | None = np.empty((0, 0))
        self._products = np.empty((len(self.targets), 0))

    def renew(self, is_kept: Mask, newcomers: Indices) -> Mask:
        """Keep some groups and append others. Returns which variables were kept."""
        stays = is_kept.repeat(self._whole.sizes[self.groups])
        self.groups = np.append(self.groups[is_kept], newcomers)
        self.variables, self.penalty = self._whole.select(self.groups)
        self._columns = self.variables[:: len(self.targets)]
        if self._design.is_dense:
            self._load(np.flatnonzero(stays[:: len(self.targets)]))
        self.norms = self._design.norms[self._columns].repeat(len(self.targets))
        return stays

    def _load(self, kept: Indices) -> None:
        old, width, block = len(kept), len(self._columns), self._block
        if width > len(block):
            room = min(width + width // 2, self._design.n_features)
            self._block = self._design.new_block(room)
        if self._block is not block or (old and kept[-1] >= old):
            for place, row in enumerate(kept.tolist()):  # in place, to spare memory
                self._block[place] = block[row]
        fresh = self._block[old:width]
        self._design.kernel.copy_columns(self._columns[old:].copy(), fresh)
        if self._gram is None or width > self._widest_gram:
            self._gram = None
            return
        gram, is_same = np.empty((width, width)), len(self._gram) == old
        gram[:old, :old] = self._gram if is_same else self._gram[np.ix_(kept, kept)]
        gram[old:, :old] = fresh @ self._block[:old].T
        gram[:old, old:], gram[old:, old:] = gram[old:, :old].T, fresh @ fresh.T
        products = self._products[:, kept], self.targets @ fresh.T
        self._gram, self._products = gram, np.ascontiguousarray(np.hstack(products))

    @property
    def sweep_cost(self) -> float:
        width, design = len(self._columns), self._design
        if isinstance(design, SparseDesign):
            stored = design.matrix.indptr
            each = 5 * (stored[self._columns + 1] - stored[self._columns]).mean()
        else:
            each = 2 * design.n_samples if self._gram is None else width
        return float(len(self.variables) * (each + 100))

    def solver(self) -> BlockDescent:
        design, targets, width = self._design, self.targets, len(self._columns)
        state: residuals.Residuals
        if isinstance(design, SparseDesign):
            state = residuals.SparseResiduals(
                targets, design.kernel, self._columns.copy()
            )
        elif self._gram is None:
            state = residuals.DenseResiduals(targets, self._block[:width])
        else:
            total = float(np.vdot(targets, targets))
            state = residuals.GramResiduals(self._products, self._gram, total)
        is_free = self.penalty.radii[self.penalty.labels] == 0
        roundoff = np.where(is_free, np.inf, self._roundoff / 100 * self.norms)
        penalty = self.penalty.compiled()
        return BlockDescent(state, penalty, self.norms, roundoff, self.sweep_cost)

    def predictors(self, values: Floats) -> Floats:
        """For rows of values, rows that list output after output."""
        count, width = len(values), len(self._columns)
        rows = values.reshape(count, width, -1).transpose(0, 2, 1).reshape(-1, width)
        if self._design.is_dense:
            return (rows @ self._block[:width]).reshape(count, -1)
        dot, columns = self._design.kernel.dot, self._columns.copy()
        return np.reshape([dot(columns, row.copy()) for row in rows], (count, -1))
