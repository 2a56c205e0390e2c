"""A window of strengths that descend together, and the columns that their models cover."""

import numpy as np

from ..._engine.loss import summed
from ..._problem.solution import Solution
from ..._solvers.driver import Settings
from ..._typing import Floats, Indices
from . import sizes
from .curvature import SharedHessian
from .descent import Base, Descent
from .members import feasible_start, needed_columns, newcomers
from .probes import Anchor, Answer, Hessian, Query, Reading
from .track import Track

_DRIFT = 0.1  # the distance between predictors over which a Hessian serves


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
        self._hessians: list[SharedHessian] = []
        self._asked: list[SharedHessian] = []
        # Until the columns have been priced once, a model would be wasted.
        self._wants_models = takes_all or bool(track.n_solved)
        if not takes_all:
            self._members = needed_columns(problem, [coef])
        if problem.moments is not None:
            self._start_from_moments()

    def query(self) -> Query:
        active, size = self._active(), len(self._members)
        sizes.require_room_for_models(self._problem, size)
        self._asked = []
        for descent in active if self._wants_models else ():
            if not self._problem.like.is_piecewise_linear:
                descent.shared = self._hessian_for(descent)
        self._hessians = [d.shared for d in active if d.shared is not None]
        probes = [descent.probe(size) for descent in active]
        anchors = [shared.anchor for shared in self._asked]
        return Query(self._problem.view, self._members, probes, anchors)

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
        """The survey holds a reading of the squared loss at zero, and may hold its Hessian."""
        problem, (first,) = self._problem, self._window
        assert problem.moments is not None
        n, zero = problem.n_samples, np.zeros(len(problem.norms))
        gram, products, squares = problem.moments.sums(n, problem.is_centred)
        reading = Reading(
            *summed.of_least_squares(n, squares.sum()), -1.0, products.ravel()
        )
        if problem.moments.has_gram and self._takes_all:
            shared = self._new_hessian(first)
            shared.hessian, self._hessians = Hessian(gram, n), [shared]
            first.base = Base(zero, reading, self._members, shared, np.inf, first.loss)
            first.step(first.trial)
            self._slide()
        elif not first.trial.coef.any():
            self._admit([first.lam], [first.judge(reading)])
            self._wants_models = True

    def _hessian_for(self, descent: Descent) -> SharedHessian:
        """One that is known or has been asked for, if it is close enough."""
        known = [
            h for h in (*self._hessians[:1], descent.shared, *self._asked[-1:]) if h
        ]
        known = [shared for shared in known if shared.members is self._members]
        known = [h for h in known if h.anchor.loss.curves_like(descent.loss)]
        if known and self._problem.moments is not None:
            return known[0]
        metric = descent.base and descent.base.shared
        if metric and not descent.needs_own_hessian:
            distances = [
                metric.distance(descent.trial.coef, h.anchor.coef) for h in known
            ]
            if min(distances, default=np.inf) < _DRIFT:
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
        if self._takes_all:
            return False
        problem, scores = self._problem, np.full(len(self._problem.norms), -np.inf)
        for lam, (found, loss, products) in zip(lams, judged, strict=True):
            if np.isfinite(found.objective) and not found.meets(self._settings.tol):
                np.fmax(scores, problem.scores(lam, loss, found, products), out=scores)
        n_used = len(problem.view.columns(judged[-1][0].coef))
        if len(new := newcomers(problem, scores, self._members, n_used)):
            self._members = np.union1d(self._members, new)
        return len(new) > 0

    def _slide(self) -> None:
        """Hand over the leading solutions, and start later strengths from the last base."""
        track, last, n_solved = self.track, self._window[-1], self.track.n_solved
        while self._window and self._window[0].is_done:
            done = self._window.pop(0)
            track.keep(done.best, done.loss, done.products)
        width = sizes.newton_window(self._problem, len(self._members), self._n_tracks)
        has_model = last.base is not None and bool(
            last.base.shared or last.base.reading.kinks
        )
        for lam in track.pending[len(self._window) : width if has_model else 1]:
            descent = Descent(track, lam, last.loss, last.trial, self._settings)
            if has_model:
                descent.base, descent.shared, descent.damping = (
                    last.base,
                    last.shared,
                    last.damping,
                )
                descent.step(last.trial)
            self._window.append(last := descent)
        if track.n_solved > n_solved and self._window and not self._takes_all:
            self._drop_idle_members()

    def _drop_idle_members(self) -> None:
        points = [d.trial.coef for d in self._window]
        points += [d.base.coef for d in self._window if d.base is not None]
        needed = needed_columns(self._problem, points)
        if len(self._members) > 3 * len(needed) + 1000:
            self._members = needed
