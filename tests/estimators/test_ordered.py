import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone

from benchmarks import data, nearly_isotonic
from sklearn_sparseopt import FusedLasso, Lasso, NearlyIsotonicRegressor

from .. import oracle
from ..random_problems import random_design, random_target, random_weights, seeds


def violations(model, w):
    """The steps that are charged, where they are positive."""
    rises = cp.diff(w)
    if isinstance(model, FusedLasso):
        return cp.hstack([rises, -rises])
    return -rises if model.increasing else rises


def objective(model, X, y, weights, w, b):
    tau = model.alpha if model.tau is None else model.tau
    total = oracle.regression_loss(model, y - X @ w - b, weights)
    if model.alpha > 0:
        total += model.alpha * cp.norm1(w)
    if 0 < tau < np.inf:
        total += tau * cp.sum(cp.pos(violations(model, w)))
    return total


def optimum(model, X, y, weights=None):
    w, b = cp.Variable(X.shape[1]), cp.Variable() if model.fit_intercept else 0
    rules = [w >= 0] * model.positive + [violations(model, w) <= 0] * bool(
        model.tau == np.inf
    )
    return oracle.minimize(objective(model, X, y, weights, w, b), rules)


def fitted(model, X, y, weights=None):
    w = cp.Constant(model.coef_)
    assert model.tau != np.inf or violations(model, w).value.max() <= 0
    assert not model.positive or model.coef_.min() >= 0
    return objective(model, X, y, weights, w, model.intercept_).value


def random_model(rng, X, y):
    top = np.abs(X.T @ y).max() / len(y)
    taus = [None, None, 0, 0.002 * top, 0.1 * top, top, np.inf]
    settings = {
        "alpha": top * rng.choice([0, 0.003, 0.03, 0.2]),
        "tau": taus[rng.integers(len(taus))],
        "positive": bool(rng.random() < 0.3),
        "fit_intercept": bool(rng.integers(2)),
        "tol": 1e-8,
    }
    if rng.random() < 0.3:
        return FusedLasso(**settings)
    return NearlyIsotonicRegressor(increasing=bool(rng.integers(2)), **settings)


@pytest.mark.parametrize("seed", seeds(130))
def test_against_clarabel(seed):
    rng = np.random.default_rng(seed)
    X = random_design(rng, *((15, 1200) if seed % 6 == 0 else ()))
    y, weights = random_target(rng, X), random_weights(rng, len(X))
    model = random_model(rng, X, y)
    best = optimum(model, X, y, weights)
    error = 1e-9 * best + 1e-11
    for solver in ["auto", "active_set", "newton"]:
        model.set_params(solver=solver)
        model.fit(sparse.csr_array(X) if seed % 5 == 0 else X, y, weights)
        excess = fitted(model, X, y, weights) - best
        assert abs(excess) <= 1e-7 * best + error
        assert excess <= model.dual_gap_ + error
        rough = clone(model).set_params(tol=0.3).fit(X, y, weights)
        assert fitted(rough, X, y, weights) - best <= rough.dual_gap_ + error


@pytest.mark.parametrize("seed", seeds(30))
def test_the_active_set_reaches_the_optimum_alone(seed):
    rng = np.random.default_rng(1000 + seed)
    X = random_design(rng)
    y, weights = random_target(rng, X), random_weights(rng, len(X))
    model = random_model(rng, X, y).set_params(solver="active_set")
    found = fitted(model.fit(X, y, weights), X, y, weights)
    best = optimum(model, X, y, weights)
    assert found == pytest.approx(best, rel=1e-7, abs=1e-11)


@pytest.mark.parametrize("solver", ["auto", "newton"])
@pytest.mark.parametrize("kind", [NearlyIsotonicRegressor, FusedLasso])
def test_zeros_and_ties_are_exact(kind, solver):
    X, y = data.correlated(80, 300, 0.9)
    coef = kind(0.05, tau=0.2, solver=solver).fit(X, y).coef_
    steps = np.abs(np.diff(coef))
    assert np.abs(coef[coef != 0]).min() > 1e-6 < steps[steps != 0].min()
    assert np.sum((steps == 0) & (coef[1:] != 0)) > 10


@pytest.mark.parametrize("tau", [None, 0.5, np.inf])
def test_intervals_and_columns_reach_one_optimum_on_wide_data(tau):
    X, y = data.correlated(30, 2500, 0.9)
    y += X[:, -40:].sum(axis=1)
    model = NearlyIsotonicRegressor(0.1, tau=tau, tol=1e-10, solver="active_set")
    expected = fitted(model.fit(X, y), X, y)
    model.set_params(solver="newton").fit(X, y)
    assert fitted(model, X, y) == pytest.approx(expected)


@pytest.mark.parametrize("kind", [NearlyIsotonicRegressor, FusedLasso])
@pytest.mark.parametrize("tau", [None, 0, 0.05, np.inf])
@pytest.mark.parametrize("positive", [False, True])
def test_path_starts_at_the_empty_model_and_equals_single_fits(kind, tau, positive):
    X, y = data.correlated(50, 60, 0.5)
    y += X.sum(axis=1)
    model = kind(tau=tau, positive=positive, tol=1e-12)
    path = model.path(X, y, alphas=15, eps=0.02)
    assert np.abs(path.coefs[:, 0]).max() < 1e-12
    assert model.set_params(alpha=0.999 * path.alphas[0]).fit(X, y).coef_.any()
    model.set_params(alpha=path.alphas[-1]).fit(X, y)
    assert_allclose(path.coefs[:, -1], model.coef_, atol=1e-7)


def test_no_charge_is_the_lasso():
    X, y = data.correlated(50, 60, 0.5)
    expected = Lasso(0.1).fit(X, y).coef_
    assert_allclose(NearlyIsotonicRegressor(0.1, tau=0).fit(X, y).coef_, expected)
    assert_allclose(FusedLasso(0.1, tau=1e-14).fit(X, y).coef_, expected, atol=1e-9)


def test_a_warm_start_against_the_order_is_repaired():
    X, y = data.correlated(50, 60, 0.5)
    model = NearlyIsotonicRegressor(0.01, warm_start=True).fit(X, y)
    model.set_params(tau=np.inf, increasing=False, positive=True)
    assert fitted(model.fit(X, y), X, y) == pytest.approx(optimum(model, X, y))


@pytest.mark.parametrize("kind", [NearlyIsotonicRegressor, FusedLasso])
@pytest.mark.parametrize("settings", [{"tau": -1}, {"tau": np.nan}, {"solver": "cd"}])
def test_bad_settings_are_refused_by_name(kind, settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        kind(**settings).fit(np.eye(3), [1, 2, 3])


@pytest.mark.shared
@pytest.mark.parametrize(
    ("row", "solver"),
    [
        pytest.param(row, solver, id=f"{nearly_isotonic.label(row)} {solver}")
        for row in data.reference("nearly_isotonic")
        for solver in ["auto", "newton"]
        if row["design"] == "mpg7" or (row["design"], solver) == ("mg10", "auto")
    ],
)
def test_reference_rows(row, solver):
    X, y = data.design(row["design"])
    settings = {
        "tau": row["tau"],
        "fit_intercept": False,
        "solver": solver,
        "tol": 1e-9,
    }
    coef = NearlyIsotonicRegressor(row["alpha"], **settings).fit(X, y).coef_
    found = nearly_isotonic.objective(X, y, row["alpha"], row["tau"], coef)
    assert found == pytest.approx(row["objective"], rel=1e-6)
    if row["design"] == "mg10":
        assert nearly_isotonic.counts(coef) == (row["paper_nnz"], row["paper_mon"])
