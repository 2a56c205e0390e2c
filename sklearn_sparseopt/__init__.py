"""Exact, certified and fast sparse optimisation for scikit-learn."""

from . import constraints, datasets, optimize, plot, prox
from ._estimators.constrained_lasso import ConstrainedLasso
from ._estimators.curve import NearlyIsotonicCurve
from ._estimators.cv_estimators import (
    ConstrainedLassoCV,
    LogContrastLogisticCV,
    LogContrastRegressorCV,
    NearlyIsotonicRegressorCV,
)
from ._estimators.exact_path import ExactLassoPath
from ._estimators.k_sparse import KSparseRegressor, SubsetPath
from ._estimators.lasso import Lasso, lasso_path
from ._estimators.lasso_cv import LassoCV
from ._estimators.log_contrast import LogContrastLogistic, LogContrastRegressor
from ._estimators.ordered import FusedLasso, NearlyIsotonicRegressor
from ._estimators.stability import StabilitySelection
from ._estimators.subspace_clustering import SparseSubspaceClustering
from ._fitting.path import RegularizationPath

__version__ = "0.1.0"

__all__ = [
    "ConstrainedLasso",
    "ConstrainedLassoCV",
    "ExactLassoPath",
    "FusedLasso",
    "KSparseRegressor",
    "Lasso",
    "LassoCV",
    "LogContrastLogistic",
    "LogContrastLogisticCV",
    "LogContrastRegressor",
    "LogContrastRegressorCV",
    "NearlyIsotonicCurve",
    "NearlyIsotonicRegressor",
    "NearlyIsotonicRegressorCV",
    "RegularizationPath",
    "SparseSubspaceClustering",
    "StabilitySelection",
    "SubsetPath",
    "constraints",
    "datasets",
    "lasso_path",
    "optimize",
    "plot",
    "prox",
]
