"""Proximal Newton steps at one strength, with a pass for each.

A pass reads the loss at a trial point. That certifies the point, or else shows whether
the step to it went down. If it did, the point is the base of the next model, and the
engine solves that model for the next trial. If not, the step is shortened.
"""

from typing import NamedTuple

import numpy as np

from ..._engine.loss import summed
from ..._problem.robust_losses import QuantileLoss, SquareRootLoss
from ..._problem.solution import Solution, better
from ..._problem.split.problem import MOST_REVISIONS, SampleLoss, SplitProblem
from ..._solvers.driver import Settings, solve
from ..._typing import Floats, Indices
from . import sizes
from .curvature import SharedHessian
from .kinks import KinkDual, KinkModel
from .probes import NewtonDual, Probe, Reading
from .quadratic import QuadraticModel, RootModel
from .track import Track

_NEAR = 100  # a step that promises less than this many times tol gets a dual point
_SLOW = 5  # rounds, after which a point needs a better model than the usual one
_PATIENCE = 5  # rounds without progress, or models that the engine cannot solve
_LEAST_DAMPING, _FINEST = 1e-9, 1e-14
# Where outcomes are separated, Newton steps move some predictors by about 1 for ever.
_LONG_STRIDE, _MOST_STRIDES = 0.5, 8
_STEADY = 0.05  # a step that gains less of the objective lets a setting be revised
_NO_PREDICTOR = np.zeros(2)  # `Summed` knows the loss at one predictor only


class Base(NamedTuple):
    """A point, with all that a model there needs. It serves any strength."""

    coef: Floats
    reading: Reading
    members: Indices
    shared: SharedHessian | None
    value: float  # of the loss; infinite if the point need not be feasible
    loss: SampleLoss  # that the reading is of

    @property
    def has_model(self) -> bool:
        return self.shared is not None or self.reading.kinks is not None

    def model(
        self, problem: SplitProblem, index: Indices
    ) -> KinkModel | QuadraticModel:
        """On the variables `index`, which are those of the members."""
        point = self.coef[index], self.reading.descent[index]
        if isinstance(problem.like, QuantileLoss):
            assert self.reading.kinks is not None
            return KinkModel(self.reading.kinks, problem.like.quantile, *point)
        assert self.shared is not None
        value = summed.value_in(self.reading.sums)
        if isinstance(problem.like, SquareRootLoss):
            return RootModel(self.shared.factor, *point, value, problem.n_samples)
        return QuadraticModel(self.shared.factor, *point, value)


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
        self.is_near = False
        self.is_careful = False  # whether rounding may be what stands in its way
        self._promise = 0.0  # of the step to `trial`, to the first order
        self._n_kinks = 1  # to sample, as a multiple of the usual number
        self._n_rounds = self._n_idle = self._n_refusals = 0
        self._n_failures = self._n_strides = self._n_revisions = self._n_widenings = 0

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
        limit = -reading.negated_limit
        if isinstance(like, SquareRootLoss):
            has_dual = reading.products is not None
            traits, sums, limit, factor = summed.as_square_root(traits, sums, has_dual)
            products = factor * products
        loss = summed.Summed(like.compiled(0), traits, sums, limit)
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
        elif (
            max(self._n_idle, self._n_failures) >= _PATIENCE
            or self._n_strides >= _MOST_STRIDES
        ):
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
        base, problem = self.base, self._problem
        assert base is not None
        if not base.has_model:
            return
        index = problem.view.variables(base.members)
        model = base.model(problem, index)
        small = problem.restricted(index, model.design, model.loss)
        start = small.start_at(guess.coef[index])._replace(
            multipliers=guess.multipliers
        )
        settings = Settings(self._settings.solver, self._inner_tol)
        found, coef = solve(small, self.lam, start, settings), np.zeros(len(base.coef))
        coef[index] = found.coef
        self._n_failures += found.stalled and not found.proves(self._settings.tol)
        self.trial = Solution(coef, _NO_PREDICTOR, found.multipliers)
        saved = problem.charges(base.coef, self.lam) - problem.charges(coef, self.lam)
        self._promise = saved + float(base.reading.descent @ (coef - base.coef))
        self._dual = None
        if isinstance(model, KinkModel):
            self._dual = model.dual(base.coef, found)
            self.is_near = self._dual is not None
        elif self._wants_dual(base):
            assert base.shared is not None
            move = np.zeros(len(coef))
            share, move[index] = model.dual(found.theta)
            self._dual = NewtonDual(base.coef, share, move, base.shared.anchor)

    def _wants_dual(self, base: Base) -> bool:
        """It costs as much again as the gradient, so only a likely end gets one."""
        if self._problem.moments is not None:
            # The model is the loss itself, so only rounding can spoil the gradient.
            self.is_near = True
            return self.is_careful
        is_short = self._promise <= _NEAR * self._settings.tol * self._scale(base)
        self.is_near = base.loss is self.loss and (is_short or self._n_idle > 0)
        return self.is_near

    def _base_objective(self) -> float:
        if self.base is None or self.base.loss is not self._read_with:
            return np.inf
        return self.base.value + self._problem.charges(self.base.coef, self.lam)

    def _scale(self, base: Base) -> float:
        """The objective; but that vanishes where outcomes are separated."""
        return max(
            self._base_objective(),
            1e-4
            * summed.null_value_in(base.reading.traits)
            * self._problem.may_separate,
        )

    def _count_round(
        self, found: Solution, products: Floats, has_newcomers: bool
    ) -> None:
        best = self.best
        self._n_widenings += has_newcomers
        is_lower = found.objective < best.objective - found.noise
        is_progress = is_lower or found.gap < best.gap / 2 or has_newcomers
        # A base without a model led to no step, so that round cannot count as idle.
        is_progress |= self.base is not None and not self.base.has_model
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
        self._n_strides = 0
        return found.meets(self._settings.tol)

    def _revise(
        self, reading: Reading, is_settled: bool, gain: float, objective: float
    ) -> bool:
        """Take the setting of the loss that the trial asks for; say if it is new.

        Objectives at two settings cannot be compared, so this waits until steps are
        short. The last round is left alone, since its gap is the one reported.
        """
        is_steady = is_settled or 0 <= gain <= _STEADY * objective
        is_steady |= self._n_revisions > 0 and gain == np.inf
        is_last = self._n_rounds >= self._settings.max_iter or self._n_strides > 0
        if reading.setting_sums is None or is_last or not is_steady:
            return False
        if self._n_revisions < MOST_REVISIONS:
            self.loss = self.loss.revised(reading.setting_sums, self._settings.tol)
        if self.loss is self._read_with:
            return False
        self.best, self._n_idle = self.trial, 0
        self._n_revisions += 1
        return True

    def _adapt(self, gain: float, has_newcomers: bool) -> None:
        """After a step that went down."""
        if gain > self._promise / 4:
            self.damping = max(self.damping / 30, _LEAST_DAMPING)
        if self.is_near and not has_newcomers:  # and yet it was not certified
            self._inner_tol = max(self._inner_tol / 100, _FINEST)
            is_exact = self._problem.moments is not None
            self.is_careful = (
                is_exact or gain <= self._settings.tol * self.best.objective
            )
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
        share = min(
            max(share if share > 0 else 0, 0.1 ** min(self._n_refusals, 4)), 0.5
        )
        if self._sample_more() and self._n_refusals > 1:
            share = 0.0  # with too few of the ties, the model may not lead down at all
        coef = self.base.coef + share * (self.trial.coef - self.base.coef)
        self.trial = self.trial._replace(coef=self._problem.penalty.project(coef))
        self._promise, self._dual, self.is_near = share * self._promise, None, False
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
