"""The manual's calls, which mypy and pyright must accept. This file is never run."""

from typing import Any, assert_type

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint

import sklearn_sparseopt as so
from sklearn_sparseopt.constraints import Convex, GroupSums, Monotone
from sklearn_sparseopt.inference import debias
from sklearn_sparseopt.plot import CoefficientDisplay, PathDisplay

Floats = NDArray[np.float64]


def lassos(X: Any, y: Any) -> None:
    assert_type(so.Lasso(0.1).fit(X, y).coef_, Floats)
    assert_type(so.LassoCV(cv=5, alphas=[0.1, 1]).fit(X, y).alpha_, float)
    assert_type(so.ElasticNetCV(l1_ratio=[0.5, 1]).fit(X, y).l1_ratio_, float)
    so.ElasticNet(0.1, l1_ratio=0.5, selection="random")
    so.MultiTaskLasso(0.1, max_iter=100)
    model = so.ConstrainedLasso(0.1, constraints="zero_sum", loss="huber").fit(X, y)
    assert_type(model, so.ConstrainedLasso)
    assert_type(model.multipliers_, Floats)
    assert_type(model.predict(X, offset=y), Floats)
    assert_type(model.path(X, y, alphas=np.geomspace(1, 0.1, 5)).coefs, Floats)
    print(model.dual_gap_ < 1e-6, model.intercept_ + 1, debias(model, X, y).p_value)
    CoefficientDisplay.from_estimator(model, max_features=5)
    PathDisplay.from_estimator(model, X, y)
    selector = so.StabilitySelection(model, threshold=0.8).fit(X, y)
    assert_type(selector.frequencies_, Floats)


def restrictions() -> None:
    so.ConstrainedLasso(constraints=LinearConstraint(np.ones((1, 3)), 0, 1))
    so.ConstrainedLasso(constraints=["sum_to_one", Monotone("age_*")], positive=True)
    so.ConstrainedLasso(constraints=Convex(["a", "b", "c"], x=[0, 1, 3]))
    so.ConstrainedLasso(constraints=lambda names: GroupSums(names, upper=0.3))
    so.ConstrainedLasso(bounds=(0, None), penalty_weights=np.ones(3))
    so.ConstrainedLasso(bounds=Bounds(-1, 1), feature_groups=[0, 0, 1])
    so.ConstrainedLasso(bounds=({"*": None, "age": 0}, None), penalty_weights=2)
    so.ConstrainedLasso(penalty_weights={"*": 1, "town_*": 3, "id": np.inf})
    so.ConstrainedLasso(feature_groups=lambda names: [name[0] for name in names])


def likelihoods(X: Any, y: Any, exposure: Floats) -> None:
    tariff = so.ConstrainedTweedieCV(
        power=1.5,
        categorical_features="from_dtype",
        feature_groups="factors",
        constraints=Monotone("bonus"),
        l1_ratio=[0.5, 1],
        rule="1se",
    ).fit(X, y / exposure, sample_weight=exposure)
    assert_type(tariff.coef_names_, NDArray[np.object_])
    assert_type(tariff.cv_scores_, Floats)
    assert_type(tariff.intercept_, float)
    visits = so.ConstrainedNegativeBinomial(0.01, dispersion="auto")
    assert_type(visits.fit(X, y, offset=np.log(exposure)).dispersion_, float)
    so.ConstrainedPoisson(0.01, categorical_features=["town"]).to_sklearn()
    classifier = so.ConstrainedLogistic(0.01, class_weight="balanced").fit(X, y)
    assert_type(classifier.predict_proba(X), Floats)
    cox = so.ConstrainedCox(0.05, ties="breslow").fit(X, y, strata=exposure)
    assert_type(cox.predict_survival(X, times=[1, 5]), Floats)


def others(X: Any, y: Any) -> None:
    so.LogContrastRegressorCV(covariates=["age"], pseudocount=0.5).selected_taxa()
    so.LogContrastLogistic(0.1, taxonomy={"otu1": "Bacteria;Firmicutes"}).fit(X, y)
    so.CountFilter(0.1, covariates="age")
    so.NearlyIsotonicRegressorCV(taus=[0, None, np.inf], increasing=False)
    assert_type(so.FusedLasso(0.1, tau=1).fit(X, y), so.FusedLasso)
    so.NearlyIsotonicCurve("auto", out_of_bounds="nan")
    assert_type(so.ExactLassoPath(criterion="bic").fit(X, y).alphas_, Floats)
    assert_type(so.KSparseRegressor(3, exact=True).fit(X, y).loss_, float)
    so.KSparseRegressorCV([1, 2, 3], constraints="sum_to_one")
    so.SparseSubspaceClustering("auto", affine=False)
