"""Exact, certified and fast sparse optimisation for scikit-learn."""

from . import datasets, prox
from ._estimators.constrained_lasso import ConstrainedLasso
from ._estimators.lasso import Lasso, lasso_path
from ._estimators.lasso_cv import LassoCV
from ._estimators.log_contrast import LogContrastLogistic, LogContrastRegressor
from ._estimators.path import RegularizationPath

__version__ = "0.1.0"

__all__ = [
    "ConstrainedLasso",
    "Lasso",
    "LassoCV",
    "LogContrastLogistic",
    "LogContrastRegressor",
    "RegularizationPath",
    "datasets",
    "lasso_path",
    "prox",
]
