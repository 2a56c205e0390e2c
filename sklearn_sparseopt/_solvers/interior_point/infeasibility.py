"""Whether the barrier method failed because no point meets the constraints."""

import numpy as np

from ..._problem.feasibility import InfeasibleError, explain_infeasibility
from ..._problem.losses import SquaredLoss
from ..._problem.problem import Problem
from ..._problem.sparse import SparseDesign
from .barrier import Barrier
from .special_losses import LinearProgramme
from .systems import Systems

_ACCURACY = 1e-11


def require_feasible(problem: Problem) -> None:
    """Minimise the hard rows' total violation, and raise if that is clearly not zero.

    That is the same kind of programme, with those rows soft and without a loss. The
    simplex method would take minutes on a long band.
    """
    rows, size = problem.constraints.hard, problem.design.n_features
    if not len(rows):
        return
    net = problem.entrywise
    if rows.hold_at(nearest := net.project(np.zeros(size))):
        return
    reach = np.abs(nearest).max() + rows.misses(nearest).max()
    charges = np.clip(rows.row_scales / rows.row_scales.max(), 1e-3, 1)
    elastic = Problem(
        SparseDesign.diagonal(np.ones(size)),
        SquaredLoss(np.full(size, reach)),  # which only sets the unit
        net.at(0.0),
        rows.with_charges(charges, 0 * charges),
    )
    programme = LinearProgramme(elastic, nearest)
    barrier = Barrier(Systems(programme), nearest / programme.factors)
    if barrier.run(_ACCURACY):
        point = net.project(barrier.x * programme.factors)
        # The barrier leaves each of its terms up to 1,000 times its accuracy out.
        doubt = 1e-6 + 1e4 * _ACCURACY * (size + len(rows))
        if rows.misses(point) @ charges > doubt * max(reach, np.abs(point).max()):
            raise InfeasibleError(explain_infeasibility(rows, point))
