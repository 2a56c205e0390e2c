"""The choice of the columns on which the next batch of an exact path is traced."""

from math import sqrt

import numpy as np

from ..._problem.penalty import highest
from ..._problem.problem import Problem
from ..._typing import Floats, Indices
from .inactive_columns import InactiveColumns


class Candidates:
    """Ranks the columns by how near they are to entering the path."""

    def __init__(self, problem: Problem) -> None:
        self._penalty, self._size = problem.elastic_net, problem.design.n_features
        self._priority = np.sqrt(problem.penalty.metric(problem.design.norms))
        self._scores = np.full(self._size, -np.inf)

    def count(self, coef: Floats) -> int:
        """How many columns a working set takes beside those that `coef` uses."""
        return max(100, 4 * int(sqrt(self._size)), int(np.count_nonzero(coef)))

    def working_set(self, coef: Floats, held: Indices) -> Indices:
        """The columns in use, those in `held`, and the best of the others."""
        chosen = coef != 0
        chosen[held] = chosen[self._penalty.unpenalized] = True
        chosen[highest(np.where(chosen, -np.inf, self._scores), self.count(coef))] = (
            True
        )
        n_chosen = np.count_nonzero(chosen)
        if n_chosen > 0.6 * self._size:
            return np.arange(self._size, dtype=np.intp)
        chosen[0] |= n_chosen == 0
        return chosen.nonzero()[0]

    def rate(self, lam: float, corr: Floats, roundoff: Floats) -> None:
        """Raise each column's score to what its correlation at `lam` earns."""
        self._penalty.at(lam).raise_scores(corr, roundoff, self._priority, self._scores)

    def rank(
        self, outside: InactiveColumns, lams: Floats, cut: int, coef: Floats
    ) -> None:
        """Start afresh from a batch that ends at the knot `cut`, and `coef` there.

        Any knots after it are discarded, but they hint at columns that enter later.
        Their large violations could crowd out the columns that enter next, so those
        keep half of the places.
        """
        no_roundoff = np.zeros(self._size)
        self._scores.fill(-np.inf)
        self.rate(lams[cut], outside.correlations(cut), no_roundoff)
        later = [k for k in outside.anchors[::-2] if k > cut]
        if later:
            n_kept = int(np.count_nonzero(coef)) + self.count(coef) // 2
            self._scores[highest(self._scores, n_kept)] = np.inf
        for k in later:
            self.rate(lams[k], outside.correlations(k), no_roundoff)
