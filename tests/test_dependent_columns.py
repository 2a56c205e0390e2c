"""Debiased intervals are infinite for exactly dependent columns, and for no others."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import LinearConstraint

import sklearn_sparseopt as so
from sklearn_sparseopt._methods import debiasing, dependence
from sklearn_sparseopt.inference import debias

N = 80


def design(p, columns=(), weights=None):
    """The first of `columns` combines the others; without weights, they are dummies."""
    rng = np.random.default_rng(0)
    X, columns = rng.standard_normal((N, p)), list(columns)
    if weights is not None:
        X[:, columns[0]] = X[:, columns[1:]] @ weights
    elif columns:
        X[:, columns] = np.eye(len(columns))[np.arange(N) % len(columns)]
    return X, X[:, 0] - X[:, 1] + rng.standard_normal(N)


def unbounded(X, y, features=None, **settings):
    model = so.ConstrainedLasso(0.2, **settings).fit(X, y)
    found = debias(model, X, y, features=features)
    is_open = np.isinf(found.standard_error)
    assert_array_equal(found.p_value[is_open], 1)
    assert_array_equal(np.isinf(found.lower) & np.isinf(found.upper), is_open)
    return [int(name[1:]) for name in found.feature_names[is_open]]


KINDS = {
    "none": ([], None),
    "copy": ([-1, 0], [1]),
    "negated and scaled": ([-1, 5], [-1e6]),
    "sum": ([-1, 0, 3, 9, 14, 20, 25], [1, 1, -1, 2, 1, 1]),
    "mixed units": ([-1, 0, 7], [1, 1e-4]),
    "dummies": (range(4, 24), None),
    "scattered dummies": ([2, 9, 17, -9, -1], None),
}


@pytest.mark.parametrize("p", [30, 61, 79, 90, 300])
@pytest.mark.parametrize("kind", KINDS)
def test_the_dependent_columns_have_infinite_intervals(kind, p):
    expected = sorted(j % p for j in KINDS[kind][0])
    X, y = design(p, *KINDS[kind])
    assert unbounded(X, y) == expected
    assert unbounded(sparse.csr_array(X), y, [0, 9]) == sorted({0, 9} & set(expected))


@pytest.mark.parametrize("p", [61, 300])
def test_the_other_columns_keep_their_results(p, monkeypatch):
    X, y = design(p, *KINDS["copy"])
    model = so.Lasso(0.2).fit(X, y)
    found = debias(model, X, y)
    monkeypatch.setattr(
        debiasing, "dependent_columns", lambda _, wanted: np.zeros(len(wanted), bool)
    )
    assert_allclose(found.upper[1:-1], debias(model, X, y).upper[1:-1], atol=1e-9)


@pytest.mark.parametrize("p", [30, 61, 300])
def test_constraints_decide_what_is_dependent(p):
    copied, negated = (design(p, [-1, 0], [sign]) for sign in (1, -1))
    assert unbounded(*copied, constraints="zero_sum") == [0, p - 1]
    assert unbounded(*negated, constraints="zero_sum") == []
    fixed = LinearConstraint(np.eye(1, p), 1, 1)
    assert unbounded(*copied, [0, p - 1], constraints=fixed) == []


@pytest.mark.parametrize("p", [30, 61, 300])
def test_near_copies_and_dummies_without_an_intercept_are_not_dependent(p):
    X, y = design(p, range(4, 9))
    X[:, -1] = X[:, 0] + 1e-4 * X[:, -1]
    assert unbounded(X, y, [0, 4, p - 1], fit_intercept=False) == []


@pytest.mark.parametrize("p", [61, 300])
def test_proportional_taxa_are_dependent(p):
    logs, y = design(p, *KINDS["copy"])
    table = np.exp(logs + 3 * logs[::-1, 2:3]) * np.arange(1, p + 1)
    found = debias(so.LogContrastRegressor(0.2).fit(table, y), table, y)
    assert np.flatnonzero(np.isinf(found.upper)).tolist() == [0, p - 1]


def test_a_lack_of_rows_is_no_dependence():
    X, y = design(120)
    assert unbounded(np.r_[X, X], np.r_[y, y]) == []
    assert unbounded(X - X.mean(axis=0), y, fit_intercept=False) == []
    X[20:, 0] = 0  # so it is a combination of columns that mark single rows
    assert unbounded(np.c_[X, np.eye(N, 20)], y, [0]) == []


def test_many_sums_and_a_total_that_has_a_copy():
    X, y = design(300)
    totals = X[:, :90].reshape(N, 3, 30).sum(axis=1)
    expected = [*range(90), *range(300, 331)]
    assert unbounded(np.c_[X, totals, totals[:, 0]], y) == expected


def test_a_design_too_large_to_copy(monkeypatch):
    monkeypatch.setattr(dependence, "_MOST_ENTRIES", 200 * N)
    X, y = design(2000, [-1, 0, 700, 1300], [1, 1, 1])
    assert unbounded(X, y, [0, 1, 700]) == [0, 700]
