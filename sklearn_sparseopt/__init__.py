"""Exact, certified and fast sparse optimisation for scikit-learn."""

from . import prox
from ._estimators.constrained_lasso import ConstrainedLasso
from ._estimators.lasso import Lasso, lasso_path
from ._estimators.lasso_cv import LassoCV
from ._estimators.path import RegularizationPath

__version__ = "0.1.0"

__all__ = [
    "ConstrainedLasso",
    "Lasso",
    "LassoCV",
    "RegularizationPath",
    "lasso_path",
    "prox",
]
