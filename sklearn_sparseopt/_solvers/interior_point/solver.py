"""Proximal Newton steps on all columns, each a programme that is solved exactly.

One step serves a quadratic loss. The method needs no feasible start.
"""

from itertools import islice

import numpy as np

from ..._engine.progress import Status
from ..._problem.problem import Problem
from ..._problem.solution import Solution, better
from ..._typing import Floats
from ..restricted import Restricted
from ..routing import costs
from ..semismooth_newton.quadratic_models import search
from .barrier import Barrier
from .finish import faces
from .infeasibility import require_feasible
from .programme import Programme
from .special_losses import pose
from .systems import Systems

# The barrier method's accuracy, and the faces to try before it is asked for more.
_ATTEMPTS = (1e-12, 4), (1e-15, 100)
_MOST_WARM_FACES, _MOST_STEPS, _PATIENCE = 3, 60, 6
_EXACT = 1e-11  # the relative gap at which a face is taken to be the right one

_Guess = tuple[Floats, Floats, Floats]  # the arguments of `faces`


class InteriorPoint(Restricted):
    takes_all = True
    _coef: Floats  # of the last exact solution
    _multipliers: Floats | float | None = None  # of all its terms
    _n_wrong_guesses = 0  # in a row

    def solve_on(self, problem: Problem, start: Solution, tol: float) -> Solution:
        coef = start.coef
        best = problem.certify(coef, problem.design.dot(coef), *start[1:3])
        if best.meets(min(tol, _EXACT)):
            return best
        if (direct := _proximal_step(problem)) is not None:
            eta, self._coef = problem.design.dot(direct), direct
            found = problem.certify(direct, eta, *problem.start_at(direct)[1:3])
            if found.meets(tol):  # what gap it has is rounding error
                return found
            self._multipliers = 0.0  # its pattern is right, so one face will do
        systems, n_slow = Systems(programme := pose(problem, coef)), 0
        for _ in range(_MOST_STEPS):
            found, is_exact = self._minimize(systems, coef, tol)
            if found.meets(tol):
                return found
            has_descended = found.objective < (1 - tol) * best.objective
            n_slow = 0 if has_descended or found.gap < best.gap / 2 else n_slow + 1
            best = better(best, found)
            if programme.is_exact or not is_exact or n_slow > _PATIENCE:
                break
            coef, length = search(problem, coef, found.coef)
            if length < 1e-6 or self._effort.is_spent:
                break
            damping = programme.damping * (0.1 if length == 1 else 4 / length)
            programme.expand_about(problem.design.dot(coef), min(max(damping, 1e-6), 1))
        self.status = Status.STALLED
        return best

    def _minimize(
        self, systems: Systems, coef: Floats, tol: float
    ) -> tuple[Solution, bool]:
        """Try the pattern of the last solution before the barrier method's."""
        programme = systems.programme
        if self._n_wrong_guesses < 2 and (guess := self._guess(programme)):
            found, is_exact = self._finish(systems, guess, _MOST_WARM_FACES)
            self._n_wrong_guesses = 0 if is_exact else self._n_wrong_guesses + 1
            if is_exact:
                return found, True
        best, barrier = None, Barrier(systems, coef / programme.factors)
        for accuracy, n_faces in _ATTEMPTS:
            self._effort.spend(costs.python_cost(80))
            is_solved = barrier.run(accuracy)
            if not is_solved and best is None:
                require_feasible(programme.problem)
            n_faces = n_faces if is_solved else _ATTEMPTS[-1][1]
            # On a small problem, the next method is quicker than many faces.
            n_faces = min(n_faces, 8 + len(barrier.multipliers) // 50)
            guess = barrier.x, barrier.multipliers, barrier.thresholds
            found, is_exact = self._finish(systems, guess, n_faces)
            best = found if best is None or is_exact else better(best, found)
            if is_exact or best.meets(tol):
                break
        assert best is not None
        return best, is_exact

    def _guess(self, programme: Programme) -> _Guess | None:
        if self._multipliers is None:
            return None
        coef = self._coef
        x = coef / programme.factors
        values = np.append(coef, programme.given_rows @ coef) / programme.scales
        known = self._multipliers / programme.multiplier_scales
        # Slopes have changed with the strength, so only the held terms keep theirs.
        terms, margin = programme.terms, 1e-14 * np.abs(x).max()
        is_held = (values <= terms.lower + margin) | (values >= terms.upper - margin)
        is_held |= terms.left == terms.right
        for kinks in terms.low, terms.high:
            is_held |= np.abs(values - kinks) <= margin
        return x, np.where(is_held, known, terms.slopes(values)), 1 / programme.weights

    def _finish(
        self, systems: Systems, guess: _Guess, n_faces: int
    ) -> tuple[Solution, bool]:
        """The best face's solution, and whether it is the programme's optimum."""
        problem = systems.programme.problem
        best = problem.start_at(np.zeros(systems.programme.size))
        for found, all_multipliers, is_last in islice(faces(systems, *guess), n_faces):
            self._effort.spend(costs.python_cost(30))
            is_settled = is_last and not systems.programme.is_exact
            if found.meets(_EXACT) or (is_settled and np.isfinite(found.objective)):
                self._coef, self._multipliers = found.coef, all_multipliers
                return found, True
            best = better(best, found)
        return best, False


def _proximal_step(problem: Problem) -> Floats | None:
    """The optimum itself, if the columns are orthogonal and of one length."""
    design = problem.design
    if len(problem.constraints) or design.n_entries > design.n_samples:
        return None
    if np.ptp(design.norms) > 1e-12 * design.norms[0] or not problem.loss.is_quadratic:
        return None
    steps = problem.penalty.metric(design.norms)
    descent = design.correlate(problem.loss.dual_point(np.zeros(design.n_samples)))
    return problem.penalty.prox(steps * descent, steps)[0]
