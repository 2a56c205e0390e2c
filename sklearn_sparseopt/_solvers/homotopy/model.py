"""The active set at one point of the exact path, from which it is followed."""

import numpy as np

from ..._kernels.linalg.gram import Gram
from ..._kernels.subproblem.active_set import ActiveSet
from ..._problem.design import Block, Design
from ..._problem.elastic_net import ElasticNet
from ..._problem.losses import Curvature
from ..._problem.memory import require_memory
from ..._problem.problem import Problem
from ..._typing import Floats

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


def _hessian(
    design: Design, curvature: Curvature, penalty: ElasticNet, coef: Floats
) -> Gram:
    if penalty.ridge:
        ridge = np.diag(penalty.ridge * penalty.weights)
        return Gram.whole(design.gram + ridge)
    is_wide = len(coef) > max(4 * design.n_samples, 10 * int(np.count_nonzero(coef)))
    if is_wide and isinstance(design, Block):
        # Few of so many columns can ever be free.
        root = curvature.root(design.transposed)
        return Gram.lazy(root, np.einsum("ij,ij->i", root, root))
    return Gram.whole(design.gram)
