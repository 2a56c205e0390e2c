"""Minimise a smooth function over vectors with at most ``k`` non-zeros, within bounds.

The methods are those of Orban, "Computing a sparse projection into a box". The set is
not convex, so they find a stationary point, which depends on the start.
"""

import inspect
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ._checks import parameters as _parameters
from ._checks import user_functions as _user
from ._checks.arrays import check_vector as _check_vector
from ._checks.constraints import parse_bounds as _parse_bounds
from ._methods.subsets import curvature_models as _models
from ._methods.subsets import trust_region as _methods
from ._problem.sparse_box import SparseBox as _SparseBox
from ._typing import Floats as _Floats

__all__ = ["least_squares_sparse", "minimize_sparse"]

_RULES = {
    "k": _parameters.integer(0),
    "method": _parameters.one_of("sr1", "bfgs", "r2"),
    "tol": _parameters.NON_NEGATIVE,
    "atol": _parameters.NON_NEGATIVE | _parameters.NONE,
    "maxiter": _parameters.integer(0),
    "callback": _parameters.CALLABLE | _parameters.NONE,
    "verbose": _parameters.RULES["verbose"],
}
_MESSAGES = {
    0: "The iteration limit was reached; increase maxiter.",
    1: "The criticality is within the tolerance.",
    2: "No decrease beyond rounding error is left.",
    3: "Steps kept failing; check that jac is right and that fun is finite nearby.",
    99: "The callback raised StopIteration.",
}
_HEADINGS = "outer inner f(x) sqrt(xi1) sqrt(xi) rho radius |x| |s| |B|"


def minimize_sparse(
    fun: Callable[..., Any],
    x0: Any,
    k: int,
    *,
    jac: Any,
    bounds: Any = None,
    method: str = "sr1",
    args: Any = (),
    tol: float = 1e-6,
    atol: float | None = None,
    maxiter: int = 10_000,
    callback: Callable[..., Any] | None = None,
    verbose: int = 0,
) -> OptimizeResult:
    """Minimise ``fun(x)`` with at most `k` non-zeros in ``x``, within bounds.

    Every point at which `fun` is called is feasible. Where it returns NaN or infinity,
    the step is refused and a shorter one is tried.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns a number.
    x0 : array-like of shape (n,)
        The start. It is projected if it is not feasible.
    k : int
        The most non-zeros.
    jac : callable or True
        ``jac(x, *args)`` returns the gradient. True means that `fun` returns the value
        and the gradient together.
    bounds : (lower, upper) or scipy.optimize.Bounds, default=None
        Each side is a number, an array, or None.
    method : {"sr1", "bfgs", "r2"}, default="sr1"
        A trust region with an L-SR1 or L-BFGS model of memory 5, or projected gradient
        steps of adaptive length alone.
    args : tuple, default=()
        Further arguments of `fun` and `jac`.
    tol : float, default=1e-6
        Stop when the criticality is at most ``atol + tol * (its first value)``. It is
        the root of the decrease that one projected gradient step promises. The run
        goes on while the model still promises much more, or while that decrease is
        above `tol` times the function's value, as it can be after a poor start.
    atol : float, default=None
        None means `tol`. Use 0 if the values of `fun` are tiny.
    maxiter : int, default=10000
        The most outer iterations.
    callback : callable, default=None
        Called after each iteration, as ``callback(x)`` or, if its argument has that
        name, ``callback(intermediate_result)``. It may raise ``StopIteration``.
    verbose : int, default=0
        Print the table of iterations on standard error.

    Returns
    -------
    result : scipy.optimize.OptimizeResult
        With ``x``, ``fun``, ``jac``, ``criticality``, ``nit``, ``nfev``, ``njev``,
        ``success``, ``message``, ``status`` (0 at `maxiter`, 1 at the tolerance, 2 at
        rounding level, 3 if steps kept failing, 99 from the callback) and ``history``.
        The history maps each of these names to an array over the iterations: ``inner``
        (steps on the model), ``fun`` and ``criticality`` (before the step),
        ``root_decrease`` (as predicted), ``ratio`` (actual over predicted), ``radius``,
        ``x_norm``, ``step_norm`` and ``curvature`` (the norm of the model's Hessian).

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt.optimize import minimize_sparse
    >>> target = np.array([3.0, -0.1, 0.5])
    >>> minimize_sparse(
    ...     lambda x: np.sum((x - target) ** 2), np.zeros(3), 2,
    ...     jac=lambda x: 2 * (x - target), bounds=(-2, 2),
    ... ).x.round(4)
    array([2. , 0. , 0.5])
    """
    _parameters.check_parameters("minimize_sparse", locals(), _RULES)
    region, x = _feasible_start(x0, k, bounds)
    function = _user.ScalarFunction(fun, jac, args)
    descent: _methods.Descent
    if method == "r2":
        descent = _methods.R2(function, region, x)
    else:
        hessian = _models.QUASI_NEWTON[method](len(x))
        descent = _methods.TrustRegion(function, hessian, region, x)
    result = _run(descent, tol, atol, maxiter, callback, verbose)
    result.update(fun=descent.fun, jac=descent.gradient)
    result.update(nfev=function.nfev, njev=function.njev)
    return result


def least_squares_sparse(
    fun: Callable[..., Any],
    x0: Any,
    k: int,
    *,
    jac: Any,
    bounds: Any = None,
    args: Any = (),
    tol: float = 1e-6,
    atol: float | None = None,
    maxiter: int = 10_000,
    callback: Callable[..., Any] | None = None,
    verbose: int = 0,
) -> OptimizeResult:
    """Minimise ``|fun(x)|**2 / 2`` with at most `k` non-zeros in ``x``, within bounds.

    This is the trust-region method with the Gauss-Newton model (LMTR).

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns a vector of ``m`` residuals.
    x0, k
        As in `minimize_sparse`.
    jac : callable or True
        ``jac(x, *args)`` returns the Jacobian of shape ``(m, n)``: an array, a sparse
        matrix or a ``LinearOperator``. True means that `fun` returns both.
    bounds, args, tol, atol, maxiter, callback, verbose
        As in `minimize_sparse`.

    Returns
    -------
    result : scipy.optimize.OptimizeResult
        As from `minimize_sparse`, but with SciPy's names for least squares: ``cost`` is
        the objective, ``fun`` the residuals, ``jac`` their Jacobian and ``grad`` the
        gradient. ``history["fun"]`` holds the objective.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt.optimize import least_squares_sparse
    >>> least_squares_sparse(
    ...     lambda x: np.exp(x) - [1.1, np.e, 1.0], np.zeros(3), 1,
    ...     jac=lambda x: np.diag(np.exp(x)),
    ... ).x.round(4)
    array([0., 1., 0.])
    """
    _parameters.check_parameters("least_squares_sparse", locals(), _RULES)
    region, x = _feasible_start(x0, k, bounds)
    function = _user.Residuals(fun, jac, args)
    model = _models.GaussNewton(function.residual, function.jacobian)
    descent = _methods.TrustRegion(model, model, region, x)
    result = _run(descent, tol, atol, maxiter, callback, verbose)
    result.update(cost=descent.fun, fun=model.residual, jac=model.jacobian)
    result.update(grad=descent.gradient, nfev=function.nfev, njev=function.njev)
    return result


def _feasible_start(x0: Any, k: int, bounds: Any) -> tuple[_SparseBox, _Floats]:
    x = _check_vector(x0, "x0")
    region = _SparseBox.build(len(x), k, *_parse_bounds(bounds, False, len(x)))
    return region, region.project(x)


def _run(
    descent: _methods.Descent,
    tol: float,
    atol: float | None,
    maxiter: int,
    callback: Callable[..., Any] | None,
    verbose: int,
) -> OptimizeResult:
    if not np.isfinite(descent.gradient).all():
        raise ValueError(
            "fun or jac is not finite at x0, once that is projected on the feasible "
            "set. Start from another point."
        )
    rows: list[_methods.Iteration] = []

    def observe(row: _methods.Iteration) -> bool:
        rows.append(row)
        if verbose:
            _print_row(len(rows), row.inner, *(f"{cell:.1e}" for cell in row[1:]))
        return callback is not None and _asks_to_stop(callback, descent, len(rows))

    if verbose:
        _print_row(*_HEADINGS.split())
    tolerances = tol if atol is None else atol, tol
    status = int(_methods.run(descent, tolerances, maxiter, observe))
    if verbose:
        print(_MESSAGES[status], file=sys.stderr)
    names = _methods.Iteration._fields
    return OptimizeResult(
        x=descent.x,
        criticality=descent.criticality,
        nit=len(rows),
        status=status,
        success=status in (1, 2),
        message=_MESSAGES[status],
        history={n: np.array([getattr(row, n) for row in rows]) for n in names},
    )


def _print_row(*cells: Any) -> None:
    print(*(f"{cell:>9}" for cell in cells), file=sys.stderr)


def _asks_to_stop(
    callback: Callable[..., Any], descent: _methods.Descent, nit: int
) -> bool:
    try:
        if _takes_result(callback):
            result = OptimizeResult(x=descent.x.copy(), fun=descent.fun, nit=nit)
            callback(intermediate_result=result)
        else:
            callback(descent.x.copy())
    except StopIteration:
        return True
    return False


def _takes_result(callback: Callable[..., Any]) -> bool:
    try:
        return "intermediate_result" in inspect.signature(callback).parameters
    except ValueError:  # some built-in functions have no signature
        return False
