"""Proximal Newton steps at one strength, with a pass for each.

A pass reads the loss at a trial point. That certifies the point, or else shows whether
the step to it went down. If it did, the point is the base of the next model, and the
engine solves that model for the next trial. If not, the step is shortened.
"""

from typing import NamedTuple

import numpy as np

from ..._engine.loss import summed
from ..._problem.robust_losses import HuberLoss, QuantileLoss, SquareRootLoss
from ..._problem.solution import Solution, better
from ..._problem.split.problem import MOST_REVISIONS, SampleLoss
from ..._solvers.driver import Settings, solve
from ..._typing import Floats, Indices
from . import sizes
from .curvature import SharedHessian
from .kinks import KinkDual, KinkModel
from .probes import NewtonDual, Probe, Reading
from .track import Track

_NEAR = 100  # a step that promises less than this many times tol gets a dual point
_SLOW = 5  # rounds, after which a point needs a better model than the usual one
_PATIENCE = 5  # rounds without progress
_LEAST_DAMPING, _FINEST = 1e-9, 1e-14
# Where outcomes are separated, Newton steps move some predictors by about 1 for ever.
_LONG_STRIDE, _MOST_STRIDES = 0.5, 8
_STEADY = 0.05  # a step that gains less of the objective lets a dispersion be revised
_NO_PREDICTOR = np.zeros(2)  # `Summed` knows the loss at one predictor only


class Base(NamedTuple):
    """A point, with all that a model there needs. It serves any strength."""

    coef: Floats
    reading: Reading
    members: Indices
    shared: SharedHessian | None
    value: float  # of the loss; infinite if the point need not be feasible
    loss: SampleLoss  # that the reading is of


class Descent:
    def __init__(
        self,
        track: Track,
        lam: float,
        loss: SampleLoss,
        start: Solution,
        settings: Settings,
    ) -> None:
        self.lam, self.loss, self.trial = lam, loss, start
        self.base: Base | None = None
        self.shared: SharedHessian | None = None  # for the model at `trial`
        self.damping = 0.1
        self.best, self.products = start, start.coef  # the best so far, and ``A'theta``
        self.is_done, self._read_with = False, loss
        self._track, self._problem, self._settings = track, track.problem, settings
        self._inner_tol = max(min(settings.tol * 1e-4, 1e-10), _FINEST)
        self._dual: NewtonDual | KinkDual | None = None
        self._is_near = False
        self._promise = 0.0  # of the step to `trial`, to the first order
        self._n_kinks = 1  # to sample, as a multiple of the usual number
        self._n_rounds = self._n_idle = self._n_refusals = 0
        self._n_strides = self._n_revisions = self._n_widenings = 0

    def drift(self, usual: float) -> float:
        """How far off the point of its Hessian may be, in `SharedHessian.distance`.

        Huber's curvature jumps, so that of another point never serves.
        """
        if self._n_strides or self._n_refusals or not self._problem.like.is_curved:
            return 0.0
        n_slow = self._n_rounds - self._n_revisions - self._n_widenings - _SLOW
        return usual / 2 ** min(max(n_slow + 1, 0), 50)

    def follow(self, other: "Descent") -> None:
        """Take the first step from the model of a descent at a higher strength."""
        self.base, self.shared, self.damping = other.base, other.shared, other.damping
        self.step(other.trial)

    def probe(self, n_members: int) -> Probe:
        share = 0.0
        if self._problem.like.is_piecewise_linear:
            share = sizes.kink_share(self._problem, n_members, self._n_kinks)
        self._read_with = self.loss
        return Probe(self.trial.coef, self.loss, self._dual, share)

    def judge(self, reading: Reading) -> tuple[Solution, summed.Summed, Floats]:
        """The trial with its verdict, the loss there, and ``A'theta``."""
        traits, sums, like = reading.traits, reading.sums, self._problem.like
        products = reading.descent if reading.products is None else reading.products
        if isinstance(like, SquareRootLoss):
            traits, sums, factor = summed.as_square_root(traits, sums)
            products = factor * products
        loss = summed.Summed(like.compiled(0), traits, sums, -reading.negated_limit)
        trial = self.trial._replace(theta=loss.theta)
        found = self._problem.certify(self.lam, loss, _NO_PREDICTOR, trial, products)
        return found, loss, products

    def receive(
        self,
        reading: Reading,
        judged: tuple[Solution, summed.Summed, Floats],
        members: Indices,
        has_newcomers: bool,
    ) -> None:
        """Take in a pass, whose models cover `members`, and choose the next trial."""
        found, loss, products = judged
        self._count_round(found, products, has_newcomers)
        gain = self._base_objective() - found.objective
        is_settled = self._is_settled(found, reading)
        is_revised = self._revise(
            reading, is_settled, gain + found.noise, found.objective
        )
        if is_settled and not is_revised:
            self.best, self.products = found, products
            self._finish(is_stalled=False)
        elif self._n_idle >= _PATIENCE or self._n_strides >= _MOST_STRIDES:
            self._finish(is_stalled=True)
        elif self._n_rounds >= self._settings.max_iter:
            self._finish(is_stalled=False)
        if not (is_settled or gain >= -found.noise):
            self._shorten(gain)
            return
        self._adapt(gain, has_newcomers)
        self.base = Base(
            found.coef, reading, members, self.shared, loss.value, self._read_with
        )
        if not self.is_done:
            self.step(self.trial)

    def _finish(self, is_stalled: bool) -> None:
        self.best = self.best._replace(n_iter=self._n_rounds, stalled=is_stalled)
        self.is_done = True

    def step(self, guess: Solution) -> None:
        """Solve the model at the base, if the last pass was asked for one."""
        base = self.base
        assert base is not None
        if base.shared is None and base.reading.kinks is None:
            return
        problem, index = self._problem, self._problem.view.variables(base.members)
        start, descent = base.coef[index], base.reading.descent[index]
        if isinstance(problem.like, QuantileLoss):
            assert base.reading.kinks is not None
            kinks = KinkModel(base.reading.kinks, problem.like.quantile, start, descent)
            found = self._solve(index, guess, kinks.design, kinks.loss)
            self._dual = kinks.dual(base.coef, found)
            self._is_near = self._dual is not None
            return
        assert base.shared is not None
        factor, square = base.shared.factor, summed.value_in(base.reading.sums)
        if isinstance(problem.like, SquareRootLoss):
            model = factor.root_model(start, descent, square, problem.n_samples)
        else:
            model = factor.model(start, descent, square)
        self._solve(index, guess, *model)
        self._is_near = problem.moments is not None  # the model is then the loss itself
        self._dual = None
        if not self._is_near and base.loss is self.loss:
            self._is_near = self._promise <= _NEAR * self._settings.tol * self._scale()
            self._dual = (
                NewtonDual(base.coef, base.shared.anchor) if self._is_near else None
            )

    def _solve(self, index: Indices, guess: Solution, *model: object) -> Solution:
        """Make the model's solution the trial, and return it on the model's variables."""
        base = self.base
        assert base is not None
        problem = self._problem
        small = problem.restricted(index, *model)
        start = small.start_at(guess.coef[index])._replace(
            multipliers=guess.multipliers
        )
        found = solve(
            small, self.lam, start, Settings(self._settings.solver, self._inner_tol)
        )
        coef = np.zeros(len(base.coef))
        coef[index] = found.coef
        self.trial = Solution(coef, _NO_PREDICTOR, found.multipliers)
        saved = problem.charges(base.coef, self.lam) - problem.charges(coef, self.lam)
        self._promise = saved + base.reading.descent @ (coef - base.coef)
        return found

    def _base_objective(self) -> float:
        if self.base is None or self.base.loss is not self._read_with:
            return np.inf
        return self.base.value + self._problem.charges(self.base.coef, self.lam)

    def _scale(self) -> float:
        """What a step's gain is small beside: as a rule, the objective.

        A far outlier adds to Huber's objective, but must not loosen the fit. And where
        outcomes are separated, the objective itself vanishes.
        """
        assert self.base is not None
        objective, reading = self._base_objective(), self.base.reading
        if isinstance(self._problem.like, HuberLoss):
            return min(objective, summed.descent_square_in(reading.sums))
        return max(objective, summed.null_value_in(reading.traits) * 1e-4)

    def _count_round(
        self, found: Solution, products: Floats, has_newcomers: bool
    ) -> None:
        best = self.best
        self._n_widenings += has_newcomers
        is_lower = found.objective < best.objective - found.noise
        is_progress = is_lower or found.gap < best.gap / 2 or has_newcomers
        self._n_rounds, self._n_idle = (
            self._n_rounds + 1,
            0 if is_progress else self._n_idle + 1,
        )
        if self._n_rounds == 1 or better(best, found) is found:
            self.best, self.products = found, products

    def _is_settled(self, found: Solution, reading: Reading) -> bool:
        """Whether the trial is certified, and no longer on the move."""
        if reading.stride > _LONG_STRIDE and len(
            free := self._track.free_variables(self.lam)
        ):
            assert self.base is not None
            self._n_strides += 1
            if self._n_strides >= _MOST_STRIDES:
                moves = (np.abs(found.coef - self.base.coef) * self._problem.norms)[
                    free
                ]
                self._track.runaways = free[moves > 1e-2 * moves.max()]
            return False
        self._n_strides, tol = 0, self._settings.tol
        is_robust = isinstance(self._problem.like, HuberLoss | QuantileLoss)
        return found.meets(tol) and (
            self._is_near or not is_robust or not found.objective
        )

    def _revise(
        self, reading: Reading, is_settled: bool, gain: float, objective: float
    ) -> bool:
        """Say whether the trial's means ask for another dispersion, and take that.

        Objectives at two dispersions cannot be compared, so this waits until steps are
        short. The last round is left alone, since its gap is the one reported.
        """
        is_steady = is_settled or 0 <= gain <= _STEADY * objective
        is_steady |= self._n_revisions > 0 and gain == np.inf
        is_last = self._n_rounds >= self._settings.max_iter or self._n_strides > 0
        if reading.dispersion_sums is None or is_last or not is_steady:
            return False
        if self._n_revisions < MOST_REVISIONS:
            self.loss = self.loss.revised(reading.dispersion_sums, self._settings.tol)
        if self.loss is self._read_with:
            return False
        self.best, self._n_idle = self.trial, 0
        self._n_revisions += 1
        return True

    def _adapt(self, gain: float, has_newcomers: bool) -> None:
        """After a step that went down."""
        if gain > self._promise / 4:
            self.damping = max(self.damping / 30, _LEAST_DAMPING)
        if self._is_near and not has_newcomers:  # and yet it was not certified
            self._inner_tol = max(self._inner_tol / 100, _FINEST)
        if self._n_idle or (self._n_rounds >= _SLOW and not has_newcomers):
            self._sample_more()
        self._n_refusals = 0

    def _shorten(self, gain: float) -> None:
        """To the lowest point of a parabola through what is known of the step."""
        assert self.base is not None
        self.damping, self._n_refusals = (
            min(self.damping * 100, 1.0),
            self._n_refusals + 1,
        )
        share = self._promise / (2 * (self._promise - gain))
        share = min(share, 0.5) if share > 0.1 else 0.1
        if self._sample_more() and self._n_refusals > 1:
            share = 0.0  # with too few of the ties, the model may not lead down at all
        coef = self.base.coef + share * (self.trial.coef - self.base.coef)
        self.trial = self.trial._replace(coef=self._problem.penalty.project(coef))
        self._promise, self._dual, self._is_near = share * self._promise, None, False
        self._n_idle = min(self._n_idle, self._n_refusals // 4)

    def _sample_more(self) -> bool:
        """Double the sample of a quantile's kinks, if that changes anything."""
        if self.base is None or not self._problem.like.is_piecewise_linear:
            return False
        size = len(self.base.members)
        now, then = (
            sizes.kink_share(self._problem, size, k * self._n_kinks) for k in (1, 2)
        )
        if then > now:
            self._n_kinks, self._n_idle = 2 * self._n_kinks, 0
        return then > now
