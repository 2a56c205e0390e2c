"""What the outer loop asks of a subproblem solver."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from .._problem.solution import Segment, Solution
from .._typing import Floats, Indices
from .effort import Effort


@dataclass(frozen=True)
class Settings:
    solver: str = "auto"
    tol: float = 1e-6
    max_iter: int = 1000
    effort: Effort | None = None  # by default, each strength gets its own
    is_nested: bool = False  # whether the solve is only a step of another solver


class Iterates(NamedTuple):
    """The solutions on a working set, a row for each strength of a window."""

    members: Indices
    values: Floats
    thetas: Floats
    multipliers: Floats
    objective: float  # at the first strength


class Pricer(Protocol):
    """What the last search of the inactive columns showed."""

    @property
    def has_checked_all(self) -> bool: ...

    @property
    def n_clear(self) -> int:
        """The leading strengths that are worth certifying."""


class Subproblem(ABC):
    """A working set, a way to solve on it, and a pricer of the columns outside it."""

    pricer: Pricer
    is_rough = False  # whether the last solve only aimed to find better columns
    cost = 0.0  # of the last solve's compiled loops
    has_failed = False  # whether it broke down
    must_hand_over = False  # that, or another method has become the better one

    @abstractmethod
    def open_window(self, pending: Floats) -> Floats:
        """Admit the columns likely to enter, and choose the leading strengths."""

    @abstractmethod
    def solve(self, lams: Floats, tol: float, is_thorough: bool) -> Iterates:
        """Solve on the working set; perhaps roughly, unless `is_thorough`."""

    @abstractmethod
    def price(self, lams: Floats, found: Iterates, is_thorough: bool) -> float:
        """Search for violators, and return the share of a pass that was made."""

    @abstractmethod
    def choose_newcomers(self) -> tuple[Indices, Floats]:
        """The variables to admit, with their scores; none if nothing violates."""

    @abstractmethod
    def certify(self, count: int) -> Segment:
        """The leading solutions, with their gaps on the whole problem."""

    def accept(self, count: int) -> None:
        """Note that so many leading strengths are done."""
        return

    @abstractmethod
    def resume(
        self, n_met: int, newcomers: Indices, scores: Floats, may_drop: bool
    ) -> None:
        """Prepare to solve again from the strength `n_met` on."""

    @abstractmethod
    def solution(self) -> Solution:
        """The point at the first strength of the last solve, without a certificate."""
