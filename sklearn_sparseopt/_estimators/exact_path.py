"""Every knot of the lasso path."""

from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, column_or_1d

from .._checks.arrays import Data, as_floats, check_regression_data
from .._checks.constraints import parse_restrictions
from .._checks.notices import warn
from .._fitting.base import LinearRegressor, sparse_product
from .._fitting.export import Exportable
from .._fitting.formulation import Formulation, Specification, formulate_regression
from .._fitting.knot_paths import KnotPath, information_criterion
from .._linalg.threads import serial_blas
from .._methods.homotopy.knots import Ending, dense_column
from .._problem.constraints import Constraints
from .._problem.elastic_net import ElasticNet
from .._problem.problem import Problem
from .._solvers.driver import Settings, solve, starting_point
from .._typing import BoundsLike, ConstraintsLike, Floats, Matrix, PerColumn

_REMEDIES = {
    Ending.MAX_KNOTS: "it reached max_knots. Increase max_knots to go on.",
    Ending.PRECISION: "beyond it the columns in the model are too nearly dependent for "
    "double precision. Set alpha to at least that value.",
}


class ExactLassoPath(Exportable, LinearRegressor):
    """The whole lasso path, knot by knot, on any design and under hard constraints.

    The solution of `ConstrainedLasso` is piecewise linear in alpha. This estimator
    finds every knot from where it starts to move down to `alpha`, so the solution at
    any alpha between is an interpolation. Unlike LARS, it allows any number of
    coefficients to enter or leave at once, and columns that depend on each other.

    Parameters
    ----------
    alpha : float, default=0.0
        Where the path ends. At zero that is least squares or, with more columns than
        rows, the perfect fit of least l1 norm.
    criterion : {"aic", "bic"}, default=None
        Take `coef_` from the knot with the least criterion, not from the path's end.
    noise_variance : float, default=None
        For the criterion. None estimates it from the least-squares fit, which needs
        more samples than features.
    constraints, bounds, positive, penalty_weights, fit_intercept
        As in `ConstrainedLasso`.
    max_knots : int, default=100_000
        Stop with a warning after this many knots.

    Attributes
    ----------
    alphas_ : ndarray of shape (n_knots,)
        The knots, decreasing.
    coef_path_ : ndarray of shape (n_features, n_knots)
        The coefficients at the knots, made dense on each access.
    sparse_coef_path_ : sparse array of shape (n_features, n_knots)
        The same, as stored.
    intercept_path_ : ndarray of shape (n_knots,)
    df_path_ : ndarray of shape (n_knots,)
        Degrees of freedom: the coefficients that are neither zero nor at a bound, less
        the rank of the active constraints on them. The intercept is not counted.
    alpha_ : float
        The path's end, or the knot that `criterion` picks.
    coef_ : ndarray of shape (n_features,)
        The coefficients at `alpha_`.
    intercept_ : float
    optimality_residual_ : float
        The worst violation of the optimality conditions at any knot or midpoint, in the
        units of alpha.
    criterion_ : ndarray of shape (n_knots,)
        With a `criterion`, its value at each knot, as in scikit-learn's
        ``LassoLarsIC``. Whole-number sample weights count as repeated rows.
    noise_variance_ : float
        With a `criterion`, the variance that it used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    Examples
    --------
    >>> from sklearn_sparseopt import ExactLassoPath
    >>> path = ExactLassoPath(fit_intercept=False).fit([[1, 0], [0, 1]], [1, 1])
    >>> path.alphas_
    array([0.5, 0. ])
    >>> path.coef_at(0.1)
    array([0.8, 0.8])
    """

    alphas_: Floats
    sparse_coef_path_: Matrix
    intercept_path_: Floats
    alpha_: float
    optimality_residual_: float
    criterion_: Floats
    noise_variance_: float

    def __init__(
        self,
        alpha: float = 0.0,
        *,
        criterion: Literal["aic", "bic"] | None = None,
        noise_variance: float | None = None,
        constraints: ConstraintsLike = None,
        bounds: BoundsLike = None,
        positive: bool = False,
        penalty_weights: float | PerColumn = None,
        fit_intercept: bool = True,
        max_knots: int = 100_000,
    ) -> None:
        self.alpha = alpha
        self.criterion = criterion
        self.noise_variance = noise_variance
        self.constraints = constraints
        self.bounds = bounds
        self.positive = positive
        self.penalty_weights = penalty_weights
        self.fit_intercept = fit_intercept
        self.max_knots = max_knots

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Trace the path.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights, which are rescaled to sum to ``n_samples``.

        Returns
        -------
        self : object
        """
        self._check_parameters()
        with serial_blas:
            data = check_regression_data(self, X, y, sample_weight)
            if data.y.ndim > 1:
                data = replace(data, y=column_or_1d(data.y, warn=True))
            spec = Specification(data, *parse_restrictions(self, data))
            if spec.constraints.has_soft_rows:
                raise ValueError(
                    "ExactLassoPath does not take Soft constraints. Use the path "
                    "method of ConstrainedLasso, which solves on a grid of alphas."
                )
            task = formulate_regression(spec, self.fit_intercept)
            variance = self._variance(data, task) if self.criterion else None
            knots = KnotPath.trace(task, 0, self.alpha, self.max_knots)
        self._store(knots)
        self._choose_knot(data, knots.errors, variance)
        if knots.ending in _REMEDIES:
            warn(
                f"The path is exact down to alpha={self.alphas_[-1]:.6g} and stops "
                f"there, short of alpha={self.alpha:g}: {_REMEDIES[knots.ending]}",
                ConvergenceWarning,
            )
        return self

    def _store(self, knots: KnotPath) -> None:
        self.alphas_, self.df_path_ = knots.alphas, knots.degrees
        self.sparse_coef_path_, self.intercept_path_ = knots.coefs, knots.intercepts
        self.optimality_residual_ = knots.residual

    def _choose_knot(self, data: Data, errors: Floats, variance: float | None) -> None:
        chosen = len(errors) - 1
        self._forget("criterion_", "noise_variance_")
        if variance is not None:
            self.noise_variance_, n = variance, _n_observations(data)
            self.criterion_ = information_criterion(
                str(self.criterion), n, errors, self.df_path_, variance
            )
            chosen = int(np.argmin(self.criterion_))
        self.alpha_ = float(self.alphas_[chosen])
        self.coef_ = dense_column(self.sparse_coef_path_, chosen)
        self.intercept_ = self.intercept_path_[chosen]

    def _variance(self, data: Data, task: Formulation) -> float:
        if self.noise_variance is not None:
            return float(self.noise_variance)
        n, size = _n_observations(data), data.X.shape[1]
        reason = f"{n} samples are too few for {size} features"
        if n > size + self.fit_intercept:
            design, loss = task.problems[0].design, task.problems[0].loss
            problem = Problem(
                design, loss, ElasticNet.build(size), Constraints.none(size)
            )
            found = solve(problem, 0.0, starting_point(problem), Settings(tol=1e-10))
            if not found.is_perfect:
                spare = n - np.count_nonzero(found.coef) - self.fit_intercept
                return float(2 * found.objective / task.n_samples * n / spare)
            reason = "least squares fits y perfectly"
        raise ValueError(
            f"criterion={self.criterion!r} needs the noise variance, which cannot be "
            f"estimated because {reason}. Pass it as noise_variance."
        )

    @property
    def coef_path_(self) -> Floats:
        return self.sparse_coef_path_.toarray()

    def coef_at(self, alpha: Any) -> Floats:
        """The coefficients at any alpha from the path's end upwards, with no refit.

        Parameters
        ----------
        alpha : float or array-like of shape (n_alphas,)

        Returns
        -------
        coef : ndarray of shape (n_features,) or (n_features, n_alphas)
        """
        return self._interpolate(alpha)[0]

    def predict(self, X: Any, alpha: Any = None) -> Floats:
        """Predict at `alpha_`, or at any alphas from the path's end upwards.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
        alpha : float or array-like of shape (n_alphas,), default=None

        Returns
        -------
        y : ndarray of shape (n_samples,) or (n_samples, n_alphas)
        """
        if alpha is None:
            return self._linear_predictor(X)
        coef, intercept = self._interpolate(alpha)
        return sparse_product(self._features(X), coef.T) + intercept

    def _interpolate(self, alpha: Any) -> tuple[Floats, Any]:
        check_is_fitted(self)
        alphas, knots = as_floats(alpha, "alpha"), self.alphas_
        if alphas.ndim > 1 or not (alphas >= knots[-1]).all():
            raise ValueError(
                "alpha must be a number or a list of numbers in the computed range, "
                f"from {float(knots[-1])} up (the solution is constant above "
                f"{knots[0]:.6g}). Got {alpha!r}. To go lower, fit to a lower alpha."
            )
        wanted = np.minimum(alphas.ravel(), knots[0])
        above = np.searchsorted(-knots, -wanted, side="right") - 1
        below = np.minimum(above + 1, len(knots) - 1)
        spans = knots[above] - knots[below]
        share = (knots[above] - wanted) / np.where(spans > 0, spans, 1)
        first, second = (self.sparse_coef_path_[:, k].toarray() for k in (above, below))
        coef = first + share * (second - first)
        coef = np.clip(coef, np.minimum(first, second), np.maximum(first, second))
        start, stop = self.intercept_path_[above], self.intercept_path_[below]
        intercept = (start + share * (stop - start)).reshape(alphas.shape)
        return coef.reshape(len(coef), *alphas.shape), intercept


def _n_observations(data: Data) -> int:
    weights = data.weights
    if weights is None:
        return len(data.y)
    are_counts = (weights == np.rint(weights)).all()
    return int(weights.sum() if are_counts else np.count_nonzero(weights))
