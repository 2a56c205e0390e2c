"""The call of PIQP. A worker process imports this module, so it imports little."""

from typing import Any


def call_piqp(arguments: list[Any], is_dense: bool, tol: float) -> Any:
    """Solve the quadratic programme that `arguments` pose to PIQP's ``setup``.

    Returns the solution, the multipliers of the bounds, of the equalities and of the
    inequalities, and whether `tol` was met.
    """
    import piqp

    solver = piqp.DenseSolver() if is_dense else piqp.SparseSolver()
    for name in ("abs", "rel", "duality_gap_abs", "duality_gap_rel"):
        setattr(solver.settings, f"eps_{name}", tol)
    solver.settings.preconditioner_iter = 0  # it would undo the rows' weights
    solver.settings.max_iter = 60  # the finish mends a pattern faster from there
    if tol > 1e-10:  # rounding swamps a singular Hessian at the default floors
        solver.settings.reg_lower_limit = 1e-7
        solver.settings.reg_finetune_lower_limit = 1e-9
    solver.setup(*arguments)
    is_solved, found = solver.solve() == piqp.PIQP_SOLVED, solver.result
    multipliers = found.z_bu - found.z_bl, found.y.copy(), found.z_u - found.z_l
    return found.x.copy(), *multipliers, is_solved
