"""One problem's way along its strengths, from pass to pass."""

from dataclasses import dataclass, field

import numpy as np

from ..._problem.solution import Segment, Solution
from ..._problem.split.problem import SampleLoss, SplitProblem
from ..._typing import Floats, Indices


@dataclass
class Track:
    """A problem at decreasing strengths, and the solutions at the leading ones."""

    problem: SplitProblem
    lams: list[float]
    start: Floats | None = None  # a guess; and then the last solution
    members: Indices | None = None  # columns that an earlier method found to matter
    segments: list[Segment] = field(default_factory=list)
    losses: list[SampleLoss] = field(default_factory=list)  # which have any dispersions
    products: Floats | None = (
        None  # ``A'theta`` of the last solution, if a pass found it
    )
    # Unpenalised variables that have no finite optimum.
    runaways: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    n_solved: int = 0
    relative_gap: float = np.inf  # the largest among those that the last pass judged

    @property
    def pending(self) -> list[float]:
        return self.lams[self.n_solved :]

    def keep(self, found: Solution, loss: SampleLoss, products: Floats) -> None:
        self.segments.append(Segment.of(found._replace(theta=np.empty(0))))
        self.losses.append(loss)
        self.start, self.products = found.coef, products
        self.n_solved += 1

    def note_gaps(self, judged: list[Solution]) -> None:
        gaps = [
            found.gap / found.objective if found.objective else 0 for found in judged
        ]
        self.relative_gap = max(
            (1 if np.isnan(gap) else gap for gap in gaps), default=0
        )

    def free_variables(self, lam: float) -> Indices:
        """Those that could separate the outcomes; none if only intercepts are free."""
        problem = self.problem
        is_free = np.full(len(problem.norms), lam == 0)
        is_free[problem.penalty.unpenalized] = True
        can_separate = problem.may_separate and len(problem.view.columns(is_free)) > 0
        return np.flatnonzero(is_free & can_separate)
