"""The groups of a working set, with their columns and perhaps their Gram matrix."""

from math import inf

import numpy as np

from .._engine.inner import residuals
from .._engine.inner.block_descent import BlockDescent
from .._problem.memory import require_memory
from .._problem.problem import Problem
from .._problem.sparse import SparseDesign
from .._typing import Floats, Indices, Mask
from .routing import blocks


class GroupSet:
    """Values on it list column after column, with a column's outputs together."""

    sweep_cost: float
    overlap_cost: float  # of each entry of a radial step's matrix

    def __init__(self, problem: Problem) -> None:
        design, target = problem.design.matrix_design, problem.loss.least_squares_target
        assert design is not None and target is not None and problem.penalty.groups
        self._design, self._whole = design, problem.penalty.groups
        self.targets = target.reshape(-1, design.n_samples)
        self._roundoff = problem.precision * np.linalg.norm(target)
        self.groups = self.variables = self._columns = np.empty(0, dtype=np.intp)
        self._block = np.empty((0, design.n_samples))
        # Where the leading columns lie in the Gram matrix, as last completed.
        self._gram, self._covered = np.empty((0, 0)), self._columns
        self._products = np.empty((len(self.targets), 0))

    def renew(self, is_kept: Mask, newcomers: Indices) -> Mask:
        """Keep some groups and append others. Returns which variables were kept.

        No earlier `solver` may be used after this, since the columns may have moved.
        """
        stays = is_kept.repeat(self._whole.sizes[self.groups])
        self.groups = np.append(self.groups[is_kept], newcomers)
        self.variables, self.penalty = self._whole.select(self.groups)
        self._columns = self.variables[:: len(self.targets)]
        kept = np.flatnonzero(stays[:: len(self.targets)])
        if self._design.is_dense:
            self._load(kept)
        self._covered = self._covered[kept[kept < len(self._covered)]]
        self.norms = self._design.norms[self._columns].repeat(len(self.targets))
        return stays

    def _load(self, kept: Indices) -> None:
        """All in place, since the support can be a large part of the design."""
        old, width, n = len(kept), len(self._columns), self._design.n_samples
        for place in np.flatnonzero(kept != np.arange(old)).tolist():
            self._block[place] = self._block[kept[place]]
        if width > len(self._block):
            remedy = "Use fewer rows or columns of X, or ask for a sparser model."
            require_memory(width * n, f"A dense copy of {width} columns", remedy)
            self._block.resize((width, n), refcheck=False)
        fresh = self._block[old:width]
        self._design.kernel.copy_columns(self._columns[old:].copy(), fresh)

    def _complete_gram(self) -> None:
        kept, width = self._covered, len(self._columns)
        if (old := len(kept)) == width == len(self._gram):
            return
        gram, is_same = np.empty((width, width)), len(self._gram) == old
        gram[:old, :old] = self._gram if is_same else self._gram[kept][:, kept]
        if self._design.is_dense:
            fresh = self._block[old:width]
            gram[old:, :old] = fresh @ self._block[:old].T
            gram[old:, old:], products = fresh @ fresh.T, self.targets @ fresh.T
        else:
            kernel, columns = self._design.kernel, self._columns.copy()
            for first in range(old, width, kernel.lanes):
                stop = min(first + kernel.lanes, width)
                fresh = self._design.columns(columns[first:stop])
                gram[first:stop, :stop] = kernel.correlate(fresh, columns[:stop])
                gram[old:first, first:stop] = gram[first:stop, old:first].T
            products = kernel.correlate(self.targets, columns[old:])
        gram[:old, old:] = gram[old:, :old].T
        products = np.hstack([self._products[:, kept], products])
        self._gram, self._products = gram, np.ascontiguousarray(products)
        self._covered = np.arange(width)

    def solver(self, n_sweeps: float) -> BlockDescent:
        """On the Gram matrix, if that would repay its cost within so many sweeps."""
        state, each = self._residuals(n_sweeps)
        if len(self.targets) > 1 and self.overlap_cost < inf:
            state, each = residuals.Panels(state), each / 2
        self.sweep_cost = len(self.variables) * (2 * each + 100.0)
        is_free = self.penalty.radii[self.penalty.labels] == 0
        roundoff = np.where(is_free, inf, self._roundoff / 100 * self.norms)
        penalty = self.penalty.compiled()
        return BlockDescent(state, penalty, self.norms, roundoff, self.sweep_cost)

    def _residuals(self, n_sweeps: float) -> tuple[residuals.Residuals, float]:
        """They come with the cost of meeting one column."""
        design, targets, columns = self._design, self.targets, self._columns.copy()
        each, width = self._column_cost(), len(columns)
        sizes = width, width - len(self._covered), each, len(targets)
        if blocks.is_worth_a_gram(design, *sizes, n_sweeps):
            self._complete_gram()
            self.overlap_cost, total = 20.0, float(np.vdot(targets, targets))
            return residuals.GramResiduals(self._products, self._gram, total), width / 2
        if width > 2 * each:  # no later set is likely to want it
            self._gram, self._covered = np.empty((0, 0)), columns[:0]
        if isinstance(design, SparseDesign):
            self.overlap_cost = inf
            return residuals.SparseResiduals(targets, design.kernel, columns), each
        self.overlap_cost = 20 + each / 9
        return residuals.DenseResiduals(targets, self._block[:width]), each

    def _column_cost(self) -> float:
        if not isinstance(design := self._design, SparseDesign):
            return design.n_samples
        stored = design.matrix.indptr
        return 2.5 * float((stored[self._columns + 1] - stored[self._columns]).mean())

    def predictors(self, values: Floats) -> Floats:
        """For rows of values, rows that list output after output."""
        count, width = len(values), len(self._columns)
        rows = values.reshape(count, width, -1).transpose(0, 2, 1).reshape(-1, width)
        if self._design.is_dense:
            return (rows @ self._block[:width]).reshape(count, -1)
        dot, columns = self._design.kernel.dot, self._columns.copy()
        return np.reshape([dot(columns, row.copy()) for row in rows], (count, -1))
