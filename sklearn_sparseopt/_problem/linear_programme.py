"""Linear programmes by HiGHS, which needs them well scaled.

It drops entries up to 1e-9, refuses those from 1e15, and has absolute tolerances.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from .._typing import Floats, Matrix
from .worker import call_in_worker

_TOLERANCES = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-9,
}
_ATTEMPTS = ("highs-ds", True), ("highs-ds", False), ("highs-ipm", False)
_LARGE = 200_000  # entries; from here the simplex method is the slower, by seconds
_NO_ROOM = "A linear programme over the constraints has no room; use fewer of them."


def minimize_linear(cost: Floats, **programme: Any) -> Floats | None:
    """The solution of `linprog`'s problem, or None if it is proved infeasible."""
    is_large = np.size(programme.get("A_ub", programme.get("A_eq", ()))) > _LARGE
    for method, presolve in _ATTEMPTS[:: -1 if is_large else 1]:
        options = _TOLERANCES | {"presolve": presolve}
        run = partial(linprog, cost, **programme, method=method, options=options)
        result = call_in_worker(run, _NO_ROOM) if is_large else run()
        if result.success:
            return result.x
        # SciPy gives the same status to a model that HiGHS refuses.
        if result.status == 2 and "infeasible" in result.message:
            return None
    raise FloatingPointError(
        f"A linear programme over the constraints failed: {result.message} Rescale X "
        "so that the constraints and the penalty span a smaller range."
    )


def balancing_scales(matrix: Matrix) -> Floats:
    """For each row, the factor that centres the sizes of its entries on one."""
    rows = abs(sparse.csr_array(matrix))
    rows.eliminate_zeros()
    scales, is_used = np.ones(rows.shape[0]), np.diff(rows.indptr) > 0
    starts = rows.indptr[:-1][is_used]
    largest = np.maximum.reduceat(rows.data, starts)
    # An entry smaller than this is lost in any sum with the largest.
    least = np.maximum(np.minimum.reduceat(rows.data, starts), 1e-16 * largest)
    scales[is_used] = 1 / (np.sqrt(least) * np.sqrt(largest))
    return scales
