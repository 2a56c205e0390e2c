"""What a route asks of a method: the engine, or one of the whole methods beside it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from .._engine.progress import Progress, Status
from .._problem.problem import Problem
from .._problem.solution import Segment, Solution
from .._typing import Floats
from .effort import Effort


class Settings(NamedTuple):
    solver: str = "auto"
    tol: float = 1e-6
    max_iter: int = 1000
    effort: Effort | None = None  # by default, each strength gets its own
    is_nested: bool = False  # whether the solve is only a step of another solver
    needs_theta: bool = True  # whether a single fit must give its own dual point
    keeps_duals: bool = False  # whether a segment has the dual point of every row


Solve = Callable[[Problem, float, Solution, Settings], Solution]


@dataclass(slots=True)
class Task:
    """A problem, and what all the methods that work on it share."""

    problem: Problem
    settings: Settings
    is_path: bool
    effort: Effort
    progress: Progress
    solve: Solve  # for the problems that a method poses itself


class Method(ABC):
    status = Status.RUNNING

    @abstractmethod
    def advance(self, pending: Floats) -> Segment | None:
        """Certified solutions at some leading strengths.

        Once a strength is missed, `status` says why, and the method cannot go on.
        """

    @abstractmethod
    def solution(self) -> Solution:
        """The point reached at the strength that was missed, without a certificate."""
