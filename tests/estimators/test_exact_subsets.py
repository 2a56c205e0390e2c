"""Proven subsets against enumeration, with bounds, sums and a ridge term."""

import itertools
import signal
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV

from benchmarks.data import correlated
from sklearn_sparseopt import KSparseRegressor, KSparseRegressorCV
from sklearn_sparseopt._methods.subsets import exact, subsets

from ..random_problems import seeds

TOTALS = {None: None, "zero_sum": 0, "sum_to_one": 1}


def enumerate_faces(X, y, k, lower, upper, total, ridge):
    """Each coefficient is zero, free or on a bound; a linear solve does the rest."""
    (n, p), best = X.shape, np.inf
    gram, target = X.T @ X / n + ridge * np.eye(p), X.T @ y / n
    states = [
        [None, *(b for b in pair if 0 < abs(b) < np.inf)]
        for pair in zip(lower, upper, strict=True)
    ]
    for support in (
        s for m in range(k + 1) for s in itertools.combinations(range(p), m)
    ):
        for held in itertools.product(*(states[j] for j in support)):
            w, free = (
                np.zeros(p),
                [j for j, b in zip(support, held, strict=True) if b is None],
            )
            w[list(support)] = [b or 0 for b in held]
            moves = np.eye(p)[:, free]
            if total is not None and free:
                w[free[0]] = total - w.sum()
                moves = moves[:, 1:] - moves[:, :1]
            if moves.size:
                w += (
                    moves
                    @ linalg.lstsq(
                        moves.T @ gram @ moves, (target - gram @ w) @ moves, 1e-12
                    )[0]
                )
            is_within = (w >= lower - 1e-10).all() and (w <= upper + 1e-10).all()
            if is_within and (total is None or abs(w.sum() - total) < 1e-10):
                best = min(best, np.mean((y - X @ w) ** 2) / 2 + ridge * (w @ w) / 2)
    return best


def draw(seed):
    rng = np.random.default_rng(seed)
    is_bounded = seed % 2
    n, p = rng.choice([5, 12, 40]), rng.integers(2, 8 if is_bounded else 11)
    X = rng.standard_normal((n, p)) + rng.choice([0, 3]) * rng.standard_normal((n, 1))
    X = X.round() if rng.random() < 0.3 else X * 10 ** rng.uniform(-0.5, 0.5, p)
    y = (
        X @ rng.standard_normal(p) + rng.choice([0, 2]) * rng.standard_normal(n)
    ).round()
    for j in rng.integers(p, size=rng.choice([0, 0, 1, 2])):
        X[:, j] = X[:, rng.integers(p, size=2)] @ rng.integers(-1, 2, size=2)
    k = int(rng.integers(1, min(p, 3 if is_bounded else 5) + 1))
    lower, upper = np.full(p, -np.inf), np.full(p, np.inf)
    if is_bounded:
        lower = (
            rng.choice([[0, 0], [-1, -0.3], [-np.inf, 0]])[rng.integers(2, size=p)]
            * 1.0
        )
        upper = rng.choice([[0.6, 1], [0.6, np.inf]])[rng.integers(2, size=p)]
        lower[0] = 0.1 if rng.random() < 0.3 else lower[0]
    settings = {"bounds": (lower, upper), "ridge": rng.choice([0, 0, 0.01, 1])}
    return X, y, k, settings | {"constraints": list(TOTALS)[seed % 3]}


def optimum(X, y, k, bounds, ridge, constraints):
    return enumerate_faces(
        X - X.mean(0), y - y.mean(), k, *bounds, TOTALS[constraints], ridge
    )


@pytest.fixture
def poor_start(monkeypatch):
    """The local search would leave the tree nothing to find."""
    monkeypatch.setattr(
        subsets.SubsetSearch,
        "best",
        lambda self, k, *_: self._descend(list(range(k)), k, 0),
    )


@pytest.mark.parametrize("first", seeds(40))
def test_it_matches_enumeration(first, poor_start, monkeypatch):
    if first % 4 == 0:  # so that the relaxation also meets problems without bounds
        monkeypatch.setattr(exact, "_FEW_COLUMNS", 0)
    for seed in range(25 * first, 25 * first + 25):
        X, y, k, settings = draw(seed)
        model, best = (
            KSparseRegressor(k, exact=True, **settings),
            optimum(X, y, k, **settings),
        )
        if best == np.inf:
            with pytest.raises(ValueError, match="infeasible"):
                model.fit(X, y)
            continue
        slack, w = 1e-10 * (1 + y.var()), model.fit(X, y).coef_
        loss = np.mean((y - model.predict(X)) ** 2) / 2 + model.ridge * (w @ w) / 2
        assert loss == pytest.approx(best, rel=2e-6, abs=slack), seed
        assert model.lower_bound_ <= best + slack, seed
        assert model.optimality_gap_ <= 2e-6 or best < slack, seed
        assert np.count_nonzero(w) <= k
        assert model.constraints is None or w.sum() == pytest.approx(
            TOTALS[model.constraints], abs=1e-9
        )


@pytest.mark.parametrize(
    "settings", [{}, {"ridge": 0.01, "bounds": (-1, 1)}, {"constraints": "zero_sum"}]
)
@pytest.mark.parametrize("seed", seeds(4))
def test_a_search_that_is_cut_short_has_a_true_bound(
    poor_start, monkeypatch, seed, settings
):
    X = correlated(90, 45, 0.8, 1, seed)[0]
    y = np.random.default_rng(99).standard_normal(90) + X[:, 40]
    whole = KSparseRegressor(5, exact=True, **settings).fit(X, y)
    monkeypatch.setattr(exact, "monotonic", itertools.count().__next__)  # a tick a look
    with pytest.warns(ConvergenceWarning, match="time_limit"):
        cut = KSparseRegressor(5, exact=True, time_limit=2, **settings).fit(X, y)
    assert cut.lower_bound_ > 0 or "ridge" in settings
    assert cut.lower_bound_ <= whole.loss_ <= cut.loss_ * (1 + 1e-6)
    assert cut.optimality_gap_ == pytest.approx(1 - cut.lower_bound_ / cut.loss_)


@pytest.mark.parametrize("seed", seeds(6))
def test_both_bounds_prove_the_same_subset(poor_start, monkeypatch, seed):
    X, y = correlated(200, 40, 0.7, 12, seed)
    model = KSparseRegressor(7, exact=True, constraints=list(TOTALS)[seed % 3])
    expected = model.fit(X, y).coef_
    monkeypatch.setattr(exact, "_FEW_COLUMNS", 0)
    monkeypatch.delattr(exact, "Elimination")
    assert_allclose(model.fit(X, y).coef_, expected, atol=1e-8)


def test_wide_data_needs_a_ridge_term_or_bounds():
    X, y = correlated(150, 1000, 0.3, 4)
    with pytest.warns(ConvergenceWarning, match="no useful bound exists.*ridge="):
        model = KSparseRegressor(6, exact=True).fit(X, y)
    assert (model.lower_bound_, model.optimality_gap_) == (0, 1)
    assert (
        model.set_params(ridge=0.5, n_nonzero_coefs=3).fit(X, y).optimality_gap_ <= 2e-6
    )
    assert not hasattr(model.set_params(exact=False).fit(X, y), "lower_bound_")


@pytest.mark.skipif(sys.platform == "win32", reason="no interval timer")
def test_a_long_search_reports_and_hears_ctrl_c(rng, capsys):
    X, y = rng.standard_normal((100, 78)), rng.standard_normal(100)
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 2.5)
    try:
        with pytest.raises(KeyboardInterrupt):
            KSparseRegressor(25, exact=True, verbose=1).fit(X, y)
    finally:
        signal.signal(signal.SIGALRM, before)
    assert "bounds, best objective" in capsys.readouterr().err


def test_the_local_search_nearly_always_finds_the_best_subset_under_a_sum():
    hits = []
    for seed in (seed for seed in range(240) if seed % 3):
        X, y, k, settings = draw(seed)
        if (best := optimum(X, y, k, **settings)) < np.inf:
            hits.append(
                KSparseRegressor(k, **settings).fit(X, y).loss_
                <= best * 1.000001 + 1e-9
            )
    assert np.mean(hits) >= 0.97


@pytest.mark.parametrize("scoring", [None, "neg_mean_absolute_error"])
def test_cross_validation_chooses_as_a_grid_search_does(scoring):
    X, y = correlated(60, 12, 0.5, 4)
    settings = {"exact": True, "bounds": (-0.4, 0.4), "constraints": "sum_to_one"}
    search = KSparseRegressorCV(8, scoring=scoring, **settings).fit(X, y)
    assert search.sizes_.tolist() == [3, 4, 5, 6, 7, 8]
    grid, scoring = (
        {"n_nonzero_coefs": search.sizes_},
        scoring or "neg_mean_squared_error",
    )
    other = GridSearchCV(KSparseRegressor(**settings), grid, scoring=scoring).fit(X, y)
    assert_allclose(
        search.cv_scores_.mean(axis=1), other.cv_results_["mean_test_score"]
    )
    assert_allclose(search.coef_, other.best_estimator_.coef_)
