"""A Hessian that a pass finds, and that the models of nearby points share."""

from dataclasses import dataclass

import numpy as np

from ..._problem.lazy import cached_property
from ..._typing import Floats, Indices
from .probes import Anchor, Hessian
from .quadratic import Factor


@dataclass(eq=False)
class SharedHessian:
    anchor: Anchor
    members: Indices  # its columns
    variables: Indices  # and theirs
    hessian: Hessian | None = None  # until the pass that finds it

    @cached_property
    def factor(self) -> Factor:
        assert self.hessian is not None
        return Factor(self.hessian.matrix)

    def distance(self, first: Floats, second: Floats) -> float:
        """Between two points' predictors: a root mean square, weighted by curvature."""
        assert self.hessian is not None
        move = (first - second)[self.variables]
        square = abs(move @ self.hessian.matrix @ move)
        return float(np.sqrt(square / self.hessian.weight)) if square else 0.0
