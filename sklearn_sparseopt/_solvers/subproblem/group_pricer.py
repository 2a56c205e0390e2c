"""The search for groups that should enter, for a window of strengths in one pass."""

import numpy as np

from ..._problem.penalty import highest
from ..._problem.problem import Problem
from ..._typing import Floats, Indices


class GroupPricer:
    """A group's *entry strength* is that below which a dual point violates it."""

    has_checked_all, n_clear, n_violators = True, 0, 0

    def __init__(self, problem: Problem, margin: float) -> None:
        assert problem.penalty.groups and problem.design.matrix_design
        self._problem, self._design = problem, problem.design.matrix_design
        self._kernel, self._margin = problem.penalty.groups.compiled(), margin
        self._history: list[tuple[float, Floats]] = []  # the last two that were clear

    def search(self, lams: Floats, thetas: Floats, members: Indices) -> None:
        vectors = thetas.reshape(-1, self._design.n_samples)
        self.products = self._design.correlate_many(vectors).reshape(len(lams), -1)
        unit = self._problem.precision * np.linalg.norm(thetas, axis=1).min()
        self._lams, self._strengths = (
            lams,
            self._kernel.entry_strengths(
                self.products, unit * self._problem.design.norms
            ),
        )
        excess = self._strengths - (lams * (1 + self._margin))[:, np.newaxis]
        excess[:, members] = -np.inf
        self.scores, worst = excess.max(axis=0), excess.max(axis=1)
        self.n_violators = int(np.count_nonzero(self.scores > 0))
        self.n_clear = int(np.append(worst > 0, True).argmax())
        tops = np.maximum(worst + lams * (1 + self._margin), lams)
        self.limits = np.divide(lams, tops, out=np.ones(len(lams)), where=tops > 0)

    def best(self, count: int) -> Indices:
        return highest(self.scores, count)

    def remember(self, count: int) -> None:
        """Note the entry strengths at the last of `count` leading strengths."""
        places = sorted({max(count - 4, 0), count - 1})
        rows = [(float(self._lams[t]), self._strengths[t]) for t in places]
        self._history = (self._history + rows)[-2:]

    def outlook(self, lam: float) -> Floats:
        """Where the entry strengths are heading, at a lower strength."""
        if not self._history:
            return self._strengths[0]
        (first, before), (last, now) = self._history[0], self._history[-1]
        share = min((last - lam) / (first - last), 6) if first > last else 0
        with np.errstate(invalid="ignore"):  # an unpenalised group has none
            return np.nan_to_num(
                now + share * (now - before), nan=np.inf, posinf=np.inf
            )
