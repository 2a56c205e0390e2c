"""The log-contrast models against the textbook route and Clarabel."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import softmax
from sklearn.base import clone

from benchmarks import data
from benchmarks.log_contrast import objective as reference_objective
from sklearn_sparseopt import (
    ConstrainedLasso,
    LogContrastLogistic,
    LogContrastRegressor,
)
from sklearn_sparseopt.datasets import make_compositional

from .. import oracle
from ..random_problems import random_weights, seeds


def textbook(counts, pseudocount=0.5):
    """Replace zeros, divide by the row total, take logs."""
    filled = np.where(counts == 0, pseudocount, counts)
    return np.log(filled / filled.sum(axis=1, keepdims=True))


def random_case(seed, n_classes):
    """A table, its textbook design, an outcome, sample weights and settings."""
    rng = np.random.default_rng(seed)
    n, p = rng.choice([25, 60]), rng.choice([8, 20, 45])
    counts, y, _ = make_compositional(
        n, p, n_informative=2, density=0.2, n_classes=n_classes, random_state=seed
    )
    X = counts.toarray() * 1.0
    X[:, 0] += 1
    if n_classes:
        y[:n_classes] = np.arange(n_classes)
    settings = {"alpha": rng.choice([0.003, 0.03, 0.2]), "tol": 1e-9}
    settings["fit_intercept"] = rng.random() < 0.8
    settings["l1_ratio"] = rng.choice([1, 1, 0.5])
    if rng.random() < 0.4:
        settings["subcompositions"] = rng.choice(list("abc"), p)
    if rng.random() < 0.4:
        settings["penalty_weights"] = rng.choice([0.5, 1, 2], p)
    extra = rng.standard_normal((n, rng.choice([0, 1])))
    settings["covariates"] = p + np.arange(extra.shape[1])
    weights = random_weights(rng, n)
    if weights is not None:
        weights[:4] = 1
    return np.c_[X, extra], np.c_[textbook(X), extra], y, weights, settings


def objective(model, Z, y, weights, W, b):
    """`W` has a column for each row of ``coef_``."""
    eta = Z @ W + np.ones((len(y), 1)) @ b
    n_taxa = Z.shape[1] - len(model.covariates)
    penalty = oracle.elastic_net(model, W[:n_taxa])
    if isinstance(model, LogContrastRegressor):
        return oracle.regression_loss(model, y - eta[:, 0], weights) + penalty
    if W.shape[1] == 1:
        losses = cp.logistic(cp.multiply(1 - 2 * y, eta[:, 0]))
    else:
        true = cp.sum(cp.multiply(np.eye(W.shape[1])[y], eta), axis=1)
        losses = cp.log_sum_exp(eta, axis=1) - true
    kept = np.flatnonzero(oracle.normalized(weights, len(y)))
    return oracle.normalized(weights, len(y))[kept] @ losses[kept] + penalty


def group_sums(model, W):
    n_taxa = W.shape[0] - len(model.covariates)
    labels = (
        np.zeros(n_taxa) if model.subcompositions is None else model.subcompositions
    )
    return (1.0 * (np.unique(labels)[:, None] == labels)) @ W[:n_taxa]


def optimum(model, Z, y, weights, n_rows):
    W = cp.Variable((Z.shape[1], n_rows))
    b = cp.Variable((1, n_rows)) if model.fit_intercept else np.zeros((1, n_rows))
    goal = objective(model, Z, y, weights, W, b)
    return oracle.minimize(goal, [group_sums(model, W) == 0])


def assert_optimal(model, Z, y, weights, best):
    W = np.atleast_2d(model.coef_).T
    b = np.reshape(model.intercept_, (1, -1))
    excess = objective(model, Z, y, weights, cp.Constant(W), b).value - best
    assert_allclose(group_sums(model, W), 0, atol=1e-10 * np.abs(W).max())
    assert -1e-5 * best <= excess <= 1e-7 * best  # Clarabel may end a little high
    assert excess <= model.dual_gap_ + 1e-9 * best


@pytest.mark.parametrize("loss", ["squared_error", "huber", "sqrt"])
@pytest.mark.parametrize("seed", seeds(12))
def test_regression_against_clarabel(seed, loss):
    X, Z, y, weights, settings = random_case(seed, None)
    model = LogContrastRegressor(loss=loss, delta=0.3, **settings)
    best = optimum(model, Z, y, weights, 1)
    for solver in ["auto", "newton"] + ([] if loss == "sqrt" else ["active_set"]):
        model.set_params(solver=solver).fit(X, y, weights)
        assert_optimal(model, Z, y, weights, best)


@pytest.mark.parametrize("n_classes", [2, 3, 4])
@pytest.mark.parametrize("seed", seeds(12))
def test_classification_against_clarabel(seed, n_classes):
    X, Z, y, weights, settings = random_case(seed, n_classes)
    model = LogContrastLogistic(**settings)
    best = optimum(model, Z, y, weights, 1 if n_classes == 2 else n_classes)
    for solver in ["auto", "newton", "active_set"]:
        model.set_params(solver=solver).fit(X, y, weights)
        assert_optimal(model, Z, y, weights, best)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("seed", seeds(8))
def test_gap_bounds_the_error_of_a_rough_classifier(seed, n_classes):
    X, Z, y, weights, settings = random_case(100 + seed, n_classes)
    model = LogContrastLogistic(**settings | {"tol": 0.3})
    best = optimum(model, Z, y, weights, 1 if n_classes == 2 else n_classes)
    for solver in ["newton", "active_set"]:
        model.set_params(solver=solver).fit(X, y, weights)
        b = np.reshape(model.intercept_, (1, -1))
        found = objective(model, Z, y, weights, cp.Constant(model.coef_.T), b).value
        assert found - best <= model.dual_gap_ + 1e-9


FORMS = [
    sparse.csr_array,
    sparse.csc_matrix,
    np.asfortranarray,
    lambda X: X.astype(np.uint16),
    lambda X: X.astype(np.float32),
    lambda X: pd.DataFrame(X).astype(pd.SparseDtype(int, 0)),
]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("density", [0.03, 0.6])
def test_the_sparse_route_equals_the_textbook_one(form, density):
    X, y, _ = make_compositional(260, 700, density=density, random_state=0)
    X = X.toarray()
    model = LogContrastRegressor(0.02, tol=1e-12).fit(form(X[:200]), y[:200])
    plain = ConstrainedLasso(0.02, constraints="zero_sum", tol=1e-12)
    plain.fit(textbook(X[:200]), y[:200])
    assert_allclose(model.coef_, plain.coef_, atol=1e-8)
    assert_allclose(model.predict(form(X[200:])), plain.predict(textbook(X[200:])))


@pytest.mark.parametrize("n_classes", [2, 3])
def test_probabilities_follow_the_textbook_route(n_classes):
    X, y, _ = make_compositional(150, 400, n_classes=n_classes, random_state=0)
    Z = textbook(X.toarray())
    model = LogContrastLogistic(0.02, tol=1e-12).fit(X, y)
    logged = clone(model).set_params(log_transform=False).fit(Z, y)
    scores = Z @ model.coef_.T + model.intercept_
    scores = np.c_[0 * scores, scores] if n_classes == 2 else scores
    assert_allclose(model.predict_proba(X), softmax(scores, axis=1), atol=1e-12)
    assert_allclose(model.predict_proba(X), logged.predict_proba(Z), atol=1e-5)


@pytest.mark.parametrize("n_classes", [None, 2, 3])
def test_path_equals_single_fits_and_starts_at_the_empty_model(n_classes):
    X, y, _ = make_compositional(120, 1500, n_classes=n_classes, random_state=1)
    kind = LogContrastLogistic if n_classes else LogContrastRegressor
    model = kind(tol=1e-11, subcompositions=np.arange(1500) % 2, covariates=None)
    path = model.path(X, y, alphas=6, eps=0.05)
    assert path.coefs.shape == ((3, 1500, 6) if n_classes == 3 else (1500, 6))
    assert np.abs(path.coefs[..., 0]).max() < 1e-12
    assert model.set_params(alpha=0.999 * path.alphas[0]).fit(X, y).coef_.any()
    model.set_params(alpha=path.alphas[-1]).fit(X, y)
    assert_allclose(path.coefs[..., -1], model.coef_.squeeze(), atol=1e-4)
    assert_allclose(path.intercepts[..., -1], np.squeeze(model.intercept_), atol=1e-3)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_warm_start(n_classes):
    X, y, _ = make_compositional(120, 1500, n_classes=n_classes, random_state=1)
    model = LogContrastLogistic(0.002, warm_start=True).fit(X, y)
    cold = model.n_iter_
    assert model.fit(X, y).n_iter_ == 1 < cold


def test_class_weight_multiplies_sample_weight(rng):
    X, y, _ = make_compositional(90, 40, density=0.4, n_classes=3, random_state=2)
    labels, weights = np.array(["a", "b", "c"])[y], rng.random(90)
    totals = np.bincount(y, weights)
    for class_weight, factors in [({"b": 3}, [1, 3, 1]), ("balanced", 1 / totals)]:
        model = LogContrastLogistic(class_weight=class_weight).fit(X, labels, weights)
        expected = LogContrastLogistic().fit(X, y, weights * np.array(factors)[y])
        assert_allclose(model.coef_, expected.coef_, atol=1e-9)
    with pytest.raises(ValueError, match="class_weight names"):
        LogContrastLogistic(class_weight={"B": 3}).fit(X, labels)


def test_a_class_without_weight_is_a_dropped_class():
    X, y, _ = make_compositional(90, 40, density=0.4, n_classes=3, random_state=2)
    model = LogContrastLogistic().fit(X, y, y != 0)
    assert_array_equal(model.classes_, [1, 2])
    assert_allclose(model.coef_, LogContrastLogistic().fit(X[y != 0], y[y != 0]).coef_)


@pytest.mark.shared
@pytest.mark.parametrize("solver", ["auto", "newton"])
@pytest.mark.parametrize(
    "row", data.reference("log_contrast"), ids=lambda r: f"{r['data']}-{r['fraction']}"
)
def test_reference_optima(row, solver):
    X, y = data.load(row["data"])
    kind = LogContrastLogistic if row["loss"] == "logistic" else LogContrastRegressor
    alpha = row["alpha_max"] * row["fraction"]
    model = kind(alpha, pseudocount=0.5, solver=solver)
    assert model.path(X, y, alphas=1).alphas[0] == pytest.approx(
        row["alpha_max"], rel=1e-9
    )
    model.fit(X, y)
    found = reference_objective(X, y, alpha, model.coef_.ravel(), model.intercept_)
    assert found == pytest.approx(row["objective"], rel=1e-6)
