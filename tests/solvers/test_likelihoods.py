"""Models of classes, counts, amounts and times against Clarabel."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone

from sklearn_sparseopt import (
    ConstrainedCox,
    ConstrainedLogistic,
    ConstrainedNegativeBinomial,
    ConstrainedPoisson,
    ConstrainedTweedie,
    constraints,
)

from ..oracle import likelihood_values
from ..random_problems import random_likelihood, random_survival, seeds

pytestmark = pytest.mark.filterwarnings("ignore:Unpenalised columns separate")
FAMILIES = {
    "logistic": ConstrainedLogistic,
    "multinomial": ConstrainedLogistic,
    "poisson": ConstrainedPoisson,
    "tweedie": ConstrainedTweedie,
    "negative binomial": ConstrainedNegativeBinomial,
    "cox": ConstrainedCox,
}


def assert_certified(model, X, y, given):
    objective, optimum = likelihood_values(model, X, y, **given)
    slack = 1e-8 * (abs(optimum) + 1)
    assert objective - model.dual_gap_ <= optimum + slack
    return objective, optimum, slack


def assert_optimal(model, X, y, given):
    objective, optimum, slack = assert_certified(model, X, y, given)
    assert objective == pytest.approx(optimum, rel=1e-6, abs=30 * slack)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", seeds(48))
def test_a_random_problem(seed, family):
    X, y, given, settings = random_likelihood(seed, family)
    model = FAMILIES[family](solver="newton" if seed % 6 > 3 else "auto", **settings)
    model.fit(sparse.csr_array(X) if seed % 3 == 0 else X, y, **given)
    assert_optimal(model, X, y, given)


def test_dependent_rows_leave_a_cox_certificate_true():
    test_a_random_problem(127, "cox")


@pytest.mark.filterwarnings("ignore:The fit at alpha")
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", seeds(12))
def test_the_gap_bounds_the_error_of_a_rough_fit(seed, family):
    X, y, given, settings = random_likelihood(1000 + seed, family)
    model = FAMILIES[family](tol=0.3, max_iter=1 + seed % 2, **settings)
    assert_certified(model.fit(X, y, **given), X, y, given)


def draw(family, n, p, density):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, p)) * (rng.random((n, p)) < density)
    scores = X[:, :8] @ np.linspace(-0.5, 1, 8)
    if family == "cox":
        return X, random_survival(rng, scores)
    if family == "poisson":
        return X, rng.poisson(np.exp(scores))
    cuts = [0] if family == "logistic" else [-1, 1]
    return X, np.digitize(scores + rng.logistic(size=n), cuts)


@pytest.mark.parametrize("form", [np.asfortranarray, np.array, sparse.csc_array])
@pytest.mark.parametrize("family", ["logistic", "poisson", "cox"])
def test_a_wide_path_keeps_to_the_active_set(alone, family, form):
    X, y = draw(family, 70, 400, 0.3)
    model = FAMILIES[family]()
    path = model.path(form(X), y, alphas=30, eps=0.03)
    assert not path.coefs[:, 0].any()
    assert path.coefs[:, 1].any()
    model.alpha, model.dual_gap_ = path.alphas[-1], path.dual_gaps[-1]
    model.coef_, model.intercept_ = path.coefs[:, -1], path.intercepts[-1]
    assert_optimal(model, X, y, {})


@pytest.mark.parametrize("family", ["logistic", "poisson", "cox"])
def test_many_constraints(family):
    X, y = draw(family, 90, 120, 0.1)
    rows = constraints.Convex()(np.arange(120))
    model = FAMILIES[family](0.003, constraints=rows).fit(X, y)
    assert_optimal(model, X, y, {})


@pytest.mark.parametrize("family", ["logistic", "poisson", "cox"])
def test_a_large_sparse_support_takes_sweeps(family, methods, alone):
    X, y = draw(family, 1500, 900, 0.02)
    X, weights = sparse.csc_array(np.abs(X)), np.arange(1500) % 5
    model = FAMILIES[family](1e-4, l1_ratio=0.7, bounds=(-1, 2), tol=1e-8)
    expected = (
        clone(model).set_params(solver="active_set", tol=1e-10).fit(X, y, weights)
    )
    assert np.count_nonzero(model.fit(X, y, weights).coef_) > 600
    assert methods[-1].solvers.is_sweeping
    assert_allclose(model.coef_, expected.coef_, atol=1e-3)
