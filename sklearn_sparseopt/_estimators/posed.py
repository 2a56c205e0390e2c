"""A fitted estimator's model, posed anew on the data that inference is given."""

import inspect
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._checks.factors import all_names, coef_labels
from .._checks.features import check_columns
from .._checks.frames import Labels
from .._checks.notices import listed
from .._fitting.base import PenalizedModel
from .._fitting.cross_validation import CrossValidated
from .._fitting.formulation import Specification
from .._fitting.sampling import Likelihood
from .._typing import Floats, Objects
from .constrained_lasso import ConstrainedLasso
from .exact_path import ExactLassoPath
from .log_link import LogLinkModel
from .tweedie import ConstrainedTweedie


class PosedModel:
    """`model` is an unfitted twin of the estimator's last step, at its chosen settings.

    `task` is its formulation of `data`. `caller` names the function, for messages.
    """

    def __init__(
        self, caller: str, estimator: Any, X: Any, y: Any, fit_params: dict[str, Any]
    ) -> None:
        check_is_fitted(estimator)
        self._fitted, X = _unwrapped(estimator, X)
        self.model: Any = _plain_model(caller, self._fitted)
        self.loss: str | None = vars(self.model).get("loss")
        self.has_class_weights = vars(self.model).get("class_weight") is not None
        self._seeks_dispersion = vars(self.model).get("dispersion") == "auto"
        self._keep_what_was_learnt(X)
        _check_fit_params(caller, self._fitted, self.model, fit_params)
        self.data = self.model._check_data(X, y, **{"sample_weight": None} | fit_params)
        _require_same_columns(self._fitted, self.model)
        self.task = self.model._formulate(self.data)
        _require_same_classes(self._fitted, self.model)

    def _keep_what_was_learnt(self, X: Any) -> None:
        if factors := getattr(self._fitted, "_factors", None):
            check_columns(self._fitted, X, reset=False)  # which warns of new levels
            self.model._factors_of_all_rows = factors
        if self._seeks_dispersion:
            self.model.dispersion = self._fitted.dispersion_
        if self.loss == "sqrt":  # without a penalty, it has the same optimum
            self.model.loss = "squared_error"

    def specify(self) -> Specification:
        return self.model._specify(self.data)

    def likelihood(self) -> Likelihood:
        model, task = self.model, self.task
        is_quadratic = task.problems[0].loss.is_quadratic
        return Likelihood(
            self.data,
            task,
            task.strength(model.alpha),
            family=model._family() if isinstance(model, LogLinkModel) else None,
            has_scale=is_quadratic or isinstance(model, ConstrainedTweedie),
            seeks_dispersion=self._seeks_dispersion,
            is_centred=is_quadratic and bool(model.fit_intercept),
        )

    def variables(self) -> Floats:
        """The fitted coefficients and any intercept, as `task` lists them."""
        fitted = self._fitted
        coef = fitted._terms()[0] if hasattr(fitted, "node_coef_") else fitted.coef_
        found = self.task.encode(np.array(coef, np.float64, ndmin=2), fitted.intercept_)
        assert found is not None
        return found[0]

    def coef_names(self) -> Objects:
        return all_names(self.data.labels_and_factors(), self.data.X.shape[1])

    def term_names(self, labels: Labels) -> Objects:
        """Of the columns, which a Pipeline may know by `labels`, and of any clades."""
        names = np.asarray(all_names(labels, self.data.X.shape[1]), dtype=object)
        has_clades = hasattr(self._fitted, "node_coef_")
        return np.append(names, self._fitted._terms()[2]) if has_clades else names


def _unwrapped(estimator: Any, X: Any) -> tuple[Any, Any]:
    """The last step, and the data as it reaches that."""
    estimator = getattr(estimator, "best_estimator_", estimator)
    if not isinstance(estimator, Pipeline):
        return estimator, X
    return _unwrapped(
        estimator[-1], estimator[:-1].transform(X) if estimator[:-1] else X
    )


def _plain_model(caller: str, fitted: Any) -> PenalizedModel:
    if hasattr(fitted, "_equivalent"):  # a stand-in that is no PenalizedModel
        fitted = fitted._equivalent()
    if isinstance(fitted, CrossValidated) and issubclass(fitted._base, PenalizedModel):
        return fitted._chosen_model().set_params(alpha=fitted.alpha_)
    if isinstance(fitted, ExactLassoPath):
        shared = "constraints", "bounds", "positive", "penalty_weights", "fit_intercept"
        return ConstrainedLasso(fitted.alpha_, **{k: vars(fitted)[k] for k in shared})
    if isinstance(fitted, PenalizedModel):
        return clone(fitted)
    raise ValueError(
        f"{caller} needs one of this package's lasso models. Got {fitted!r} instead."
    )


def _check_fit_params(
    caller: str, fitted: Any, model: Any, given: dict[str, Any]
) -> None:
    known = list(inspect.signature(model._check_data).parameters)[2:]
    if unknown := [name for name in given if name not in known]:
        raise TypeError(
            f"{caller} got {listed(unknown)}, but {type(fitted).__name__} is fitted "
            f"only with {listed(known)}. Give these without a Pipeline's prefix."
        )
    had = {
        "offset": getattr(fitted, "_had_offset", False),
        "strata": getattr(fitted, "strata_", None) is not None,
    }
    for name in had:
        if had[name] and given.get(name) is None:
            raise ValueError(
                f"The estimator was fitted with {name}, so pass {name} to {caller} too."
            )


def _require_same_columns(fitted: Any, model: PenalizedModel) -> None:
    old, new = coef_labels(fitted), coef_labels(model)
    is_moved = old is not None and new is not None and list(old) != list(new)
    if is_moved or fitted.n_features_in_ != vars(model)["n_features_in_"]:
        raise ValueError(
            "X does not have the columns that the estimator was fitted on, in the same "
            "order."
        )


def _require_same_classes(fitted: Any, model: PenalizedModel) -> None:
    old, new = (np.ravel(vars(m).get("classes_", [])).tolist() for m in (fitted, model))
    if old != new:
        raise ValueError(
            f"y has the classes {listed(new)}, but the estimator was fitted on "
            f"{listed(old)}."
        )
