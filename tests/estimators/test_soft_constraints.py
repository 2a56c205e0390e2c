"""Soft constraints under every loss, beside Clarabel and the ordered models."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import LinearConstraint
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold

import sklearn_sparseopt as so
from sklearn_sparseopt.constraints import Convex, Equal, Monotone, Polynomial, Soft

from ..random_problems import seeds
from ..soft_problems import LOSSES, assert_optimal, model_and_target


def random_rules(rng, size):
    held, pairs = rng.normal(0, 0.3, size), rng.integers(size, size=(2 * size, 2))
    rules = [
        Equal(),
        Monotone(increasing=False),
        Polynomial(slice(2, None), degree=2),
        Convex(x=np.sort(rng.random(size)) * size),
        Equal(graph=pairs.tolist()),
        LinearConstraint(np.eye(size), held - 0.1, held),
        LinearConstraint(rng.standard_normal((3, size)), 1, np.inf),
    ]
    return [
        Soft(rules[k], rng.choice([None, 0.003, 0.05]), weight=rng.choice([1, 0.4]))
        for k in rng.choice(len(rules), rng.integers(1, 3), replace=False)
    ]


@pytest.mark.parametrize("seed", seeds(8))
@pytest.mark.parametrize("loss", LOSSES)
def test_seeded_problems_agree_with_clarabel(loss, seed):
    rng = np.random.default_rng([seed, LOSSES.index(loss)])
    X = rng.standard_normal((40, 10))
    model, y = model_and_target(loss, X @ np.repeat([0.5, 0, -0.3], [3, 4, 3]), rng)
    hard = [LinearConstraint(np.ones((1, 10)), -0.2, 0.1)] * (seed % 2)
    model.set_params(
        alpha=0.03,
        l1_ratio=rng.choice([1, 1, 0.5]),
        constraints=hard + random_rules(rng, 10),
        bounds=(-0.2, 0.4) if rng.random() < 0.3 else None,
        feature_groups=np.arange(10) // 3 if rng.random() < 0.3 else None,
        standardize=bool(rng.random() < 0.3),
    )
    weights = rng.integers(1, 4, 40) if seed % 3 == 0 else None
    model.fit(sparse.csc_array(X) if seed % 4 == 1 else X, y, sample_weight=weights)
    assert_optimal(model, X, y, weights)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("loss", LOSSES)
def test_the_gap_of_a_rough_fit_is_a_true_bound(loss, rng):
    X = rng.standard_normal((30, 150))
    model, y = model_and_target(loss, X[:, :3].sum(axis=1) / 2, rng)
    rule = Soft(Equal(slice(20)), 0.05)
    model.set_params(alpha=0.05, constraints=rule, max_iter=1, tol=0.1).fit(X, y)
    assert_optimal(model, X, y, is_converged=False)


@pytest.fixture
def regression(rng):
    X = rng.standard_normal((80, 12))
    return X, X @ np.repeat([2.0, 0, 1], 4) + rng.standard_normal(80)


@pytest.mark.parametrize("size", [12, 200])
@pytest.mark.parametrize("tau", [None, 0.3])
@pytest.mark.parametrize(
    ("rule", "kind"), [(Monotone, so.NearlyIsotonicRegressor), (Equal, so.FusedLasso)]
)
def test_soft_chains_are_the_ordered_models(rng, rule, kind, tau, size):
    X = rng.standard_normal((80, size))
    y = X @ np.repeat([1, 0, 2, 0], size // 4) + rng.standard_normal(80)
    expected = kind(0.2, tau=tau).fit(X, y).coef_
    found = so.ConstrainedLasso(0.2, constraints=Soft(rule(), tau)).fit(X, y).coef_
    assert_allclose(found, expected, atol=1e-9)
    assert_array_equal(np.diff(found) == 0, np.diff(expected) == 0)


@pytest.mark.parametrize("solver", ["active_set", "cd", "newton"])
def test_ties_are_exact_whichever_solver_finds_them(regression, solver):
    model = so.ConstrainedLasso(0.01, constraints=Soft(Equal(), 0.5), solver=solver)
    steps = np.abs(np.diff(model.fit(*regression).coef_))
    assert (steps == 0).sum() == (steps < 1e-4).sum() > 5


@pytest.mark.parametrize("size", [12, 100])
def test_multipliers_balance_the_gradient_within_the_charge(rng, size):
    X, rows = rng.standard_normal((300, size)), np.diff(np.eye(size), axis=0)
    y = X @ np.repeat([2.0, 0, 1, 1], size // 4) + rng.standard_normal(300)
    model = so.ConstrainedLasso(0, constraints=Soft(Equal(), 0.4, weight=0.5)).fit(X, y)
    multipliers, steps = model.multipliers_, rows @ model.coef_
    assert_allclose(multipliers @ rows, (y - model.predict(X)) @ X / 300, atol=1e-10)
    assert_allclose(multipliers[steps != 0], 0.2 * np.sign(steps[steps != 0]))
    assert np.abs(multipliers).max() <= 0.2 + 1e-12


@pytest.mark.parametrize(("tau", "rule"), [(0, None), (np.inf, Monotone())])
def test_no_charge_frees_the_rows_and_an_infinite_one_holds(regression, tau, rule):
    found = so.ConstrainedLasso(0.1, constraints=Soft(Monotone(), tau)).fit(*regression)
    expected = so.ConstrainedLasso(0.1, constraints=rule).fit(*regression)
    assert_allclose(found.coef_, expected.coef_, atol=1e-10)


@pytest.mark.parametrize("weights", [0, 1])
@pytest.mark.parametrize(
    "loss", ["squared_error", "huber", "poisson", "logistic", "cox"]
)
@pytest.mark.parametrize("rule", [Equal(), Monotone(), Polynomial(degree=1)])
def test_a_path_starts_where_the_fit_stops_moving(rng, loss, rule, weights):
    X = rng.standard_normal((80, 8))
    model, y = model_and_target(loss, X @ np.repeat([0.6, -0.3], 4), rng)
    model.set_params(constraints=Soft(rule), penalty_weights=np.full(8, weights))
    path = model.set_params(tol=1e-10).path(X, y, alphas=4, eps=0.01)
    top, above, below = (
        model.set_params(alpha=factor * path.alphas[0]).fit(X, y).coef_.ravel()
        for factor in (1, 10, 0.98)
    )
    assert_allclose([top, path.coefs[:, 0]], [above, above], atol=1e-5)
    assert np.abs(below - above).max() > 1e-4
    assert_optimal(model.set_params(alpha=path.alphas[2]).fit(X, y), X, y)
    assert_allclose(path.coefs[:, 2], model.coef_.ravel(), atol=1e-4)


def test_a_generalised_lasso_starts_at_its_known_strength(rng):
    """That is the largest multiplier of the hard rows, ``(D D')^-1 D y``."""
    y, rows = rng.standard_normal(200).cumsum(), np.diff(np.eye(200), 2, axis=0)
    model = so.ConstrainedLasso(constraints=Soft(Polynomial()), penalty_weights=0)
    path = model.path(sparse.eye_array(200), y, alphas=2)
    largest = np.abs(np.linalg.lstsq(rows.T, y, rcond=None)[0]).max()
    assert_allclose(path.alphas[0], largest / 200, rtol=1e-4)


@pytest.mark.parametrize("tau", [None, 0.05])
def test_cross_validation_equals_a_grid_search(regression, tau):
    alphas, rule = [1, 0.1, 0.01], Soft(Equal(), tau)
    twin = so.ConstrainedLassoCV(constraints=rule, alphas=alphas, cv=KFold(3))
    search = GridSearchCV(
        so.ConstrainedLasso(constraints=rule),
        {"alpha": alphas},
        cv=KFold(3),
        scoring="neg_mean_squared_error",
    ).fit(*regression)
    scores = twin.fit(*regression).cv_scores_.mean(axis=1)
    assert_allclose(scores, search.cv_results_["mean_test_score"])


def test_a_graph_on_a_factor_takes_its_levels_as_labels(rng):
    X = pd.DataFrame({"age": rng.random(90), "zone": rng.choice(list("abcd"), 90)})
    y = rng.poisson(np.where(X.zone < "c", 2, 9))
    rule = Soft(Equal("zone", graph=[("a", "b"), ("d", "c"), ("b", "a")]), 1.0)
    model = so.ConstrainedPoisson(1e-3, constraints=rule, categorical_features=["zone"])
    coef = dict(zip(model.fit(X, y).coef_names_, model.coef_, strict=True))
    assert coef["zone_a"] == coef["zone_b"] < coef["zone_c"] == coef["zone_d"]
    assert len(model.multipliers_) == 2


def test_an_adjacency_matrix_scales_each_pair_once():
    graph = sparse.csr_array([[7, 2, 0], [2, 7, 0], [0.5, 0, 7]])
    rows = Equal(graph=graph)(range(3))
    assert_array_equal(rows.A.toarray(), [[2, -2, 0], [0.5, 0, -0.5]])


@pytest.mark.parametrize("degree", [0, 1, 2, 3])
def test_differences_vanish_on_polynomials_and_no_others(rng, degree):
    x, plain = np.sort(rng.random(9)), np.diff(np.eye(9), degree + 1, axis=0)
    rows = Polynomial(degree=degree, x=x)(range(9)).A
    assert_allclose(rows @ np.vander(x, degree + 1), 0, atol=1e-7)
    assert np.abs(rows @ x ** (degree + 1)).min() > 1e-4
    for even in None, np.arange(9) + 5:
        assert_allclose(Polynomial(degree=degree, x=even)(range(9)).A.toarray(), plain)


def test_many_targets_share_the_soft_rows(regression):
    X, y = regression
    model = so.ConstrainedLasso(0.1, constraints=Soft(Equal(), 0.2))
    expected = [clone(model).fit(X, target).coef_ for target in (y, -2 * y)]
    assert_allclose(model.fit(X, np.c_[y, -2 * y]).coef_, expected, atol=1e-10)


def test_a_soft_model_pickles_without_scipys_classes(regression):
    rule = Soft([LinearConstraint(np.eye(12), 1, 1), Equal()], 0.1, weight=2)
    model = so.ConstrainedLasso(0.1, constraints=rule).fit(*regression)
    stored = pickle.dumps(model)
    assert b"scipy.optimize" not in stored
    assert_array_equal(clone(pickle.loads(stored)).fit(*regression).coef_, model.coef_)


def test_turnover_leaves_most_holdings_exactly_as_they_are(rng):
    X, (index, held) = rng.standard_normal((60, 20)), rng.dirichlet(np.ones(20), 2)
    rules = [LinearConstraint(np.ones((1, 20)), 1, 1)]
    rules += [Soft(LinearConstraint(np.eye(20), held, held), 0.05)]
    model = so.ConstrainedLasso(0, constraints=rules, positive=True).fit(X, X @ index)
    changes = np.abs(model.coef_ - held)
    assert 5 < (changes == 0).sum() == (changes < 1e-9).sum() < 20
    assert_optimal(model, X, X @ index)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (Soft(Equal(), -1), "tau of Soft must be None or a number of at least 0"),
        (Soft(Equal(), np.nan), "tau of Soft"),
        (Soft(Equal(), weight=-1), "weight of Soft"),
        (Soft(Soft(Equal())), "Soft cannot hold another Soft"),
        (Equal(graph=sparse.eye_array(5)), r"wrong size: its shape is \(5, 5\)"),
        (Equal(graph=-sparse.eye_array(12, k=1)), "negative weights"),
        (Equal(graph=np.nan * sparse.eye_array(12, k=1)), "NaN"),
        (Equal(graph=[(0, 1, 2)]), "list of pairs"),
        (Equal(graph=[(0, 12)]), "12"),
        (Equal([0, 1], graph=[(0, 2)]), "not among its columns"),
        (Equal([3]), "too short"),
        (Polynomial([0, 1, 2], degree=2), "order 3 need at least 4 .* has 3"),
        (Polynomial(degree=-1), "degree of Polynomial"),
        (Polynomial(x=np.zeros(12)), "strictly increasing"),
    ],
)
def test_bad_rules_are_named(regression, rule, message):
    with pytest.raises(ValueError, match=message):
        so.ConstrainedLasso(constraints=rule).fit(*regression)


@pytest.mark.parametrize("kind", [so.ExactLassoPath, so.KSparseRegressor])
def test_models_without_soft_rows_refuse_them_by_name(regression, kind):
    with pytest.raises(ValueError, match="Soft"):
        kind(constraints=Soft(Equal())).fit(*regression)
