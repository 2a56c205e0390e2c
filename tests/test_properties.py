"""Properties that hold for any input, on seeded examples from Hypothesis."""

import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import LinearConstraint
from sklearn.base import clone, is_classifier
from sklearn.exceptions import ConvergenceWarning

import sklearn_sparseopt as so
from sklearn_sparseopt import prox

from .estimators_under_test import EVERY, LOG_LINK, as_outcome, is_a, name_of, outcome
from .random_problems import (
    random_design,
    random_restrictions,
    random_target,
    random_weights,
    seeds,
)


def examples(count):
    options = {"derandomize": True, "deadline": None, "database": None}
    options["phases"] = [Phase.generate]  # shrinking a seed makes nothing simpler
    return settings(
        max_examples=len(seeds(count)),
        suppress_health_check=list(HealthCheck),
        **options,
    )


@st.composite
def problems(draw):
    """A convex regressor and its data. The widest designs need a working set."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    p = draw(st.sampled_from([2, 6, 30, 1100]))
    X = random_design(rng, draw(st.sampled_from([3, 8, 25])), p)
    y = random_target(rng, X[:, :30])
    alpha = (
        draw(st.sampled_from([0.2, 0.02, 2e-3])) * (np.abs(X.T @ y).max() + 1) / len(y)
    )
    shared = {"fit_intercept": draw(st.booleans()), "tol": 1e-9}
    kind = draw(st.sampled_from(["plain", "bounds", "rows", "chain"]))
    if kind in ("bounds", "rows"):
        restrictions = random_restrictions(rng, p, kind == "rows")
        if p > 30:  # free columns would fit perfectly
            restrictions.pop("penalty_weights", None)
        model = so.ConstrainedLasso(alpha, **restrictions, **shared)
    else:
        build = so.ConstrainedLasso if kind == "plain" else so.NearlyIsotonicRegressor
        model = build(alpha, positive=draw(st.booleans()), **shared)
    return model, X, y, random_weights(rng, len(y))


def objective(model, X, y, weights, coef=None, intercept=None):
    coef, intercept = (
        (model.coef_, model.intercept_) if coef is None else (coef, intercept)
    )
    factors = getattr(model, "penalty_weights", None)
    penalty = np.sum(np.abs(coef) * (1 if factors is None else factors))
    if hasattr(model, "tau"):
        penalty += np.maximum(-np.diff(coef), 0).sum()
    loss = np.average((y - X @ coef - intercept) ** 2, weights=weights) / 2
    return loss + model.alpha * penalty


def optimum(model, X, y, weights):
    return objective(clone(model).fit(X, y, weights), X, y, weights)


def assert_same(found, expected):
    assert_allclose(found, expected, rtol=1e-8, atol=1e-12)


@examples(20)
@given(problems(), st.sampled_from([1, 2, 1000]), st.sampled_from([0.5, 1e-2]))
def test_the_certificate_bounds_the_true_error(problem, max_iter, tol):
    model, *data = problem
    best = optimum(model, *data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        rough = model.set_params(max_iter=max_iter, tol=tol).fit(*data)
    slack = 1e-12 * (1 + best + np.mean(data[1] ** 2))
    assert objective(rough, *data) - best <= rough.dual_gap_ + slack


@examples(20)
@given(problems())
def test_solvers_agree(problem):
    model, *data = problem
    by_pivots = optimum(model.set_params(solver="active_set"), *data)
    assert_same(optimum(model.set_params(solver="newton"), *data), by_pivots)


@examples(20)
@given(problems())
def test_a_path_equals_single_fits(problem):
    model, X, y, weights = problem
    alphas = model.alpha * np.geomspace(8, 1, 12)
    path = model.path(X, y, alphas=alphas, sample_weight=weights)
    for i in (5, 11):
        model.set_params(alpha=alphas[i])
        found = objective(model, X, y, weights, path.coefs[:, i], path.intercepts[i])
        assert_same(found, optimum(model, X, y, weights))


@examples(20)
@given(problems(), st.sampled_from([sparse.csr_array, sparse.csc_matrix]))
def test_sparse_equals_dense(problem, form):
    model, X, y, weights = problem
    assert_same(optimum(model, form(X), y, weights), optimum(model, X, y, weights))


def transformed(model, order, factor):
    """The model whose coefficients are `factor` times those of `model`, in `order`."""
    other = clone(model)
    if getattr(model, "penalty_weights", None) is not None:
        other.penalty_weights = model.penalty_weights[order]
    if getattr(model, "bounds", None) is not None:
        other.bounds = tuple(side[order] * factor for side in model.bounds)
    if (rows := getattr(model, "constraints", None)) is not None:
        limits = rows.lb * factor, rows.ub * factor
        other.constraints = LinearConstraint(rows.A[:, order], *limits)
    return other


@examples(20)
@given(problems(), st.integers(-8, 8), st.integers(-8, 8))
def test_results_follow_permutation_and_rescaling(problem, x_power, y_power):
    model, X, y, weights = problem
    rng, a, b = np.random.default_rng(0), 10.0**x_power, 10.0**y_power
    rows, columns = rng.permutation(len(y)), np.arange(X.shape[1])
    if not hasattr(model, "tau"):
        rng.shuffle(columns)
    other = transformed(model, columns, b / a).set_params(alpha=model.alpha * a * b)
    shuffled = None if weights is None else weights[rows]
    found = optimum(other, a * X[rows][:, columns], b * y[rows], shuffled) / b**2
    assert_same(found, optimum(model, X, y, weights))


def vectors(size, elements=None):
    elements = st.integers(-6, 6).map(lambda k: k / 2) if elements is None else elements
    return arrays(np.float64, size, elements=elements, fill=st.nothing())


@st.composite
def operators(draw):
    size, alpha = draw(st.integers(1, 12)), draw(st.sampled_from([0, 0.5, 1.3]))
    if draw(st.booleans()):
        name, others = "nearly_isotonic", [draw(st.sampled_from([0, 0.5, 2, np.inf]))]
    else:
        a = draw(vectors(size))
        name, others = "affine_l1", [a, draw(st.sampled_from([0, 1.5])) * a.any()]
    return getattr(prox, name), [alpha, *others], draw(vectors((2, size)))


@examples(60)
@given(operators())
def test_proxes_are_firmly_non_expansive(case):
    operator, arguments, (x, z) = case
    change = operator(x, *arguments) - operator(z, *arguments)
    assert change @ change <= change @ (x - z) + 1e-12


@examples(60)
@given(operators())
def test_proxes_match_their_jacobians(case):
    operator, arguments, (x, direction) = case
    x = x + np.random.default_rng(0).uniform(0.01, 0.1, len(x))  # off the kinks
    z, jacobian = operator(x, *arguments, return_jacobian=True)
    slope = (operator(x + 1e-8 * direction, *arguments) - z) / 1e-8
    assert_allclose(jacobian @ direction, slope, atol=1e-5)


EXTREMES = [0, 1, 2, 0.5, 1e-8, 1e8, 1e-160, 1e150, 5e-324, 1.7e308]


@pytest.mark.parametrize("model", EVERY, ids=name_of)
@pytest.mark.filterwarnings("ignore")
@examples(6)
@given(data=st.data())
def test_extreme_numbers_give_a_model_or_a_clear_error(model, data):
    palette = data.draw(st.lists(st.sampled_from(EXTREMES), min_size=2, max_size=4))
    palette += [] if is_a(model, "LogContrast") else [-palette[0]]
    width = 1 if is_a(model, "Curve") else data.draw(st.integers(1, 5))
    table = data.draw(vectors((6, width + 1), st.sampled_from(palette)))
    X, y = table[:, 1:], np.arange(6) % 2 if is_classifier(model) else table[:, 0]
    y = table[:, :2] if is_a(model, "MultiTask") else as_outcome(model, y)
    y = np.abs(y) + 1 if is_a(model, *LOG_LINK) else y
    try:
        fitted = clone(model).fit(X, y)
    except ValueError as error:
        assert "rescale" in str(error)
    else:
        assert np.isfinite(getattr(fitted, "coef_", 0)).all()
        assert len(outcome(fitted, X)) > 0
