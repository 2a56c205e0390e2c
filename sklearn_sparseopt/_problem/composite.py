"""Designs made of other designs: with an intercept column, and one block per class."""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from .._typing import Floats, Indices, Matrix
from .design import Block, Design, MatrixDesign
from .lazy import cached_property


class WithIntercept(Design):
    """``[A, unit]``. Centring removes the intercept only from a loss of the norm.

    `unit` holds the square roots of the sample weights, as the rows of ``A`` do.
    """

    def __init__(self, inner: Design, unit: Floats) -> None:
        self.inner, self.unit, self.is_dense = inner, unit, inner.is_dense
        self.n_samples, self.n_features = inner.n_samples, inner.n_features + 1

    @property
    def matrix_design(self) -> MatrixDesign | None:
        return self.inner.matrix_design

    @cached_property
    def norms(self) -> Floats:
        return np.append(self.inner.norms, np.linalg.norm(self.unit))

    @property
    def n_entries(self) -> int:
        return self.inner.n_entries + self.n_samples

    def dot(self, coef: Floats) -> Floats:
        return self.inner.dot(coef[:-1]) + coef[-1] * self.unit

    def correlate(self, theta: Floats) -> Floats:
        return np.concatenate([self.inner.correlate(theta), [self.unit @ theta]])

    def stored(self) -> tuple[Matrix, Floats, Floats]:
        matrix, unit, offsets = self.inner.stored()
        matrix = sparse.hstack([matrix, sparse.csr_array(self.unit[:, None])], "csr")
        return matrix, unit, np.append(offsets, 0)

    def _has_intercept(self, index: Indices) -> bool:
        return len(index) > 0 and index[-1] == self.inner.n_features

    def columns(self, index: Indices) -> Floats:
        if not self._has_intercept(index):
            return self.inner.columns(index)
        return np.vstack([self.inner.columns(index[:-1]), self.unit])

    def restrict(self, index: Indices) -> Design:
        if not self._has_intercept(index):
            return self.inner.restrict(index)
        if not (inner := self.inner.restrict(index[:-1])).is_dense:
            return WithIntercept(inner, self.unit)
        return Block(np.vstack([inner.all_columns(), self.unit]), self.norms[index])


class BlockDiagonal(Design):
    """Designs of equal height along the diagonal; `parts` are their columns."""

    def __init__(self, blocks: list[Design]) -> None:
        self.blocks, self.n_outputs = blocks, len(blocks)
        edges = np.cumsum([0] + [block.n_features for block in blocks]).tolist()
        self.parts = [slice(*pair) for pair in pairwise(edges)]
        self.n_samples, self.n_features = len(blocks) * blocks[0].n_samples, edges[-1]

    @property
    def matrix_design(self) -> MatrixDesign | None:
        is_shared = all(block is self.blocks[0] for block in self.blocks)
        return self.blocks[0].matrix_design if is_shared else None

    @cached_property
    def norms(self) -> Floats:
        return np.concatenate([block.norms for block in self.blocks])

    @property
    def n_entries(self) -> int:
        return sum(block.n_entries for block in self.blocks)

    def _by_columns(self, index: Indices) -> list[tuple[Design, Indices]]:
        return [
            (block, index[(part.start <= index) & (index < part.stop)] - part.start)
            for block, part in zip(self.blocks, self.parts, strict=True)
        ]

    def dot(self, coef: Floats) -> Floats:
        pairs = zip(self.blocks, self.parts, strict=True)
        return np.concatenate([block.dot(coef[part]) for block, part in pairs])

    def correlate(self, theta: Floats) -> Floats:
        thetas = theta.reshape(len(self.blocks), -1)
        if self.matrix_design is self.blocks[0]:
            return self.blocks[0].correlate_many(thetas).ravel()
        pairs = zip(self.blocks, thetas, strict=True)
        return np.concatenate([block.correlate(rows) for block, rows in pairs])

    def stored(self) -> tuple[Matrix, Floats, Floats]:
        matrices, _, offsets = zip(*(b.stored() for b in self.blocks), strict=True)
        if any(part.any() for part in offsets):  # each would need its own `unit`
            return super().stored()
        matrix = sparse.csr_array(sparse.block_diag(matrices))
        return matrix, np.ones(self.n_samples), np.zeros(self.n_features)

    def columns(self, index: Indices) -> Floats:
        return block_diag(*(b.columns(own) for b, own in self._by_columns(index)))

    def restrict(self, index: Indices) -> Design:
        (block, first), *others = pairs = self._by_columns(index)
        if all(b is block and np.array_equal(own, first) for b, own in others):
            return BlockDiagonal([block.restrict(first)] * len(pairs))
        return BlockDiagonal([b.restrict(own) for b, own in pairs])
