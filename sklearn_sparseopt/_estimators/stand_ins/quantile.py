"""A stand-in for scikit-learn's quantile regression."""

import sys
from dataclasses import replace
from typing import Any, ClassVar, Self

from sklearn import linear_model
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import column_or_1d

from ..._checks.arrays import Data, check_regression_data
from ..._checks.notices import warn
from ..._checks.parameters import NONE, RULES, Rule, one_of
from ..._fitting.formulation import Specification, formulate_regression
from ..._fitting.reporting import Miss
from ..._linalg.threads import serial_blas
from ..._methods.batch.many_targets import solve_each
from ..._problem.elastic_net import ElasticNet
from ..._solvers.driver import Settings
from ..constrained_lasso import ConstrainedLasso
from .base import StandIn

# Relative duality gaps. The original has no tolerance and returns a vertex, so the fit
# aims well below the gap that the other models accept, and warns only above that.
_AIMED_AT, _ACCEPTED = 1e-9, 1e-6
_SOLVERS = "highs", "highs-ds", "highs-ipm", "interior-point", "revised simplex"


class QuantileRegressor(StandIn, linear_model.QuantileRegressor):
    """A stand-in for :class:`sklearn.linear_model.QuantileRegressor`.

    It minimises the mean pinball loss of ``y - X w - b``, plus ``alpha * |w|_1``. Where
    the optimum is not unique, it may find another one than scikit-learn does.

    Parameters
    ----------
    quantile : float, default=0.5
        The quantile to predict, strictly between 0 and 1.
    alpha : float, default=1.0
        Strength of the penalty.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    solver, solver_options
        Without effect: the fit uses this package's solvers, and not ``linprog``.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
    intercept_ : float
    dual_gap_ : float
        An upper bound on how far the objective is above its optimum.
    n_iter_ : int
        The rounds used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    See Also
    --------
    ConstrainedLasso : With ``loss="quantile"``, adds constraints, groups and paths.

    Examples
    --------
    >>> from sklearn_sparseopt import QuantileRegressor
    >>> X, y = [[0], [1], [2], [3], [4]], [1, 3, 5, 7, 100]
    >>> model = QuantileRegressor(alpha=0).fit(X, y)
    >>> print(model.coef_.round(6), round(model.intercept_, 6))
    [2.] 1.0
    """

    _original = linear_model.QuantileRegressor
    _rules: ClassVar[dict[str, Rule]] = RULES | {
        "solver": one_of(*_SOLVERS),
        "solver_options": Rule(lambda v: isinstance(v, dict), "a dict") | NONE,
    }
    penalty = "quantile"  # not "l1", so that SelectFromModel treats it as the original

    def __init__(
        self,
        *,
        quantile: float = 0.5,
        alpha: float = 1.0,
        fit_intercept: bool = True,
        solver: str = "highs",
        solver_options: dict[str, Any] | None = None,
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.quantile = quantile
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.solver_options = solver_options

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model, to a duality gap of at most 1e-6 of the objective.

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
            data = self._check_data(X, y, sample_weight)
            spec = Specification.free(data, ElasticNet.build(data.X.shape[1]))
            task = formulate_regression(
                spec, self.fit_intercept, "quantile", quantile=self.quantile
            )
            settings = Settings(tol=_AIMED_AT, max_iter=sys.maxsize)
            lam = task.strength(self.alpha)
            fits = solve_each(task.problems, lam, [None], settings)
        self._set_coefficients(data, *task.decode(fits.coefs))
        gaps = task.decoded_gaps(fits.gaps, task.intercept_errors(fits.coefs))
        self.dual_gap_, self.n_iter_ = gaps[0], int(fits.n_iters[0])
        if len(fits.unproven(_ACCEPTED)):
            _warn_of(Miss.of(fits.solution(0), self.alpha, task.n_samples))
        return self

    def _check_data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        data = check_regression_data(self, X, y, sample_weight)
        return replace(data, y=column_or_1d(data.y, warn=True))

    def _equivalent(self) -> ConstrainedLasso:
        return ConstrainedLasso(
            self.alpha,
            loss="quantile",
            quantile=self.quantile,
            fit_intercept=self.fit_intercept,
        )


def _warn_of(miss: Miss) -> None:
    warn(
        f"The fit did not converge: its duality gap is {miss.gap:.3g}, which is "
        f"{miss.relative_gap:.3g} of the objective. The solver can make no more "
        "progress in double precision; increase alpha, rescale the columns, or remove "
        "nearly dependent ones.",
        ConvergenceWarning,
    )
