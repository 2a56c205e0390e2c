"""The negative binomial dispersion, by maximum likelihood along with the coefficients.

The two are found in turn, as in Venables and Ripley's ``glm.nb``: the coefficients by a
convex fit, and the dispersion as a root of its score at that fit's means. They are
nearly orthogonal, so a few rounds are enough. A fit always comes last, so its gap is
that of the dispersion which is reported.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from math import log

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma
from sklearn.exceptions import ConvergenceWarning

from .._checks.arrays import Data
from .._checks.notices import warn
from .._methods.refit import Point, Refit, Support
from .._problem.log_link import LARGEST_LOG
from .._problem.problem import Problem
from .._problem.solution import Segment, Solution
from .._solvers.driver import Settings, solve, starting_point
from .._solvers.method import Solve
from .._solvers.origin import path_origin
from .._typing import Floats
from .families import NegativeBinomial
from .formulation import Formulation
from .likelihoods import counts_and_offset

_MOST_ROUNDS = 100
_LARGEST = 1e10
_NEGLIGIBLE = 1e-8  # as a share of the variance at the mean count
_FINEST = 1e-9  # the relative change in the dispersion that rounding lets one see
_DIFFERENCE = 1e-3  # in the logarithm, over which the score's slope is taken


class DispersionSearch:
    """For the formulation of a model of counts, whose loss it replaces.

    `solve` finds the coefficients at one dispersion.
    """

    def __init__(self, data: Data, task: Formulation, solve: Solve = solve) -> None:
        rows, self._solve = data.rows(), solve
        self._y, offset = counts_and_offset(data, rows)
        self._offset, self._unit = offset + task.offsets[0, 0], rows.scale
        self._task, self._weights = task, rows.scale**2
        self._score = _Score(self._y, self._weights)
        # At this dispersion, the variance at the mean count is twice Poisson's.
        self._typical = 1 / (self._y @ self._weights / len(self._y) or 1.0)
        self.found: list[float] = []  # the dispersion of each solution so far

    def problem(self, dispersion: float) -> Problem:
        has_intercept = self._task.has_intercept_variable
        family = NegativeBinomial(dispersion)
        loss = family.loss(self._y, self._offset, self._unit, has_intercept)
        return replace(self._task.problems[0], loss=loss)

    def at_origin(self) -> Formulation:
        """The task at the dispersion of the model that its path starts from."""
        zeros = np.zeros(self._task.problems[0].design.n_features)
        self._alternate(lambda problem, _: path_origin(problem)[1], zeros, 0.0)
        return replace(self._task, problems=[self.problem(self.found[-1])])

    def solve(self, lam: float, guess: Floats | None, settings: Settings) -> Solution:
        def fit(problem: Problem, start: Floats) -> Solution:
            return self._solve(problem, lam, starting_point(problem, start), settings)

        guess = starting_point(self._task.problems[0], guess).coef
        return self._alternate(fit, guess, settings.tol)

    def solve_path(
        self,
        problem: Problem,
        lams: Sequence[float],
        start: Solution,
        settings: Settings,
    ) -> Iterator[Segment]:
        """As the driver's `solve_path`, with a dispersion for each strength."""
        for lam in lams:
            yield Segment.of(start := self.solve(lam, start.coef, settings))

    def refit(self, fit: Point, settings: Settings) -> Refit:
        """The unpenalised fit on a support, at a dispersion of its own."""

        def fit_support(problem: Problem, start: Floats) -> Solution:
            return Support(problem, fit.support).fit(start, settings)

        size = self._task.problems[0].design.n_features
        found = self._alternate(fit_support, fit.dense(size), settings.tol)
        support = Support(self.problem(self.found[-1]), fit.support)
        refit = support.examined(fit, found, bool(self._task.separation))
        return refit._replace(dispersion=self.found[-1])

    def _alternate(
        self, fit: Callable[[Problem, Floats], Solution], coef: Floats, tol: float
    ) -> Solution:
        accuracy, n_iter, last = _accuracy(tol), 0, None
        following = self.found[-1] if self.found else self._estimate(coef, 0.0)
        first = following
        for _ in range(_MOST_ROUNDS):
            solution = fit(self.problem(used := following), coef)
            coef, n_iter = solution.coef, n_iter + solution.n_iter
            best = self._estimate(coef, used)
            if abs(best - used) <= accuracy * (best + 0.01 * self._typical) and (
                best > 0 or used == 0
            ):
                break
            following, last = _extrapolated(used, best, last), (used, best)
        else:
            warn(
                f"The dispersion did not converge: it still moves from {used:.6g} to "
                f"{best:.6g}. Set dispersion to a number, or use a larger alpha.",
                ConvergenceWarning,
            )
        if first > used == 0:
            warn_if_overfitted(coef, len(self._y))
        self.found.append(used)
        return solution._replace(n_iter=n_iter)

    def _estimate(self, coef: Floats, near: float) -> float:
        """The best dispersion at these coefficients; zero without overdispersion."""
        eta = self._task.problems[0].design.dot(coef) / self._unit + self._offset
        means = np.exp(np.minimum(eta, LARGEST_LOG))
        score = cache(partial(self._score, means))
        least, most = log(_NEGLIGIBLE * self._typical), log(_LARGEST)
        here = float(np.clip(np.log(near or self._typical), least, most))
        step = (0.05 if near else 1.0) * (1 if score(here) > 0 else -1)
        while score(there := min(max(here + step, least), most)) * step > 0:
            if there in (least, most):
                return 0.0 if step < 0 else _LARGEST
            here, step = there, 3 * step
        return float(np.exp(brentq(score, here, there, xtol=_FINEST / 100)))


class _Score:
    """The log-likelihood's slope in the logarithm of the dispersion."""

    def __init__(self, y: Floats, weights: Floats) -> None:
        self._y, self._weights = y, weights
        self._counts, places = np.unique(y, return_inverse=True)
        self._frequencies = np.bincount(places, weights)

    def __call__(self, means: Floats, log_dispersion: float) -> float:
        r = np.exp(-log_dispersion)
        relative = (self._y - means) / (means + r)
        logs = np.log1p(np.maximum(relative, -0.5))
        if len(far := np.flatnonzero(relative < -0.5)):  # where 1 + relative cancels
            logs[far] = np.log((self._y[far] + r) / (means[far] + r))
        excess = _digamma_less_log(self._counts + r) - _digamma_less_log(r)
        return -r * float(
            self._weights @ (logs - relative) + self._frequencies @ excess
        )


def newton_sums(y: Floats, weights: Floats, logs: Floats, dispersion: float) -> Floats:
    """What `newton_update` needs of some samples. It adds up over chunks of them."""
    means, scores = np.exp(np.minimum(logs, LARGEST_LOG)), [0.0, 0.0]
    if dispersion:
        score = _Score(y, weights)
        scores = [score(means, log(dispersion) + step) for step in (0, _DIFFERENCE)]
    moments = (y - means) ** 2 - y, means**2, y, np.ones(len(y))
    return np.array([*scores, *(weights @ values for values in moments)])


def newton_update(dispersion: float, sums: Floats, tol: float) -> float | None:
    """A step towards the best dispersion for fixed means; None if that is reached.

    From zero it goes to the estimate by moments, whose sign is that of the score there.
    """
    score, next_score, excess, squares, total, weight = sums.tolist()
    typical = weight / total if total else 1.0
    if not dispersion:
        return (
            min(excess / squares, _LARGEST)
            if excess > _NEGLIGIBLE * typical * squares
            else None
        )
    slope = (next_score - score) / _DIFFERENCE
    step = np.clip(-score / slope if slope < 0 else np.sign(score), -2, 2)
    better = min(dispersion * float(np.exp(step)), _LARGEST)
    if score < 0 and (excess <= 0 or better < _NEGLIGIBLE * typical):
        return 0.0
    is_reached = abs(better - dispersion) <= _accuracy(tol) * (better + 0.01 * typical)
    return None if is_reached else better


def _accuracy(tol: float) -> float:
    """A gap of tol leaves the coefficients out by about its square root."""
    return max(0.01 * tol**0.5, _FINEST)


def warn_if_overfitted(coef: Floats, n_samples: int) -> None:
    """For a dispersion that fell to zero.

    A lower dispersion gives the loss more weight, so more columns enter, which lowers
    it again. With enough columns, that ends only at the Poisson model.
    """
    if len(coef) > n_samples and (count := np.count_nonzero(coef)) > n_samples / 4:
        warn(
            f"The estimated dispersion fell to zero, with {count} coefficients in use "
            f"on {n_samples} samples. With more features than samples, a model can fit "
            "the overdispersion away, and a path then skips its sparser models. Set "
            "dispersion to a number, such as the dispersion_ of a small model."
        )


def _digamma_less_log(x: Floats) -> Floats:
    """By its asymptotic series where the two would cancel."""
    u = 1 / x
    series = -u * (1 / 2 + u * (1 / 12 - u**2 * (1 / 120 - u**2 / 252)))
    return np.where(x > 100, series, digamma(x) - np.log(x))


def _extrapolated(used: float, best: float, last: tuple[float, float] | None) -> float:
    """A secant step towards the dispersion that is the best one for its own fit."""
    if last is None or used == last[0] or best == 0:
        return best
    rate = np.clip((best - last[1]) / (used - last[0]), 0, 0.9)
    return float(np.clip(used + (best - used) / (1 - rate), best / 2, 2 * best))
