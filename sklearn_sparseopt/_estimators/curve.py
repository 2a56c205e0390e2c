"""A nearly monotone curve through points."""

from typing import Any, ClassVar, Literal, Self

import numpy as np
from sklearn.base import RegressorMixin, TransformerMixin
from sklearn.isotonic import check_increasing
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import check_is_fitted, column_or_1d

from .._checks.arrays import (
    Data,
    bundle,
    check_target,
    checking_for_nan,
    require_target,
    validate,
)
from .._checks.frames import refuse_lazy
from .._checks.parameters import BOOLEAN, CHARGE, NON_NEGATIVE, NONE, Rule, one_of
from .._checks.samples import warn_of_other_order
from .._engine.penalty import chain
from .._engine.prox import curve_path
from .._fitting import curves
from .._fitting.base import Estimator
from .._typing import Floats


class NearlyIsotonicCurve(RegressorMixin, TransformerMixin, Estimator):
    """A curve of ``y`` against one feature that is monotone unless the data insist.

    It is used like :class:`sklearn.isotonic.IsotonicRegression`, which it equals when
    `tau` is large. For a linear model of many features whose *coefficients* nearly
    follow an order, use `NearlyIsotonicRegressor` instead. With the points sorted by
    ``x``, tied points pooled, and weights ``s`` as given, the fitted values minimise::

        sum_i s_i * (y_i - z_i)**2 / 2 + tau * sum_i max(z_i - z_(i+1), 0)

    Parameters
    ----------
    tau : "auto" or float, default="auto"
        The charge on each step against the order: zero interpolates, and ``np.inf`` is
        isotonic. ``"auto"`` takes the knot of the exact path with the least Mallows'
        Cp. Cp does not hold for a response with many ties, such as 0/1, counts or
        ratings, so there the knot is chosen by cross-validation.
    increasing : bool or "auto", default=True
        False charges rises instead of falls. ``"auto"`` goes by Spearman's correlation.
    out_of_bounds : {"clip", "nan", "raise"}, default="clip"
        What to predict outside the range of the training points.
    noise_variance : float, default=None
        The variance of an observation of weight one, for Cp. None estimates it from
        how far each point lies off the line through its neighbours. That overstates it
        if there are only a few distinct ``x``.

    Attributes
    ----------
    tau_ : float
        The charge that was used.
    X_thresholds_, y_thresholds_ : ndarray of shape (n_thresholds,)
        The corners of the curve, which is linear between them.
    X_min_, X_max_ : float
    increasing_ : bool
    taus_ : ndarray of shape (n_knots,)
        With ``tau="auto"``, zero and every tau at which pieces merge, increasing.
        Fitted values are linear in tau between knots, and isotonic from the last one
        on.
    df_path_, cp_path_ : ndarray of shape (n_knots,)
        With ``tau="auto"``, the degrees of freedom and Cp at each knot. The first are
        the number of pieces, but at ``tau=0`` the number of distinct ``x``.
    noise_variance_ : float
        With ``tau="auto"``, the variance that Cp used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (1,)
        Only if ``X`` had a string column name.

    References
    ----------
    Tibshirani, Hoefling and Tibshirani, "Nearly-isotonic regression".

    Examples
    --------
    >>> from sklearn_sparseopt import NearlyIsotonicCurve
    >>> curve = NearlyIsotonicCurve(tau=0.5).fit([1, 2, 3, 4], [1, 4, 2, 5])
    >>> curve.predict([1, 2, 3, 4])
    array([1. , 3.5, 2.5, 5. ])
    >>> curve.predict([1, 2, 3, 4], tau=10)
    array([1., 3., 3., 5.])
    """

    tau_: float
    X_thresholds_: Floats
    y_thresholds_: Floats
    X_min_: float
    X_max_: float
    increasing_: bool

    _rules: ClassVar[dict[str, Rule]] = {
        "tau": one_of("auto") | CHARGE,
        "increasing": BOOLEAN | one_of("auto"),
        "out_of_bounds": one_of("clip", "nan", "raise"),
        "noise_variance": NON_NEGATIVE | NONE,
    }

    def __init__(
        self,
        tau: float | Literal["auto"] = "auto",
        *,
        increasing: bool | Literal["auto"] = True,
        out_of_bounds: Literal["clip", "nan", "raise"] = "clip",
        noise_variance: float | None = None,
    ) -> None:
        self.tau = tau
        self.increasing = increasing
        self.out_of_bounds = out_of_bounds
        self.noise_variance = noise_variance

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the curve.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1)
            In any order, ties allowed.
        y : array-like of shape (n_samples,)
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights, used as given.

        Returns
        -------
        self : object
        """
        self._check_parameters()
        require_target(self, y)
        warn_of_other_order(X, y=y, sample_weight=sample_weight)
        x, target = (
            self._points(X, reset=True),
            column_or_1d(check_target(y), warn=True),
        )
        data = bundle(self, x, target, sample_weight)
        self._x, self._y, self._weights = _pooled(data)
        self.increasing_ = self._direction()
        self._forget("taus_", "df_path_", "cp_path_", "noise_variance_")
        self.tau_ = self._choose_tau(data) if self.tau == "auto" else float(self.tau)
        self.X_min_, self.X_max_ = float(self._x[0]), float(self._x[-1])
        self.X_thresholds_, self.y_thresholds_ = self._corners(self.tau_)
        return self

    def predict(self, X: Any, tau: float | None = None) -> Floats:
        """Evaluate the curve, by linear interpolation.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1)
        tau : float, default=None
            Use the curve at this point of the path instead of at `tau_`.

        Returns
        -------
        y : ndarray of shape (n_samples,)
        """
        check_is_fitted(self, "y_thresholds_")
        self._check_parameters(tau=self.tau_ if tau is None else tau)
        x, corners = (
            self._points(X, reset=False),
            (self.X_thresholds_, self.y_thresholds_),
        )
        if self.out_of_bounds == "raise" and (
            x.min() < self.X_min_ or x.max() > self.X_max_
        ):
            raise ValueError(
                f"X has values outside the training range, {self.X_min_:g} to "
                f"{self.X_max_:g}. Set out_of_bounds to 'clip' or 'nan' to allow them."
            )
        if tau is not None:
            corners = self._corners(float(tau))
        y = curves.interpolate(x, *corners)
        if self.out_of_bounds == "nan":
            y[(x < self.X_min_) | (x > self.X_max_)] = np.nan
        return y

    def transform(self, X: Any) -> Floats:
        """Evaluate the curve as `predict` does; one column in gives one column out.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1)

        Returns
        -------
        y : ndarray of the shape of `X`
        """
        return self.predict(X).reshape(np.shape(X))

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """The name of the one column that `transform` gives."""
        check_is_fitted(self, "y_thresholds_")
        return np.array([f"{type(self).__name__.lower()}0"], dtype=object)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "y_thresholds_")

    def _points(self, X: Any, *, reset: bool) -> Floats:
        refuse_lazy(X, "X")
        with checking_for_nan():
            x = check_array(X, ensure_2d=False, dtype=np.float64, input_name="X")
        if x.ndim == 2 and x.shape[1] > 1:
            raise ValueError(
                f"NearlyIsotonicCurve takes one feature, but X has {x.shape[1]}. For a "
                "linear model with ordered coefficients, use NearlyIsotonicRegressor."
            )
        if reset or x.ndim == 2:
            table = X if x.ndim == 2 else x[:, np.newaxis]
            validate(self, table, reset=reset, skip_check_array=True)
        return x.ravel()

    def _direction(self) -> bool:
        if self.increasing != "auto":
            return bool(self.increasing)
        return bool(np.ptp(self._y) == 0 or check_increasing(self._x, self._y))

    def _corners(self, tau: float) -> tuple[Floats, Floats]:
        z = self._y.copy()
        chain.smooth(z, self._weights, *((tau, 0) if self.increasing_ else (0, tau)))
        is_corner = np.ones(len(z), dtype=bool)
        is_corner[1:-1] = (z[1:-1] != z[:-2]) | (z[1:-1] != z[2:])
        return self._x[is_corner], z[is_corner]

    def _choose_tau(self, data: Data) -> float:
        y = self._y if self.increasing_ else -self._y
        y = y - np.median(y)
        self.taus_, self.df_path_, squares = _knots(y, self._weights)
        variance = self.noise_variance
        if variance is None:
            variance = _noise_variance(self._x, y, self._weights)
        self.noise_variance_ = float(variance)
        self.cp_path_ = squares + variance * (2 * self.df_path_ - len(y))
        if np.isnan(variance):  # too few points to tell a dip from noise
            return float(self.taus_[-1])
        has_ties = curves.has_ties(y, self._weights, variance)
        if has_ties or curves.is_discrete(data.y, data.weights, self._weights):
            return curves.cross_validated_tau(self._x, y, self._weights, self.taus_)
        return float(self.taus_[::-1][np.argmin(self.cp_path_[::-1])])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        tags.input_tags.two_d_array = tags.input_tags.sparse = False
        return tags


def _pooled(data: Data) -> tuple[Floats, Floats, Floats]:
    """The distinct ``x`` in order, with their mean ``y`` and their total weight."""
    x, y = data.X, data.y
    weights = np.ones(len(x)) if data.weights is None else data.weights
    with np.errstate(over="ignore"):
        if not np.isfinite(weights @ np.square(y)):
            raise ValueError("y has values too large to square in float64; rescale it.")
    if weights.all() and (x[:-1] < x[1:]).all():
        return x.copy(), y.copy(), weights.copy()
    order = np.argsort(x, kind="stable")
    order = order[weights[order] > 0]
    x, y, weights = x[order], y[order], weights[order]
    firsts = np.flatnonzero(np.append(True, x[:-1] < x[1:]))
    totals = np.add.reduceat(weights, firsts)
    return x[firsts], np.add.reduceat(weights * y, firsts) / totals, totals


def _knots(y: Floats, weights: Floats) -> tuple[Floats, Any, Floats]:
    """Each knot's tau, degrees of freedom, and weighted sum of squared residuals."""
    taus, squares = (np.append(0.0, found) for found in curve_path.merges(y, weights))
    is_last = np.append(taus[:-1] < taus[1:] * (1 - 1e-12), True)
    degrees = len(y) - np.flatnonzero(is_last)
    degrees[0] = len(y)  # the curve interpolates, even where neighbours are equal
    return taus[is_last], degrees, squares[is_last]


def _noise_variance(x: Floats, y: Floats, weights: Floats) -> float:
    """From each point's distance to the line through its two neighbours, or NaN."""
    if len(x) < 3:
        return np.nan
    share = (x[2:] - x[1:-1]) / (x[2:] - x[:-2])
    misses = share * (y[:-2] - y[1:-1]) + (1 - share) * (y[2:] - y[1:-1])
    spread = (
        share**2 / weights[:-2] + (1 - share) ** 2 / weights[2:] + 1 / weights[1:-1]
    )
    return float(np.mean(misses**2 / spread))
