"""Exact ties, which break methods that assume one change at a time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import sklearn_sparseopt as so


@pytest.mark.parametrize(
    "build", [so.Lasso, so.ConstrainedLasso, so.ExactLassoPath, so.FusedLasso]
)
def test_two_columns_that_enter_together(build):
    assert_allclose(build(0.1, fit_intercept=False).fit(np.eye(2), [1, 1]).coef_, 0.8)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_many_tied_columns_are_not_taken_for_copies(form):
    model = so.Lasso(1e-4, fit_intercept=False, max_iter=30)
    assert_allclose(model.fit(form(np.eye(1200)), np.ones(1200)).coef_, 0.88)
