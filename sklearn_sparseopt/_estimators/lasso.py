"""Stand-ins for scikit-learn's ``Lasso`` and ``lasso_path``."""

import inspect
from typing import Any, ClassVar, Self

import numpy as np
from sklearn import linear_model
from sklearn.base import MultiOutputMixin
from sklearn.utils.metadata_routing import UNUSED

from .._checks.arrays import Data, as_floats, check_regression_data, checking_for_nan
from .._checks.frames import common_dtype
from .._fitting.base import LinearRegressor, PenalizedModel
from .._fitting.formulation import Formulation, formulate_regression
from .._fitting.path import check_grid, make_grid, trace_path
from .._fitting.reporting import warn_of_misses
from .._kernels.threads import serial_blas
from .._problem.constraints import Constraints
from .._problem.elastic_net import ElasticNet
from .._solvers.driver import starting_point
from .constrained_lasso import ConstrainedLasso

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
        A 2-D `y` asks for the multi-task lasso, which is handed to scikit-learn.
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
    """Compute the elastic-net path, as scikit-learn's ``enet_path`` does.

    `l1_ratio` is the l1 share of the penalty. See `lasso_path` for the rest.
    """
    alphas = grid_argument(alphas, n_alphas)
    shared: dict[str, Any] = {
        "l1_ratio": l1_ratio,
        "positive": positive,
        "verbose": verbose,
    }
    if np.ndim(y) == 2:
        options = {"coef_init": coef_init, "return_n_iter": return_n_iter, **params}
        return _multi_task_path(X, y, alphas, eps=eps, Xy=Xy, **shared, **options)
    sample_weight = params.pop("sample_weight", None)
    model = ConstrainedLasso(
        fit_intercept=False, precompute=precompute, copy_X=copy_X, **shared
    )
    model.set_params(**{"tol": 1e-4} | _solver_options(params))
    model._check_parameters(alphas=alphas, eps=eps)
    with serial_blas:
        task = model._formulate(model._check_data(X, y, sample_weight))
        grid, starts = make_grid(task, alphas, eps)
        if coef_init is not None:
            guess = _check_guess(coef_init, model.n_features_in_)
            starts = [starting_point(task.problems[0], guess)]
        trace = trace_path(task, grid, starts, model._settings(), verbose)
    warn_of_misses(trace.misses, model._settings())
    coefs = trace.coefs[0].astype(result_dtype(X)).toarray()
    result = grid, coefs, np.array(trace.gaps[0])
    return (*result, trace.n_iters[0]) if return_n_iter else result


def grid_argument(alphas: Any, n_alphas: Any) -> Any:
    """The grid or its length, from either generation of scikit-learn's arguments."""
    if alphas is not None and not (isinstance(alphas, str) and alphas == "warn"):
        return alphas
    return 100 if isinstance(n_alphas, str) and n_alphas == "deprecated" else n_alphas


def result_dtype(X: Any) -> type:
    """Float32 where scikit-learn would compute in it."""
    return np.float32 if common_dtype(X) == np.float32 else np.float64


def _solver_options(params: dict[str, Any]) -> dict[str, Any]:
    if unknown := params.keys() - _SOLVER_OPTIONS - _IGNORED_OPTIONS:
        raise ValueError(f"Unexpected parameters in params: {sorted(unknown)}.")
    return {name: params[name] for name in params.keys() & _SOLVER_OPTIONS}


def _check_guess(coef_init: Any, size: int) -> Any:
    guess = as_floats(coef_init, "coef_init")
    if guess.shape != (size,) or not np.isfinite(guess).all():
        raise ValueError(f"coef_init must hold {size} finite numbers, one per feature.")
    return guess.copy()


def _multi_task_path(X: Any, y: Any, alphas: Any, **options: Any) -> tuple[Any, ...]:
    if np.ndim(alphas):
        options["alphas"] = check_grid(alphas)
    elif _counts_with_n_alphas():
        options["n_alphas"] = alphas  # before 1.9, alphas could not be a count
    else:
        options["alphas"] = alphas
    if options["coef_init"] is not None:  # scikit-learn writes to it
        options["coef_init"] = np.array(options["coef_init"])
    with checking_for_nan():
        return linear_model.enet_path(X, y, **options)


def _counts_with_n_alphas() -> bool:
    argument = inspect.signature(linear_model.enet_path).parameters.get("n_alphas")
    return argument is not None and argument.default == 100


class Lasso(MultiOutputMixin, LinearRegressor, PenalizedModel):
    """A stand-in for :class:`sklearn.linear_model.Lasso`: only the import changes.

    It minimises ``|y - X w - b|**2 / (2 * n) + alpha * |w|_1``, and has the same
    arguments, defaults, attributes, shapes and dtypes.

    Parameters
    ----------
    alpha : float, default=1.0
        Strength of the penalty. Zero gives least squares.
    fit_intercept : bool, default=True
    precompute, copy_X, random_state, selection
        Accepted, and without effect: ``X`` is never changed, and the solver is
        deterministic.
    max_iter : int, default=1000
        The most rounds of choosing a working set and solving on it. A fit seldom
        needs more than 30.
    tol : float, default=1e-4
        The largest duality gap to accept, relative to the objective. This is stricter
        than scikit-learn's rule at the same number.
    warm_start : bool, default=False
        Start from the last `coef_`.
    positive : bool, default=False
        Keep the coefficients at or above zero.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,) or (n_targets, n_features)
        For float32 ``X``, cast to float32 after it has been certified.
    sparse_coef_ : sparse matrix of shape (n_targets, n_features)
    intercept_ : float or ndarray of shape (n_targets,)
    dual_gap_ : float or ndarray of shape (n_targets,)
        An upper bound on how far the objective is above its optimum.
    n_iter_ : int or list of int
        The rounds used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    See Also
    --------
    ConstrainedLasso : Adds constraints, bounds, penalty weights and the elastic net.

    Examples
    --------
    >>> from sklearn_sparseopt import Lasso
    >>> Lasso(alpha=0.1).fit([[0, 0], [1, 0], [2, 1]], [0, 1, 2]).coef_
    array([0.85, 0.  ])
    """

    __module__ = "sklearn_sparseopt"
    __metadata_request__fit: ClassVar = {"check_input": UNUSED}

    _is_stand_in = True
    path = staticmethod(enet_path)
    l1_ratio = 1.0

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        precompute: Any = False,
        copy_X: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.copy_X = copy_X
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.positive = positive
        self.random_state = random_state
        self.selection = selection

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, check_input: bool = True
    ) -> Self:
        self._fit(X, y, sample_weight)
        cast_like(self, X)
        return self

    fit.__doc__ = ConstrainedLasso.fit.__doc__

    def _check_data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        return check_regression_data(self, X, y, sample_weight)

    def _formulate(self, data: Data) -> Formulation:
        size = data.X.shape[1]
        penalty = ElasticNet.build(size, lower=0.0 if self.positive else -np.inf)
        constraints = Constraints.none(size)
        return formulate_regression(data, self.fit_intercept, penalty, constraints)


def cast_like(model: Any, X: Any) -> None:
    """Give a fitted stand-in the dtypes that scikit-learn's would have."""
    if result_dtype(X) is np.float32:
        model.coef_ = model.coef_.astype(np.float32)
        model.dual_gap_ = model.dual_gap_.astype(np.float32)
        if model.fit_intercept:
            model.intercept_ = model.intercept_.astype(np.float32)
