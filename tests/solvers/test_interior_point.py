"""Many constraint rows and banded designs, against Clarabel and known solutions."""

import _thread
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import LinearConstraint, isotonic_regression

from benchmarks import constrained_problems as posed
from benchmarks.constrained_problems import differences
from sklearn_sparseopt import ConstrainedLasso, ConstrainedLassoCV, FusedLasso, prox
from sklearn_sparseopt._linalg import memory
from sklearn_sparseopt._solvers.interior_point.barrier import Barrier
from sklearn_sparseopt._solvers.routing import choice, costs
from sklearn_sparseopt.constraints import Convex, Monotone

from .. import oracle
from ..estimators import test_ordered as ordered
from ..random_problems import (
    random_design,
    random_lasso,
    random_robust_lasso,
    random_sparse,
    random_target,
    random_weights,
    seeds,
)


@pytest.fixture
def alone(monkeypatch):
    """No other method may stand in for this one."""
    monkeypatch.setattr(choice, "methods", lambda *_: [choice.Step("interior_point")])


@pytest.fixture
def programmes(monkeypatch):
    """The number of rows at each start of the barrier method."""
    heights, restart = [], Barrier._restart

    def counted(self, is_in):
        heights.append(is_in[self._programme.size :].sum())
        return restart(self, is_in)

    monkeypatch.setattr(Barrier, "_restart", counted)
    return heights


def assert_optimal(model, X, y, weights=None):
    best = oracle.lasso_optimum(model, X, y, weights)
    excess = oracle.fitted_objective(model, X, y, weights) - best
    error = 1e-8 * best + 1e-10
    # Clarabel sometimes ends a little high, and feasibility is checked below.
    assert -1e-4 * best - error <= excess <= model.dual_gap_ + error
    assert model.dual_gap_ <= model.tol * best + error
    rows, margin = model.constraints, 1e-10 * np.abs(model.coef_).max()
    if rows is not None:
        values = rows.A @ model.coef_
        margin *= np.abs(sparse.csr_array(rows.A).data).max(initial=1)
        assert (rows.lb - margin <= values).all() and (values <= rows.ub + margin).all()
    if model.bounds is not None:
        assert_array_equal(model.coef_, np.clip(model.coef_, *model.bounds))


@pytest.mark.parametrize("seed", seeds(100))
def test_small_degenerate_problems(alone, seed):
    X, y, weights, settings = random_lasso(70_000 + seed, with_rows=True)
    X = sparse.csc_array(X) if seed % 2 else X
    assert_optimal(ConstrainedLasso(**settings).fit(X, y, weights), X, y, weights)


@pytest.mark.parametrize("seed", seeds(30))
def test_hubers_loss(alone, seed):
    X, y, weights, settings = random_robust_lasso(seed, "huber")
    X = sparse.csc_array(X) if seed % 3 == 0 else X
    assert_optimal(ConstrainedLasso(**settings).fit(X, y, weights), X, y, weights)


@pytest.mark.parametrize("seed", seeds(40))
def test_chain_penalties(alone, seed):
    rng = np.random.default_rng(seed)
    X = random_design(rng)
    y, weights = random_target(rng, X), random_weights(rng, len(X))
    model = ordered.random_model(rng, X, y)
    model.fit(sparse.csr_array(X) if seed % 2 else X, y, weights)
    best = ordered.optimum(model, X, y, weights)
    excess = ordered.fitted(model, X, y, weights) - best
    error = 1e-8 * best + 1e-10
    assert -10 * error <= excess <= model.dual_gap_ + error


def random_shape(rng):
    side = int(rng.integers(8, 16))
    builders = [
        lambda: posed.convex_curve(side**2),
        lambda: posed.increasing_curve(side**2),
        lambda: posed.deconvolution(side**2),
        lambda: posed.two_way_table(side),
        lambda: posed.transport(3 * side),
        lambda: posed.increasing_coefficients(5 * side, 20 * side),
        lambda: floor(rng, 60 * side, side),
        lambda: posed.random_rows(40, 20 * side, 8 * side, 8 * side, 0.05),
    ]
    return builders[rng.integers(len(builders))]()


def floor(rng, n, p):
    X = np.c_[np.ones(n), random_design(rng, n, p)]
    return (
        X,
        random_target(rng, X),
        {"alpha": 0.01, "constraints": LinearConstraint(X, 0)},
    )


@pytest.mark.parametrize("seed", seeds(64))
def test_shapes_with_ties_gaps_and_repeated_rows(seed):
    rng = np.random.default_rng(seed)
    X, y, settings = random_shape(rng)
    y = y + y.std() * rng.choice([0, 0.5]) * rng.standard_normal(len(y))
    y = np.round(2 * y) / 2 if rng.random() < 0.4 else y
    if rng.random() < 0.3:
        rows = settings["constraints"]
        twice = np.r_[: len(rows.lb), : len(rows.lb) : 3]
        parts = sparse.csr_array(rows.A)[twice], rows.lb[twice], rows.ub[twice]
        settings["constraints"] = LinearConstraint(*parts)
    settings["alpha"] = rng.choice([settings["alpha"], 0.02 / len(y)])
    settings["l1_ratio"] = rng.choice([1, 1, 0.5])
    settings["loss"] = rng.choice(["squared_error"] * 4 + ["huber", "sqrt"])
    model = ConstrainedLasso(**settings, delta=0.2, fit_intercept=bool(seed % 2))
    weights = random_weights(rng, len(y))
    assert_optimal(model.fit(X, y, weights), X, y, weights)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("bound", [np.inf, 10])  # a chain penalty takes no bounds
def test_a_long_isotonic_fit_has_exact_ties_and_zeros(programmes, scale, bound):
    X, y, _ = posed.increasing_curve(5000)
    model = ConstrainedLasso(
        0.1 * scale / 5000,
        constraints=Monotone(),
        bounds=(None, bound * scale),
        fit_intercept=False,
    )
    levels = isotonic_regression(y).x
    expected = np.sign(levels) * (np.abs(levels) - 0.1).clip(0)
    assert_allclose(model.fit(X, scale * y).coef_, scale * expected, rtol=1e-9)
    assert_array_equal(np.diff(model.coef_) == 0, np.diff(expected) == 0)
    assert len(programmes) == (bound < np.inf)


def test_multipliers_of_a_long_convex_fit():
    X, y, settings = posed.convex_curve(3000)
    model = ConstrainedLasso(**settings, fit_intercept=False).fit(X, y)
    rows, multipliers = settings["constraints"].A, model.multipliers_
    assert_allclose((y - model.coef_) / len(y), multipliers @ rows, atol=1e-12)
    assert multipliers.max() <= 0
    assert_allclose(rows @ model.coef_ * (multipliers != 0), 0, atol=1e-14)


def test_a_long_fused_signal_is_its_proximal_point(programmes):
    X, y, _ = posed.fused_signal(20_000)
    model = FusedLasso(0, tau=2 / len(y), fit_intercept=False).fit(X, y)
    # A charge on both directions is twice the charge on falls, plus a tilt of the ends.
    tilted = y + 2 * (np.arange(len(y)) == 0) - 2 * (np.arange(len(y)) == len(y) - 1)
    expected = prox.nearly_isotonic(tilted, 0, 4)
    assert_allclose(model.coef_, expected, atol=1e-11)
    assert_array_equal(np.diff(model.coef_) == 0, np.diff(expected) == 0)
    assert not programmes


def test_a_dense_identity_is_as_good_as_a_sparse_one(methods):
    X, y, settings = posed.convex_curve(1500)
    model = ConstrainedLasso(**settings)
    expected = model.fit(X, y).predict(X)
    assert_allclose(model.fit(X.toarray(), y).predict(X), expected, atol=1e-9)
    assert not methods[-1]._problem.design.is_dense


def test_rows_are_admitted_as_they_are_violated(programmes):
    X, y, settings = posed.floor_on_predictions()
    assert_optimal(ConstrainedLasso(**settings, fit_intercept=False).fit(X, y), X, y)
    assert len(programmes) > 1 and max(programmes) < len(y) / 4


def test_pivoting_gives_way_when_it_falls_behind(programmes, monkeypatch):
    X, y, settings = posed.convex_curve(400)
    monkeypatch.setattr(costs, "pivot_cost", lambda problem: 0)
    assert_optimal(ConstrainedLasso(**settings).fit(X, y), X, y)
    assert programmes


@pytest.mark.parametrize("build", [posed.convex_curve, posed.deconvolution])
def test_a_path_equals_single_fits(build):
    X, y, settings = build(600)
    model = ConstrainedLasso(**settings, fit_intercept=False)
    path = model.path(X, y, alphas=12, eps=0.01)
    assert not path.coefs[:, 0].any() and path.coefs[:, 1].any()
    for k in (1, 6, 11):
        model.set_params(alpha=path.alphas[k]).fit(X, y)
        assert_allclose(path.coefs[:, k], model.coef_, atol=1e-8)


def test_cross_validation_of_a_curve_with_one_sample_for_each_point():
    X, y, _ = posed.convex_curve(400)
    folds = [(np.arange(400) % 3 != k, np.arange(400) % 3 == k) for k in range(3)]
    folds = [tuple(map(np.flatnonzero, fold)) for fold in folds]
    model = ConstrainedLassoCV(constraints=Convex(), alphas=5, cv=folds).fit(X, y)
    assert np.abs(model.predict(X) - np.linspace(-1, 1, 400) ** 2).mean() < 0.03


@pytest.mark.parametrize("size", [300, 20_000])
def test_contradictory_rows_are_named(size):
    X, y, _ = posed.increasing_curve(size)
    rises = LinearConstraint(differences(size), 3 / (size - 1))
    with pytest.raises(ValueError, match=r"infeasible.*least violation.* is 1\."):
        ConstrainedLasso(0, constraints=rises, bounds=(-1, 1)).fit(X, y)


def test_a_long_solve_can_be_interrupted(hears_ctrl_c):
    X, y, settings = posed.increasing_coefficients(1500, 3000)
    model = ConstrainedLasso(**settings, bounds=(-5, 5))
    threading.Timer(1, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        model.fit(X, y)
    assert not hasattr(model, "coef_")


def test_a_factor_too_large_for_memory_is_refused(rng, monkeypatch):
    monkeypatch.setattr(memory, "_physical_memory", lambda: 2**29)
    size = 40_000
    rows = LinearConstraint(random_sparse(rng, (size, size), 5 / size), 0)
    with pytest.raises(MemoryError, match="interior-point method needs"):
        ConstrainedLasso(0, constraints=rows).fit(
            sparse.eye_array(size), rng.random(size) - 0.5
        )


@pytest.mark.parametrize("rules", ["uneven", "redundant"])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_long_runs_meet_the_optimality_conditions(rng, rules, fit_intercept):
    """Clarabel breaks such rows by enough to lower the objective."""
    size, names = 3000, range(3000)
    x = np.sort(rng.random(size)) if rules == "uneven" else np.linspace(0, 1, size)
    y = np.exp(3 * x) + rng.standard_normal(size) / 10
    helpers = [Convex(x=x)] + [Monotone()] * (rules == "redundant")
    model = ConstrainedLasso(0, constraints=helpers, fit_intercept=fit_intercept)
    residual = y - model.fit(sparse.eye_array(size), y).predict(sparse.eye_array(size))
    # The cone is spanned by a constant, a line (rising, if it must) and the hinges.
    hinges = (x - x[:, np.newaxis]).clip(0)
    assert (hinges @ residual).max() < 1e-5 and abs(residual.sum()) < 1e-5
    assert abs(residual @ model.coef_) < 1e-6 * (residual @ residual)
    for helper in helpers:
        rows = helper(names).A
        assert (rows @ model.coef_ > -1e-9 * (abs(rows) @ np.ones(size))).all()


def test_a_constant_target_needs_no_programme(programmes):
    model = ConstrainedLasso(0, constraints=Convex()).fit(
        sparse.eye_array(900), np.ones(900)
    )
    assert not (model.coef_.any() or programmes)


@pytest.mark.parametrize("scale", [1, 1e8])
def test_empty_rows_have_no_multipliers(scale):
    X, y, _ = posed.increasing_coefficients(100, 300)
    rows = sparse.vstack([differences(300), sparse.csr_array((300, 300))])
    model = ConstrainedLasso(
        0, constraints=LinearConstraint(rows, 0), bounds=(-1e18, 1e18)
    )
    assert not model.fit(X, scale * y).multipliers_[299:].any()
    plain = ConstrainedLasso(0, constraints=Monotone(), solver="active_set").fit(X, y)
    assert_allclose(model.predict(X) / scale, plain.predict(X), atol=1e-7)


def test_huge_multipliers_that_cancel_excuse_nothing(monkeypatch):
    X, y, _ = posed.increasing_curve(400)
    pin = LinearConstraint(sparse.csr_array(np.eye(1, 400)[[0, 0]]), -1, -1)
    model = ConstrainedLasso(0, constraints=[Monotone(), pin], fit_intercept=False)
    expected, run = model.fit(X, y).coef_, Barrier.run

    def spoilt(self, accuracy):
        is_solved = run(self, accuracy)
        of_rows = self.multipliers[400:]
        of_rows[:-2] = np.minimum(of_rows[:-2], -10)  # so that every row is held
        of_rows[-2:] += 1e18, -1e18
        return is_solved

    monkeypatch.setattr(Barrier, "run", spoilt)
    assert_allclose(model.fit(X, y).coef_, expected, atol=1e-9)


@pytest.mark.parametrize("seed", seeds(6))
def test_rows_with_nearly_equal_limits(seed):
    rng = np.random.default_rng(seed)
    X, rows = rng.standard_normal((50, 100)), random_sparse(rng, (300, 100), 0.03)
    values, y = rows @ rng.standard_normal(100), rng.standard_normal(50)
    limits = values - 1e-7 * rng.random(300), values + 1e-7 * rng.random(300)
    model = ConstrainedLasso(0.1, constraints=LinearConstraint(rows, *limits))
    assert_optimal(model.fit(X, y), X, y)
