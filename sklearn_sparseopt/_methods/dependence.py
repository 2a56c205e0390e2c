"""Columns whose coefficients the data cannot tell apart, under ``C w = b``.

Column ``j`` is *dependent* if some move ``d`` with ``d_j != 0`` has ``A d = 0`` and
``C d = 0``. With ``C`` stacked under ``A``, that is a linear dependence among columns.

With fewer free coefficients than samples, one factorisation finds every dependence.

With more, every column is a combination of about ``n`` others, which says nothing about
a sparse model. A dependence then counts only if it is *short*: it has far fewer columns
than rows. Finding all short ones is NP-hard, so these sets of columns are examined:

- runs of adjacent columns, which hold the dummies of one factor;
- runs of columns with equally few distinct values, which hold dummies that lie apart;
- columns that are parallel, wherever they lie;
- for each column that looks like a total, those that a greedy pursuit picks to
  reproduce it.

Whatever is reported has been confirmed on the columns themselves.
"""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from scipy import linalg
from scipy.linalg.lapack import dpstrf

from .._problem.design import Design, chunks
from .._problem.penalty import highest
from .._problem.problem import Problem
from .._typing import Floats, Indices, Mask

# For columns of unit length:
ROUNDOFF = 1e-7  # a combination this short is zero, as for least squares
LEAST_PART = 1e-6  # a smaller coefficient in a combination is rounding
_SUSPECT = 1e-10  # a squared residual that is worth confirming; Gram matrices are rough

_FEW = 5  # a combination of this many columns is short, however sparse they are
_MOST_ENTRIES = 10**7  # of the columns that are copied out of the design at once
_SCREENING_WORK = 2 * 10**9  # multiplications, to judge which columns look like totals
_PURSUIT_WORK = 10**8  # multiplications, for the last round of one batch of pursuits
_LONGEST_PURSUIT = 96  # the most columns that one of them picks
_EXCHANGES = 3  # its rounds at full length


def dependent_columns(problem: Problem, wanted: Indices) -> Mask:
    """Which of the wanted columns are dependent."""
    is_dependent = np.zeros(problem.design.n_features, dtype=bool)
    for pool, targets in _pools(problem.design, wanted):
        is_dependent[pool] |= _Search(problem, pool).run(pool.searchsorted(targets))
    return is_dependent[wanted]


def _pools(design: Design, wanted: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Sorted sets of columns that can be copied, each with the wanted ones it is for.

    A large design gives the columns that lie next to those or correlate with them. A
    sum's terms need correlate only with its total, so a second step is taken too.
    """
    size, room = design.n_features, max(_MOST_ENTRIES // design.n_samples, 100)
    if size <= room:
        yield np.arange(size, dtype=np.intp), wanted
        return
    step = room // 20
    for first in range(0, len(wanted), step):
        targets = wanted[first : first + step]
        nearest = highest(_closeness(design, targets), 2 * len(targets) + 20)
        closeness, reach = _closeness(design, nearest), room // (4 * len(targets))
        for j in targets:
            closeness[max(j - reach, 0) : j + reach + 1] = np.inf
        yield np.sort(highest(closeness, room)), targets


def _closeness(design: Design, index: Indices) -> Floats:
    """Each column's largest absolute cosine with one of these."""
    norms, closeness = _or_one(design.norms), np.zeros(design.n_features)
    for part in chunks(len(index), max(design.n_features, design.n_samples)):
        units = design.columns(index[part]) / norms[index[part], np.newaxis]
        cosines = np.abs(design.correlate_many(units)) / norms
        closeness = np.maximum(closeness, cosines.max(axis=0))
    return closeness


class _Search:
    """Among some columns, held as `points`: unit rows that end in their part of C."""

    def __init__(self, problem: Problem, index: Indices) -> None:
        self.columns, norms = problem.design.columns(index), problem.design.norms[index]
        norms = np.where(norms > 0, norms, norms.max() or 1)
        rows = problem.constraints.restrict(index).dense() / norms
        rows = _unit_rows(rows[rows.any(axis=1)])
        self.points = _unit_rows(np.c_[self.columns / norms[:, np.newaxis], rows.T])
        self.is_dependent = np.count_nonzero(self.points, axis=1) == 0
        # Repeated samples add no dimension, and centring may have taken one.
        n_distinct = len({sample.tobytes() for sample in self.columns.T})
        self.dimension = n_distinct - 1
        self.is_wide = len(index) - len(rows) > self.dimension

    def run(self, targets: Indices) -> Mask:
        """Which columns were found dependent, in a search that favours `targets`."""
        nonzero = np.flatnonzero(~self.is_dependent)
        if not self.is_wide:
            self._examine([nonzero])
        elif len(nonzero):
            runs = self._runs(nonzero)
            self._examine(run for run in runs if np.isin(run, targets).any())
            self._find_copies_and_sums(targets)
        return self.is_dependent

    def _runs(self, index: Indices) -> Iterator[Indices]:
        """Any `dimension` / 2 neighbours, in either order, lie within one run."""
        n_values = 1 + np.count_nonzero(np.diff(np.sort(self.columns[index])), axis=1)
        orders = [index]
        if (np.diff(n_values) < 0).any():
            orders.append(index[np.argsort(n_values, kind="stable")])
        step = max(self.dimension // 4, 1)
        for order in orders:
            yield from (order[k : k + 3 * step] for k in range(0, len(order), step))

    def _find_copies_and_sums(self, targets: Indices) -> None:
        """Pursue batches of likely totals, until one finds nothing."""
        points = _whitened(self.points)
        seeds, copies = _screen(points, _near(points, targets))
        self._examine(copies)
        size, width = points.shape
        length = int(np.clip(0.6 * width, 1, _LONGEST_PURSUIT))
        count = max(_PURSUIT_WORK // (width * (size + length**2)), 8)
        if len(targets) <= count:
            self._examine(_pursue(points, targets, length))
        for first in range(0, len(seeds), count):
            if not self._examine(_pursue(points, seeds[first : first + count], length)):
                break

    def _examine(self, sets: Iterable[Indices]) -> bool:
        """Mark the dependent columns within each set, and say if there are any."""
        has_any = False
        for suspects in chain.from_iterable(map(self._suspects, sets)):
            if self._counts(suspects):
                if not self.is_dependent[suspects].all():
                    self.is_dependent[suspects] |= _takes_part(self.points[suspects])
                has_any |= bool(self.is_dependent[suspects].any())
        return has_any

    def _suspects(self, index: Indices) -> Iterator[Indices]:
        """Each column outside a basis of these, with those that it is made of."""
        if len(index) < 2:
            return
        points = self.points[index]
        factor, pivots, rank, _ = dpstrf(points @ points.T, tol=_SUSPECT)
        basis, others = np.split(index[pivots - 1], [rank])
        if rank and len(others):
            parts = linalg.solve_triangular(factor[:rank, :rank], factor[:rank, rank:])
            for j, is_used in zip(others, np.abs(parts.T) > LEAST_PART, strict=True):
                yield np.append(basis[is_used], j)

    def _counts(self, index: Indices) -> bool:
        """Whether a dependence among these columns is more than a lack of rows.

        Sparse columns lack rows sooner: one with 30 non-zeros is a combination of any
        30 that are non-zero in those rows alone. So only such rows are counted.
        """
        if not self.is_wide:
            return True
        if len(index) - 1 > max(self.dimension / 2, 1):
            return False
        columns = self.columns[index]
        is_unusual = columns != np.median(columns, axis=1, keepdims=True)
        return len(index) - 1 <= max(is_unusual.any(axis=0).sum() / 2, _FEW)


def _takes_part(points: Floats) -> Mask:
    """Which of these unit rows are in a combination of them that is zero."""
    left, values, _ = linalg.svd(points, full_matrices=len(points) > points.shape[1])
    combinations = left[:, np.count_nonzero(values > ROUNDOFF) :]
    return linalg.norm(combinations, axis=1) > LEAST_PART


def _whitened(points: Floats) -> Floats:
    """The rows in coordinates that are uncorrelated, which keeps every dependence.

    What all rows share, such as sequencing depth, would mislead a greedy choice.
    """
    values, vectors = linalg.eigh(points.T @ points)
    is_kept = values > _SUSPECT * values[-1]
    return _unit_rows(points @ (vectors[:, is_kept] / np.sqrt(values[is_kept])))


def _near(points: Floats, targets: Indices) -> Indices:
    """The targets, and as many of the rows most like them as can be screened.

    A sum is far easier to trace from its total than from one of its terms.
    """
    count = len(targets) + min(_SCREENING_WORK // points.size, 2000)
    if count >= len(points):
        return np.arange(len(points), dtype=np.intp)
    closeness = np.zeros(len(points))
    for part in chunks(len(targets), len(points)):
        cosines = np.abs(points[targets[part]] @ points.T)
        closeness = np.maximum(closeness, cosines.max(axis=0))
    return highest(closeness, count)


def _screen(points: Floats, index: Indices) -> tuple[Indices, list[Indices]]:
    """These rows with the likeliest totals first, and the sets of their copies.

    A total of ``k`` terms has a cosine near ``k**-0.5`` with each. That stands out in
    the sum of the fourth powers of its cosines with the rows that are not its copies.
    """
    peaks, copies = np.zeros(len(index)), {}
    for part in chunks(len(index), len(points)):
        squares = np.square(points[index[part]] @ points.T)
        is_copy = squares > 1 - _SUSPECT  # the row itself among them
        for members in map(np.flatnonzero, is_copy[is_copy.sum(axis=1) > 1]):
            copies[members[0]] = members
        squares[is_copy] = 0
        peaks[part] = np.einsum("ij,ij->i", squares, squares)
    return index[np.argsort(-peaks, kind="stable")], list(copies.values())


def _pursue(points: Floats, seeds: Indices, length: int) -> Iterator[Indices]:
    """Sets of rows that seem dependent: a seed, with those that reproduce it.

    Each round keeps a seed's most useful rows, adds as many that correlate most with
    its residual, and refits. The sets double up to `length`, and then exchange rows.
    """
    residuals = points[seeds]
    is_copy = np.square(residuals @ points.T) > 1 - _SUSPECT  # these would hide a sum
    chosen = np.empty((len(seeds), 0), dtype=np.intp)
    growing = [length >> k for k in range(length.bit_length() - 1, 0, -1)]
    for size in growing + [length] * _EXCHANGES:
        merits = np.where(is_copy, -1, np.abs(residuals @ points.T))
        np.put_along_axis(merits, chosen[:, : size // 2], np.inf, axis=1)
        chosen = np.argpartition(merits, -size, axis=1)[:, -size:]
        coefs, residuals = _regress(points[seeds], points[chosen])
        chosen = np.take_along_axis(chosen, np.argsort(-np.abs(coefs)), axis=1)
        is_open = np.sum(residuals**2, axis=1) > _SUSPECT
        for seed, others in zip(seeds[~is_open], chosen[~is_open], strict=True):
            yield np.union1d(others, seed)
        seeds, chosen = seeds[is_open], chosen[is_open]
        residuals, is_copy = residuals[is_open], is_copy[is_open]


def _regress(targets: Floats, blocks: Floats) -> tuple[Floats, Floats]:
    """Each target's least-squares coefficients on its block's rows, and residual."""
    # The ridge term is for blocks whose own rows are dependent.
    grams = blocks @ blocks.transpose(0, 2, 1) + _SUSPECT * np.eye(blocks.shape[1])
    solved = np.linalg.solve(grams, blocks @ targets[..., np.newaxis])
    coefs = np.asarray(solved[..., 0], dtype=np.float64)
    return coefs, targets - (coefs[:, np.newaxis] @ blocks)[:, 0]


def _unit_rows(rows: Floats) -> Floats:
    return rows / _or_one(linalg.norm(rows, axis=1))[:, np.newaxis]


def _or_one(norms: Floats) -> Floats:
    return np.where(norms > 0, norms, 1)
