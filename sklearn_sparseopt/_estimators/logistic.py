"""Logistic regression, binary and multinomial."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import log_softmax, softmax
from sklearn.base import ClassifierMixin
from sklearn.linear_model import LogisticRegression

from .._checks.arrays import Data, bundle, require_target
from .._checks.classes import check_labels, encode_labels
from .._fitting import held_out
from .._fitting.base import LinearModel, PathModel
from .._fitting.cross_validation import Scored
from .._fitting.export import Exportable
from .._fitting.formulation import Formulation, Specification
from .._fitting.likelihoods import formulate_classification
from .._fitting.remedies import AT_ONE_ALPHA, Remedies
from .._typing import Floats
from .arguments import ClassWeights, Intercept, Search, Solving, estimator, positional
from .constrained import ConstrainedArguments, ConstrainedFit


class LinearClassifier(ClassWeights, Intercept, Solving, ClassifierMixin, LinearModel):
    classes_: Any

    def decision_function(self, X: Any) -> Floats:
        """The log-odds of ``classes_[1]``, or with more classes a score for each.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)

        Returns
        -------
        scores : ndarray of shape (n_samples,) or (n_samples, n_classes)
        """
        scores = self._linear_predictor(X)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def _class_scores(self, X: Any) -> Floats:
        scores = self._linear_predictor(X)
        return np.c_[np.zeros(len(scores)), scores] if scores.shape[1] == 1 else scores

    def predict(self, X: Any) -> Any:
        """The most probable class of each sample."""
        best = self._class_scores(X).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: Any) -> Floats:
        """The probability of each class, in the order of `classes_`."""
        return softmax(self._class_scores(X), axis=1)

    def predict_log_proba(self, X: Any) -> Floats:
        """The logarithm of `predict_proba`."""
        return log_softmax(self._class_scores(X), axis=1)


class LogisticFit(LinearClassifier, PathModel):
    @abstractmethod
    def _specify(self, data: Data) -> Specification: ...

    def _check_data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        require_target(self, y)
        checked = self._check_features(X, y, sample_weight)
        return bundle(self, checked, check_labels(y), sample_weight)

    def _formulate(self, data: Data) -> Formulation:
        self.classes_, data = encode_labels(data, self.class_weight)
        spec, count = self._specify(data), len(self.classes_)
        return formulate_classification(spec, count, self.fit_intercept)

    def _fit_formulation(
        self, data: Data, task: Formulation, remedies: Remedies = AT_ONE_ALPHA
    ) -> None:
        if task.centring is not None:
            task = replace(task, centring=task.centring.at(self.alpha))
        super()._fit_formulation(data, task, remedies)

    def _set_coefficients(self, data: Data, coef: Floats, intercept: Floats) -> None:
        self.coef_, self.intercept_ = coef, intercept

    def _criterion(self) -> held_out.Criterion:
        return held_out.LOG_LOSS


class _Exportable(Exportable):
    def _blank_export(self) -> tuple[Any, list[str]]:
        other = LogisticRegression(fit_intercept=vars(self)["fit_intercept"])
        return other, ["coef_", "intercept_", "classes_"]


@estimator
class ConstrainedLogistic(_Exportable, ConstrainedFit, LogisticFit):
    """Sparse logistic regression under linear constraints, solved with a certificate.

    It minimises the mean log loss plus the penalty of `ConstrainedLasso`. With more
    than two classes the model is multinomial, and the constraints, bounds and groups
    hold within each class's row of coefficients.

    Parameters
    ----------
    alpha : float, default=0.01
        Strength of the penalty; ``1 / (C * n_samples)`` in scikit-learn's terms.
    $arguments

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels that have a sample of non-zero weight.
    coef_ : ndarray of shape (1, n_features) or (n_classes, n_features)
        With two classes, those of ``classes_[1]``. With more, the coefficients of a
        column without penalty, bound or constraint sum to zero over the classes.
    intercept_ : ndarray of shape (1,) or (n_classes,)
    $multipliers
        With more than two classes, it has a row for each.
    $certificate

    Examples
    --------
    >>> from sklearn.datasets import load_breast_cancer
    >>> from sklearn_sparseopt import ConstrainedLogistic
    >>> X, is_benign = load_breast_cancer(return_X_y=True)
    >>> model = ConstrainedLogistic(bounds=(None, 0), standardize=True)
    >>> model.fit(X, is_benign).score(X, is_benign) > 0.95
    True
    """

    alpha: float = positional(0.01)


@estimator
class ConstrainedLogisticCV(
    _Exportable, Search, ConstrainedArguments, LinearClassifier, Scored
):
    """`ConstrainedLogistic` with alpha chosen by the held-out log loss.

    Each fold learns its own variances and balanced class weights. Class weights do not
    enter the held-out scores.

    Parameters
    ----------
    $arguments

    Attributes
    ----------
    $search

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_sparseopt import ConstrainedLogisticCV
    >>> X, y = load_wine(return_X_y=True)
    >>> ConstrainedLogisticCV(alphas=20, standardize=True).fit(X, y).coef_.shape
    (3, 13)
    """

    _base = ConstrainedLogistic
