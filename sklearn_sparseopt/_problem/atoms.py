"""A penalty as the engine takes it: terms on *atoms*, with a cache and a pricer.

The atoms are the coefficients themselves, alone or in groups; or, for a chain penalty,
intervals of them.
"""

from abc import ABC, abstractmethod
from itertools import pairwise

import numpy as np

from .._engine.constraints import Constraints
from .._engine.design.column_cache import ColumnCache
from .._engine.design.dense_cache import DenseCache
from .._engine.design.interval_sums import IntervalSums
from .._engine.penalty import intervals
from .._engine.penalty.group_norm import GroupNorm
from .._engine.penalty.penalty import Blockwise, ElasticNet
from .._engine.pricing.column_pricer import ColumnPricer
from .._engine.pricing.group_pricer import GroupPricer
from .._engine.pricing.interval_pricer import IntervalPricer
from .._engine.pricing.pricer import Pricer
from .._typing import Floats, Indices, Mask
from .design import Design

SparseRows = tuple[Indices, Indices, Floats]  # the starts, indices and values of CSR
_INTERCEPT = 0  # its number among the intervals, as in the kernels


class Atoms(ABC):
    terms: Blockwise  # the cost and the bounds of each atom
    are_columns = True
    block_size = 1.0  # the mean number of atoms that enter together

    def __init__(self, design: Design) -> None:
        assert design.matrix_design is not None
        self._design, self._source = design, design.matrix_design

    @abstractmethod
    def cache(self) -> ColumnCache: ...

    @abstractmethod
    def pricer(self, rows: Constraints, margin: float, precision: float) -> Pricer: ...

    @abstractmethod
    def split(self, coef: Floats, takes_all: bool) -> tuple[Indices, Floats]:
        """The atoms that a working set starts with, and their values at `coef`."""

    def combine(self, starts: Indices, atoms: Indices, values: Floats) -> SparseRows:
        """Rows of values on the atoms, as rows of coefficients."""
        return starts, atoms, values


class ColumnAtoms(Atoms):
    terms: ElasticNet

    def __init__(self, design: Design, terms: ElasticNet, unpenalized: Indices) -> None:
        super().__init__(design)
        self.terms, self._unpenalized = terms, unpenalized

    def cache(self) -> ColumnCache:
        count = self._design.n_outputs
        return self._source.cache(count, self._design.n_features // count)

    def pricer(self, rows: Constraints, margin: float, precision: float) -> Pricer:
        matrix, count = self._source.kernel, self._design.n_outputs
        return ColumnPricer(matrix, count, self.terms, rows, margin, precision)

    def split(self, coef: Floats, takes_all: bool) -> tuple[Indices, Floats]:
        chosen = (coef != 0) | takes_all
        if len(self._unpenalized) <= self._design.n_samples:
            chosen[self._unpenalized] = True
        # No pricer reads an intercept.
        chosen.reshape(self._design.n_outputs, -1)[:, self._source.n_features :] = True
        index = chosen.nonzero()[0]
        return index, coef[index]


class GroupAtoms(Atoms):
    """`order` lists the variables group after group; `labels` gives their groups."""

    terms: GroupNorm

    def __init__(
        self,
        design: Design,
        terms: GroupNorm,
        labels: Indices,
        order: Indices,
        is_free: Mask,
    ) -> None:
        super().__init__(design)
        self.terms, self._labels, self._order = terms, labels, order
        self._is_free, self.block_size = is_free, len(labels) / len(is_free)

    def cache(self) -> ColumnCache:
        count = self._design.n_outputs
        stride = self._design.n_features // count
        spans_tasks = count > 1 and self._labels[0] == self._labels[stride]
        return self._source.cache(1 if spans_tasks else count, stride)

    def pricer(self, rows: Constraints, margin: float, precision: float) -> Pricer:
        matrix, count = self._source.kernel, self._design.n_outputs
        return GroupPricer(matrix, count, self.terms, rows, margin, precision)

    def split(self, coef: Floats, takes_all: bool) -> tuple[Indices, Floats]:
        chosen = self._is_free | takes_all
        chosen[self._labels[coef != 0]] = True
        index = self._order[chosen[self._labels[self._order]]]
        return index, coef[index]


class IntervalAtoms(Atoms):
    """A chain penalty is the total cost of a vector's level sets, which are intervals.

    So the problem is a non-negative lasso with a column for each signed interval: the
    sum of that interval's columns. The coefficients come out with exact ties.
    """

    terms: intervals.IntervalCosts
    are_columns = False

    def __init__(self, design: Design, terms: intervals.IntervalCosts) -> None:
        super().__init__(design)
        self.terms = terms

    def cache(self) -> ColumnCache:
        sums = IntervalSums(self._source.kernel)
        return DenseCache(sums, 1, sums.n_features)

    def pricer(self, rows: Constraints, margin: float, precision: float) -> Pricer:
        return IntervalPricer(self._source.kernel, self.terms, margin, precision)

    def split(self, coef: Floats, takes_all: bool) -> tuple[Indices, Floats]:
        size = self._source.n_features
        atoms, heights = self.terms.level_sets(coef[:size])
        if len(coef) == size:
            return atoms, heights
        return np.append(atoms, _INTERCEPT), np.append(heights, coef[size])

    def combine(self, starts: Indices, atoms: Indices, values: Floats) -> SparseRows:
        ends, variables, entries = [0], [], []
        for first, stop in pairwise(starts):
            own, heights = atoms[first:stop], values[first:stop]
            coef = self.terms.add_up(own, heights)
            coef = np.append(coef, heights[own == _INTERCEPT])
            variables.append(used := coef.nonzero()[0])
            entries.append(coef[used])
            ends.append(ends[-1] + len(used))
        return np.array(ends), np.concatenate(variables), np.concatenate(entries)
