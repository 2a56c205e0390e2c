"""An exact path in the estimators' units, and the ways to choose among its knots."""

from typing import Any, NamedTuple

import numpy as np

from .._checks.arrays import Data
from .._linalg.threads import serial_blas
from .._methods.homotopy.knots import Ending, dense_column
from .._methods.homotopy.path import exact_path
from .._typing import Floats, Indices, Matrix
from .folds import make_fold
from .formulation import Formulation


class KnotPath(NamedTuple):
    alphas: Floats  # decreasing
    coefs: Matrix  # CSC, a column for each knot
    intercepts: Floats
    errors: Floats  # the mean squared residuals
    degrees: Indices  # of freedom
    residual: float  # the worst of the optimality conditions, in the units of alpha
    ending: Ending

    @classmethod
    def trace(
        cls, task: Formulation, target: int, alpha: float, max_knots: int
    ) -> "KnotPath":
        """The knots of one target, from where it starts to move down to `alpha`."""
        n = task.n_samples
        knots = exact_path(task.problems[target], float(alpha) * n, max_knots)
        alphas = knots.lams / n
        if knots.ending is Ending.COMPLETE:
            alphas[-1] = alpha
        intercepts = task.offsets[target, 0] - task.means @ knots.coefs
        return cls(
            alphas,
            knots.coefs,
            intercepts,
            knots.squares / n,
            knots.degrees,
            knots.residual / n,
            knots.ending,
        )

    def coef_at_knot(self, knot: int) -> Floats:
        return dense_column(self.coefs, knot % len(self.alphas))

    def in_order_of_entry(self) -> list[int]:
        """The columns in use at the end, by the knot at which each was last zero."""
        used = np.flatnonzero(self.coef_at_knot(-1))
        is_zero = self.coefs[used].toarray() == 0
        entries = (is_zero * np.arange(len(self.alphas))).max(axis=1)
        return list(used[np.argsort(entries, kind="stable")].tolist())


def information_criterion(
    name: str, n_samples: int, errors: Floats, degrees: Indices, variance: float
) -> Floats:
    """AIC or BIC of Gaussian models with these mean squared `errors`."""
    price = 2 if name == "aic" else np.log(n_samples)
    deviance = n_samples * (np.log(2 * np.pi * variance) + errors / variance)
    return deviance + price * degrees


class HeldOutErrors(NamedTuple):
    """A fold's mean squared error along its path.

    The residuals ``r`` are linear between knots. So at the share ``t`` of the way from
    knot ``k`` to the next, the error is the mean of ``(r[k] + t * step[k])**2``.
    """

    alphas: Floats  # decreasing
    squares: Floats  # for each knot, the mean of r * r
    products: Floats  # of r * step
    curvatures: Floats  # of step * step
    ending: Ending

    def at(self, alphas: Floats) -> Floats:
        """Beyond either end of the path, the error is that at the end."""
        places = np.interp(-alphas, -self.alphas, np.arange(len(self.alphas)))
        k = places.astype(np.intp)
        t = places - k
        errors = self.squares[k] + t * (2 * self.products[k] + t * self.curvatures[k])
        return np.maximum(errors, 0)


def held_out_errors(model: Any, data: Data, train: Any, test: Any) -> HeldOutErrors:
    """Trace a fold down to zero, or for the `max_iter` steps of `model`."""
    fold = make_fold(data, train, test)
    if not len(fold.test):
        raise ValueError("A fold holds no sample out; use another cv.")
    with serial_blas:
        path = KnotPath.trace(model._formulate(fold.training), 0, 0, model.max_iter + 1)
        used = np.unique(path.coefs.indices)
        found = model._combine(data.X, fold.test, used, path.coefs[used].toarray())
    residuals = found + path.intercepts - data.y[fold.test, np.newaxis]
    steps = np.diff(residuals, append=residuals[:, -1:])
    means = (
        np.einsum("ik,ik->k", *pair) / len(residuals)
        for pair in ((residuals, residuals), (residuals, steps), (steps, steps))
    )
    squares, products, curvatures = means
    return HeldOutErrors(path.alphas, squares, products, curvatures, path.ending)
