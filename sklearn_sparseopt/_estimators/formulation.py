"""An estimator's data as problems for the solvers, and the way back."""

from dataclasses import dataclass

import numpy as np

from .._problem.constraints import Constraints
from .._problem.losses import SquaredLoss
from .._problem.penalty import Penalty
from .._problem.problem import Problem
from .._typing import Floats
from .validation import Data, make_design


@dataclass(frozen=True)
class Formulation:
    """One problem for each target, all on the same centred design.

    The problems sum their losses, so their strength is `n_samples` times alpha.
    """

    problems: list[Problem]
    n_samples: int
    means: Floats  # subtracted from the columns
    offsets: Floats  # subtracted from the targets

    def decode(self, target: int, variables: Floats) -> tuple[Floats, Floats]:
        """A solution as rows of coefficients, and an intercept for each row."""
        coef = variables[np.newaxis] + 0.0  # no negative zeros
        return coef, self.offsets[target] - coef @ self.means

    def encode(self, coef: Floats, intercept: Floats) -> list[Floats] | None:
        """The inverse of `decode` for all targets, or None if the shapes differ."""
        if coef.shape != (len(self.problems), len(self.means)):
            return None
        return list(coef)


def formulate_regression(
    data: Data, fit_intercept: bool, penalty: Penalty, constraints: Constraints
) -> Formulation:
    rows = data.rows()
    targets = data.y.reshape(len(data.y), -1).T
    offsets = np.array([rows.mean(y) if fit_intercept else 0.0 for y in targets])
    centred = [
        rows.take(y - offset) for y, offset in zip(targets, offsets, strict=True)
    ]
    with np.errstate(over="ignore"):
        losses = [SquaredLoss(y) for y in centred]
    if not all(np.isfinite(loss.null_value) for loss in losses):
        raise ValueError("y has values too large to square in float64; rescale it.")
    design = make_design(data.X, rows, fit_intercept, probe=centred[0])
    problems = [Problem(design, loss, penalty, constraints) for loss in losses]
    return Formulation(problems, design.n_samples, design.means, offsets)
