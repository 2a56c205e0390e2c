"""Fits and paths on Dask arrays, beside those in memory."""

import tracemalloc
import warnings

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

import sklearn_sparseopt as so
from sklearn_sparseopt._methods.split import sizes
from sklearn_sparseopt.constraints import Equal, Monotone, Soft

from ..estimators.every_loss import data_for
from .arrays import Counted, in_chunks
from .cases import LOSSES, assert_certified, case, objective

SHAPES = {"tall": (3000, 12), "middling": (900, 260), "wide": (60, 900)}


@pytest.mark.parametrize("name", LOSSES)
@pytest.mark.parametrize(
    ("shape", "is_rich", "is_sparse"),
    [
        ("tall", False, False),
        ("tall", True, True),
        ("middling", True, False),
        ("wide", False, True),
        ("wide", True, False),
    ],
)
def test_a_fit_is_certified(name, shape, is_rich, is_sparse):
    n, p = SHAPES[shape]
    model, X, y, per_sample = case(name, n, p, is_rich, is_sparse)
    model.fit(in_chunks(X, n // 3 + 1, p // 2 + 1), y, **per_sample)
    assert_certified(model, X, y, **per_sample)


@pytest.mark.parametrize("name", LOSSES)
def test_wide_data_without_room_for_its_columns(name, monkeypatch):
    monkeypatch.setattr(sizes, "can_gather", lambda *_: False)
    model, X, y, _ = case(name, 80, 400)
    assert_certified(model.fit(in_chunks(X, 30), y), X, y)


@pytest.mark.parametrize("name", LOSSES)
def test_the_gap_of_an_unfinished_fit_is_true(name):
    model, X, y, _ = case(name, 400, 500)
    best = objective(clone(model).set_params(alpha=0.02).fit(X, y), X, y)
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        model.set_params(alpha=0.02, max_iter=1).fit(in_chunks(X, 150), y)
    assert 1e-6 < objective(model, X, y) - best <= model.dual_gap_


@pytest.mark.parametrize(
    "name", ["huber", "logistic", "multinomial", "poisson", "tweedie"]
)
@pytest.mark.parametrize("tol", [0.1, 1e-3])
def test_a_loose_gap_is_true(name, tol):
    model, X, y, _ = case(name, 2000, 12)
    assert_certified(model.set_params(tol=tol).fit(in_chunks(X, 700), y), X, y)


@pytest.mark.parametrize("name", LOSSES)
@pytest.mark.parametrize("shape", ["tall", "wide"])
def test_a_path_has_the_grid_and_the_fits_of_that_in_memory(name, shape):
    model, X, y, per_sample = case(name, *SHAPES[shape], is_rich=shape == "tall")
    options = {"alphas": 6, "eps": 0.3, **per_sample}
    path = model.set_params(tol=1e-9).path(in_chunks(X, len(X) // 3), y, **options)
    expected = model.path(X, y, **options)
    assert_allclose(path.alphas, expected.alphas, 1e-5)
    assert_allclose(path.coefs[..., 1:], expected.coefs[..., 1:], atol=2e-4)
    assert_allclose(path.intercepts[..., 1:], expected.intercepts[..., 1:], atol=1e-3)
    assert not path.coefs[..., 0].any()


def test_a_path_with_groups_under_constraints_starts_at_exact_zeros():
    """Rounding decides which problems would keep a trace, so this tries many."""
    model = so.ConstrainedLasso(
        constraints="zero_sum", feature_groups=np.arange(12) // 2, standardize=True
    )
    for seed in range(60):
        rng = np.random.default_rng(seed)
        X = rng.standard_normal((300, 12))
        y = X[:, 0] - X[:, 3] + rng.standard_normal(300)
        assert not model.path(in_chunks(X, 100), y, alphas=2).coefs[:, 0].any()


SOFT = [Soft(Equal([0, 1, 2, 3]), 0.05), Monotone([5, 6, 7])]


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (so.Lasso(0.05, tol=1e-9, fit_intercept=False, positive=True), "squared"),
        (so.ElasticNet(0.05, tol=1e-9), "targets"),
        (so.MultiTaskLasso(0.05, tol=1e-9), "targets"),
        (so.ConstrainedLasso(0.02, loss="huber", tol=1e-9), "targets"),
        (so.FusedLasso(0.01, tau=0.05), "squared"),
        (so.ConstrainedLasso(0.02, constraints=SOFT), "squared"),
        (so.ConstrainedLogistic(0.01, constraints=SOFT, tol=1e-9), "logistic"),
        (so.ConstrainedLogistic(0.01, constraints="sum_to_one", tol=1e-9), "logistic"),
        (
            so.ConstrainedLogistic(0.01, class_weight="balanced", tol=1e-9),
            "multinomial",
        ),
        (so.ConstrainedLogistic(0.01, class_weight={0: 0}, tol=1e-9), "multinomial"),
        (so.ConstrainedPoisson(0, fit_intercept=False, tol=1e-9), "poisson"),
        (so.ConstrainedNegativeBinomial(0.02, tol=1e-9), "poisson"),
    ],
)
@pytest.mark.parametrize("width", [12, 50])
def test_attributes_are_those_of_a_fit_in_memory(model, name, width):
    X, y = data_for(name, 600, width)
    y = np.c_[y, X[:, 3] - y / 2] if name == "targets" else y
    found = clone(model).fit(in_chunks(X, 250), da.from_array(y, 170))
    expected = clone(model).fit(X, y)
    assert vars(found).keys() == vars(expected).keys()
    for key in vars(expected).keys() - {"n_iter_", "dual_gap_"}:
        if key.endswith("_") and not key.startswith("_"):
            assert np.shape(getattr(found, key)) == np.shape(getattr(expected, key))
            assert_allclose(getattr(found, key), getattr(expected, key), 1e-4, 1e-4)


def test_the_stand_ins_keep_float32():
    X, y = data_for("squared", 500, 12)
    X = X.astype(np.float32)
    model = so.Lasso(0.05).fit(in_chunks(X, 200), y)
    assert (
        model.coef_.dtype == model.predict(in_chunks(X, 200)).compute().dtype == X.dtype
    )
    assert_allclose(model.coef_, so.Lasso(0.05).fit(X, y).coef_, atol=1e-5)
    found, expected = (so.lasso_path(a, y, alphas=4) for a in (in_chunks(X, 200), X))
    assert_allclose(found[1], expected[1], atol=1e-4)


@pytest.mark.parametrize("chunks", [(1000,), (1, 0, 400, 599), (77,) * 12 + (76,)])
@pytest.mark.parametrize("name", ["squared", "quantile", "logistic"])
def test_chunks_may_be_empty_or_lack_a_class_or_any_weight(name, chunks):
    model, X, y, _ = case(name, 1000, 12)
    order, weights = np.argsort(y), 1.0 * (np.arange(1000) // 77 != 2)
    X, y = X[order].round(), y[order]
    model.fit(da.from_array(X.astype(np.int8), (chunks, -1)), y, weights)
    assert_certified(model, X, y, sample_weight=weights)


@pytest.mark.parametrize("loss", ["huber", "quantile"])
def test_far_outliers_do_not_loosen_a_robust_fit(loss):
    X, y = data_for("squared", 5000, 12)
    y[::500] = 999_999_999
    model = so.ConstrainedLasso(0.01, loss=loss)
    found, expected = (clone(model).fit(a, y) for a in (in_chunks(X, 1500), X))
    assert_allclose(found.coef_, expected.coef_, atol=1e-3)
    assert found.dual_gap_ < 1e-5


@pytest.mark.parametrize("loss", ["squared_error", "sqrt", "huber"])
@pytest.mark.parametrize("noise", [0, 1e-7])
def test_a_nearly_perfect_fit_on_dependent_columns_of_large_means(loss, noise):
    rng = np.random.default_rng(0)
    X = np.c_[rng.normal(1e4, 1, (900, 5)), np.eye(3)[np.arange(900) % 3], np.ones(900)]
    y = X[:, 0] - X[:, 1] + X[:, 6] + noise * rng.standard_normal(900)
    model = so.ConstrainedLasso(1e-3, loss=loss, penalty_weights=np.arange(9) > 1)
    found, expected = (clone(model).fit(a, y) for a in (in_chunks(X, 400), X))
    assert_allclose(found.predict(X), expected.predict(X), atol=1e-5)


@pytest.mark.parametrize("width", [12, 900])
def test_a_separating_column_is_named(width):
    X, y = data_for("logistic", 200, width)
    X[:, 9] = (y == 1) & (np.arange(200) % 4 == 0)
    model = so.ConstrainedLogistic(0.1, penalty_weights=np.arange(width) != 9)
    with warnings.catch_warnings(record=True, action="always") as heard:
        model.fit(in_chunks(X, 70), y)
    assert any("separate the classes: 9." in str(w.message) for w in heard)


@pytest.mark.parametrize(
    ("model", "name", "shape", "most"),
    [
        (so.Lasso(0.01), "squared", (5000, 40), 1),
        (so.LassoCV(), "squared", (5000, 40), 2),
        (so.ConstrainedLassoCV(standardize=True), "dependent", (5000, 40), 4),
        (so.Lasso(0.1, tol=1e-6), "squared", (200, 8000), 10),
        (so.ConstrainedLogistic(0.002), "logistic", (5000, 100), 10),
        (so.ConstrainedLogisticCV(alphas=20, eps=0.02), "logistic", (5000, 20), 20),
    ],
)
def test_few_passes_are_made(model, name, shape, most):
    X, y = data_for(name, *shape)
    X[:, -1] = X[:, 0] if name == "dependent" else X[:, -1]
    counted = Counted(in_chunks(X, len(X) // 4))
    model.fit(counted.X, y)
    assert 0 < counted.passes <= most


@pytest.mark.parametrize(
    ("model", "shape", "chunks"),
    [
        (so.ConstrainedLassoCV(alphas=10), (1_000_000, 8), (20_000, -1)),
        (so.ConstrainedLogistic(0.01), (1_000_000, 8), (20_000, -1)),
        (so.ConstrainedLasso(0.01, loss="quantile"), (1_000_000, 8), (20_000, -1)),
        (so.Lasso(0.15), (400, 40_000), (-1, 1000)),
    ],
)
def test_the_driver_holds_a_small_share_of_the_data(model, shape, chunks):
    X = da.random.default_rng(0).standard_normal(shape, chunks=chunks)
    y = (
        X[:, 0]
        - X[:, 3]
        + da.random.default_rng(1).standard_normal(shape[0], chunks=chunks[0])
    )
    tracemalloc.start()
    model.fit(X, y > 0 if "Logistic" in repr(model) else y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 4
    assert_array_equal(np.sort(np.abs(model.coef_).ravel().argsort()[-2:]), [0, 3])


def test_verbose_shows_passes_and_gaps(capsys):
    X, y = data_for("squared", 500, 12)
    so.ConstrainedLogistic(0.01, verbose=1).fit(in_chunks(X, 200), y > 0)
    lines = capsys.readouterr().err.splitlines()
    assert lines[0] == "pass 1: surveyed 500 rows"
    assert lines[1].startswith("pass 2: 0 of 1 solved, duality gap")
    assert "1 of 1 solved" in lines[-2]
