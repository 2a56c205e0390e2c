"""The linear system of a barrier step, which is also that of a face.

With ``K = [I; R]`` for the terms, and the Hessian ``H`` of the smooth part, it is::

    H dx + K' dm = residual
    K dx - diag(compliances) dm = shifts

A held term has no compliance, and a free one has a huge one. A row is either *kept*
in the matrix, or *folded* into ``H``, to which it adds ``k k' / compliance``. Folding
makes the matrix smaller, but squares the rows' condition. Long runs of differences
cannot bear that, so a band keeps its rows and pivots.

Redundant rows and dependent columns make the system singular, so its diagonal is
shifted a little. Its users correct for that, as they compute each residual afresh.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dsyrk

from ..._linalg.sparse_gram import SparseGram
from ..._problem.lazy import cached_property
from ..._typing import Floats, Mask
from .factorization import (
    Band,
    Factors,
    Ldl,
    Lu,
    Pattern,
    Solve,
    dense_cholesky,
    dense_lu,
)
from .programme import Programme

# From the residual and the shifts to dx and dm.
Newton = Callable[[Floats, Floats], tuple[Floats, Floats]]

_FULL = 0.1  # the share of non-zeros from which BLAS multiplies rows the quicker
_STIFF = 1e-5  # a compliance below which folding would cost digits
_GIVE = 1e-6  # a compliance that refinement soon makes up for, at a weight of one
_MOST_CORRECTIONS, _CORRECTED = 12, 1e-6  # and the share of squared error to leave


class System(ABC):
    """`_is_kept` says which terms have a row in the matrix."""

    _is_kept: Mask
    pivots = False

    def __init__(self, programme: Programme) -> None:
        self._programme = programme
        self._curvature: Floats | None = None  # that `_follow_curvature` last saw
        # The rounding error of large multipliers must not move x far where H is flat.
        self._noise = max(1e-4 * programme.weights.max(), 1)
        inverse = 1 / programme.weights**2
        self._least = 1e-8 * inverse, np.maximum(10 * inverse, 1e-3)

    def solvers(self, compliances: Floats) -> Iterator[Newton]:
        """With ever larger shifts, for when those before fall short."""
        for shift in 1e-10, 1e-7, 1e-4:
            try:
                yield self._solver(compliances, shift)
            except RuntimeError:  # a pivot was lost to rounding
                continue

    def _solver(self, compliances: Floats, shift: float) -> Newton:
        programme, size = self._programme, self._programme.size
        if self._curvature is not programme.curvature:
            self._curvature = programme.curvature
            self._follow_curvature()
        self._is_kept = self._kept_at(compliances)
        compliances = compliances + shift * self._least_compliances()
        kept, stiffness = np.flatnonzero(self._is_kept), ~self._is_kept / compliances
        diagonal = programme.ridge + shift * self._noise + stiffness[:size]
        solve = self._factor(diagonal, stiffness[size:], compliances[kept])

        def newton(residual: Floats, shifts: Floats) -> tuple[Floats, Floats]:
            top = residual + programme.correlate(stiffness * shifts)
            found = solve(np.concatenate([top, shifts[kept]]))
            changes = stiffness * (programme.values(found[:size]) - shifts)
            changes[kept] = found[size:]
            return found[:size], changes

        return partial(_coupled, programme, newton) if programme.is_coupled else newton

    def _least_compliances(self) -> Floats:
        """For a unit shift. A single coefficient is safe to hold however stiffly, and
        so is a row that is kept and may be pivoted on.
        """
        least = np.where(self._is_kept & self.pivots, *self._least)
        least[: self._programme.size] = 1e-20
        return least

    def _kept_at(self, compliances: Floats) -> Mask:
        return self._is_kept

    @abstractmethod
    def _follow_curvature(self) -> None:
        """Form the loss's share of the matrix."""

    @abstractmethod
    def _factor(self, diagonal: Floats, stiffness: Floats, kept: Floats) -> Solve:
        """With these weights on the folded rows, and compliances of the kept ones."""


def _coupled(
    programme: Programme, newton: Newton, residual: Floats, shifts: Floats
) -> tuple[Floats, Floats]:
    """Conjugate gradients, from the system of a diagonal curvature to the true one.

    The two differ by a matrix of low rank, or nearly so, which takes a few steps.
    """
    step, changes = newton(residual, shifts)
    error, no_shifts = programme.overstated(step), np.zeros(len(shifts))
    enough, last = _CORRECTED * abs(error @ step), np.inf
    # A direction for dx, the same for dm, and the diagonal system's product with them.
    direction = [np.zeros(len(step)), no_shifts, np.zeros(len(step))]
    for _ in range(_MOST_CORRECTIONS):
        found = *newton(error, no_shifts), error
        if not (size := float(error @ found[0])) > enough:
            break
        direction = [a + size / last * b for a, b in zip(found, direction, strict=True)]
        product, last = direction[2] - programme.overstated(direction[0]), size
        if not (bend := direction[0] @ product) > 0:
            break
        length = size / bend
        step, changes = step + length * direction[0], changes + length * direction[1]
        error = error - length * product
    return step, changes


class DenseSystem(System):
    """Folds all rows; or, if it `pivots`, all but the stiff ones."""

    def __init__(self, programme: Programme, pivots: bool) -> None:
        super().__init__(programme)
        self.pivots, rows = pivots, programme.rows
        self._is_kept = np.zeros(len(programme.weights), dtype=bool)
        self._is_full = np.diff(rows.indptr) > max(_FULL * programme.size, 1)
        self._full = rows[self._is_full].toarray()
        self._gram = SparseGram(rows[~self._is_full])
        pattern = Pattern(self._gram.starts, self._gram.rows, programme.size)
        self._places = pattern.rows, pattern.columns()

    def _follow_curvature(self) -> None:
        self._hessian = np.asfortranarray(self._programme.dense_hessian())

    def _kept_at(self, compliances: Floats) -> Mask:
        is_kept = self.pivots & (compliances < _STIFF)
        is_kept[: self._programme.size] = False
        return is_kept

    def _factor(self, diagonal: Floats, stiffness: Floats, kept: Floats) -> Solve:
        matrix, weights = self._hessian.copy("F"), stiffness[self._is_full]
        if (is_felt := weights > 1e-30).any():
            root = self._full[is_felt] * np.sqrt(weights[is_felt, np.newaxis])
            matrix = dsyrk(1.0, root.T, 1.0, matrix, overwrite_c=True)
        matrix[self._places] += self._gram.values(stiffness[~self._is_full])
        np.fill_diagonal(matrix, (matrix.diagonal() + diagonal) * (1 + 2e-15))
        if not self.pivots:
            return dense_cholesky(matrix)
        rows = self._programme.rows[self._is_kept[len(matrix) :]].toarray()
        matrix = np.triu(matrix) + np.triu(matrix, 1).T
        return dense_lu(np.block([[matrix, rows.T], [rows, -np.diag(kept)]]))


class SparseSystem(System):
    """The samples are rows too, whose stiffness is the loss's curvature.

    A design that is centred without being filled in has one more column, and one more
    row that ties it to the means. The unknowns are the coefficients and that *helper*,
    then the kept samples and that row, and last the kept terms.
    """

    factors: Factors

    def __init__(self, programme: Programme, longest_folded: float) -> None:
        super().__init__(programme)
        samples, link = programme.sparse_design
        rows, width = programme.rows, samples.shape[1]
        rows = sparse.csr_array(
            (rows.data, rows.indices, rows.indptr), (rows.shape[0], width)
        )
        is_long = np.diff(rows.indptr) > longest_folded
        self._is_kept = np.append(np.zeros(programme.size, dtype=bool), is_long)
        self._is_folded_sample = np.diff(samples.indptr) <= 1 + len(link.indptr[1:])
        self._is_folded_sample |= programme.problem.fill.prefers_gram
        stack = sparse.vstack([samples, link, rows], "csr")
        is_link = np.ones(link.shape[0], dtype=bool)
        is_kept = np.concatenate([~self._is_folded_sample, is_link, is_long])
        self._gram, self._kept = SparseGram(stack[~is_kept]), stack[is_kept]
        self._n_helpers = width - programme.size
        self.pattern = self._pattern()

    @property
    def _slack(self) -> float:
        """On the diagonal of the helper and its row; either may be the first pivot."""
        return 1e-12 if self.pivots else 1e-8

    def _pattern(self) -> Pattern:
        """The column of a kept row holds its entries, and then the diagonal."""
        gram, kept, width = self._gram, self._kept, len(self._gram.starts) - 1
        count = kept.shape[0]
        ends = gram.starts[-1] + kept.indptr[1:] + np.arange(1, count + 1)
        below = np.insert(kept.indices, kept.indptr[1:], width + np.arange(count))
        self._below = np.insert(kept.data, kept.indptr[1:], 0)
        starts, rows = np.append(gram.starts, ends), np.append(gram.rows, below)
        return Pattern(starts, rows, width)

    def _follow_curvature(self) -> None:
        curvature, is_folded = self._programme.curvature, self._is_folded_sample
        n_rows = int(np.count_nonzero(~self._is_kept[self._programme.size :]))
        self._hessian = self._gram.values(np.pad(curvature[is_folded], (0, n_rows)))
        self._no_samples = np.zeros(np.count_nonzero(is_folded))
        self._own = np.append(
            1 / np.maximum(curvature[~is_folded], 1e-30),
            [self._slack] * self._n_helpers,
        )

    def _factor(self, diagonal: Floats, stiffness: Floats, kept: Floats) -> Solve:
        size, width, starts = len(diagonal), self.pattern.width, self.pattern.starts
        top, folded = self._hessian, stiffness[~self._is_kept[size:]]
        if len(folded):
            top = top + self._gram.values(np.append(self._no_samples, folded))
        values = np.append(top, self._below)
        values[starts[1 : size + 1] - 1] += diagonal
        if not self.pivots:  # stiff rows must not cancel a pivot altogether
            values[starts[1 : size + 1] - 1] *= 1 + 1e-14
        values[starts[size + 1 : width + 1] - 1] += self._slack
        values[starts[width + 1 :] - 1] = -np.append(self._own, kept)
        solve = self.factors.of(values)
        if not (n_own := self._n_helpers + len(self._own)):
            return solve

        def solve_for_terms(v: Floats) -> Floats:
            found = solve(np.concatenate([v[:size], np.zeros(n_own), v[size:]]))
            return np.concatenate([found[:size], found[size + n_own :]])

        return solve_for_terms


def quick_system(programme: Programme) -> System:
    """A band if there is one, as that is exact too. Else most rows are folded."""
    if programme.is_dense:
        return DenseSystem(programme, pivots=False)
    system = SparseSystem(programme, longest_folded=1)
    if (band := Band(system.pattern)).is_narrow:
        system.factors, system.pivots = band, True
        return system
    system = SparseSystem(programme, longest_folded=4)
    system.factors = Ldl(system.pattern)
    return system


def pivoting_system(programme: Programme) -> System:
    """For a face whose rows are too ill-conditioned to fold."""
    if programme.is_dense:
        return DenseSystem(programme, pivots=True)
    system = SparseSystem(programme, longest_folded=1)
    system.factors, system.pivots = Lu(system.pattern), True
    return system


class Systems:
    """Those of one programme. Each is set up when it is first needed."""

    def __init__(self, programme: Programme) -> None:
        self.programme, self.quick = programme, quick_system(programme)

    @cached_property
    def pivoting(self) -> System:
        return pivoting_system(self.programme)

    def solvers(self, compliances: Floats) -> Iterator[Newton]:
        """For a face. A later one is for when those before it fall short."""
        if self.quick.pivots:
            # Held rows may be dependent. Were they quite stiff, rounding error would
            # throw their multipliers far along the directions that cancel.
            give = _GIVE / self.programme.weights**2
            give[: self.programme.size] = 0
            yield from islice(self.quick.solvers(compliances + give), 1)
        quick = self.quick.solvers(compliances)
        yield from islice(quick, 1)
        if not self.quick.pivots:
            yield from islice(self.pivoting.solvers(compliances), 1)
        yield from islice(quick, 1)
