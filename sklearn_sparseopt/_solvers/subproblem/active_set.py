"""The exact active-set method, inside a proximal Newton loop.

Each round minimises a quadratic model of the loss exactly, from the true gradient. For
least squares the first round solves the problem, and later ones win back the digits
that the Gram matrix lost. For other losses the rounds are Newton steps.

The dual point is the model's, ``theta - H A step``. It meets the optimality conditions
to rounding, so the gap shrinks with the square of the step.
"""

import numpy as np

from ..._kernels.linalg.gram import Gram
from ..._kernels.subproblem.active_set import ActiveSet
from ..._problem.design import Block, Design
from ..._problem.elastic_net import ElasticNet
from ..._problem.losses import Curvature
from ..._problem.problem import Problem, Solution
from ..._problem.resources import require_memory
from ..._typing import Floats
from .base import Solver, better

_MAX_ROUNDS = 60
_WORK_PER_CALL = 2e8  # about a tenth of a second, between chances to hear Ctrl-C


class Model:
    """A quadratic model of the loss, with the kernel's factorisation of it."""

    def __init__(self, problem: Problem, coef: Floats, curvature: Curvature) -> None:
        penalty, constraints = problem.penalty, problem.constraints
        assert isinstance(penalty, ElasticNet)
        width = len(coef) + len(constraints)
        require_memory(
            3 * width**2,
            f"The active-set method on {width} coefficients and constraints",
            "Use solver='newton' or a larger alpha.",
        )
        self.coef, self.curvature, self.ridge = coef, curvature, penalty.ridge
        gram = _hessian(problem.design, curvature, penalty, coef)
        rank = width if self.ridge else problem.design.n_samples
        point, lower, upper = coef, penalty.lower, penalty.upper
        if len(constraints):
            point = np.concatenate([coef, constraints.slacks(coef)])
            lower = np.concatenate([lower, constraints.lower])
            upper = np.concatenate([upper, constraints.upper])
        self.is_broken = False
        self.kernel = ActiveSet(gram, constraints.dense(), point, lower, upper, rank)

    def minimize(self, problem: Problem, theta: Floats) -> tuple[Floats, Floats]:
        """Move `coef` to the minimum, and return the step and the multipliers."""
        penalty = problem.penalty
        assert isinstance(penalty, ElasticNet)
        gradient = -problem.design.correlate(theta)
        if self.ridge:
            gradient += self.ridge * penalty.weights * self.coef
        noise = problem.noise(theta) / 2
        self.kernel.pose(gradient, penalty.l1 * penalty.weights, noise)
        width = len(self.coef) + len(problem.constraints)
        steps = int(_WORK_PER_CALL / width**2) + 1
        limit = 1000 + 50 * width
        while not self.kernel.run(min(steps, limit)) and self.kernel.n_steps < limit:
            pass
        coef, step, multipliers = self.kernel.result()
        if not np.isfinite(step.sum()):  # the factor broke down: report no progress
            self.is_broken = True
            return np.zeros_like(step), np.zeros_like(multipliers)
        self.coef = coef
        return step, multipliers


class ActiveSetSolver(Solver):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._model: Model | None = None
        self._damping = 1.0

    @staticmethod
    def objection(problem: Problem) -> str | None:
        return None if problem.loss.is_smooth else "it needs a smooth loss"

    def solve(self, lam: float, start: Solution, tol: float) -> Solution:
        problem = self.problem.at(lam)
        coef, eta = start.coef, problem.design.dot(start.coef)
        best, idle, self._damping = None, 0, 0.1
        for _ in range(_MAX_ROUNDS):
            coef, eta, found = self._round(problem, coef, eta)
            if found.meets(tol):
                return found
            self._damping = max(
                min(found.gap / found.objective, self._damping / 2), 1e-8
            )
            if best is None:
                best = found
                continue
            if found.gap > best.gap / 10:
                self._model = None  # its Hessian or its basis is out of date
            is_idle = found.objective >= best.objective - best.floor
            idle = idle + 1 if is_idle and found.gap > best.gap / 2 else 0
            best = better(best, found)
            if idle == 2:
                break
        assert best is not None
        if np.isfinite(best.objective):
            return best
        eta = problem.design.dot(start.coef)
        return problem.certify(start.coef, eta, start.theta, start.multipliers)

    def _round(
        self, problem: Problem, coef: Floats, eta: Floats
    ) -> tuple[Floats, Floats, Solution]:
        model = self._model_at(problem, coef, eta)
        theta = problem.loss.dual_point(eta)
        step, multipliers = model.minimize(problem, theta)
        change = problem.design.dot(step)
        dual = theta - model.curvature.times(change)
        length = 1.0
        if not problem.loss.is_quadratic:
            length = _step_length(problem, coef, eta, model.coef, change, theta)
        if length < 1:
            coef = problem.penalty.project(coef + length * (model.coef - coef))
        else:
            coef = model.coef
        eta = problem.design.dot(coef)
        return coef, eta, problem.certify(coef, eta, dual, multipliers)

    def _model_at(self, problem: Problem, coef: Floats, eta: Floats) -> Model:
        """The last model, if it still stands at `coef`; else a new one."""
        assert isinstance(problem.penalty, ElasticNet)
        model = self._model
        stands = model and model.coef is coef and not model.is_broken
        if not (model and stands and model.ridge == problem.penalty.ridge):
            model = self._model = Model(
                problem, coef, problem.loss.curvature(eta, self._damping)
            )
        return model


def _hessian(
    design: Design, curvature: Curvature, penalty: ElasticNet, coef: Floats
) -> Gram:
    if penalty.ridge:
        ridge = np.diag(penalty.ridge * penalty.weights)
        return Gram.whole(curvature.gram(design) + ridge)
    is_wide = len(coef) > max(4 * design.n_samples, 10 * int(np.count_nonzero(coef)))
    if is_wide and isinstance(design, Block):
        # Few of so many columns can ever be free.
        root = curvature.root(design.transposed)
        return Gram.lazy(root, np.einsum("ij,ij->i", root, root))
    return Gram.whole(curvature.gram(design))


def _step_length(
    problem: Problem,
    coef: Floats,
    eta: Floats,
    target: Floats,
    change: Floats,
    theta: Floats,
) -> float:
    """Armijo's rule on the way from `coef` to the model's minimum."""
    loss, penalty = problem.loss, problem.penalty
    current = loss.value(eta) + penalty.value(coef)
    promised = penalty.value(target) - penalty.value(coef) - theta @ change
    length = 1.0
    while length > 1e-12:
        value = loss.value(eta + length * change)
        value += penalty.value(coef + length * (target - coef))
        if value <= current * (1 + 1e-14) + 1e-2 * length * promised:
            break
        length /= 2
    return length
