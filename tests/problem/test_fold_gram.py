"""A fold's Gram matrix, found from that of all rows."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import linear_model

import sklearn_sparseopt as so
from benchmarks.data import correlated
from sklearn_sparseopt._fitting.formulation import make_design
from sklearn_sparseopt._problem.design import Rows
from sklearn_sparseopt._problem.fold_gram import FoldGrams

X, Y = correlated(900, 12, 0.5, n_true=4)
IS_KEPT = np.arange(900) % 5 > 0


def views(X, weights, kept, center=True):
    fold = make_design(X, Rows.weighted(len(X), weights * kept), center)
    return FoldGrams(make_design(X, Rows.weighted(len(X), weights), center)), fold


@pytest.mark.parametrize("form", [np.asfortranarray, np.ascontiguousarray, np.float32])
@pytest.mark.parametrize("center", [False, True])
def test_it_is_the_gram_matrix_of_the_fold(rng, form, center):
    given = form(np.c_[X + 3, np.full(900, 0.1)])
    weights = rng.integers(4, size=900) * 0.3
    grams, fold = views(given, weights, IS_KEPT, center)
    weights = weights * IS_KEPT
    rows = given - center * np.average(given.astype(float), axis=0, weights=weights)
    expected = (rows.T * weights) @ rows / weights[weights > 0].mean()
    assert_allclose(grams(fold)[0], expected, atol=1e-9)


@pytest.mark.parametrize("flaw", ["outlier", "mean", "repeats", "small", "pickled"])
def test_a_fold_forms_its_own_where_a_difference_will_not_do(flaw):
    given, kept = X.copy(), IS_KEPT * 1.0
    given[0, 0] += 1e4 * (flaw == "outlier")
    given[:, 1] += 1e6 * (flaw == "mean")
    kept[1] += flaw == "repeats"
    kept[:400] *= flaw != "small"
    grams, fold = views(given, np.ones(900), kept)
    assert (pickle.loads(pickle.dumps(grams)) if flaw == "pickled" else grams)(
        fold
    ) is None


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_cross_validation_uses_it(monkeypatch, n_jobs):
    served, serve = [], FoldGrams.__call__
    monkeypatch.setattr(
        FoldGrams, "__call__", lambda *a: served.append(found := serve(*a)) or found
    )
    ours = so.LassoCV(tol=1e-7, n_jobs=n_jobs).fit(X, Y)
    theirs = linear_model.LassoCV(tol=1e-12).fit(X, Y)
    assert len(served) == 5 and None not in served
    assert_allclose(ours.mse_path_, theirs.mse_path_, rtol=1e-7)
