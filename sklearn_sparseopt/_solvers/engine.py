"""The compiled engine, as a subproblem solver of the outer loop.

One working set lives on from round to round and from strength to strength. Its inner
solver is `Pivots` or `Sweeps`, and changes in place when the other becomes the quicker.
"""

from math import inf

import numpy as np

from .._engine.hessian import Hessian
from .._engine.inner.pivots import Pivots
from .._engine.inner.solver import InnerSolver
from .._engine.inner.sweeps import Sweeps
from .._engine.operator_hessian import OperatorHessian
from .._engine.proximal_newton import ProximalNewton
from .._engine.working_set import WorkingSet
from .._problem.memory import require_memory
from .._problem.problem import Problem
from .._problem.solution import Segment, Solution
from .._typing import Floats, Indices
from .effort import Effort
from .routing import admission, choice
from .subproblem import Iterates, Subproblem

_NOBODY = np.empty(0, dtype=np.intp), np.empty(0)


class Engine(Subproblem):
    def __init__(
        self,
        problem: Problem,
        start: Solution,
        lam: float,
        tol: float,
        step: choice.Step,
        is_path: bool,
        effort: Effort,
    ) -> None:
        design, rows = problem.design, problem.constraints
        assert design.matrix_design is not None
        self._problem, self._step, self._is_path = problem, step, is_path
        self._matrix, self._start = design.matrix_design.kernel, start
        self._effort = effort
        self._atoms = atoms = problem.penalty.atoms(design)
        self.pricer = self._pricer = atoms.pricer(
            rows.kernel, tol / 2, problem.precision
        )
        certificate = problem.certificate(atoms.terms)
        kind = Hessian if problem.loss.has_prox else OperatorHessian
        drift = admission.curvature_drift(design)
        hessian = kind(atoms.cache(), certificate.loss, drift)
        self._set = WorkingSet(hessian, atoms.terms, rows.kernel, problem.precision)
        self._found: Iterates | None = None
        self._length = self._longest = admission.longest_window(
            design, self._matrix.lanes, self._set.n_tasks
        )
        self._level, self._batch, self._n_newcomers, self._wasted = inf, 1.0, 0, 0.0
        self._n_staying = 0  # violators that are likely to end up in use
        self._next: float | None = None  # a strength above the window's to solve at
        self._is_changing = self._has_swept = False
        members, values = atoms.split(start.coef, admission.takes_all(design))
        n_used = int(np.count_nonzero(values))
        self._is_sweeping = step.solver == "cd" or self._turns_to_sweeps(n_used)
        inner = self._new_inner(start)
        self._newton = ProximalNewton(inner, certificate, design.dot(start.coef))
        self.must_hand_over = self._has_outgrown(n_used)
        if not self.must_hand_over:
            self._extend(members, values)
        if is_path and atoms.are_columns and not self.must_hand_over:
            corr = design.correlate(start.theta)
            if len(rows):
                corr = corr - rows.correlate(start.multipliers)
            self._pricer.look_ahead(corr, design.norms, lam)

    def _new_inner(self, start: Solution) -> InnerSolver:
        slacks = self._problem.constraints.slacks(start.coef)
        if not self._is_sweeping:
            return Pivots(self._set, slacks, start.multipliers)
        self._has_swept = True
        window = self._longest if self._is_path else 0
        return Sweeps(self._set, slacks, start.multipliers, window)

    def _switch(self) -> None:
        """Let the other inner solver go on from the present point."""
        self._is_sweeping, values = not self._is_sweeping, self._newton.inner.values
        coef = np.zeros(self._problem.design.n_features)
        coef[self._set.members] = values
        self._newton.inner = self._new_inner(self.solution()._replace(coef=coef))
        self._newton.inner.take_over(values)

    def _review_solver(self) -> None:
        if not self._is_sweeping and self._turns_to_sweeps(self._set.n_used):
            self._switch()

    def _turns_to_sweeps(self, n_used: int) -> bool:
        """Once sweeps have given way to pivots, only memory brings them back."""
        if self._step.solver != "engine":
            return False
        if not choice.fits_pivots(n_used, len(self._problem.constraints)):
            return True
        width = self._set.width
        each = self._set.cost / width if width else self._matrix.column_cost
        keeps_gram = self._is_path and self._problem.loss.is_quadratic
        has_ridge = self._atoms.terms.has_ridge
        return not self._has_swept and choice.prefers_sweeps(
            n_used, self._n_staying, each, has_ridge, keeps_gram
        )

    def _has_outgrown(self, n_used: int) -> bool:
        if self._is_sweeping or self._step.solver == "engine" or self._step.is_last:
            return False
        return not choice.fits_pivots(n_used, len(self._problem.constraints))

    def _extend(self, newcomers: Indices, values: Floats | None = None) -> None:
        if not self._is_sweeping:
            width = self._set.width + len(newcomers) + len(self._problem.constraints)
            require_memory(
                3 * width**2,
                f"The active-set method on {width} coefficients and constraints",
                "Use fewer columns of X, or ask for a sparser model.",
            )
        self._newton.inner.extend(newcomers, values)

    def open_window(self, pending: Floats) -> Floats:
        budget = min(self._step.budget, self._effort.left / 2)
        self._set.allow(budget * min(len(pending), self._length))
        if not self._is_path or self.must_hand_over:
            return pending[:1]
        self._review_solver()
        size = self._matrix.n_features
        pass_cost = self._problem.design.n_outputs * size * self._matrix.column_cost
        length = admission.next_length(self._length, self._wasted, pass_cost)
        self._length, self._wasted = min(length, self._longest), 0.0
        lams = admission.window(pending, self._length)
        self._admit_upcoming(lams[-1])
        return lams

    def _admit_upcoming(self, lam: float) -> None:
        working, size = self._set, self._matrix.n_features
        count = admission.n_upcoming(
            size, working.n_used, self._problem.loss.is_quadratic or self._is_sweeping
        )
        if self._atoms.block_size > 1:
            count = int(max(count, working.n_used) / self._atoms.block_size) + 20
        takes_all = admission.takes_the_rest(self._problem, working.n_used)
        if takes_all:
            count = self._problem.design.n_features
        newcomers, scores = self._pricer.upcoming(count, working.members, lam)
        if takes_all or not (self._is_sweeping or 2 * working.n_idle >= count):
            self._extend(newcomers[: None if takes_all else count - working.n_idle])
        else:
            self._newton.inner.replace(newcomers, scores)

    def solve(self, lams: Floats, tol: float, is_thorough: bool) -> Iterates:
        if self.must_hand_over:
            return Iterates(*_NOBODY, *_NOBODY[1:] * 2, inf)
        level = None if is_thorough or self._is_sweeping else self._next
        is_exact = self._problem.loss.is_quadratic and not self._is_sweeping
        is_loose = self._is_changing and not (is_thorough or is_exact)
        self.is_rough = level is not None or is_loose
        strengths = lams if level is None else np.array([level])
        tol = max(tol, admission.ROUGH_TOL) if is_loose else tol / 2
        self._minimize(strengths, tol)
        self._level = float(level or lams[-1]) if self._set.width else inf
        self._next, self._is_changing = None, False
        self.must_hand_over = (
            self.has_failed
            or self._set.is_spent
            or self._has_outgrown(self._set.n_used)
        )
        assert self._found is not None
        return self._found

    def _minimize(self, lams: Floats, tol: float) -> None:
        newton, inner = self._newton, self._newton.inner
        inner.is_rough = self.is_rough
        may_give_way = self._is_sweeping and self._step.solver == "engine"
        may_give_way &= choice.fits_pivots(
            self._set.width, len(self._problem.constraints)
        )
        if isinstance(inner, Sweeps):
            inner.may_give_way = may_give_way
        rows = newton.solve(lams, tol)
        self._found = Iterates(self._set.members, *rows, newton.objective)
        self.cost, self.has_failed = newton.cost, newton.has_failed
        if self.has_failed and (count := newton.n_solved - 1) > 0:
            # The strengths above the one that failed need no other method.
            newton.rewind(count - 1)
            rows = rows[0][:count], rows[1][:count], rows[2][:count]
            self._found = Iterates(self._set.members, *rows, newton.objective)
            self.has_failed = False
        elif inner.has_given_up and may_give_way and not self.has_failed:
            newton.rewind(0)
            self._switch()
            self._minimize(lams, tol)
        elif inner.has_given_up and not newton.n_solved:
            self.has_failed = True

    def price(self, lams: Floats, found: Iterates, is_thorough: bool) -> float:
        matrix, before = self._matrix, self._pricer.n_passes
        self._lams, self._batch, watched = lams, float(matrix.n_features), 0
        if len(lams) == 1 and not is_thorough:
            self._batch = admission.batch_size(
                matrix.n_features,
                matrix.column_cost,
                matrix.stray_cost,
                self._newton.cost,
                self._set.cost,
                self._n_newcomers,
            )
            watched = admission.n_watched(self._batch, matrix.stray_cost)
        self._pricer.search(lams, found, self._batch, watched)
        return self._pricer.n_passes - before

    def choose_newcomers(self) -> tuple[Indices, Floats]:
        self._n_staying, working = 0, self._set
        if not (n_violators := self._pricer.n_violators):
            return _NOBODY
        # These two count columns, each of which has a variable for every task.
        n_used = working.n_used // working.n_tasks
        block_size = self._atoms.block_size / working.n_tasks
        if self._is_sweeping:
            size = self._matrix.n_features
            count = admission.n_swept(size, block_size, n_used, n_violators)
        else:
            count = admission.n_admitted(self._batch, n_used, n_violators)
        if self._atoms.are_columns:
            self._n_staying = admission.n_bound_to_stay(
                inf if self._atoms.terms.has_ridge else self._matrix.n_samples,
                working.width // working.n_tasks,
                n_used,
                n_violators * block_size / self._pricer.share_priced,
            )
        most = int(admission.GROWTH * n_used / block_size)
        return self._pricer.best(max(count, min(n_violators, self._n_staying, most)))

    def certify(self, count: int) -> Segment:
        assert self._found is not None
        members, values, thetas, multipliers, _ = self._found
        verdicts = self._newton.certify(self._pricer.limits(count))
        variables, values = self._atoms.combine(members, values[:count])
        return Segment(variables, values, thetas[:count], multipliers[:count], verdicts)

    def resume(
        self, n_met: int, newcomers: Indices, scores: Floats, may_drop: bool
    ) -> None:
        working, count = self._set, len(newcomers)
        self._newton.rewind(n_met)
        self._wasted += self._newton.cost * (1 - n_met / len(self._lams))
        self._n_newcomers = count
        if not count:
            if not self.is_rough:
                self._newton.start_afresh()
            return
        self._review_solver()
        has_room = self._is_sweeping or working.n_idle >= count
        if not (
            may_drop and has_room and self._newton.inner.replace(newcomers, scores)
        ):
            self._extend(newcomers)
        if len(self._lams) == 1:
            self._plan_descent(newcomers)

    def _plan_descent(self, newcomers: Indices) -> None:
        """Choose how far and how finely to go, while the support is being found."""
        pricer, n_used, lam = self._pricer, self._set.n_used, float(self._lams[0])
        self._is_changing = admission.is_changing(
            int(n_used / self._atoms.block_size), pricer.n_violators
        )
        if self._level == inf:
            self._level = pricer.entry_strength(newcomers[0])
        crowd, n_samples = max(n_used, len(newcomers)), self._problem.design.n_samples
        level = admission.next_strength(
            lam, self._level, crowd, n_samples, pricer.share_priced
        )
        self._next = level if level > lam else None

    def solution(self) -> Solution:
        if self._found is None:
            return self._start
        members, values, thetas, multipliers, _ = self._found
        variables, values = self._atoms.combine(members, values[:1])
        coef = np.zeros(self._problem.design.n_features)
        coef[variables] = values[0]
        return Solution(self._problem.penalty.project(coef), thetas[0], multipliers[0])
