"""Designs made of other designs: with an intercept column, and one block per class."""

from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag

from .._typing import Floats, Indices
from .design import Design


class WithIntercept(Design):
    """``[A, unit]``. Centring removes the intercept only from a loss of the norm."""

    def __init__(self, inner: Design, unit: Floats) -> None:
        self.inner, self.unit = inner, unit
        self.n_samples, self.n_features = inner.n_samples, inner.n_features + 1
        self.known_norms = np.append(inner.norms, np.linalg.norm(unit))

    @property
    def n_entries(self) -> int:
        return self.inner.n_entries + self.n_samples

    def dot(self, coef: Floats) -> Floats:
        return self.inner.dot(coef[:-1]) + coef[-1] * self.unit

    def correlate(self, theta: Floats) -> Floats:
        return np.concatenate([self.inner.correlate(theta), [self.unit @ theta]])

    def _has_intercept(self, index: Indices) -> bool:
        return len(index) > 0 and index[-1] == self.inner.n_features

    def columns(self, index: Indices) -> Floats:
        if not self._has_intercept(index):
            return self.inner.columns(index)
        return np.vstack([self.inner.columns(index[:-1]), self.unit])

    def restrict(self, index: Indices) -> Design:
        if not self._has_intercept(index):
            return self.inner.restrict(index)
        return WithIntercept(self.inner.restrict(index[:-1]), self.unit)

    def weighted_gram(self, weights: Floats | None) -> Floats:
        gram = np.empty((self.n_features, self.n_features))
        gram[:-1, :-1] = self.inner.weighted_gram(weights)
        weighted = self.unit if weights is None else weights * self.unit
        gram[-1] = gram[:, -1] = self.correlate(weighted)
        return gram


class BlockDiagonal(Design):
    """Designs of equal height along the diagonal; `parts` are their columns."""

    def __init__(self, blocks: list[Design]) -> None:
        self.blocks = blocks
        edges = np.cumsum([0] + [block.n_features for block in blocks]).tolist()
        self.parts = [slice(*pair) for pair in pairwise(edges)]
        self.n_samples, self.n_features = len(blocks) * blocks[0].n_samples, edges[-1]
        self.known_norms = np.concatenate([block.norms for block in blocks])

    @property
    def n_entries(self) -> int:
        return sum(block.n_entries for block in self.blocks)

    def _by_rows(self, values: Floats) -> list[tuple[Design, Floats]]:
        return list(zip(self.blocks, values.reshape(len(self.blocks), -1), strict=True))

    def _by_columns(self, index: Indices) -> list[tuple[Design, Indices]]:
        return [
            (block, index[(part.start <= index) & (index < part.stop)] - part.start)
            for block, part in zip(self.blocks, self.parts, strict=True)
        ]

    def dot(self, coef: Floats) -> Floats:
        pairs = zip(self.blocks, self.parts, strict=True)
        return np.concatenate([block.dot(coef[part]) for block, part in pairs])

    def correlate(self, theta: Floats) -> Floats:
        return np.concatenate([b.correlate(rows) for b, rows in self._by_rows(theta)])

    def columns(self, index: Indices) -> Floats:
        return block_diag(*(b.columns(own) for b, own in self._by_columns(index)))

    def restrict(self, index: Indices) -> Design:
        return BlockDiagonal([b.restrict(own) for b, own in self._by_columns(index)])

    def weighted_gram(self, weights: Floats | None) -> Floats:
        weights = np.ones(self.n_samples) if weights is None else weights
        return block_diag(
            *(b.weighted_gram(rows) for b, rows in self._by_rows(weights))
        )
