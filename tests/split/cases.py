"""A model of each loss that is a sum over samples, and a check of its fit in chunks."""

import copy

import cvxpy as cp
import numpy as np
from scipy import sparse
from sklearn.base import clone

import sklearn_sparseopt as so

from .. import oracle
from ..estimators.every_loss import MODELS, data_for

LOSSES = [name for name in MODELS if name != "cox"]


def case(name, n, p, is_rich=False, is_sparse=False):
    """The model, ``X``, ``y``, and the other arguments of `fit`."""
    model, (X, y) = clone(MODELS[name]), data_for(name, n, p)
    model.set_params(alpha=0.02 if n > p else 0.06 if is_sparse else 0.15)
    rng, per_sample = np.random.default_rng(2), {}
    if is_sparse:
        X = sparse.csr_array(
            X * (rng.random(X.shape) < 0.3) + 1e4 * (np.arange(p) == 7)
        )
    if is_rich:
        groups = np.arange(p) // 2
        model.set_params(
            standardize=True, constraints="zero_sum", feature_groups=groups
        )
        per_sample["sample_weight"] = rng.integers(0, 4, n)
        if name != "multinomial":
            per_sample["offset"] = rng.normal(0, 0.3, n)
    return model, X, y, per_sample


def cross_validated(model, **settings):
    kind = getattr(so, f"{type(model).__name__}CV")
    shared = model.get_params().keys() & kind().get_params().keys()
    own = {name: model.get_params()[name] for name in shared}
    return kind(**own | {"alphas": 5, "eps": 0.1, "cv": 3} | settings)


def objective(model, X, y, sample_weight=None, offset=0):
    """By the oracle's formulas."""
    X = X.toarray() if sparse.issparse(X) else X
    if hasattr(model, "loss"):
        return oracle.fitted_objective(model, X, y - offset, sample_weight)
    w, b = (
        cp.Constant(np.atleast_2d(model.coef_)),
        np.reshape(model.intercept_, (1, -1)),
    )
    return oracle.likelihood_objective(model, X, y, w, b, sample_weight, offset).value


def assert_certified(found, X, y, **per_sample):
    """Its gap meets its tolerance, and is true beside a tight fit in memory."""
    best = clone(found).set_params(tol=1e-11, max_iter=None).fit(X, y, **per_sample)
    values = [objective(copy.copy(fit), X, y, **per_sample) for fit in (found, best)]
    assert -1e-9 <= values[0] - values[1] <= found.dual_gap_ + 1e-11
    assert found.dual_gap_ <= found.tol * max(abs(values[0]), 2)
    assert np.count_nonzero(best.coef_) > 1
