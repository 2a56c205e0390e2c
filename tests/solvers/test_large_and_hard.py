"""Problems that reach the solvers' less travelled branches."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import LinearConstraint
from sklearn import linear_model
from sklearn.exceptions import ConvergenceWarning

from benchmarks.data import correlated
from sklearn_sparseopt import ConstrainedLasso
from sklearn_sparseopt._problem.atoms import ColumnAtoms
from sklearn_sparseopt._solvers.engine import Engine
from sklearn_sparseopt._solvers.routing import choice

from ..oracle import fitted_objective, lasso_optimum
from ..random_problems import random_restrictions, random_sparse, seeds


def last_width(methods):
    """The size of the first method's working set, when it ended."""
    first = methods[0]
    return first.working_set.width if isinstance(first, Engine) else len(first.members)


def assert_stationary(model, X, y, tol=1e-8):
    """The optimality conditions, with the multipliers as documented."""
    corr = X.T @ (y - model.predict(X)) / len(y)
    if model.constraints is not None:
        corr -= model.multipliers_ @ model.constraints.A
    used = model.coef_ != 0
    assert np.abs(corr).max() <= model.alpha * (1 + tol)
    assert_allclose(corr[used], model.alpha * np.sign(model.coef_[used]), rtol=tol)


@pytest.mark.parametrize("solver", ["auto", "active_set", "newton"])
def test_twenty_constraints_on_a_working_set(rng, solver, methods):
    X, y = correlated(150, 2500, 0.5)
    A, upper = rng.standard_normal((20, 2500)) * 1e3, rng.standard_normal(20) * 1e3
    rows = LinearConstraint(A, np.where(np.arange(20) < 10, upper, -np.inf), upper)
    model = ConstrainedLasso(0.1, constraints=rows, solver=solver, tol=1e-10).fit(X, y)
    assert 0 < last_width(methods) < 2500 / 2
    slack = upper - A @ model.coef_
    assert_stationary(model, X, y)
    assert_allclose(slack[:10], 0, atol=1e-7)
    assert slack.min() > -1e-7
    assert model.multipliers_[10:].min() >= 0
    assert_allclose(slack * model.multipliers_, 0, atol=1e-10)


@pytest.mark.parametrize("solver", ["auto", "newton"])
@pytest.mark.parametrize("seed", seeds(12))
def test_degenerate_constraints_on_a_working_set(seed, solver, methods):
    rng = np.random.default_rng(seed)
    X = rng.integers(2, size=(12, 1100)) * 1.0
    y = rng.integers(5, size=12) * 1.0
    settings = random_restrictions(rng, 1100)
    settings.pop("penalty_weights", None)
    model = ConstrainedLasso(0.05, solver=solver, tol=1e-8, **settings).fit(X, y)
    assert last_width(methods) < 1100 / 2
    optimum = lasso_optimum(model, X, y)
    assert fitted_objective(model, X, y) == pytest.approx(optimum, rel=1e-7)


def test_an_order_on_every_coefficient():
    X, y = correlated(60, 150, 0.5)
    rows = LinearConstraint(sparse.csr_array(np.diff(np.eye(150), axis=0)), lb=0)
    model = ConstrainedLasso(0.01, constraints=rows).fit(X, y)
    assert fitted_objective(model, X, y) == pytest.approx(lasso_optimum(model, X, y))


@pytest.mark.parametrize("solver", ["auto", "cd", "newton"])
def test_sparse_data_with_a_large_support(rng, solver):
    X = random_sparse(rng, (1500, 3000), 0.005)
    y = rng.standard_normal(1500) + 100
    model = ConstrainedLasso(5e-4, solver=solver, tol=1e-9).fit(X, y)
    theirs = linear_model.Lasso(5e-4, tol=1e-12, max_iter=10**5).fit(X, y)
    assert np.count_nonzero(model.coef_) > 600
    assert_allclose(model.predict(X), theirs.predict(X), atol=1e-4)


def test_tall_data_with_several_working_sets():
    X, y = correlated(1500, 700, 0.8)
    assert_stationary(ConstrainedLasso(0.01, solver="active_set").fit(X, y), X, y)


@pytest.mark.parametrize("constraints", [None, "zero_sum"])
def test_conjugate_gradient_forms(monkeypatch, constraints):
    X, y = correlated(40, 90, 0.5)
    exact = ConstrainedLasso(0.05, constraints=constraints).fit(X, y).coef_
    monkeypatch.setattr(choice, "can_factorize", lambda *shape: False)
    model = ConstrainedLasso(0.05, constraints=constraints, solver="newton", tol=1e-10)
    assert_allclose(model.fit(X, y).coef_, exact, atol=1e-7)


def test_auto_changes_course_when_the_active_set_stalls(monkeypatch):
    X, y = correlated(40, 90, 0.5)
    # A pricer with an endless margin finds no violator, so the engine admits nothing.
    pricer = ColumnAtoms.pricer
    monkeypatch.setattr(
        ColumnAtoms,
        "pricer",
        lambda self, rows, _, eps: pricer(self, rows, np.inf, eps),
    )
    monkeypatch.setattr(choice, "takes_all_columns", lambda design: False)
    assert_stationary(ConstrainedLasso(0.05, tol=1e-12).fit(X, y), X, y)
    with pytest.warns(ConvergenceWarning, match="use solver='auto'"):
        ConstrainedLasso(0.05, solver="active_set").fit(X, y)


@pytest.mark.parametrize("degree", [6, 10, 12])
def test_least_squares_beyond_a_gram_matrix(rng, degree):
    X = np.linspace(0, 1, 200)[:, None] ** np.arange(degree + 1)
    y = rng.standard_normal(200)
    model = ConstrainedLasso(0.0, fit_intercept=False).fit(X, y)
    basis = np.linalg.qr(X)[0]
    optimum = np.mean((y - basis @ (basis.T @ y)) ** 2) / 2
    assert fitted_objective(model, X, y) == pytest.approx(optimum, rel=1e-6)


def test_running_out_of_rounds_is_reported():
    X, y = correlated(100, 3000, 0.9)
    with pytest.warns(ConvergenceWarning, match=r"duality gap is .* Increase max_iter"):
        rough = ConstrainedLasso(1e-3, max_iter=1).fit(X, y)
    exact = ConstrainedLasso(1e-3, tol=0).fit(X, y)
    assert rough.n_iter_ == 1
    assert (
        0
        < fitted_objective(rough, X, y) - fitted_objective(exact, X, y)
        <= rough.dual_gap_
    )
