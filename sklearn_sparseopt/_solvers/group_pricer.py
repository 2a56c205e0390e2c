"""The search for groups that should enter, for a window of strengths in one pass.

A group's *entry strength* is that below which a dual point violates it. It is sublinear
in that point, so its value at an earlier one bounds it, and spares reading many groups.
"""

import numpy as np

from .._problem.penalty import highest
from .._problem.problem import Problem
from .._typing import Floats, Indices, Mask


class GroupPricer:
    has_checked_all, n_clear, n_violators = True, 0, 0

    def __init__(self, problem: Problem, margin: float) -> None:
        groups = problem.penalty.groups
        assert groups and problem.design.matrix_design
        self._problem, self._design = problem, problem.design.matrix_design
        self._kernel, self._margin = groups.compiled(), margin
        self._labels = groups.labels[: self._design.n_features]
        self._steepness = groups.steepness(problem.design)
        self._history: list[tuple[float, Floats]] = []  # the last two that were clear
        self._theta = np.zeros(problem.design.n_samples)  # the last dual point
        self._strengths = np.zeros((1, len(groups.radii)))  # guessed, if not read
        self._bounds = self._strengths[0]

    def search(self, lams: Floats, thetas: Floats, members: Indices) -> None:
        unit = self._problem.precision * np.linalg.norm(thetas, axis=1).min()
        strengths, bounds = self._carry_over(thetas, unit)
        is_read = (bounds - lams[:, np.newaxis]).max(axis=0) > 0
        is_read[members] = True
        self.products, roundoff = (
            self._read(thetas, is_read),
            self._problem.design.norms,
        )
        chosen = is_read.nonzero()[0]
        found = self._kernel.entry_strengths(self.products, unit * roundoff, chosen)
        strengths[:, chosen], bounds[-1, chosen] = found, found[-1]
        self._lams, self._theta = lams, thetas[-1]
        self._strengths, self._bounds = strengths, bounds[-1]
        self._judge(members)

    def _carry_over(self, thetas: Floats, roundoff: float) -> tuple[Floats, Floats]:
        """A guess at the entry strengths, and upper bounds, from the last point's."""
        last = self._theta
        shares = np.maximum(thetas @ last, 0)[:, np.newaxis] / (last @ last or 1)
        rest = (thetas - shares * last).reshape(len(thetas), -1, self._design.n_samples)
        if rest.shape[1] > 50:
            squares = np.einsum("tki,tki->t", rest, rest)
        else:  # several outputs leave a matrix, whose spectral norm is enough
            squares = np.linalg.eigvalsh(rest @ rest.transpose(0, 2, 1))[:, -1]
        reach = np.sqrt(np.abs(squares))[:, np.newaxis] + roundoff
        with np.errstate(invalid="ignore"):  # unpenalised groups, which are members
            bounds = shares * self._bounds + reach * self._steepness
            return shares * self._strengths[-1], bounds

    def _read(self, thetas: Floats, is_read: Mask) -> Floats:
        """The products with some groups. If reading all is quicker, it marks them."""
        design, columns = self._design, is_read[self._labels].nonzero()[0]
        vectors = thetas.reshape(-1, design.n_samples)
        if len(columns) * design.kernel.stray_cost > 0.8 * design.n_features:
            is_read[:] = True
            if len(vectors) == 1:  # the pass that found the norms may have this one
                return design.correlate(vectors[0])[np.newaxis]
            return design.correlate_many(vectors).reshape(len(thetas), -1)
        products = np.empty((len(vectors), design.n_features))
        products[:, columns] = design.kernel.correlate(vectors, columns)
        return products.reshape(len(thetas), -1)

    def _judge(self, members: Indices) -> None:
        lams, levels = self._lams, self._lams * (1 + self._margin)
        excess = self._strengths - levels[:, np.newaxis]
        excess[:, members] = -np.inf
        self.scores, worst = excess.max(axis=0), excess.max(axis=1)
        self.n_violators = int(np.count_nonzero(self.scores > 0))
        self.n_clear = int(np.append(worst > 0, True).argmax())
        tops = np.maximum(worst + levels, lams)
        self.limits = np.divide(lams, tops, out=np.ones(len(lams)), where=tops > 0)

    def best(self, count: int) -> Indices:
        return highest(self.scores, count)

    def is_close(self, groups: Indices) -> Mask:
        """Whether they are so near entering that a rough solution cannot tell."""
        return self._strengths[0, groups] > 0.97 * self._lams[0]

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
            heading = now + share * (now - before)
        return np.nan_to_num(heading, nan=np.inf, posinf=np.inf)
