"""Rows that put all coefficients in order, which are solved as a chain penalty."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint

from benchmarks.constrained_problems import differences, increasing_coefficients
from sklearn_sparseopt import ConstrainedLasso
from sklearn_sparseopt._problem.chain_rows import ChainRows

from ..random_problems import random_design, random_weights, seeds
from .test_interior_point import assert_optimal


@pytest.fixture
def chains(monkeypatch):
    posed, pose = [], ChainRows.as_chain
    monkeypatch.setattr(ChainRows, "as_chain", lambda it: posed.append(it) or pose(it))
    return posed


def disguised(rng, size, direction):
    """Shuffled, repeated, scaled and negated."""
    order = rng.permutation(np.r_[: size - 1, : size - 1 : 7])
    scales = rng.choice([-3, -1, 0.5, 1], len(order))
    rows = sparse.diags_array(direction * scales) @ differences(size)[order]
    limits = np.where(scales > 0, 0, -np.inf), np.where(scales > 0, np.inf, 0)
    return LinearConstraint(rows, *limits)


@pytest.mark.parametrize("seed", seeds(48))
def test_the_optimum_and_its_multipliers(chains, seed):
    rng = np.random.default_rng(seed)
    size, direction = int(rng.integers(55, 90)), rng.choice([-1, 1])
    X = random_design(rng, int(rng.integers(20, 150)), size)
    X = sparse.eye_array(size, format="csc") if seed % 4 == 0 else X
    n, levels = X.shape[0], direction * np.linspace(-2, 2, size).round()
    y = X @ levels + rng.standard_normal(n)
    weights = random_weights(rng, n) if seed % 8 else None
    alpha = rng.choice([0, 0.01, 0.2]) * np.abs(X.T @ y).max() / n
    rows = disguised(rng, size, direction)
    model = ConstrainedLasso(alpha, constraints=rows, tol=1e-10)
    model.set_params(positive=seed % 3 == 0, fit_intercept=seed % 2 == 1)
    assert_optimal(model.fit(X, y, weights), X, y, weights)
    assert chains

    shares = np.full(n, 1 / n) if weights is None else weights / weights.sum()
    coef, multipliers = model.coef_, model.multipliers_
    slopes = X.T @ (shares * (y - model.predict(X))) - rows.A.T @ multipliers
    error = 1e-8 * np.abs(X.T @ (shares * y)).max()
    least = np.where(coef > 0, alpha, -np.inf if model.positive else -alpha)
    assert (least - error <= slopes).all()
    assert (slopes <= np.where(coef < 0, -alpha, alpha) + error).all()
    assert (np.where(rows.lb == 0, -multipliers, multipliers) >= 0).all()
    assert not (multipliers * (rows.A @ coef)).any()


@pytest.mark.parametrize(
    "change",
    [
        {"constraints": LinearConstraint(differences(60)[1:], 0)},
        {"constraints": LinearConstraint(differences(60), 0.01)},
        {"constraints": LinearConstraint(differences(60), 0, 0.1)},
        {"constraints": LinearConstraint(abs(differences(60)), 0)},
        {"constraints": LinearConstraint(differences(60) * np.r_[-1, [1] * 59], 0)},
        {"penalty_weights": np.arange(60.0)},
        {"bounds": (-1, 1)},
        {"l1_ratio": 0.5},
    ],
)
def test_other_problems_are_not_taken_for_it(chains, change):
    X, y, settings = increasing_coefficients(40, 60)
    assert_optimal(ConstrainedLasso(**settings | change).fit(X, y), X, y)
    assert not chains


def test_a_path_equals_that_of_the_rows(chains):
    X, y, settings = increasing_coefficients(80, 60)
    path = ConstrainedLasso(**settings).path(X, y, alphas=20)
    assert chains
    plain = ConstrainedLasso(solver="active_set", **settings).path(X, y, alphas=20)
    np.testing.assert_allclose(path.coefs, plain.coefs, atol=1e-7)
