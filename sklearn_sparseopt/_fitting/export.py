"""Fitted models as objects of scikit-learn's own classes."""

from copy import deepcopy
from typing import Any

from sklearn.linear_model import LinearRegression
from sklearn.utils.validation import check_is_fitted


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
            ``LinearRegression``, ``LogisticRegression`` or ``PoissonRegressor``; the
            last predicts without an offset. It shares no array with this model.
        """
        check_is_fitted(self)
        other, names = self._blank_export()
        for name in vars(self).keys() & {*names, "n_features_in_", "feature_names_in_"}:
            setattr(other, name, deepcopy(getattr(self, name)))
        return other

    def _blank_export(self) -> tuple[Any, list[str]]:
        """The unfitted estimator, and the attributes that it is to be given."""
        fit_intercept = vars(self).get("fit_intercept", True)
        return LinearRegression(fit_intercept=fit_intercept), ["coef_", "intercept_"]
