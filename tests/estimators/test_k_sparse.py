import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import lsq_linear, nnls
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV

from benchmarks import data, subsets
from sklearn_sparseopt import KSparseRegressor
from sklearn_sparseopt.datasets import make_sparse_signal

from ..random_problems import seeds

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("is_bounded", [False, True])
def test_it_is_nearly_always_the_brute_force_optimum(is_bounded):
    assert subsets.share_optimal(seeds(40), is_bounded) >= 0.95


@pytest.mark.shared
@pytest.mark.parametrize(("name", "k"), subsets.CASES)
def test_no_worse_than_the_greedy_methods(name, k):
    X, y = data.design(name)
    ours, *others = (
        subsets.rss(X, y, method(None, X, y, k))
        for method in (subsets.ours, subsets.omp, subsets.forward_with_swaps)
    )
    assert ours <= min(others) * (1 + 1e-9)


@pytest.mark.parametrize("seed", seeds(12))
def test_no_swap_helps_with_forced_and_repeated_columns(seed):
    X, y, k, (lower, upper) = subsets.correlated_problem(seed, True)
    X[:, 1], X[:, 2], X[:, 3] = X[:, 0], -X[:, 5], 0
    lower[[0, seed % 15]], upper[[0, seed % 15]] = 0.1, 0.5
    coef = subsets.ours(None, X, y, k + 1, (lower, upper))
    support = set(np.flatnonzero(coef))
    assert len(support) <= k + 1
    assert ((lower <= coef) & (coef <= upper)).all()
    for leaving in (j for j in support if lower[j] <= 0):
        for entering in range(15):
            other = sorted(support - {leaving} | {entering})
            fit = lsq_linear(X[:, other], y, (lower[other], upper[other]), "bvls")
            assert subsets.rss(X, y, coef) <= 2 * fit.cost * (1 + 1e-8)


def test_bounds_count_while_choosing():
    model = KSparseRegressor(1, bounds=(0, None), fit_intercept=False)
    assert_array_equal(model.fit(np.eye(2), [-3, 1]).coef_, [0, 1])
    model.set_params(bounds=([-0.1, -9], 9))
    assert_array_equal(model.fit(np.eye(2), [-3, 1]).coef_, [0, 1])


@pytest.mark.parametrize("solver", ["lm", "sr1", "bfgs"])
@pytest.mark.parametrize("swaps", [True, False])
def test_a_sparse_signal_is_recovered(solver, swaps):
    A, b, signal = make_sparse_signal(random_state=0)
    model = KSparseRegressor(10, solver=solver, swaps=swaps).fit(A, b)
    assert_array_equal(model.coef_ != 0, signal != 0)
    assert_allclose(model.loss_, np.mean((b - model.predict(A)) ** 2) / 2)


def test_the_trust_region_succeeds_where_forward_selection_fails():
    A, b, signal = make_sparse_signal(n_nonzero_coefs=50, random_state=0)
    model = KSparseRegressor(50, swaps=False).fit(A, b)
    assert_array_equal(model.coef_ != 0, signal != 0)
    assert np.any((subsets.omp(None, A, b, 50) != 0) != (signal != 0))


def test_k_is_an_upper_limit(rng):
    X, y = rng.standard_normal((30, 6)), rng.standard_normal(30)
    empty = KSparseRegressor(0).fit(X, y)
    assert not empty.coef_.any()
    assert_allclose(empty.intercept_, y.mean())
    assert_allclose(
        KSparseRegressor(99).fit(X, y).coef_, LinearRegression().fit(X, y).coef_
    )
    positive = KSparseRegressor(99, bounds=(0, None), fit_intercept=False).fit(X, y)
    assert_allclose(positive.coef_, nnls(X, y)[0])
    mixed = X @ rng.standard_normal((6, 40))  # of rank 6
    model = KSparseRegressor(25).fit(mixed, y)
    assert np.count_nonzero(model.coef_) == 6
    assert_allclose(model.predict(mixed), LinearRegression().fit(X, y).predict(X))
    assert_allclose(KSparseRegressor(20).fit(X.T, y[:6]).predict(X.T), y[:6])


def test_a_tiny_coefficient_is_found_beside_a_huge_one(rng):
    X = rng.standard_normal((50, 30))
    coef = KSparseRegressor(2).fit(X, 1e8 * X[:, 4] + X[:, 9]).coef_
    assert_allclose(coef[[4, 9]], [1e8, 1], rtol=1e-6)


@pytest.mark.parametrize("is_bounded", [False, True])
def test_the_path_never_rises_nor_loses_to_a_fit(is_bounded):
    X, y, _, bounds = subsets.correlated_problem(3, is_bounded)
    model = KSparseRegressor(20, bounds=bounds)
    path = model.path(sparse.csr_array(X), y)
    assert not hasattr(model, "n_features_in_")
    assert_array_equal(path.sizes, range(16))
    assert (np.diff(path.losses) <= 0).all()
    assert (np.count_nonzero(path.coefs, axis=0) <= path.sizes).all()
    residuals = y[:, None] - X @ path.coefs - path.intercepts
    assert_allclose(path.losses, np.mean(residuals**2, axis=0) / 2)
    for k in (3, 7):
        fit = KSparseRegressor(k, bounds=bounds).fit(X, y)
        assert path.losses[k] <= fit.loss_ * (1 + 1e-9)
    assert_array_equal(model.path(X, y, sizes=[5, 2, 99]).sizes, [2, 5, 99])


def test_grid_search_finds_the_true_size():
    A, b, _ = make_sparse_signal(100, 60, n_nonzero_coefs=4, random_state=0)
    search = GridSearchCV(KSparseRegressor(), {"n_nonzero_coefs": [0, 2, 4, 12]})
    assert search.fit(A, b).best_params_ == {"n_nonzero_coefs": 4}


def test_warm_starts_never_lose_ground():
    X, y = data.correlated(50, 300, 0.9)
    model = KSparseRegressor(12, warm_start=True)
    loss = model.fit(X, y).loss_
    assert KSparseRegressor(12, swaps=False).fit(X, y).loss_ > loss
    assert model.set_params(swaps=False).fit(X, y).loss_ <= loss * (1 + 1e-9)


def test_running_out_of_swaps_warns():
    with pytest.warns(ConvergenceWarning, match="Increase max_iter"):
        KSparseRegressor(30, max_iter=1).fit(*data.correlated(60, 3000, 0.95))


@pytest.mark.parametrize(
    ("settings", "sizes", "message"),
    [
        ({"n_nonzero_coefs": -1}, None, "'n_nonzero_coefs' parameter"),
        ({"solver": "auto"}, None, "'solver' parameter"),
        ({"bounds": (1, 2)}, [2, 3], "exclude zero for 3"),
        ({"bounds": ([0, 0], 2)}, None, "wrong width"),
        ({}, [1.5], "sizes must be"),
    ],
)
def test_bad_settings_are_refused(settings, sizes, message):
    with pytest.raises(ValueError, match=message):
        KSparseRegressor(**settings).path(np.eye(3), [1, 2, 3], sizes=sizes)
