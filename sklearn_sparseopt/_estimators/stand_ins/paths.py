"""Stand-ins for scikit-learn's ``lasso_path`` and ``enet_path``."""

import inspect
from typing import Any

import numpy as np
from sklearn import linear_model

from ..._checks.arrays import Data, as_floats
from ..._checks.frames import is_dask
from ..._fitting.formulation import Formulation, formulate_tasks
from ..._fitting.path import make_grid, trace_path
from ..._fitting.remedies import ON_A_GRID
from ..._fitting.reporting import warn_of_misses
from ..._fitting.split import fits as in_chunks
from ..._linalg.threads import serial_blas
from ..._problem.solution import Solution
from ..._solvers.driver import starting_point
from ..constrained_lasso import ConstrainedLasso
from .base import errors_of, grid_argument, grid_options
from .single_precision import is_single, rounded_path_gaps

_SOLVER_OPTIONS = {"tol", "max_iter", "random_state", "selection"}
_IGNORED_OPTIONS = {"check_input", "do_screening"}


def lasso_path(
    X: Any,
    y: Any,
    *,
    eps: float = 1e-3,
    n_alphas: Any = "deprecated",
    alphas: Any = "warn",
    precompute: Any = "auto",
    Xy: Any = None,
    copy_X: bool = True,
    coef_init: Any = None,
    verbose: int = False,
    return_n_iter: bool = False,
    positive: bool = False,
    **params: Any,
) -> tuple[Any, ...]:
    """Compute the lasso path with no intercept, as scikit-learn's function does.

    Parameters
    ----------
    X : {array-like, sparse matrix} of shape (n_samples, n_features)
    y : array-like of shape (n_samples,) or (n_samples, n_targets)
        A 2-D `y` asks for the multi-task lasso, and adds a leading axis to `coefs`
        and `coef_init`.
    eps : float, default=1e-3
        The last alpha of the default grid, as a share of the first.
    n_alphas : int, optional
        The older way to give the length of the grid.
    alphas : int or array-like, optional
        The grid or its length. The default is 100 alphas.
    precompute, Xy, copy_X
        Accepted, and without effect.
    coef_init : array-like of shape (n_features,), default=None
        Where the first solve starts.
    verbose : int, default=False
        Report progress on standard error.
    return_n_iter : bool, default=False
    positive : bool, default=False
        Keep the coefficients at or above zero.
    **params
        ``tol`` (1e-4, on the duality gap relative to the objective), ``max_iter``,
        ``sample_weight``, and scikit-learn's other solver options.

    Returns
    -------
    alphas : ndarray of shape (n_alphas,)
    coefs : ndarray of shape (n_features, n_alphas)
    dual_gaps : ndarray of shape (n_alphas,)
    n_iters : list of int
        Only with `return_n_iter`.

    Examples
    --------
    >>> from sklearn_sparseopt import lasso_path
    >>> alphas, coefs, gaps = lasso_path([[1, 0], [0, 1]], [2, 1], alphas=[0.75, 0.25])
    >>> coefs
    array([[0.5, 1.5],
           [0. , 0.5]])
    """
    options = {"precompute": precompute, "Xy": Xy, "copy_X": copy_X, **params}
    return enet_path(
        X,
        y,
        l1_ratio=1.0,
        eps=eps,
        n_alphas=n_alphas,
        alphas=alphas,
        coef_init=coef_init,
        verbose=verbose,
        return_n_iter=return_n_iter,
        positive=positive,
        **options,
    )


lasso_path.__module__ = "sklearn_sparseopt"


def enet_path(
    X: Any,
    y: Any,
    *,
    l1_ratio: float = 0.5,
    eps: float = 1e-3,
    n_alphas: Any = "deprecated",
    alphas: Any = "warn",
    precompute: Any = "auto",
    Xy: Any = None,
    copy_X: bool = True,
    coef_init: Any = None,
    verbose: int = False,
    return_n_iter: bool = False,
    positive: bool = False,
    check_input: bool = True,
    **params: Any,
) -> tuple[Any, ...]:
    """Compute the elastic-net path with no intercept, as scikit-learn's function does.

    Parameters
    ----------
    l1_ratio : float, default=0.5
        The l1 share of the penalty; the rest is a ridge term.
    check_input : bool, default=True
        Without effect.
    X, y, eps, n_alphas, alphas, precompute, Xy, copy_X, coef_init, verbose
        As in `lasso_path`.
    return_n_iter, positive, **params
        As in `lasso_path`.

    Returns
    -------
    alphas, coefs, dual_gaps, n_iters
        As from `lasso_path`.

    Examples
    --------
    >>> from sklearn_sparseopt import enet_path
    >>> enet_path([[1, 0], [0, 1]], [3, 1], alphas=[1.0])[1]
    array([[1.],
           [0.]])
    """
    alphas, weights = grid_argument(alphas, n_alphas), params.pop("sample_weight", None)
    shared: dict[str, Any] = {"l1_ratio": l1_ratio, "positive": positive}
    shared |= {"precompute": precompute, "copy_X": copy_X, "verbose": verbose}
    model = _PathModel(fit_intercept=False, tol=1e-4, **shared)
    model.set_params(**_solver_options(params))
    with errors_of(lambda: _without_data(alphas, eps=eps, **shared)):
        model._check_parameters(alphas=alphas, eps=eps)
    with serial_blas:
        if is_dask(X):  # coef_init would save no pass
            data, task, trace = in_chunks.path(model, X, y, weights, alphas, eps)
        else:
            task = model._formulate(data := model._check_data(X, y, weights))
            grid, starts = make_grid(task, alphas, eps)
            if coef_init is not None:
                starts = [_start(task, coef_init, (*data.y.shape[1:], data.X.shape[1]))]
            trace = trace_path(task, grid, starts, model._settings(), verbose)
    warn_of_misses(trace.misses, model._settings(), ON_A_GRID)
    dtype, gaps = np.float32 if is_single(X) else np.float64, trace.gaps[0]
    if dtype is np.float32:
        gaps = rounded_path_gaps(data, task, trace, model.tol)
    coefs = np.zeros((len(trace.coefs), *trace.coefs[0].shape), dtype)
    for out, stored in zip(coefs, trace.coefs, strict=True):
        stored.astype(out.dtype).toarray(out=out)
    result = trace.alphas, coefs if data.y.ndim == 2 else coefs[0], gaps
    return (*result, trace.n_iters[0]) if return_n_iter else result


enet_path.__module__ = "sklearn_sparseopt"


class _PathModel(ConstrainedLasso):
    """As in scikit-learn's paths, several targets are tasks with one support."""

    def _formulate(self, data: Data) -> Formulation:
        if data.y.ndim == 1:
            return super()._formulate(data)
        if self.positive:
            raise ValueError(
                "positive=True is not allowed for multi-output (y.ndim != 1)"
            )
        return formulate_tasks(data, False, self.l1_ratio)


def _without_data(alphas: Any, **options: Any) -> None:
    declared = inspect.signature(linear_model.enet_path).parameters
    defaults = {name: argument.default for name, argument in declared.items()}
    linear_model.enet_path([], [], **grid_options(defaults, alphas), **options)


def _solver_options(params: dict[str, Any]) -> dict[str, Any]:
    if unknown := params.keys() - _SOLVER_OPTIONS - _IGNORED_OPTIONS:
        raise ValueError(f"Unexpected parameters in params: {sorted(unknown)}.")
    return {name: params[name] for name in params.keys() & _SOLVER_OPTIONS}


def _start(task: Formulation, coef_init: Any, shape: tuple[int, ...]) -> Solution:
    guess = as_floats(coef_init, "coef_init")
    if guess.shape != shape or not np.isfinite(guess).all():
        raise ValueError(f"coef_init must hold finite numbers, in the shape {shape}.")
    return starting_point(task.problems[0], guess.flatten())
