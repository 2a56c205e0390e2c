"""Results in float32, as scikit-learn gives them for float32 data, with their own gap.

A fit is made and certified in float64. Rounding its coefficients by ``d`` moves the
predictor by ``A d``. The gap is a sum of slacks that are convex and at most quadratic
in the coefficients, so its root grows by at most ``|A d| / sqrt(2)`` through the loss,
and by ``eps * sqrt(objective)`` through the penalty. The intercept is then fitted to
the rounded coefficients. Its own rounding error ``e`` adds ``n * e**2 / 2``, since the
centred columns are orthogonal to it.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from ..._checks.arrays import Data, check_regression_data
from ..._checks.frames import common_dtype
from ..._checks.notices import warn
from ..._fitting.formulation import Formulation
from ..._fitting.path import Trace
from ..._problem.solution import Fits
from ..._typing import Floats, Matrix

_EPS = float(np.finfo(np.float32).eps)


def is_single(X: Any) -> bool:
    """Whether scikit-learn would compute in float32."""
    return bool(common_dtype(X) == np.float32)


def check_data(model: Any, X: Any, y: Any, sample_weight: Any) -> Data:
    data = check_regression_data(model, X, y, sample_weight)
    return replace(data, wants_float32=True) if is_single(X) else data


def rounded_fits(
    data: Data, task: Formulation, fits: Fits, tol: float
) -> tuple[Any, Any, Any]:
    """The coefficients, the intercepts and the gaps per sample, in float32."""
    variables = fits.coefs.astype(np.float32).astype(np.float64)
    coef, exact = task.decode(variables)
    intercept, count = exact.astype(np.float32), len(fits.gaps)
    errors = np.linalg.norm((intercept - exact).reshape(count, -1), axis=1)
    shifts = task.n_samples / 2 * (errors + task.intercept_errors(variables)) ** 2
    sizes = _squared_sizes(data).reshape(count, -1).sum(axis=1)
    moves = variables - fits.coefs
    gaps = _gaps(task, moves, shifts, fits.verdicts[:, 0], fits.gaps, sizes, tol)
    return coef.astype(np.float32), intercept, _rounded_up(gaps / task.n_samples)


def rounded_path_gaps(
    data: Data, task: Formulation, trace: Trace, tol: float
) -> Floats:
    """Those of a path without an intercept, once it is rounded to float32."""
    exact = sparse.csr_array(sparse.vstack(trace.coefs).T)
    moves, n = exact.astype(np.float32).astype(np.float64) - exact, task.n_samples
    objectives, gaps = n * np.array([trace.objectives[0], trace.gaps[0]])
    sizes = _squared_sizes(data).sum()
    return _gaps(task, moves, 0.0, objectives, gaps, sizes, tol) / n


def _squared_sizes(data: Data) -> Floats:
    """The squared length of each target, weighted but not centred."""
    targets = data.rows().take(data.y.reshape(len(data.y), -1).T)
    return np.einsum("ki,ki->k", targets, targets) * (
        data.n_samples() / targets.shape[1]
    )


def _gaps(
    task: Formulation,
    moves: Matrix,
    shifts: Floats | float,
    objectives: Floats,
    gaps: Floats,
    sizes: Floats,
    tol: float,
) -> Floats:
    """The gaps after some fits' coefficients move, with a warning if they miss `tol`.

    `shifts` is what the intercepts add. No float32 fit can come nearer to ``y`` than
    the rounding error of ``y`` itself, so that much gives no warning.
    """
    design = task.problems[0].design
    allowed = tol * objectives + _EPS**2 * sizes
    roots = np.sqrt(gaps * (1 + _EPS)) + _EPS * np.sqrt(objectives)

    def after(lengths: Floats) -> Floats:
        return (roots + lengths / np.sqrt(2)) ** 2 + shifts

    lengths = abs(moves) @ design.norms  # a bound that spares a product, as a rule
    lengths *= np.sqrt(task.n_samples / task.view.n_samples)
    # Pooled rows have the columns' norms, but not their products.
    for k in () if task.n_pooled else np.flatnonzero(after(lengths) > allowed):
        move = moves[[k]].toarray()[0] if sparse.issparse(moves) else moves[k]
        lengths[k] = np.linalg.norm(design.dot(move))
    result = after(lengths)
    if (is_lost := (gaps <= allowed) & ~(result <= allowed)).any():
        _warn_of_rounding((result[is_lost] / objectives[is_lost]).max(), tol)
    return result


def _warn_of_rounding(relative_gap: float, tol: float) -> None:
    warn(
        "The fit converged, but X is float32, and rounding the result to float32 "
        f"leaves a duality gap of {relative_gap:.3g} of the objective, where "
        f"tol={tol:g}. Centre the columns whose means are large, or pass X as float64.",
        ConvergenceWarning,
    )


def _rounded_up(values: Floats) -> Floats:
    rounded = values.astype(np.float32)
    return np.where(
        rounded < values, np.nextafter(rounded, np.float32(np.inf)), rounded
    )
