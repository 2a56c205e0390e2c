"""Many dense rows that all meet at zero, where a fit starts."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from benchmarks.constrained_problems import random_rows
from sklearn_sparseopt import ConstrainedLasso

from ..random_problems import seeds
from .test_interior_point import assert_optimal


@pytest.mark.parametrize("count", [20, 45])
def test_pivots_alone_follow_a_path_from_zero(alone, count):
    X, y, settings = random_rows(200, 1000, count, 0, 0.05)
    model = ConstrainedLasso(
        constraints=LinearConstraint(settings["constraints"].A, 0, 0)
    )
    path = model.path(X, y, alphas=6, eps=0.3)
    assert not path.coefs[:, 0].any() and path.coefs[:, 1].any()
    model.set_params(alpha=1.2 * path.alphas[0]).fit(X, y)
    assert not model.coef_.any() and model.n_iter_ == 1


@pytest.mark.parametrize("seed", seeds(30))
def test_against_clarabel(seed):
    rng = np.random.default_rng(seed)
    count, share = rng.integers(8, 30), rng.choice([0.01, 0.2, 0.5, 1])
    X, y, settings = random_rows(30, rng.integers(30, 80), count, 0, share)
    matrix = settings["constraints"].A[rng.integers(count, size=count + 3)]
    upper = np.where(rng.random(len(matrix)) < rng.choice([0, 0.5]), np.inf, 0)
    model = ConstrainedLasso(**settings, positive=seed % 4 == 0)
    model.set_params(loss=rng.choice(["squared_error", "huber"]))
    model.set_params(constraints=LinearConstraint(matrix, 0, upper))
    assert_optimal(model.fit(X, y), X, y)
