import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint
from sklearn import linear_model
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from benchmarks.data import correlated
from sklearn_sparseopt import ConstrainedLasso

from ..oracle import fitted_objective, lasso_optimum
from ..random_problems import random_lasso, seeds

SOLVERS = ["auto", "active_set", "newton"]
X, y = correlated(30, 8, 0.5, n_true=4)
ONES = np.ones((1, 8))


def test_a_zero_sum_path_starts_where_a_pair_enters():
    model = ConstrainedLasso(constraints="zero_sum", fit_intercept=False)
    assert model.path(np.eye(2), [1, -1]).alphas[0] == pytest.approx(0.5)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_limits_on_any_scale(scale):
    clean = ConstrainedLasso(0.1, constraints="sum_to_one").fit(X, y)
    model = ConstrainedLasso(
        0.1 * scale, constraints=LinearConstraint(ONES, scale, scale)
    )
    assert_allclose(model.fit(X, y * scale).coef_ / scale, clean.coef_, atol=1e-10)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"penalty_weights": -np.ones(8)}, "Negative values .* penalty_weights"),
        ({"penalty_weights": [1, 2]}, "penalty_weights must hold one number"),
        ({"alpha": -1}, "'alpha' parameter"),
        ({"alpha": np.nan}, "'alpha' parameter"),
        ({"l1_ratio": 2}, "'l1_ratio' parameter"),
        ({"solver": "lbfgs"}, "'solver' parameter"),
        ({"solver": "cd", "loss": "quantile"}, "solver='cd' does not apply"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        ConstrainedLasso(**settings).fit(X, y)


def test_multipliers_follow_the_rows_as_given():
    rows = [LinearConstraint(50 * np.eye(8)[:2], ub=[-100, 1e4]), "zero_sum"]
    model = ConstrainedLasso(0.0, constraints=rows).fit(X, y)
    C = np.vstack([rows[0].A, ONES])
    gradient = X.T @ (model.predict(X) - y) / len(y)
    assert_allclose(gradient + C.T @ model.multipliers_, 0, atol=1e-12)
    assert model.multipliers_[0] > 0 == model.multipliers_[1]


def test_elastic_net_equals_scikit_learns():
    theirs = linear_model.ElasticNet(0.1, l1_ratio=0.3, tol=1e-14).fit(X, y)
    assert_allclose(ConstrainedLasso(0.1, l1_ratio=0.3).fit(X, y).coef_, theirs.coef_)


def test_each_target_has_its_own_fit():
    Y = np.c_[y, X[:, 0] + 5, np.ones(30)]
    model = ConstrainedLasso(0.1, constraints="sum_to_one")
    joint, path = clone(model).fit(X, Y), model.path(X, Y, alphas=[0.1, 1])
    assert joint.multipliers_.shape == (3, 1)
    assert path.dual_gaps.shape == (3, 2)
    assert_allclose(path.coefs[..., 1], joint.coef_, atol=1e-12)
    assert_allclose(path.intercepts[:, 1], joint.intercept_)
    for k in range(3):
        assert_allclose(joint.predict(X)[:, k], model.fit(X, Y[:, k]).predict(X))


def test_warm_starts_save_rounds_and_survive_new_settings():
    A, b = correlated(60, 3000, 0.5)
    model = ConstrainedLasso(0.02, constraints="zero_sum", warm_start=True)
    assert model.fit(A, b).n_iter_ > 3
    assert model.fit(A, b).n_iter_ <= 2
    for settings, data in [
        ({"constraints": "sum_to_one"}, (A, b)),
        ({"constraints": None, "bounds": (0, 0.1)}, (A, b)),
        ({}, (X, y)),
    ]:
        cold = clone(model.set_params(**settings)).fit(*data)
        assert_allclose(
            model.fit(*data).predict(data[0]), cold.predict(data[0]), atol=1e-8
        )


def test_constraints_by_name_in_a_grid_search():
    def tie(names):
        return LinearConstraint(1.0 * (names == "a") - (names == "a b"), 0, 0)

    frame = pd.DataFrame(X[:, :2], columns=["a", "b"])
    pipeline = make_pipeline(PolynomialFeatures(), ConstrainedLasso(constraints=tie))
    pipeline[0].set_output(transform="pandas")
    grid = {"constrainedlasso__alpha": [0.01, 0.1]}
    search = GridSearchCV(pipeline, grid, n_jobs=2).fit(frame, 3 * X[:, 0])
    coef = search.best_estimator_[-1].coef_
    assert coef[1] == pytest.approx(coef[4])
    assert coef[1] > 0


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_scipy_objects_are_pickled_as_arrays(form):
    rows = [LinearConstraint(form(ONES), 0, 1), "zero_sum"]
    model = ConstrainedLasso(0.1, constraints=rows, bounds=Bounds(-1, 1)).fit(X, y)
    stored = pickle.dumps(model)
    assert b"scipy" not in stored
    assert model.constraints is rows
    assert_array_equal(pickle.loads(stored).fit(X, y).coef_, model.coef_)


def test_verbose_reports_the_gap(capsys):
    ConstrainedLasso(0.1, verbose=1).fit(X, y)
    assert "duality gap" in capsys.readouterr().err


def test_path_leaves_the_estimator_unfitted_and_unpacks():
    model = ConstrainedLasso(constraints="zero_sum")
    path = model.path(pd.DataFrame(X, columns=list("abcdefgh")), y, alphas=7, eps=0.01)
    alphas, coefs, gaps = pickle.loads(pickle.dumps(path))
    assert not [name for name in vars(model) if name.endswith("_")]
    assert (coefs.shape, gaps.shape, path.intercepts.shape) == ((8, 7), (7,), (7,))
    assert alphas[-1] == pytest.approx(alphas[0] / 100)
    assert list(path.feature_names) == list("abcdefgh")
    assert sparse.issparse(path.sparse_coefs)


@pytest.mark.parametrize("solver", SOLVERS)
def test_path_on_wide_data_equals_single_fits(solver):
    A, b = correlated(80, 1500, 0.7)
    model = ConstrainedLasso(constraints="zero_sum", solver=solver, tol=1e-10)
    path = model.path(A, b, alphas=40, eps=0.02)
    for k in (1, 17, 39):
        model.set_params(alpha=path.alphas[k]).fit(A, b)
        assert_allclose(path.coefs[:, k], model.coef_, atol=1e-7)
        assert path.intercepts[k] == pytest.approx(model.intercept_)


@pytest.mark.filterwarnings("ignore:alpha has no effect")
@pytest.mark.parametrize("seed", seeds(80))
def test_path_starts_where_the_solution_stops_moving(seed):
    A, b, weights, settings = random_lasso(20_000 + seed, with_rows=seed % 4 > 0)
    model = ConstrainedLasso(tol=1e-12, **settings | {"l1_ratio": 1})
    top = model.path(A, b, alphas=1, sample_weight=weights).alphas[0]
    grid = top * np.array([30, 1, 0.99])
    far, at, below = (
        np.abs(coef) @ settings.get("penalty_weights", np.ones(len(coef)))
        for coef in model.path(A, b, alphas=grid, sample_weight=weights).coefs.T
    )
    assert at == pytest.approx(far, abs=1e-6)
    is_flat = top in (1, np.finfo(float).resolution)
    assert is_flat or below > far + 1e-9


@pytest.mark.parametrize("loss", ["huber", "sqrt"])
@pytest.mark.parametrize("constraints", [None, LinearConstraint(ONES, 1, 1)])
def test_paths_and_warm_starts_of_robust_losses(loss, constraints):
    weights = np.append(0, np.ones(7))
    settings = {"loss": loss, "constraints": constraints, "penalty_weights": weights}
    model = ConstrainedLasso(tol=1e-10, warm_start=True, **settings)
    path = model.path(X, y + 50, alphas=5, eps=0.01)
    assert np.abs(path.coefs[1:, 0]).max() < 1e-9
    assert model.set_params(alpha=0.99 * path.alphas[0]).fit(X, y + 50).coef_[1:].any()
    model.set_params(alpha=path.alphas[-1]).fit(X, y + 50)
    assert fitted_objective(model, X, y + 50) == pytest.approx(
        lasso_optimum(model, X, y + 50)
    )
    assert_allclose(path.coefs[:, -1], model.coef_, atol=1e-4)
    assert path.intercepts[-1] == pytest.approx(model.intercept_, abs=1e-4)


def test_a_ridge_term_scales_the_default_grid():
    pure = ConstrainedLasso(constraints="sum_to_one").path(X, y, alphas=3)
    mixed = ConstrainedLasso(constraints="sum_to_one", l1_ratio=0.5).path(
        X, y, alphas=3
    )
    assert_allclose(mixed.alphas * 0.5, pure.alphas)
    with pytest.raises(ValueError, match="l1_ratio=0"):
        ConstrainedLasso(l1_ratio=0).path(X, y)


def test_a_flat_path_says_why():
    model = ConstrainedLasso(constraints="sum_to_one", positive=True)
    with pytest.warns(UserWarning, match="alpha has no effect"):
        coefs = model.path(X, y, alphas=5).coefs
    assert_allclose(coefs, np.tile(model.fit(X, y).coef_, (5, 1)).T, atol=1e-10)


@pytest.mark.parametrize("alphas", [0, [], [-1.0], [np.nan], [[1.0]], "auto", 0.5])
def test_bad_grids_are_refused(alphas):
    with pytest.raises(ValueError, match="alphas"):
        ConstrainedLasso().path(X, y, alphas=alphas)
