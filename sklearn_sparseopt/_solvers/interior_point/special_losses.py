"""The programmes of losses whose Hessian is no weight on each sample."""

from itertools import combinations

import numpy as np
from scipy import sparse

from ..._problem.lazy import cached_property
from ..._problem.problem import Problem
from ..._problem.robust_losses import QuantileLoss
from ..._typing import Floats, Indices, Matrix
from .programme import Programme


def pose(problem: Problem, coef: Floats) -> Programme:
    """The programme that suits the problem's loss, in units that suit `coef`."""
    if isinstance(problem.loss, QuantileLoss):
        return QuantileProgramme(problem, coef)
    kind = SoftmaxProgramme if problem.design.n_outputs > 1 else Programme
    return kind(problem, coef)


class LinearProgramme(Programme):
    """It has no model of a loss. Its unit is the typical size of the loss's target."""

    is_exact, is_coupled = True, False
    eta = theta = curvature = np.empty(0)

    def expand_about(self, eta: Floats, damping: float) -> None:
        self.damping = damping

    def _target(self) -> Floats:
        assert self.problem.loss.least_squares_target is not None
        return self.problem.loss.least_squares_target

    def _first_fit(self) -> tuple[float, Floats]:
        """Those that make values of that size, and slopes of one, alike."""
        sizes = np.abs(self._target())
        spread = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
        return 1 / spread, np.full(len(sizes), np.sqrt(spread))

    @cached_property
    def sparse_design(self) -> tuple[Matrix, Matrix]:
        return (sparse.csr_array((0, self.size)),) * 2

    def dense_hessian(self) -> Floats:
        return np.zeros((self.size, self.size))

    def predictor(self, x: Floats) -> Floats:
        return self.eta

    def bend(self, move: Floats) -> Floats:
        return move

    def descent(self, x: Floats, theta: Floats) -> Floats:
        return -self.ridge * x


class QuantileProgramme(LinearProgramme):
    """Each sample is one more term, with a kink at its target."""

    @property
    def _loss(self) -> QuantileLoss:
        assert isinstance(self.problem.loss, QuantileLoss)
        return self.problem.loss

    def _target(self) -> Floats:
        return self._loss.y

    def _sample_terms(self) -> list[tuple[Matrix, Floats]]:
        loss, (matrix, _, offsets) = self._loss, self.problem.design.stored()
        assert not offsets.any()  # since the intercept is a variable
        slopes = np.outer([-loss.quantile, 1 - loss.quantile], loss.unit)
        limits = np.outer([-np.inf, np.inf], np.ones(len(loss.y)))
        return [(matrix, np.vstack([slopes, loss.y, loss.y, limits]))]

    def loss_dual(self, theta: Floats, multipliers: Floats) -> Floats:
        stop = len(multipliers) - len(self.problem.constraints)
        return -multipliers[stop - self.problem.design.n_samples : stop]


class SoftmaxProgramme(Programme):
    """A sample has a row for each class, and one for the difference of each two.

    That is because its Hessian ``diag(d) - u u'`` is ``diag(d - u * sum(u))`` plus
    ``u_k u_l (e_k - e_l) (e_k - e_l)'`` for each pair of classes.
    """

    @cached_property
    def _pairs(self) -> Indices:
        """The first classes of all pairs, and the second."""
        return np.transpose(list(combinations(range(self.problem.design.n_outputs), 2)))

    def expand_about(self, eta: Floats, damping: float) -> None:
        super().expand_about(eta, damping)
        assert self._hessian.coupling is not None
        u, (first, second) = self._hessian.coupling, self._pairs
        own = (self.curvature - (u * u.sum(axis=0)).ravel()).clip(0)
        self.curvature, self.is_coupled = np.append(own, u[first] * u[second]), False

    @cached_property
    def sparse_design(self) -> tuple[Matrix, Matrix]:
        (matrix, link), count = super().sparse_design, self.problem.design.n_outputs
        rows = np.arange(matrix.shape[0]).reshape(count, -1)
        first, second = (matrix[rows[classes].ravel()] for classes in self._pairs)
        return sparse.vstack([matrix, first - second], "csr"), link
