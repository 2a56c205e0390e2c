"""A window of strengths that descend together, and the columns of their models."""

from functools import partial

import numpy as np

from ..._engine.loss import summed
from ..._problem.solution import Solution
from ..._solvers.driver import Settings
from ..._typing import Floats, Indices
from . import sizes
from .curvature import SharedHessian
from .descent import Base, Descent
from .members import feasible_start, needed_columns, newcomers, runners_up
from .probes import Anchor, Answer, Hessian, Query, Reading
from .track import Track

_MOST_DROPS = 4  # after which members only join, so that they cannot cycle
_SPARE = 20  # idle members that are never worth dropping
_WIDEST_SHARE = 0.6  # of the columns in use, beyond which the others are taken too


class NewtonWindow:
    """Moves a track on. Each pass takes its `query`, and gives it an answer.

    `n_tracks` share the passes, and so the memory.
    """

    def __init__(
        self, track: Track, takes_all: bool, n_tracks: int, settings: Settings
    ) -> None:
        self.track, self._problem = track, track.problem
        self._settings, self._n_tracks = settings, n_tracks
        problem, coef = track.problem, feasible_start(track.problem, track.start)
        start = Solution(coef, np.empty(0), np.zeros(len(problem.constraints)))
        loss = track.losses[-1] if track.losses else problem.loss
        self._window = [Descent(track, track.pending[0], loss, start, settings)]
        self._takes_all = takes_all
        self._members: Indices = np.arange(len(problem.view.means))
        self._latest: SharedHessian | None = None  # that a descent was given
        self._asked: list[SharedHessian] = []
        # Until the columns have been priced once, a model would be wasted.
        self._wants_models = takes_all or track.members is not None
        if not takes_all:
            self._members = needed_columns(problem, [coef])
            if track.members is not None:
                self._members = np.union1d(self._members, track.members)
        self._n_drops = 0  # of idle members, since a strength was last solved
        if problem.moments is not None:
            self._start_from_moments()

    def query(self) -> Query:
        active = self._active()
        # A step on the former members may have revived one that has just left.
        needed = needed_columns(self._problem, [d.trial.coef for d in active])
        if not np.isin(needed, self._members).all():
            self._members = np.union1d(self._members, needed)
        size = len(self._members)
        sizes.require_room_for_models(self._problem, size)
        self._asked = []
        for descent in active if self._wants_models else ():
            if not self._problem.like.is_piecewise_linear:
                descent.shared = self._latest = self._hessian_for(descent)
        probes = [descent.probe(size) for descent in active]
        anchors = [shared.anchor for shared in self._asked]
        return Query(
            self._problem.view,
            self._members,
            probes,
            anchors,
            any(d.is_careful for d in active),
        )

    def receive(self, answer: Answer) -> None:
        for shared, hessian in zip(self._asked, answer.hessians, strict=True):
            shared.hessian = hessian
        active, members = self._active(), self._members
        judged = [
            d.judge(reading) for d, reading in zip(active, answer.readings, strict=True)
        ]
        self.track.note_gaps([found for found, _, _ in judged])
        has_newcomers = self._admit([d.lam for d in active], judged)
        for descent, reading, own in zip(active, answer.readings, judged, strict=True):
            descent.receive(reading, own, members, has_newcomers)
        self._wants_models = True
        self._slide()

    def _active(self) -> list[Descent]:
        return [descent for descent in self._window if not descent.is_done]

    def _start_from_moments(self) -> None:
        """The survey has read the squared loss at zero, and may have its Hessian."""
        problem, (first,) = self._problem, self._window
        assert problem.moments is not None
        n, zero = problem.n_samples, np.zeros(len(problem.norms))
        gram, products, squares = problem.moments.sums(n, problem.is_centred)
        reading = Reading(
            *summed.of_least_squares(n, squares.sum()), -1.0, products.ravel()
        )
        if problem.moments.has_gram and self._takes_all:
            shared = self._new_hessian(first)
            shared.hessian, self._latest = Hessian(gram, n), shared
            first.base = Base(zero, reading, self._members, shared, np.inf, first.loss)
            first.step(first.trial)
            self._slide()
        elif not first.trial.coef.any() and not self._wants_models:
            self._admit([first.lam], [first.judge(reading)])
            self._wants_models = True

    def _hessian_for(self, descent: Descent) -> SharedHessian:
        """One that is known or has been asked for, if it is close enough."""
        known = [h for h in (descent.shared, self._latest) if h]
        known = [shared for shared in known if shared.members is self._members]
        known = [h for h in known if h.anchor.loss.curves_like(descent.loss)]
        if known and self._problem.moments is not None:
            return known[0]
        metric = descent.base and descent.base.shared
        if metric:
            distances = [
                metric.distance(descent.trial.coef, h.anchor.coef) for h in known
            ]
            if min(distances, default=np.inf) < descent.drift(
                sizes.usual_drift(self._problem, len(self._members))
            ):
                return known[int(np.argmin(distances))]
        self._asked.append(self._new_hessian(descent))
        return self._asked[-1]

    def _new_hessian(self, descent: Descent) -> SharedHessian:
        anchor = Anchor(descent.trial.coef, descent.loss, descent.damping)
        variables = self._problem.view.variables(self._members)
        return SharedHessian(anchor, self._members, variables)

    def _admit(
        self, lams: list[float], judged: list[tuple[Solution, summed.Summed, Floats]]
    ) -> bool:
        """Say whether any column outside the members was needed."""
        if self._takes_all:
            return False
        problem, scores = self._problem, np.full(len(self._problem.norms), -np.inf)
        for lam, (found, loss, products) in zip(lams, judged, strict=True):
            if np.isfinite(found.objective) and not found.meets(self._settings.tol):
                np.fmax(scores, problem.scores(lam, loss, found, products), out=scores)
        if (
            not self._wants_models
            and len(ahead := self.track.pending[: self._width()]) > 1
        ):
            found, loss, products = judged[
                -1
            ]  # for the strengths that are about to join
            scores = problem.scores(ahead[-1], loss, found, products)
        points = [d.trial.coef for d in self._window]
        points += [d.base.coef for d in self._window if d.base is not None]
        needed = needed_columns(problem, points)
        count = partial(sizes.n_to_model, len(needed))
        new = newcomers(problem, scores, self._members, count)
        # While steps are long, the Hessians are found anew in any case.
        is_free = len(new) > 0 or not any(d.is_near for d in self._active())
        is_crowded = len(self._members) > 2 * len(needed) + _SPARE
        if is_free and is_crowded and self._n_drops < _MOST_DROPS and self._has_stepped:
            self._n_drops += 1
            self._members = np.union1d(
                needed, runners_up(problem, scores, needed, count)
            )
        if len(new):
            self._members = np.union1d(self._members, new)
        if len(needed) > _WIDEST_SHARE * (size := len(problem.view.means)):
            self._members, self._takes_all = np.arange(size), True
        return len(new) > 0

    @property
    def _has_stepped(self) -> bool:
        """Whether every trial comes from a model, and so shows which columns matter."""
        return all(d.base is not None and d.base.has_model for d in self._window)

    def _width(self) -> int:
        return sizes.newton_window(self._problem, len(self._members), self._n_tracks)

    def _slide(self) -> None:
        """Hand over the leading solutions, and start later ones from the last base."""
        track, last, n_solved = self.track, self._window[-1], self.track.n_solved
        while self._window and self._window[0].is_done:
            done = self._window.pop(0)
            track.keep(done.best, done.loss, done.products)
        width = self._width()
        has_model = last.base is not None and last.base.has_model
        for lam in track.pending[len(self._window) : width if has_model else 1]:
            descent = Descent(track, lam, last.loss, last.trial, self._settings)
            if has_model:
                descent.follow(last)
            self._window.append(last := descent)
        if track.n_solved > n_solved:
            self._n_drops = 0
