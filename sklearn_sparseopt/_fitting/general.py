"""What the Constrained and LogContrast models share: factors, offsets and searches."""

from dataclasses import replace
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import clone
from sklearn.metrics import r2_score

from .._checks.arrays import Data, check_target
from .._checks.features import check_columns
from .._checks.outcomes import check_offset, warn_of_score_without
from .._checks.parameters import RULES, SHARE, SHARES, Rule
from .._checks.samples import warn_of_other_order
from .._typing import Floats, Matrix, Vector
from .base import LinearModel, LinearRegressor
from .cross_validation import Outcome, Scored
from .estimates import RelaxableModel
from .folds import ByRelax, Judge
from .held_out import Fold
from .path import RegularizationPath

# No alpha makes a ridge model vanish. As in glmnet, it gets this l1 share's grid.
RIDGE_GRID_RATIO = 0.001


class GeneralModel(LinearModel):
    """A Constrained or LogContrast model, all of which take factors and offsets."""

    _offset_is_log_exposure: ClassVar[bool] = False
    _ratio_name: ClassVar[str | None] = None  # of a coefficient's exponential
    _held_out_offset: Floats | None = None  # of a fold's model, for scorers
    _had_offset = False
    _factors_of_all_rows: Any = ()  # of a resample's model; see `check_columns`

    def _features(self, X: Any) -> Matrix:
        return check_columns(self, X, reset=False)

    def _with_offset(self, data: Data, X: Any, offset: Any) -> Data:
        self._had_offset = False
        if offset is None:
            return data
        offset = self._checked_offset(X, offset, data.y.shape)
        self._had_offset = bool(offset.any())
        return replace(data, offset=offset)

    def _checked_offset(self, X: Any, offset: Any, shape: tuple[int, ...]) -> Floats:
        warn_of_other_order(X, offset=offset)
        return check_offset(offset, shape, self._offset_is_log_exposure)

    def _offset_for(self, X: Any, offset: Any, shape: tuple[int, ...]) -> Any:
        """What to add to predictions of this shape: an array, or else zero."""
        offset = self._held_out_offset if offset is None else offset
        if offset is None:
            return 0.0
        offset = self._checked_offset(X, offset, shape)
        return offset if len(shape) == 1 else offset.reshape(shape[0], -1)

    def _warn_if_scored_without(self, offset: Any) -> None:
        if self._had_offset and offset is None:
            warn_of_score_without("offset")

    def _prepare_to_score(self, fold: Fold) -> None:
        if fold.data.offset is not None:
            self._held_out_offset = fold.data.offset[fold.test]


class GeneralRegressor(GeneralModel, LinearRegressor):
    def predict(self, X: Any, offset: Any = None) -> Floats:
        """Predict with the linear model.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
        offset : array-like of shape (n_samples,), default=None
            Added to the predictions. Several targets may have a column each.

        Returns
        -------
        y : ndarray of shape (n_samples,) or (n_samples, n_targets)
        """
        predictions = self._linear_predictor(X)
        return predictions + self._offset_for(X, offset, predictions.shape)

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None
    ) -> float:
        """R squared; that of ``y - offset``, since the null model has the offset too.

        Parameters
        ----------
        X, y, sample_weight, offset
            As for `fit`.

        Returns
        -------
        score : float
        """
        predictions = self._linear_predictor(X)
        self._warn_if_scored_without(offset)
        if offset is not None or self._held_out_offset is not None:
            y = check_target(y)
            y = y - self._offset_for(X, offset, y.shape)
        return r2_score(y, predictions, sample_weight=sample_weight)


class GeneralFit(GeneralModel, RelaxableModel):
    """The plain estimator of a pair."""

    def _check_features(self, X: Any, y: Any, sample_weight: Any) -> Matrix:
        warn_of_other_order(X, y=y, sample_weight=sample_weight)
        return check_columns(self, X, reset=True)

    def _unsplittable(self) -> str | None:
        obstacles = {
            "relax": bool(self.relax),
            "shrinkage": self.shrinkage != "lasso",
            "categorical_features": not isinstance(
                self.categorical_features, str | None
            ),
        }
        found = [
            f"{name}={getattr(self, name)!r}" for name in obstacles if obstacles[name]
        ]
        return (
            f"{type(self).__name__} with {found[0]}"
            if found
            else super()._unsplittable()
        )

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None
    ) -> Self:
        """Fit the model, to a duality gap of `tol` times the objective.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            Training data. It is never changed. A Dask array is fitted in its chunks,
            unless the manual's page on scaling out says that the model loads it.
        y : array-like of shape (n_samples,)
            Targets.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights, which are rescaled to sum to ``n_samples``.
        offset : array-like of shape (n_samples,), default=None
            Added to the linear predictor. For counts and amounts, it is the logarithm
            of each sample's exposure. It is not for more than two classes.

        Returns
        -------
        self : object
        """
        self._fit(X, y, sample_weight, offset=offset)
        return self

    def path(
        self,
        X: Any,
        y: Any,
        *,
        alphas: int | Vector = 100,
        eps: float = 1e-3,
        sample_weight: Any = None,
        offset: Any = None,
    ) -> RegularizationPath:
        """Solve along a grid of alphas with the other settings, without fitting.

        Parameters
        ----------
        X, y, sample_weight, offset
            As for `fit`.
        alphas : int or array-like, default=100
            The grid, or the length of a geometric grid that starts at the smallest
            alpha above which the solution no longer changes.
        eps : float, default=1e-3
            The last alpha of that grid, as a share of the first.

        Returns
        -------
        path : RegularizationPath
        """
        return self._path(X, y, alphas, eps, sample_weight, offset=offset)


class GeneralSearch(GeneralModel, Scored):
    """The CV twin of a pair, which may choose `l1_ratio` and `relax` too."""

    _rules: ClassVar[dict[str, Rule]] = RULES | {
        "l1_ratio": SHARE | SHARES,
        "relax": SHARE | SHARES,
    }
    l1_ratio_: float
    l1_ratio_scores_: Floats
    relax_: float
    relax_scores_: Floats

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        groups: Any = None,
        offset: Any = None,
        **params: Any,
    ) -> Self:
        """Choose alpha by cross-validation, and fit at it.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
        sample_weight : array-like of shape (n_samples,), default=None
            Weights for the grid, the fits and the held-out scores.
        groups : array-like of shape (n_samples,), default=None
            For a `cv` that keeps groups together, such as ``GroupKFold``.
        offset : array-like of shape (n_samples,), default=None
            As in the plain estimator. A scorer's predictions include it.
        **params
            Metadata for the splitter and the scorer. This needs
            ``sklearn.set_config(enable_metadata_routing=True)``.

        Returns
        -------
        self : object
        """
        return self._fit(X, y, sample_weight, groups, params, offset=offset)

    def _model(self) -> Any:
        model = super()._model()
        model.relax = max(self._relaxes())  # a fold refits if any blend needs that
        if self._factors_of_all_rows:
            model._factors_of_all_rows = self._factors_of_all_rows
        return model

    def _variants(self) -> list[dict[str, Any]]:
        return [{"l1_ratio": ratio} for ratio in np.ravel(self.l1_ratio).tolist()]

    def _relaxes(self) -> list[float]:
        return np.ravel(self.relax).tolist()

    def _blends(self) -> list[dict[str, Any]]:
        return [{"relax": relax} for relax in self._relaxes()]

    def _judge(self, X: Any, y: Any, data: Data, routed: Any) -> Judge:
        return ByRelax(super()._judge(X, y, data, routed), self._relaxes())

    def _grid_model(self, model: Any, alphas: Any) -> Any:
        if model.l1_ratio == 0 and isinstance(alphas, Integral):
            return clone(model).set_params(l1_ratio=RIDGE_GRID_RATIO)
        return model

    def _grids(self, own: list[Floats]) -> list[Floats]:
        return own

    def _keep(self, found: Outcome) -> None:
        super()._keep(found)
        self.l1_ratio_ = float(vars(found.model)["l1_ratio"])
        self.relax_ = float(vars(found.model)["relax"])
        self._forget("l1_ratio_scores_", "relax_scores_")
        count = len(self._relaxes())
        scores = found.scores.reshape(-1, count, *found.scores.shape[1:])
        if np.ndim(self.l1_ratio):
            self.l1_ratio_scores_ = scores[:, found.which % count]
        if np.ndim(self.relax):
            self.relax_scores_ = scores[found.which // count]

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "alpha_" in state:  # version 0.2 chose neither, and did not record them
            state = {"l1_ratio_": state.get("l1_ratio", 1.0), "relax_": 0.0} | state
        super().__setstate__(state)
