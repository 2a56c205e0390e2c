"""Exact, certified and fast sparse optimisation for scikit-learn."""

from . import constraints, datasets, inference, io, optimize, plot, prox
from ._estimators.constrained_lasso import ConstrainedLasso, ConstrainedLassoCV
from ._estimators.count_filter import CountFilter
from ._estimators.cox import ConstrainedCox, ConstrainedCoxCV
from ._estimators.curve import NearlyIsotonicCurve
from ._estimators.exact_path import ExactLassoPath
from ._estimators.k_sparse import KSparseRegressor, KSparseRegressorCV, SubsetPath
from ._estimators.log_contrast import (
    LogContrastCox,
    LogContrastCoxCV,
    LogContrastLogistic,
    LogContrastLogisticCV,
    LogContrastRegressor,
    LogContrastRegressorCV,
)
from ._estimators.logistic import ConstrainedLogistic, ConstrainedLogisticCV
from ._estimators.negative_binomial import (
    ConstrainedNegativeBinomial,
    ConstrainedNegativeBinomialCV,
)
from ._estimators.ordered import (
    FusedLasso,
    NearlyIsotonicRegressor,
    NearlyIsotonicRegressorCV,
)
from ._estimators.poisson import ConstrainedPoisson, ConstrainedPoissonCV
from ._estimators.stability import StabilitySelection
from ._estimators.stand_ins.cross_validated import (
    ElasticNetCV,
    LassoCV,
    MultiTaskElasticNetCV,
    MultiTaskLassoCV,
)
from ._estimators.stand_ins.lars import LassoLars, LassoLarsCV, LassoLarsIC
from ._estimators.stand_ins.models import (
    ElasticNet,
    Lasso,
    MultiTaskElasticNet,
    MultiTaskLasso,
)
from ._estimators.stand_ins.paths import enet_path, lasso_path
from ._estimators.stand_ins.quantile import QuantileRegressor
from ._estimators.subspace_clustering import SparseSubspaceClustering
from ._estimators.tweedie import ConstrainedTweedie, ConstrainedTweedieCV
from ._fitting.path import RegularizationPath
from ._fitting.pickling import _blank as _blank  # stored pickles call it here

__version__ = "0.3.0"

__all__ = [
    "ConstrainedCox",
    "ConstrainedCoxCV",
    "ConstrainedLasso",
    "ConstrainedLassoCV",
    "ConstrainedLogistic",
    "ConstrainedLogisticCV",
    "ConstrainedNegativeBinomial",
    "ConstrainedNegativeBinomialCV",
    "ConstrainedPoisson",
    "ConstrainedPoissonCV",
    "ConstrainedTweedie",
    "ConstrainedTweedieCV",
    "CountFilter",
    "ElasticNet",
    "ElasticNetCV",
    "ExactLassoPath",
    "FusedLasso",
    "KSparseRegressor",
    "KSparseRegressorCV",
    "Lasso",
    "LassoCV",
    "LassoLars",
    "LassoLarsCV",
    "LassoLarsIC",
    "LogContrastCox",
    "LogContrastCoxCV",
    "LogContrastLogistic",
    "LogContrastLogisticCV",
    "LogContrastRegressor",
    "LogContrastRegressorCV",
    "MultiTaskElasticNet",
    "MultiTaskElasticNetCV",
    "MultiTaskLasso",
    "MultiTaskLassoCV",
    "NearlyIsotonicCurve",
    "NearlyIsotonicRegressor",
    "NearlyIsotonicRegressorCV",
    "QuantileRegressor",
    "RegularizationPath",
    "SparseSubspaceClustering",
    "StabilitySelection",
    "SubsetPath",
    "constraints",
    "datasets",
    "enet_path",
    "inference",
    "io",
    "lasso_path",
    "optimize",
    "plot",
    "prox",
]
