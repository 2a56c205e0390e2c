"""Sparse log-contrast models of count tables."""

from typing import Any

from sklearn.utils.validation import column_or_1d

from .._checks.arrays import Data, bundle, check_target, require_target
from .._fitting.base import LinearRegressor
from .._fitting.cross_validation import Scored
from .._fitting.formulation import Formulation, formulate_regression
from .arguments import (
    Intercept,
    ResidualLoss,
    Search,
    Solving,
    estimator,
    positional,
)
from .count_table import LogContrastFit, LogContrastModel
from .cox import CoxFit, CoxSearch
from .logistic import LinearClassifier, LogisticFit


class _Regressor(ResidualLoss, Intercept, Solving, LinearRegressor):
    pass


@estimator
class LogContrastRegressor(LogContrastFit, _Regressor):
    """Sparse regression on the log-ratios of a count table.

    This is the lasso on the logarithms of the taxa, with coefficients that sum to zero,
    so that only ratios between taxa matter and sequencing depth does not. ``X`` holds
    raw counts or proportions, samples in rows. A sparse table is never filled in.

    Parameters
    ----------
    alpha : float, default=1.0
        Strength of the penalty.
    $arguments

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        One for each column of ``X``, covariates included. See also `selected_taxa`.
    intercept_ : float
    $table
    $certificate

    Examples
    --------
    >>> from sklearn_sparseopt import LogContrastRegressor
    >>> from sklearn_sparseopt.datasets import make_compositional
    >>> X, y, true = make_compositional(200, 1000, n_informative=4, random_state=0)
    >>> model = LogContrastRegressor(alpha=0.5).fit(X, y)
    >>> set(model.selected_taxa()) == {f"x{j}" for j in true.nonzero()[0]}
    True
    """

    alpha: float = positional(1.0)

    def _check_data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        require_target(self, y)
        table = self._check_features(X, y, sample_weight)
        try:
            target = column_or_1d(check_target(y), warn=True)
        except ValueError as error:
            if "convert string" not in str(error):
                raise
            raise ValueError(
                f"y: {error}. For classes, use LogContrastLogistic."
            ) from None
        return bundle(self, table, target, sample_weight)

    def _formulate(self, data: Data) -> Formulation:
        loss = self.loss, self.delta, self.quantile
        return formulate_regression(self._specify(data), self.fit_intercept, *loss)


@estimator
class LogContrastRegressorCV(Search, LogContrastModel, _Regressor, Scored):
    """`LogContrastRegressor` with alpha chosen by the held-out squared error.

    Each fold learns its own pseudocount, from its training rows. A quantile is judged
    by its pinball loss.

    Parameters
    ----------
    $arguments

    Attributes
    ----------
    $search

    Examples
    --------
    >>> from sklearn_sparseopt import LogContrastRegressorCV
    >>> from sklearn_sparseopt.datasets import make_compositional
    >>> X, y, true = make_compositional(200, 1000, n_informative=4, random_state=0)
    >>> model = LogContrastRegressorCV(alphas=20, eps=0.01).fit(X, y)
    >>> bool(model.coef_[true != 0].all())
    True
    """

    _base = LogContrastRegressor


@estimator
class LogContrastLogistic(LogContrastFit, LogisticFit):
    """Sparse logistic regression on the log-ratios of a count table.

    It minimises the mean log loss plus the penalty of `LogContrastRegressor`. With more
    than two classes the model is multinomial, and each class's coefficients sum to
    zero.

    Parameters
    ----------
    alpha : float, default=0.01
        Strength of the penalty.
    $arguments

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels that have a sample of non-zero weight.
    coef_ : ndarray of shape (1, n_features) or (n_classes, n_features)
        With two classes, those of ``classes_[1]``. See also `selected_taxa`.
    intercept_ : ndarray of shape (1,) or (n_classes,)
    $table
    $certificate

    Examples
    --------
    >>> from sklearn_sparseopt import LogContrastLogistic
    >>> counts = [[90, 5, 0], [60, 9, 7], [4, 70, 6], [0, 30, 1]]
    >>> status = ["ill", "ill", "well", "well"]
    >>> model = LogContrastLogistic(alpha=0.1).fit(counts, status)
    >>> model.predict([[500, 20, 3]]).tolist()
    ['ill']
    """

    alpha: float = positional(0.01)


@estimator
class LogContrastLogisticCV(Search, LogContrastModel, LinearClassifier, Scored):
    """`LogContrastLogistic` with alpha chosen by the held-out log loss.

    Each fold learns its own pseudocount and balanced class weights, from its training
    rows. Class weights do not enter the held-out scores.

    Parameters
    ----------
    $arguments

    Attributes
    ----------
    $search

    Examples
    --------
    >>> from sklearn_sparseopt import LogContrastLogisticCV
    >>> from sklearn_sparseopt.datasets import make_compositional
    >>> X, y, _ = make_compositional(200, 300, n_classes=2, random_state=0)
    >>> model = LogContrastLogisticCV(alphas=10, eps=0.05, scoring="roc_auc").fit(X, y)
    >>> bool(model.cv_scores_.mean(axis=1).max() > 0.75)
    True
    """

    _base = LogContrastLogistic


@estimator
class LogContrastCox(LogContrastFit, CoxFit):
    """A sparse Cox model on the log-ratios of a count table.

    It has the loss of `ConstrainedCox`, and the penalty and the zero sum of
    `LogContrastRegressor`.

    Parameters
    ----------
    alpha : float, default=0.01
        Strength of the penalty.
    $arguments

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        Log hazard ratios. See also `selected_taxa`.
    strata_ : ndarray or None
        The labels of the strata; for several columns, a row for each combination.
    $table
    $certificate

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt import LogContrastCox
    >>> from sklearn_sparseopt.datasets import make_survival
    >>> logs, y, _ = make_survival(random_state=0)
    >>> model = LogContrastCox(0.05).fit(np.exp(logs), y)
    >>> bool(abs(model.coef_.sum()) < 1e-12)
    True
    """

    alpha: float = positional(0.01)


@estimator
class LogContrastCoxCV(Search, LogContrastModel, CoxSearch):
    """`LogContrastCox` with alpha chosen by the cross-validated partial likelihood.

    Folds are scored as in `ConstrainedCoxCV`, and each learns its own pseudocount.

    Parameters
    ----------
    $arguments

    Attributes
    ----------
    $search

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt import LogContrastCoxCV
    >>> from sklearn_sparseopt.datasets import make_survival
    >>> logs, y, _ = make_survival(random_state=0)
    >>> LogContrastCoxCV(alphas=10, eps=0.05).fit(np.exp(logs), y).cv_scores_.shape
    (10, 5)
    """

    _base = LogContrastCox
