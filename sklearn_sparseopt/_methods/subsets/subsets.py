"""The search for the best few columns, within bounds.

It has two starts: forward selection, and the trust-region method from zero. The first
suits correlated columns, on which gradient steps stall. The second takes all its
columns at once, so an early mistake does not lead it astray. From each start the best
swaps lead down to a local optimum. Then, for about as much work again, it drops some
members of the best subset, refills it without them, and descends once more.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._linalg.memory import require_memory
from ..._problem.design import Design
from ..._problem.penalty import highest
from ..._problem.problem import Problem
from ..._problem.sparse_box import SparseBox
from ..._typing import Floats, Indices
from . import trust_region
from .curvature_models import QUASI_NEWTON, GaussNewton
from .quadratic import Quadratic
from .subset import Subset

# Work is counted in multiply-adds, so that the result does not depend on a clock.
_LEAST_EFFORT, _WORK_PER_MOVE = 4e6, 1.5e4
_CACHED_ENTRIES = 2**22
_STIFFNESS = 1e4  # of a fixed sum: more would cost the ratings their digits
# The trust region only has to find a support. A quasi-Newton model needs more steps.
_POOL, _INNER, _OUTER = 500, 6, {"lm": 6, "sr1": 30, "bfgs": 30}


class Choice(NamedTuple):
    members: list[int]
    coefs: list[float]  # on the scale of unit columns and a unit target
    loss: float
    n_swaps: int
    is_finished: bool
    nearly_dependent: Indices


class SubsetSearch:
    """`region.k` is the largest size that will be asked for."""

    def __init__(self, problem: Problem, region: SparseBox) -> None:
        design, quadratic = problem.design, Quadratic(problem, region, _STIFFNESS)
        self._design, self._quadratic, self._norms = design, quadratic, quadratic.norms
        self._y, self._scales = quadratic.y / quadratic.length, quadratic.scales
        self._target = quadratic.target
        self._lower, self._upper = quadratic.lower, quadratic.upper
        self._forced, self._capacity = (
            region.forced.tolist(),
            _capacity(problem, region),
        )
        require_memory(
            self._capacity * (2 * design.n_features + 3 * self._capacity),
            f"A search for {self._capacity} of {design.n_features} features",
            "Allow fewer non-zeros.",
        )
        self._is_closed = quadratic.is_zero.astype(np.uint8)
        limits = self._lower, self._upper, self._is_closed
        self._subset = Subset(self._target, *limits, max(self._capacity, 1))
        self._rows: dict[int, Floats] = {}
        self._work = 0.0

    def unscale(self, choice: Choice) -> tuple[Indices, Floats]:
        """The members in increasing order, and their coefficients."""
        index = np.array(choice.members, dtype=np.intp)
        order = index.argsort()
        return index[order], (np.array(choice.coefs) / self._scales[index])[order]

    def best(
        self, k: int, method: str, max_swaps: int, hints: Iterable[list[int]] = ()
    ) -> Choice:
        """The best subset found; `hints` are further starts."""
        k, self._work = min(k, self._capacity), 0.0
        best = self._descend([], k, max_swaps)
        budget = self._work + max(self._work, _LEAST_EFFORT)
        # With a place to spare, nothing could be added: that is the global optimum.
        if len(best.members) < k or k in (len(self._forced), len(self._target)):
            return best
        for start in (self._trust_region(k, method, best.members), *hints):
            best = _better(best, self._descend(start, k, max_swaps))
        rng = np.random.default_rng(0)
        for _ in range(10 * k if max_swaps and k > 1 else 0):
            if self._work >= budget or best.loss <= 1e-14:
                break
            best = _better(best, self._shake(best, k, max_swaps, rng))
        return best

    def _shake(
        self, choice: Choice, k: int, max_swaps: int, rng: np.random.Generator
    ) -> Choice:
        free = [j for j in choice.members if j not in self._forced]
        banned = rng.permutation(free)[: rng.integers(1, min(k, 4) + 1)].tolist()
        self._is_closed[banned] = True
        self._descend([j for j in free if j not in banned], k, max_swaps)
        self._is_closed[banned] = False
        return self._descend(self._subset.members(), k, max_swaps)

    def _descend(self, start: list[int], k: int, max_swaps: int) -> Choice:
        self._assign(list(dict.fromkeys(self._forced + start))[:k])
        subset, n_swaps, is_finished = self._subset, 0, True
        for _ in range(20 * k + max_swaps + 1):  # additions can push members out
            is_full = len(subset.members()) == k
            if is_full and not max_swaps:
                break
            leaving, entering = subset.best_move(is_full)
            is_finished = entering < 0
            if is_finished or (is_full and n_swaps == max_swaps):
                break
            self._change(leaving, entering)
            n_swaps, is_finished = n_swaps + is_full, not max_swaps
        self._work += _WORK_PER_MOVE
        fit = subset.members(), subset.coefs(), subset.loss
        return Choice(*fit, n_swaps, is_finished, subset.nearly_dependent())

    def _assign(self, members: list[int]) -> None:
        for j in self._subset.members()[::-1]:
            if j not in members and j in (current := self._subset.members()):
                self._change(current.index(j), -1)
        for j in members:
            if j not in self._subset.members():
                self._change(-1, j)

    def _change(self, leaving: int, entering: int) -> None:
        row = self._row(entering) if entering >= 0 else None
        self._subset.change(leaving, entering, row)
        size = len(self._subset.members())
        self._work += _WORK_PER_MOVE + size * (4 * len(self._target) + size**2)

    def _row(self, j: int) -> Floats:
        """A unit column's products with all the others."""
        if j not in self._rows:
            design = self._design
            if len(self._rows) * design.n_features > _CACHED_ENTRIES:
                del self._rows[next(iter(self._rows))]
            (self._rows[j],) = self._quadratic.rows(np.array([j]))
            # Few rows all count alike, so that weights act as repeated rows do.
            self._work += max(design.n_entries, 64 * design.n_features)
        return self._rows[j]

    def _trust_region(self, k: int, method: str, members: list[int]) -> list[int]:
        """The support that the method reaches on the most correlated columns."""
        pool = np.union1d(highest(np.abs(self._target), max(_POOL, 4 * k)), members)
        block, norms = self._design.restrict(pool), self._norms[pool]
        model = GaussNewton(
            lambda x: block.dot(x / norms) - self._y, lambda x: _Scaled(block, norms)
        )
        hessian = model if method == "lm" else QUASI_NEWTON[method](len(pool))
        region = SparseBox(k, self._lower[pool], self._upper[pool])
        x = region.project(np.zeros(len(pool)))
        descent = trust_region.TrustRegion(model, hessian, region, x, _INNER)
        supports = [x != 0]

        def has_settled(row: trust_region.Iteration) -> bool:
            supports.append(descent.x != 0)
            is_idle = row.ratio > 0 and row.root_decrease**2 < 0.01 * row.fun
            return is_idle and bool((supports[-1] == supports[-2]).all())

        trust_region.run(descent, (0, 1e-6), _OUTER[method], has_settled)
        return pool[supports[-1]].tolist()


class _Scaled(NamedTuple):
    """A design with unit columns, as much of a matrix as a Jacobian must be."""

    design: Design
    norms: Floats
    is_transposed: bool = False

    @property
    def T(self) -> "_Scaled":
        return _Scaled(self.design, self.norms, not self.is_transposed)

    def __matmul__(self, v: Floats) -> Floats:
        if self.is_transposed:
            return self.design.correlate(v) / self.norms
        return self.design.dot(v / self.norms)


def _capacity(problem: Problem, region: SparseBox) -> int:
    """Columns beyond the rank can help only where others are held back by a limit."""
    limits = np.abs([region.lower, region.upper])
    is_capped = ((limits > 0) & (limits < np.inf)).any()
    rank = problem.design.n_samples + 1 + len(problem.constraints)
    return region.k if is_capped or problem.penalty.lam else min(region.k, rank)


def _better(best: Choice, other: Choice) -> Choice:
    return other if other.loss < best.loss * (1 - 1e-9) - 1e-14 else best
