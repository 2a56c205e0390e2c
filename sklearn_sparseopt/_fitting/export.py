"""Fitted models as objects of scikit-learn's own classes."""

from copy import deepcopy
from typing import Any

import numpy as np
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils.validation import check_is_fitted

from .._checks.factors import Factor, Factors
from .._checks.labels import are_text
from .._checks.optional import require


class Exportable:
    def to_sklearn(self) -> Any:
        """A fitted estimator of scikit-learn's own that predicts the same.

        It suits exporters that know only those classes, such as skl2onnx and m2cgen,
        and it unpickles without this package. Fitting it again would use
        scikit-learn's solver, and none of this model's constraints.

        Returns
        -------
        estimator : object
            For a stand-in, the class that it replaces. Otherwise a
            ``LinearRegression``, ``LogisticRegression``, ``PoissonRegressor`` or
            ``TweedieRegressor``, which predicts without an offset. With factors, it is
            a ``Pipeline`` that encodes them first, and making it needs pandas. It
            shares no array with this model.
        """
        check_is_fitted(self)
        other, names = self._blank_export()
        for name in vars(self).keys() & {*names, "n_features_in_", "feature_names_in_"}:
            setattr(other, name, deepcopy(getattr(self, name)))
        factors = Factors.of(self)
        return other if factors is None else _behind_encoder(other, factors)

    def _blank_export(self) -> tuple[Any, list[str]]:
        """The unfitted estimator, and the attributes that it is to be given."""
        fit_intercept = vars(self).get("fit_intercept", True)
        return LinearRegression(fit_intercept=fit_intercept), ["coef_", "intercept_"]


def _behind_encoder(model: Any, factors: Factors) -> Pipeline:
    """The encoder puts the factors first, so the coefficients move to match."""
    steps, order, every = [], [], np.arange(len(factors.owners))
    columns = {j: [0.0] for j in range(factors.width)}
    for factor in factors.members:
        j, (categories, places) = factor.position, _categories(factor)
        encoder = OneHotEncoder(categories=[categories], handle_unknown="ignore")
        steps.append((f"factor{j}", encoder, [j]))
        order.append(every[factors.span(factor)][places])
        columns[j] = categories[:1]
    order.append(every[~np.isin(factors.owners, [f.position for f in factors.members])])
    sample = require("pandas", "io").DataFrame(columns)
    if are_text(factors.labels):
        sample.columns = factors.labels
    encoders = ColumnTransformer(steps, remainder="passthrough").fit(sample)
    model.coef_ = model.coef_[..., np.concatenate(order)]
    model.n_features_in_ = model.coef_.shape[-1]
    vars(model).pop("feature_names_in_", None)
    return make_pipeline(encoders, model)


def _categories(factor: Factor) -> tuple[Any, list[int]]:
    """The levels as ``OneHotEncoder`` wants them, and where each is in `factor`.

    It takes numbers only if they are sorted, and it tells None from NaN.
    """
    levels = [level for level in factor.levels if level is not None]
    places, blanks = list(range(len(levels))), [None, np.nan]
    are_numbers = bool(levels) and all(
        isinstance(level, int | float) for level in levels
    )
    if are_numbers:
        places, blanks = np.argsort(levels).tolist(), [np.nan]
    blanks *= len(levels) < len(factor.levels)
    categories = [levels[k] for k in places] + blanks
    array = np.array(categories) if are_numbers else np.fromiter(categories, object)
    return array, places + [len(levels)] * len(blanks)
