"""Columns, weights and constraints whose sizes span many powers of ten."""

from itertools import combinations, permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint
from sklearn.datasets import load_diabetes
from sklearn.exceptions import ConvergenceWarning
from sklearn.preprocessing import PolynomialFeatures

import sklearn_sparseopt as so
from benchmarks.data import correlated

from ..oracle import fitted_objective, lasso_optimum
from ..random_problems import seeds

X, y = correlated(40, 8, 0.5, n_true=4)
YEARS = np.arange(1980, 2024.0)


def test_the_default_exact_path_goes_as_far_as_any():
    raw, target = load_diabetes(scaled=False, return_X_y=True)
    cubic = PolynomialFeatures(3, include_bias=False).fit_transform(raw)
    with pytest.warns(ConvergenceWarning, match="double precision"):
        path = so.ExactLassoPath().fit(cubic, target)
    assert path.alphas_[-1] <= 0.01
    loss = np.mean((target - path.predict(cubic, 0.1)) ** 2) / 2
    assert_allclose(loss + 0.1 * np.abs(path.coef_at(0.1)).sum(), 739.984295, rtol=1e-8)


def least_squares_error(columns, target):
    columns, target = columns - columns.mean(axis=0), target - target.mean()
    basis = np.linalg.qr(columns)[0]
    return np.mean((target - basis @ (basis.T @ target)) ** 2)


@pytest.mark.parametrize(
    ("t", "degree", "k"),
    [(YEARS, 4, 4), (YEARS, 5, 4), (YEARS - 1700, 5, 5), (YEARS - 1900, 7, 6)],
)
def test_subsets_of_raw_powers(t, degree, k):
    powers, target = t[:, np.newaxis] ** np.arange(1, degree + 1), np.sin(YEARS / 7)
    subsets = map(list, combinations(range(degree), k))
    best = min(least_squares_error(powers[:, index], target) for index in subsets)
    model = so.KSparseRegressor(k).fit(powers, target)
    assert_allclose(np.mean((model.predict(powers) - target) ** 2), best, rtol=1e-4)
    assert np.count_nonzero(model.coef_) == k


def first_alphas(**settings):
    return [
        so.ConstrainedLasso(**settings).path(X, y, alphas=2).alphas[0],
        so.ConstrainedLassoCV(alphas=2, cv=2, **settings).fit(X, y).alphas_[0],
        so.ExactLassoPath(**settings).fit(X, y).alphas_[0],
    ]


WEIGHTS = {
    "some huge": np.where(np.arange(8) % 2, 1e16, 1),
    "all but one huge": np.where(np.arange(8), 1e16, 1),
    "all huge": np.full(8, 1e16),
    "all tiny": np.full(8, 1e-12),
    "some tiny": np.where(np.arange(8) % 2, 1e-12, 1),
    "spread": np.geomspace(1e-10, 1e18, 8),
}


@pytest.mark.parametrize("weights", WEIGHTS.values(), ids=WEIGHTS)
@pytest.mark.parametrize("bounds", [(-5, 5), None])
@pytest.mark.parametrize("n_rows", [1, 2])
def test_the_first_alpha_under_any_weights(weights, bounds, n_rows):
    corr = (y - y.mean()) @ X / len(y)
    pairs = permutations(range(8), 2)  # under a zero sum, coefficients enter in pairs
    first = max((corr[i] - corr[j]) / (weights[i] + weights[j]) for i, j in pairs)
    rows = ["zero_sum"] * n_rows
    found = first_alphas(constraints=rows, bounds=bounds, penalty_weights=weights)
    assert_allclose(found, first, rtol=1e-8)


@pytest.mark.parametrize("weights", WEIGHTS.values(), ids=WEIGHTS)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"constraints": "zero_sum"},
        {"constraints": "sum_to_one", "bounds": (-1, 0.4)},
    ],
    ids=["free", "zero sum", "sum to one"],
)
def test_the_exact_path_under_any_weights(weights, settings):
    path = so.ExactLassoPath(penalty_weights=weights, **settings).fit(X, y)
    single = so.ConstrainedLasso(penalty_weights=weights, tol=1e-12, **settings)
    for alpha in np.append(path.alphas_[:-1] * 0.7, path.alphas_[0] * 2):
        best = fitted_objective(single.set_params(alpha=alpha).fit(X, y), X, y)
        single.coef_ = path.coef_at(alpha)
        single.intercept_ = np.mean(y - X @ single.coef_)
        assert_allclose(fitted_objective(single, X, y), best, rtol=1e-8)


@pytest.mark.parametrize("seed", seeds(12))
@pytest.mark.parametrize("scale", [1e-12, 1e16])
def test_scaled_weights_scale_the_first_alpha(seed, scale):
    rng = np.random.default_rng(seed)
    matrix, weights = rng.normal(size=(3, 8)), rng.uniform(0.5, 2, 8)
    values = matrix @ rng.uniform(-1, 1, 8) * (seed % 2)
    rows = LinearConstraint(matrix, values - [0, 0.1, np.inf], values)
    settings = {"constraints": rows, "bounds": (-1, 1)}
    plain = first_alphas(penalty_weights=weights, **settings)
    found = first_alphas(penalty_weights=scale * weights, **settings)
    assert_allclose(scale * np.array(found), plain, rtol=1e-7)


@pytest.mark.parametrize("small", [1e-9, 1e-10])
@pytest.mark.parametrize("build", [so.ConstrainedLasso, so.ExactLassoPath])
def test_a_tiny_entry_can_make_constraints_feasible(build, small):
    rows = LinearConstraint([[1, small]], small, small)
    model = build(
        0.1, constraints=rows, bounds=(None, [0, np.inf]), fit_intercept=False
    )
    assert_allclose(model.fit(np.eye(2), [0, 0]).coef_, [0, 1], atol=1e-9)


@pytest.mark.parametrize("seed", seeds(10))
def test_badly_scaled_rows_and_columns_of_constraints(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(3, 8))
    values = matrix @ rng.random(8)
    rows, columns = 10.0 ** rng.integers(-9, 9, 3), 10.0 ** rng.integers(-5, 6, 8)
    plain = so.ConstrainedLasso(0.1, positive=True)
    plain.set_params(constraints=LinearConstraint(matrix, values, values))
    scaled = LinearConstraint(np.outer(rows, columns) * matrix, *[rows * values] * 2)
    model = so.ConstrainedLasso(0.1, positive=True, constraints=scaled)
    model.set_params(penalty_weights=columns).fit(X * columns, y)
    plain.coef_, plain.intercept_ = model.coef_ * columns, model.intercept_
    assert_allclose(fitted_objective(plain, X, y), lasso_optimum(plain, X, y), 1e-6)


def test_infeasibility_is_measured_and_rounding_is_named():
    cap = float(np.float32(1 / 25))
    model = so.ConstrainedLasso(constraints="sum_to_one", bounds=(0, cap))
    with pytest.raises(
        ValueError, match=f"least violation.* {1 - 25 * cap:.3g}.*round"
    ):
        model.fit(np.eye(25), np.arange(25))
    with pytest.raises(ValueError, match=r"least violation.* 0\.2\. Look for rows"):
        model.set_params(bounds=(0, 0.1)).fit(X, y)


@pytest.mark.parametrize("degree", [4, 5])
def test_the_default_exact_path_stops_within_a_long_piece(degree):
    powers, target = YEARS[:, np.newaxis] ** np.arange(1, degree + 1), np.sin(YEARS / 7)
    asked = so.ExactLassoPath(0.01).fit(powers, target)
    with pytest.warns(ConvergenceWarning, match="double precision"):
        path = so.ExactLassoPath().fit(powers, target)
    assert_allclose(path.predict(powers, 0.01), asked.predict(powers), atol=1e-6)


@pytest.mark.parametrize("solver", ["auto", "newton"])
@pytest.mark.parametrize("constraints", [None, "zero_sum"])
@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
@pytest.mark.parametrize("shape", [(50, 20), (60, 150), (100, 1500)])
def test_the_square_root_loss_has_exact_zeros_on_noiseless_data(
    rng, shape, scale, constraints, solver
):
    X, true = rng.standard_normal(shape), np.zeros(shape[1])
    true[:4] = scale * np.array([2, -1, 0.5, -1.5])
    model = so.ConstrainedLasso(
        0.1, loss="sqrt", constraints=constraints, solver=solver
    )
    np.testing.assert_allclose(model.fit(X, X @ true).coef_, true, rtol=1e-6, atol=0)
    path = model.path(X, X @ true, alphas=[0.15, 0.1, 0.05])
    assert not path.coefs[4:].any()
