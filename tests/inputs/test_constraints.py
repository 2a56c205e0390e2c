"""The constraints that users bring, against every estimator that takes them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import LinearConstraint

from benchmarks.data import correlated
from sklearn_sparseopt import (
    ConstrainedLasso,
    ConstrainedLassoCV,
    ExactLassoPath,
    KSparseRegressor,
)

from ..oracle import fitted_objective, lasso_optimum

ALL_ROWS = [(slice(None), slice(None))]
BUILDERS = {
    "active_set": lambda a, **s: ConstrainedLasso(a, solver="active_set", **s),
    "newton": lambda a, **s: ConstrainedLasso(a, solver="newton", tol=1e-12, **s),
    "cv": lambda a, **s: ConstrainedLassoCV(alphas=[a], cv=ALL_ROWS, **s),
    "exact path": ExactLassoPath,
}
pytestmark = pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)

X, y = correlated(30, 8, 0.5, n_true=4)
ONES = np.ones((1, 8))


@pytest.mark.parametrize(("alpha", "size"), [(0.5, 0), (0.499, 0.002), (0.1, 0.8)])
def test_a_zero_sum_pair_enters_together(build, alpha, size):
    model = build(alpha, constraints="zero_sum", fit_intercept=False)
    assert_allclose(model.fit(np.eye(2), [1, -1]).coef_, [size, -size], atol=1e-12)


def test_zero_may_be_infeasible(build):
    first = np.arange(8) < 2
    rows = LinearConstraint([first, ~first], [1, -np.inf], [1, 0.3])
    found = build(0.1, constraints=rows, positive=True).fit(X, y)
    plain = ConstrainedLasso(0.1, constraints=rows, positive=True)
    plain.coef_, plain.intercept_ = found.coef_, found.intercept_
    assert found.coef_[:2].sum() == pytest.approx(1, abs=1e-12)
    assert found.coef_.min() == 0
    assert_allclose(fitted_objective(plain, X, y), lasso_optimum(plain, X, y))


@pytest.mark.parametrize(
    "constraints",
    [
        ["sum_to_one", "sum_to_one"],
        LinearConstraint(1e6 * ONES, 1e6, 1e6),
        LinearConstraint(sparse.csr_matrix(1e-6 * ONES), 1e-6, 1e-6),
        [LinearConstraint(ONES, lb=1), LinearConstraint(ONES, ub=1)],
        ["sum_to_one", LinearConstraint(0 * ONES, -1, 0), LinearConstraint(ONES)],
        lambda names: LinearConstraint(np.ones(len(names)), 1, 1),
    ],
)
def test_redundant_and_scaled_rows_change_nothing(build, constraints):
    clean = ConstrainedLasso(0.1, constraints="sum_to_one").fit(X, y).coef_
    found = build(0.1, constraints=constraints).fit(X, y).coef_
    assert_allclose(found, clean, atol=1e-9)
    assert_array_equal(found == 0, clean == 0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"constraints": ["zero_sum", "sum_to_one"]}, "infeasible"),
        ({"constraints": "sum_to_one", "bounds": (0, 0.1)}, "infeasible"),
        (
            {"constraints": LinearConstraint(ONES, ub=-1e-9), "positive": True},
            "infeasible",
        ),
        ({"constraints": LinearConstraint(0 * ONES, lb=1)}, "infeasible"),
        ({"constraints": LinearConstraint(ONES, 2, 1)}, "infeasible: row 0"),
        ({"bounds": (1, 0)}, "infeasible: feature 0"),
        ({"bounds": (-2, -1), "positive": True}, "positive=True, are infeasible"),
        ({"constraints": LinearConstraint(np.ones(7), 0, 0)}, "wrong width"),
        ({"constraints": LinearConstraint(ONES * np.nan, 0, 0)}, "NaN"),
        ({"constraints": "zerosum"}, "constraints must be"),
        ({"bounds": (np.zeros(3), 1)}, "wrong width"),
        ({"bounds": (np.nan, 1)}, "NaN"),
        ({"bounds": 1.0}, "pair"),
    ],
)
def test_contradictions_and_wrong_widths_are_named(build, settings, message):
    others = [] if settings.keys() != {"bounds"} else [KSparseRegressor(**settings)]
    for model in [build(0.1, **settings), *others]:
        with pytest.raises(ValueError, match=message):
            model.fit(X, y)
