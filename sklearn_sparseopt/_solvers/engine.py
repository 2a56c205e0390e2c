"""The exact active-set method, on a working set that keeps its factor.

Its variables are the penalty's atoms: columns for an elastic net, and signed intervals
of columns for a chain penalty.
"""

from math import inf

import numpy as np

from .._engine.hessian import Hessian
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


class Pivoting(Subproblem):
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
        self._cache = atoms.cache()
        kind = Hessian if problem.loss.has_prox else OperatorHessian
        hessian = kind(self._cache, certificate.loss, admission.curvature_drift(design))
        self._set = WorkingSet(
            hessian, atoms.terms, rows.kernel, rows.slacks(start.coef)
        )
        self._newton = ProximalNewton(self._set, certificate, design.dot(start.coef))
        self._found: Iterates | None = None
        self._length = self._longest = admission.longest_window(
            design, self._matrix.lanes
        )
        self._level, self._batch, self._n_newcomers, self._wasted = inf, 1.0, 0, 0.0
        self._next: float | None = None  # a strength above the window's to solve at
        self._is_changing = False
        members, values = atoms.split(start.coef, admission.takes_all(design))
        if not self._has_outgrown(int(np.count_nonzero(values))):
            self._extend(members, values)
        else:
            self.must_hand_over = True
        if is_path and not self.must_hand_over:
            atoms.look_ahead(self._pricer, problem, start, lam)

    def _has_outgrown(self, n_used: int) -> bool:
        width, n_rows = self._set.width, len(self._problem.constraints)
        each = self._cache.cost / width if width else self._matrix.column_cost
        has_ridge = self._atoms.terms.has_ridge
        keeps_gram = self._is_path and self._problem.loss.is_quadratic
        return choice.has_outgrown(
            self._step.limit, n_used, n_rows, each, has_ridge, keeps_gram
        )

    def _extend(self, newcomers: Indices, values: Floats | None = None) -> None:
        width = self._set.width + len(newcomers) + len(self._problem.constraints)
        require_memory(
            3 * width**2,
            f"The active-set method on {width} coefficients and constraints",
            "Use fewer columns of X, or ask for a sparser model.",
        )
        self._set.extend(newcomers, values)

    def open_window(self, pending: Floats) -> Floats:
        budget = min(self._step.budget, self._effort.left / 2)
        self._set.allow(budget * min(len(pending), self._length))
        if not self._is_path or self.must_hand_over:
            return pending[:1]
        working, size = self._set, self._matrix.n_features
        count = admission.n_upcoming(
            size, working.n_used, self._problem.loss.is_quadratic
        )
        takes_all = admission.takes_the_rest(self._problem, working.n_used)
        if takes_all:
            count = self._problem.design.n_features
        newcomers, scores = self._pricer.upcoming(count, working.members)
        if 2 * working.n_idle >= count and not takes_all:
            working.replace(newcomers, scores)
        else:
            self._extend(newcomers[: count - working.n_idle])
        pass_cost = self._problem.design.n_outputs * size * self._matrix.column_cost
        length = admission.next_length(self._length, self._wasted, pass_cost)
        self._length, self._wasted = min(length, self._longest), 0.0
        return admission.window(pending, self._length)

    def solve(self, lams: Floats, tol: float, is_thorough: bool) -> Iterates:
        if self.must_hand_over:
            return Iterates(*_NOBODY, *_NOBODY[1:] * 2, inf)
        level = None if is_thorough else self._next
        is_loose = self._is_changing and not (
            is_thorough or self._problem.loss.is_quadratic
        )
        self.is_rough = level is not None or is_loose
        rows = self._newton.solve(
            lams if level is None else np.array([level]),
            max(tol, admission.ROUGH_TOL) if is_loose else tol / 2,
        )
        self._level = float(level or lams[-1]) if self._set.width else inf
        self._next, self._is_changing, self.cost = None, False, self._newton.cost
        self._found = Iterates(self._set.members, *rows, self._newton.objective)
        self.has_failed, is_spent = self._newton.has_failed, self._set.is_spent
        self.must_hand_over = (
            self.has_failed or is_spent or self._has_outgrown(self._set.n_used)
        )
        return self._found

    def price(self, lams: Floats, found: Iterates, is_thorough: bool) -> float:
        matrix, before = self._matrix, self._pricer.n_passes
        self._lams, self._batch, watched = lams, float(matrix.n_features), 0
        if len(lams) == 1 and not is_thorough:
            self._batch = admission.batch_size(
                matrix.n_features,
                matrix.column_cost,
                matrix.stray_cost,
                self._newton.cost,
                self._cache.cost,
                self._n_newcomers,
            )
            watched = admission.n_watched(self._batch, matrix.stray_cost)
        self._pricer.search(lams, found, self._batch, watched)
        return self._pricer.n_passes - before

    def choose_newcomers(self) -> tuple[Indices, Floats]:
        if not (n_violators := self._pricer.n_violators):
            return _NOBODY
        return self._pricer.best(
            admission.n_admitted(self._batch, self._set.n_used, n_violators)
        )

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
        if not (
            may_drop and working.n_idle >= count and working.replace(newcomers, scores)
        ):
            self._extend(newcomers)
        if len(self._lams) == 1:
            self._plan_descent(newcomers)

    def _plan_descent(self, newcomers: Indices) -> None:
        """Choose how far and how finely to go, while the support is being found."""
        pricer, n_used, lam = self._pricer, self._set.n_used, float(self._lams[0])
        self._is_changing = admission.is_changing(n_used, pricer.n_violators)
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
