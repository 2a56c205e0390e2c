"""Stand-ins for scikit-learn's LARS estimators of the lasso, on the exact path."""

from dataclasses import replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from sklearn import linear_model
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.validation import column_or_1d

from ..._checks.arrays import Data
from ..._checks.notices import warn
from ..._checks.parameters import (
    BOOLEAN,
    NON_NEGATIVE,
    NONE,
    RULES,
    Rule,
    integer,
    one_of,
)
from ..._fitting.cross_validation import CrossValidated
from ..._fitting.formulation import Formulation, Specification, formulate_regression
from ..._fitting.jobs import run_jobs
from ..._fitting.knot_paths import KnotPath, held_out_errors, information_criterion
from ..._linalg.threads import serial_blas
from ..._methods.homotopy.knots import Ending
from ..._methods.homotopy.path import least_residual_square
from ..._problem.elastic_net import ElasticNet
from ..._typing import EPS, Floats
from ..constrained_lasso import ConstrainedLasso
from .base import SPLITS, StandIn
from .single_precision import check_data

_REMEDIES = {
    Ending.MAX_KNOTS: "it reached max_iter. Increase max_iter to go on.",
    Ending.PRECISION: "beyond it the columns in the model are too nearly dependent for "
    "double precision. Remove some of them.",
}
_PERFECT = 1e-22  # of the mean square of y: smaller squared residuals are rounding


class _Lars(StandIn):
    fit_intercept: bool
    positive: bool
    max_iter: int
    alphas_: Any  # these two are lists for several targets
    n_iter_: Any
    _rules: ClassVar[dict[str, Rule]] = RULES | {
        "criterion": one_of("aic", "bic"),
        "cv": integer(2) | SPLITS | NONE,
        "eps": NON_NEGATIVE,
        "fit_path": BOOLEAN,
        "jitter": NON_NEGATIVE | NONE,
        "max_iter": integer(0),
        "max_n_alphas": integer(1),
        "precompute": RULES["precompute"] | NONE,
    }

    def _check_data(self, X: Any, y: Any, sample_weight: Any = None) -> Data:
        data = check_data(self, X, y, sample_weight)
        return replace(data, y=column_or_1d(data.y, warn=True))

    def _formulate(self, data: Data) -> Formulation:
        lower = 0.0 if self.positive else -np.inf
        penalty = ElasticNet.build(data.X.shape[1], lower=lower)
        spec = Specification.free(data, penalty)
        return formulate_regression(spec, self.fit_intercept)

    def _trace(self, task: Formulation, alpha: float, target: int = 0) -> KnotPath:
        """The path down to `alpha`, with a warning if it stops short."""
        path = KnotPath.trace(task, target, alpha, self.max_iter + 1)
        if path.ending in _REMEDIES:
            warn(
                f"The path is exact down to alpha={path.alphas[-1]:.6g} and stops "
                f"there, short of alpha={alpha:g}: {_REMEDIES[path.ending]}",
                ConvergenceWarning,
            )
        return path

    def _keep_knots(
        self, data: Data, task: Formulation, paths: list[KnotPath], knot: int = -1
    ) -> None:
        """Take each target's coefficients from one knot, and keep the alphas."""
        dtype = _result_type(data)
        coef = np.array([path.coef_at_knot(knot) for path in paths], dtype)
        intercept = task.decode(coef.astype(np.float64))[1].astype(dtype)
        self._set_coefficients(data, coef, intercept)
        self.alphas_ = _one_or_all([path.alphas.astype(dtype) for path in paths])
        self.n_iter_ = _one_or_all([len(path.alphas) - 1 for path in paths])

    def _keep_paths(self, data: Data, paths: list[KnotPath]) -> None:
        dtype = _result_type(data)
        self.coef_path_ = _one_or_all([p.coefs.astype(dtype).toarray() for p in paths])
        self.active_ = _one_or_all([path.in_order_of_entry() for path in paths])

    def _equivalent(self) -> ConstrainedLasso:
        alpha = getattr(self, "alpha_", getattr(self, "alpha", 1.0))
        return ConstrainedLasso(
            float(alpha), positive=self.positive, fit_intercept=self.fit_intercept
        )


def _result_type(data: Data) -> Any:
    return np.float32 if data.wants_float32 else np.float64


def _one_or_all(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values


class LassoLars(_Lars, linear_model.LassoLars):
    """A stand-in for :class:`sklearn.linear_model.LassoLars`.

    It minimises ``|y - X w - b|**2 / (2 * n) + alpha * |w|_1`` by following the exact
    path, knot by knot. Unlike LARS, that is right when columns tie or repeat.

    Parameters
    ----------
    alpha : float, default=1.0
        Strength of the penalty. Zero gives least squares.
    positive : bool, default=False
        Keep the coefficients at or above zero.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    max_iter : int, default=500
        The most steps from one knot to the next. A warning says if that cuts the
        result short.
    fit_path : bool, default=True
        Keep `coef_path_`, which is dense.
    jitter : float, default=None
        Add uniform noise up to this size to ``y``, as scikit-learn does to break ties.
        The exact path has no need of it.
    random_state : int, RandomState or None, default=None
        For the jitter.
    verbose : bool or int, default=False
        Without effect.
    precompute, eps, copy_X
        Without effect: no factor is regularised, and ``X`` is never changed.

    Attributes
    ----------
    alphas_ : ndarray of shape (n_knots,)
        The knots, decreasing. Without `fit_path`, only the last. For several targets,
        this and the next three are lists, with an entry for each.
    active_ : list of int
        The columns with non-zero coefficients, in the order in which they entered.
        Only with `fit_path`.
    coef_path_ : ndarray of shape (n_features, n_knots)
        The coefficients at the knots. Only with `fit_path`.
    n_iter_ : int, one less than the number of knots
    coef_ : ndarray of shape (n_features,) or (n_targets, n_features)
        The latter also for one target without `fit_path`, as in scikit-learn. For
        float32 ``X``, all results are rounded to float32.
    intercept_ : float or ndarray of shape (n_targets,)
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    See Also
    --------
    ExactLassoPath : Adds weights and constraints, and predicts at any alpha.

    Examples
    --------
    >>> from sklearn_sparseopt import LassoLars
    >>> model = LassoLars(0.1, fit_intercept=False).fit([[1, 0], [0, 1]], [1, 1])
    >>> model.alphas_, model.coef_
    (array([0.5, 0.1]), array([0.8, 0.8]))
    """

    _original = linear_model.LassoLars

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        positive: bool = False,
        fit_intercept: bool = True,
        max_iter: int = 500,
        fit_path: bool = True,
        jitter: float | None = None,
        random_state: Any = None,
        verbose: int = False,
        precompute: Any = "auto",
        eps: float = EPS,
        copy_X: bool = True,
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.alpha = alpha
        self.positive = positive
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.fit_path = fit_path
        self.jitter = jitter
        self.random_state = random_state
        self.verbose = verbose
        self.precompute = precompute
        self.eps = eps
        self.copy_X = copy_X

    def fit(self, X: Any, y: Any, Xy: Any = None) -> Self:
        """Follow the path down to `alpha`.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
        Xy : array-like, default=None
            Without effect.

        Returns
        -------
        self : object
        """
        self._check_parameters()
        with serial_blas:
            data = self._jittered(self._check_data(X, y))
            task = self._formulate(data)
            targets = range(len(task.problems))
            paths = [self._trace(task, self.alpha, target) for target in targets]
        self._keep_knots(data, task, paths)
        if self.fit_path:
            self._keep_paths(data, paths)
        else:
            self._keep_only_the_end(paths)
        return self

    def _check_data(self, X: Any, y: Any, sample_weight: Any = None) -> Data:
        return check_data(self, X, y, sample_weight)

    def _jittered(self, data: Data) -> Data:
        if self.jitter is None:
            return data
        rng = check_random_state(self.random_state)
        noise = rng.uniform(high=self.jitter, size=len(data.y))
        return replace(data, y=(data.y.T + noise).T)

    def _keep_only_the_end(self, paths: list[KnotPath]) -> None:
        """In the shapes that scikit-learn then has."""
        self._forget("coef_path_", "active_")
        dtype, self.coef_ = self.coef_.dtype, np.atleast_2d(self.coef_)
        self.alphas_ = _one_or_all([path.alphas[-1:].astype(dtype) for path in paths])
        if self.fit_intercept:
            self.intercept_ = np.atleast_1d(self.intercept_)


class LassoLarsCV(_Lars, CrossValidated, linear_model.LassoLarsCV):
    """A stand-in for :class:`sklearn.linear_model.LassoLarsCV`.

    It follows the exact path on each fold, takes the knot with the lowest mean held-out
    squared error, and refits on all the data.

    Parameters
    ----------
    cv : int, splitter or iterable, default=None
        As in scikit-learn; None means five folds.
    max_n_alphas : int, default=1000
        If the folds have twice as many knots or more, they are thinned out evenly, to
        no fewer than this.
    n_jobs : int, default=None
        The number of folds to run at once.
    positive : bool, default=False
        Keep the coefficients at or above zero.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    max_iter : int, default=500
        The most steps from one knot to the next. A warning says if that cuts the
        result short.
    verbose : bool or int, default=False
        Report progress on standard error.
    precompute, eps, copy_X
        Without effect: no factor is regularised, and ``X`` is never changed.

    Attributes
    ----------
    alpha_ : float, the chosen one
    cv_alphas_ : ndarray of shape (n_alphas,)
        The knots of all folds, increasing.
    mse_path_ : ndarray of shape (n_alphas, n_folds)
        The held-out mean squared errors at those.
    alphas_, active_, coef_path_, n_iter_, coef_, intercept_
        Those of `LassoLars` at `alpha_`.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_sparseopt import LassoLarsCV
    >>> model = LassoLarsCV().fit(*load_diabetes(return_X_y=True))
    >>> print(f"{model.alpha_:.4f}")
    0.0039
    """

    _original = linear_model.LassoLarsCV
    _base = LassoLars

    def __init__(
        self,
        *,
        cv: Any = None,
        max_n_alphas: int = 1000,
        n_jobs: int | None = None,
        positive: bool = False,
        fit_intercept: bool = True,
        max_iter: int = 500,
        verbose: int = False,
        precompute: Any = "auto",
        eps: float = EPS,
        copy_X: bool = True,
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.cv = cv
        self.max_n_alphas = max_n_alphas
        self.n_jobs = n_jobs
        self.positive = positive
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.verbose = verbose
        self.precompute = precompute
        self.eps = eps
        self.copy_X = copy_X

    def fit(self, X: Any, y: Any, **params: Any) -> Self:
        """Choose alpha by cross-validation, and fit at it.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
        **params
            Metadata for the splitter, such as ``groups``. This needs
            ``sklearn.set_config(enable_metadata_routing=True)``.

        Returns
        -------
        self : object
        """
        self._check_parameters()
        routed, data = self._routed({}, **params), self._check_data(X, y)
        folds = self._folds(data, {} if routed is None else routed.splitter.split)
        with serial_blas:
            task = self._formulate(data)
            _ = task.view.norms  # which refuses bad values before a fold meets them
        jobs = [(self._model(), data, *fold) for fold in folds]
        found = run_jobs(held_out_errors, jobs, len(jobs), "folds", self)
        alpha = self._choose_alpha(found, _result_type(data))
        with serial_blas:
            paths = [self._trace(task, alpha)]
        self._keep_knots(data, task, paths)
        self._keep_paths(data, paths)
        return self

    def _choose_alpha(self, folds: list[Any], dtype: Any) -> float:
        alphas = np.unique(np.concatenate([fold.alphas for fold in folds]))
        alphas = alphas[:: max(1, len(alphas) // self.max_n_alphas)]
        self.mse_path_ = np.transpose([fold.at(alphas) for fold in folds])
        alpha = float(alphas[self.mse_path_.mean(axis=1).argmin()])
        self.cv_alphas_, self.alpha_ = alphas.astype(dtype), dtype(alpha)
        for fold in folds:
            if fold.ending in _REMEDIES and alpha <= fold.alphas[-1]:
                warn(
                    f"The choice of alpha={alpha:.6g} is in doubt, since a fold's path "
                    f"stops at alpha={fold.alphas[-1]:.6g}: {_REMEDIES[fold.ending]}",
                    ConvergenceWarning,
                )
                break
        return alpha

    def _chosen_grid(self) -> Floats:
        return self.cv_alphas_[::-1]

    def _chosen_scores(self) -> Floats:
        return -self.mse_path_[::-1]


class LassoLarsIC(_Lars, linear_model.LassoLarsIC):
    """A stand-in for :class:`sklearn.linear_model.LassoLarsIC`.

    It follows the exact path to its end, and takes the knot with the least criterion.

    Parameters
    ----------
    criterion : {"aic", "bic"}, default="aic"
        A non-zero costs 2, or the logarithm of the number of samples.
    noise_variance : float, default=None
        None estimates it by least squares, which needs more samples than features.
    positive : bool, default=False
        Keep the coefficients at or above zero.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    max_iter : int, default=500
        The most steps from one knot to the next. A warning says if that cuts the
        result short.
    verbose : bool or int, default=False
        Without effect.
    precompute, eps, copy_X
        Without effect: no factor is regularised, and ``X`` is never changed.

    Attributes
    ----------
    alpha_ : float, the chosen one
    alphas_ : ndarray of shape (n_knots,)
        The knots, decreasing.
    criterion_ : ndarray of shape (n_knots,)
        Minus twice the log-likelihood at each, plus the price of its non-zeros.
    noise_variance_ : float
    n_iter_ : int, one less than the number of knots
    coef_ : ndarray of shape (n_features,)
    intercept_ : float
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_sparseopt import LassoLarsIC
    >>> model = LassoLarsIC("bic").fit(*load_diabetes(return_X_y=True))
    >>> print(f"{model.alpha_:.4f}")
    0.0452
    """

    _original = linear_model.LassoLarsIC

    def __init__(
        self,
        criterion: Literal["aic", "bic"] = "aic",
        *,
        noise_variance: float | None = None,
        positive: bool = False,
        fit_intercept: bool = True,
        max_iter: int = 500,
        verbose: int = False,
        precompute: Any = "auto",
        eps: float = EPS,
        copy_X: bool = True,
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.criterion = criterion
        self.noise_variance = noise_variance
        self.positive = positive
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.verbose = verbose
        self.precompute = precompute
        self.eps = eps
        self.copy_X = copy_X

    def fit(self, X: Any, y: Any, copy_X: bool | None = None) -> Self:
        """Follow the path, and choose a knot.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
        copy_X : bool, default=None
            Without effect: `X` is never changed.

        Returns
        -------
        self : object
        """
        self._check_parameters()
        with serial_blas:
            data = self._check_data(X, y)
            task = self._formulate(data)
            _ = task.view.norms  # bad values are refused before anything else is
            n_spare = self._spare_samples(data)
            path, variance = self._trace(task, 0.0), self.noise_variance
            if variance is None:
                variance = _least_squares(task, path) / n_spare
        values = information_criterion(
            self.criterion, len(data.y), path.errors, path.degrees, variance
        )
        self._keep_knots(data, task, [path], best := int(values.argmin()))
        self.criterion_, self.noise_variance_ = values, variance
        self.alpha_ = self.alphas_[best]
        return self

    def _spare_samples(self, data: Data) -> int:
        """The degrees of freedom that least squares leaves for the noise."""
        n_spare = len(data.y) - data.X.shape[1] - self.fit_intercept
        if n_spare <= 0 and self.noise_variance is None:
            raise ValueError(
                f"You are using {type(self).__name__} in the case where the number of "
                "samples is smaller than the number of features, the intercept and one "
                f"more. With {len(data.y)} samples and {data.X.shape[1]} features, the "
                "noise cannot be estimated. Pass its variance as noise_variance."
            )
        return int(n_spare)


def _least_squares(task: Formulation, path: KnotPath) -> float:
    """The residual sum of squares at alpha=0, kept above zero for its logarithm."""
    (problem,), squares = task.problems, path.errors[-1] * task.n_samples
    if path.ending is not Ending.COMPLETE:
        squares = min(squares, least_residual_square(problem))
    return float(max(squares, _PERFECT * 2 * problem.loss.null_value, 1e-300))
