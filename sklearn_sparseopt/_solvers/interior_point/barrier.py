"""A programme solved roughly, by primal-dual steps along the central path.

Each step predicts and then corrects on one factorisation, as in Mehrotra, "On the
implementation of a primal-dual interior point method", and Gondzio, "Multiple
centrality corrections in a primal-dual method for linear programming". The `hinges`
kernel holds the barrier. Since it takes a kink as it is, the system has no unknown but
the coefficients and the rows' multipliers. A loss that is not quadratic is expanded
afresh at each step.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._typing import EPS, Floats, Mask
from ..routing import choice
from .hinges import Hinges
from .systems import Newton, Systems

_FAR = 1e5  # a limit beyond this would spoil the start; the finish still heeds it
_MOST_STEPS, _PATIENCE, _MOST_RECENTRINGS = 100, 8, 2


class _Plan(NamedTuple):
    step: Floats  # of the coefficients
    changes: Floats  # of the multipliers
    room: float  # the share of it after which a slack or a pull would vanish


class Barrier:
    """Starts near `x`, which need not be feasible."""

    def __init__(self, systems: Systems, x: Floats) -> None:
        self._programme = programme = systems.programme
        self._systems, self._system = systems, systems.quick
        self._start, terms = x, programme.terms
        self._terms = terms._replace(
            lower=np.where(terms.lower < -_FAR, -np.inf, terms.lower),
            upper=np.where(terms.upper > _FAR, np.inf, terms.upper),
        )
        self._is_fixed = terms.lower == terms.upper
        self._fixed = np.flatnonzero(self._is_fixed)
        # Inequalities are left out until they are violated, where few of them can bind.
        self._is_in = self._is_fixed | (terms.left < terms.right)
        self._is_in[: programme.size] = True
        n_out = int(np.count_nonzero(~self._is_in))
        self._batch = choice.n_rows_admitted(programme.size, n_out)
        self._is_in |= self._batch >= n_out
        self._last_compliances = 1 / programme.weights
        self._restart(self._is_in)

    @property
    def thresholds(self) -> Floats:
        """The compliance below which each term is to count as held.

        Towards the end, that of a held term falls and that of a free one rises, on any
        scale. So this is the compliance of the step before, within safe limits.
        """
        return self._last_compliances.clip(1 / self._programme.weights**2, 1)

    def _restart(self, is_in: Mask) -> None:
        programme, self.x = self._programme, self._start
        slopes, owners, table = self._terms.hinges(is_in & ~self._is_fixed)
        signs, _, caps = table
        pulls = np.minimum(caps / 2, programme.weights[owners])
        is_two_sided = (slopes[owners] < 0) & (signs > 0) & (caps < np.inf)
        pulls = np.where(is_two_sided, caps / 2, pulls)
        self.multipliers = slopes + np.bincount(owners, signs * pulls, len(slopes))
        self._hinges = Hinges(owners, table, programme.values(self.x), pulls, 1.0)
        self._eta, self._damping = programme.predictor(self.x), 1.0

    def run(self, accuracy: float) -> bool:
        """Go on until the mean product is `accuracy`, and say if it came to that."""
        terms = self._terms
        while (is_solved := self._converge(accuracy)) and not self._is_in.all():
            values = self._programme.values(self.x)
            excess = np.maximum(terms.lower - values, values - terms.upper)
            excess[self._is_in] = -np.inf
            if excess.max() <= accuracy:
                break
            # Rows that nearly bind come too, since they are the next to be violated.
            self._is_in[np.argpartition(excess, -self._batch)[-self._batch :]] = True
            self._restart(self._is_in)
        return is_solved

    def _converge(self, accuracy: float) -> bool:
        least, n_idle = np.inf, 0
        for _ in range(_MOST_STEPS):
            compliances, residual, misses, error = self._linearize()
            mu = self._hinges.mu_after(0)
            if mu <= accuracy and error <= 1e3 * accuracy:
                return True
            distance = max(mu, error / 1e3)
            n_idle = 0 if distance < 0.9 * least else n_idle + 1
            least = min(least, distance)
            if n_idle > _PATIENCE or (mu < 1e-4 * accuracy and n_idle > 1):
                break
            if n_idle > _PATIENCE // 2 and not self._system.pivots:
                self._system, n_idle = self._systems.pivoting, 0  # the factors may err
            newton = next(self._system.solvers(compliances), None)
            if newton is None or not self._step(newton, residual, misses, accuracy):
                break
            self._last_compliances = compliances
        return least <= 1e3 * accuracy

    def _linearize(self) -> tuple[Floats, Floats, Floats, float]:
        """The compliances, the dual residual, the fixed terms' misses; the worst."""
        programme, x = self._programme, self.x
        if not programme.is_exact:
            programme.expand_about(self._eta, self._damping)
        theta = programme.theta - programme.bend(self._eta - programme.eta)
        residual = programme.descent(x, theta) - programme.correlate(self.multipliers)
        values = programme.values(x)
        compliances, error = self._hinges.linearize(values)
        compliances[self._fixed] = 0
        misses = self._terms.lower[self._fixed] - values[self._fixed]
        dual = np.abs(residual).max() - 100 * EPS * np.abs(self.multipliers).max()
        error = max(error, dual, np.abs(misses).max(initial=0))
        return compliances, residual, misses, error

    def _step(
        self, newton: Newton, residual: Floats, misses: Floats, accuracy: float
    ) -> bool:
        """Says if it could move."""
        hinges, mu = self._hinges, self._hinges.mu_after(0)

        def plan(shifts: Floats) -> _Plan:
            shifts[self._fixed] = misses
            step, changes = newton(residual, shifts)
            return _Plan(step, changes, hinges.plan(changes))

        step, changes, room = self._corrected(plan, mu, accuracy)
        if not np.isfinite(step @ step + changes @ changes):
            return False
        move, margin = self._programme.predictor(step), min(max(mu**0.5, 1e-3), 0.01)
        length = self._trusted(move, min((1 - margin) * room, 1))
        hinges.move(length)
        self.x, self._eta = self.x + length * step, self._eta + length * move
        self.multipliers = self.multipliers + length * changes
        return True

    def _corrected(
        self, plan: Callable[[Floats], _Plan], mu: float, accuracy: float
    ) -> _Plan:
        """Predict, correct, and recentre for as long as that lengthens the step."""
        hinges = self._hinges
        best = plan(hinges.aim(0, 0))
        if not hinges.count:
            return best
        length = min(best.room, 1)
        target = max(mu * min(hinges.mu_after(length) / mu, 1) ** 3, accuracy / 10)
        best = plan(hinges.aim(target, length))
        for _ in range(_MOST_RECENTRINGS):
            if best.room > 0.9:
                break
            trial = plan(hinges.recentre(target, min(2 * best.room + 0.2, 1)))
            if not trial.room > best.room:
                hinges.undo_recentring()
                hinges.plan(best.changes)
                break
            best = trial
        return best

    def _trusted(self, move: Floats, longest: float) -> float:
        """The length up to which the loss bends at most twice as much as its model."""
        programme, loss, length = self._programme, self._programme.problem.loss, longest
        if programme.is_exact:
            return length
        level = loss.value(self._eta) * (1 + 1e-13)
        slope, bend = programme.theta @ move, move @ programme.bend(move)
        while length > 1e-6 and not (
            loss.value(self._eta + length * move)
            <= level - length * slope + length**2 * bend
        ):
            length /= 2
        self._damping *= 0.1 if length == longest else 4 * longest / length
        self._damping = min(max(self._damping, 1e-6), 1)
        return length
