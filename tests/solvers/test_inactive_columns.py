"""The exact path's check of idle columns, which reads most of them at few knots."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from sklearn_sparseopt import ConstrainedLasso
from sklearn_sparseopt._methods.homotopy.inactive_columns import InactiveColumns

from ..random_problems import seeds


@pytest.mark.parametrize("seed", seeds(200))
def test_it_finds_the_first_violated_knot(seed):
    rng = np.random.default_rng(seed)
    n, p, n_rows = 3, 300, rng.choice([0, 2])
    count = rng.choice([1, 2, 12, 13, 30, 49])
    X = np.asfortranarray(rng.standard_normal((n, p)) * rng.uniform(0.2, 1, p))
    rows, weights = rng.standard_normal((n_rows, p)), rng.uniform(1, 2, p)
    model = ConstrainedLasso(
        constraints=LinearConstraint(rows, 0, 0) if n_rows else None,
        penalty_weights=weights,
        positive=bool(rng.random() < 0.2),
        fit_intercept=False,
    )
    problem = model._formulate(model._check_data(X, X[:, 0], None)).problems[0]
    rows = problem.constraints.dense()
    inside = np.sort(rng.choice(p, 5, replace=False))

    def loads(duals):
        corrs = duals[:, :n] @ X - duals[:, n:] @ rows
        corrs[:, inside] = 0
        return (corrs if model.positive else np.abs(corrs)) / weights

    # A straight path just within the limit, with bumps that its neighbours hide.
    lams = np.geomspace(1, 0.1, count)
    lams[-1] *= rng.integers(2)
    duals = np.outer(lams, rng.standard_normal(n + n_rows))
    duals *= 0.97 / (loads(duals[:1]).max() or 1)
    first = n if n_rows and seed % 2 else 0  # at times only the multipliers move
    for k in rng.integers(count, size=3):
        bump = rng.choice([0.1, 0.5]) * rng.standard_normal(n + n_rows - first)
        duals[k, first:] *= 1 + bump
    holds = loads(duals).max(axis=1) <= lams
    expected = count if holds.all() else holds.argmin()

    outside = InactiveColumns(problem, inside, lams, duals[:, :n].copy(), duals[:, n:])
    assert outside.count_at_rest(np.full(count, 1e-300), np.zeros(count)) == expected
