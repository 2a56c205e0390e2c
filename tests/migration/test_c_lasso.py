"""The manual's recipes for c-lasso, against fits that `record_c_lasso.py` recorded."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint

from sklearn_sparseopt import ConstrainedLasso, LogContrastRegressor

from .data import COUNTS, LOGS, PENALTY_WEIGHTS, RESPONSE, TWO_SUMS, N

THEIRS = json.loads(Path(__file__).with_name("c_lasso.json").read_text("utf-8"))
LAM, UNSCALED_LAM, RHO = 0.06, 3.0, 0.5

PLAIN = {"fit_intercept": False}
SETTINGS = {
    "default": PLAIN | {"loss": "sqrt"},
    "default, intercept": {"loss": "sqrt"},
    "squared": PLAIN,
    "squared, intercept": {},
    "huber": PLAIN | {"loss": "huber", "delta": RHO * np.sqrt(np.mean(RESPONSE**2))},
    "huber, intercept": {"loss": "huber", "delta": RHO * np.std(RESPONSE)},
    "weights": PLAIN | {"penalty_weights": PENALTY_WEIGHTS},
}


def top(settings):
    """c-lasso's largest lambda, as an alpha: that of the unconstrained model."""
    return ConstrainedLasso(**settings).path(LOGS, RESPONSE, alphas=1).alphas[0]


def assert_same(model, name):
    found = np.r_[[model.intercept_] * model.fit_intercept, model.coef_]
    # On these, c-lasso's own methods agree with each other to two decimals at best.
    is_rough = name.startswith(("weights", "huber, intercept"))
    assert_allclose(found, THEIRS[name], atol=3e-3 if is_rough else 1e-4)


@pytest.mark.parametrize("name", SETTINGS)
def test_lam_as_a_share_of_the_largest(name):
    model = LogContrastRegressor(LAM * top(SETTINGS[name]), **SETTINGS[name], tol=1e-12)
    assert_same(model.fit(COUNTS, RESPONSE), name)
    assert_same(model.set_params(log_transform=False).fit(LOGS, RESPONSE), name)


@pytest.mark.parametrize("name", SETTINGS)
def test_an_unscaled_lam(name):
    factor = np.sqrt(2) if SETTINGS[name].get("loss") == "sqrt" else 2
    model = LogContrastRegressor(UNSCALED_LAM / (factor * N), tol=1e-12)
    model.set_params(**SETTINGS[name]).fit(COUNTS, RESPONSE)
    assert_same(model, f"{name}, unscaled")


def test_another_constraint_matrix():
    rows = LinearConstraint(TWO_SUMS, 0, 0)
    model = ConstrainedLasso(LAM * top(PLAIN), constraints=rows, **PLAIN, tol=1e-12)
    assert_same(model.fit(LOGS, RESPONSE), "two sums")


def test_a_path():
    alphas = top(PLAIN) * np.array([0.2, 0.1, 0.01])
    model = LogContrastRegressor(**PLAIN, tol=1e-12)
    path = model.path(COUNTS, RESPONSE, alphas=alphas)
    assert_allclose(path.coefs.T, THEIRS["path"], atol=1e-4)
