"""The one-standard-error rule under scaled weights, and under folds that overlap."""

import pickle
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import KFold, RepeatedKFold, ShuffleSplit

import sklearn_sparseopt as so
from sklearn_sparseopt.datasets import make_survival
from sklearn_sparseopt.plot import CrossValidationDisplay

pytestmark = pytest.mark.filterwarnings("error")

X, SURVIVAL, TRUE = make_survival(100, 10, n_nonzero_coefs=4, random_state=0)
NOISE, UNIFORM = np.random.default_rng(0).standard_normal(100), np.arange(100) % 7 / 3
Y = X @ TRUE + 2 * NOISE
FOLDS = list(KFold(4).split(X))
CASES = {
    "lasso": (so.ConstrainedLassoCV, X, Y),
    "logistic": (so.ConstrainedLogisticCV, X, Y > 0),
    "poisson": (so.ConstrainedPoissonCV, X, np.abs(Y + 3).round()),
    "cox": (so.ConstrainedCoxCV, X, SURVIVAL),
    "ordered": (so.NearlyIsotonicRegressorCV, X, Y),
    "log-contrast": (so.LogContrastRegressorCV, np.exp(X), Y),
    "log-contrast logistic": (so.LogContrastLogisticCV, np.exp(X), Y > 0),
    "log-contrast cox": (so.LogContrastCoxCV, np.exp(X), SURVIVAL),
}


def own_score(model, X, y, sample_weight):
    return model.score(X, y, sample_weight)


def drawn_errors(model):
    """Half the height of the display's band, at each alpha."""
    pytest.importorskip("matplotlib")
    display = CrossValidationDisplay.from_estimator(model)
    if hasattr(model, "alpha_1se_"):
        assert display.ax_.lines[-1].get_xdata()[0] == model.alpha_1se_
    x, y = display.band_.get_paths()[0].vertices.T
    return np.array([np.ptp(y[x == alpha]) / 2 for alpha in model.alphas_])


@pytest.mark.parametrize("case", CASES)
def test_the_scale_of_the_weights_does_not_matter(case):
    kind, X, y = CASES[case]
    one, other = (
        kind(alphas=20, eps=0.05, tol=1e-10).fit(X, y, scale * UNIFORM)
        for scale in (1, 1000)
    )
    assert_allclose(one.cv_scores_, other.cv_scores_, rtol=1e-6)
    assert one.alpha_1se_ == pytest.approx(other.alpha_1se_)


@pytest.mark.parametrize(
    ("model", "y"),
    [
        (so.KSparseRegressorCV(4, rule="1se"), Y),
        (so.ConstrainedCoxCV(alphas=5, scoring=own_score, rule="1se"), SURVIVAL),
    ],
    ids=["subsets", "concordance"],
)
def test_nor_does_it_matter_to_other_searches(model, y):
    one, other = (clone(model).fit(X, y, scale * UNIFORM) for scale in (1, 1000))
    assert_allclose(one.cv_scores_, other.cv_scores_)
    assert_allclose(one.coef_, other.coef_, atol=1e-6)


def test_equal_weights_score_a_cox_model_as_no_weights_do():
    model = so.ConstrainedCoxCV(alphas=[0.1], tol=1e-10)
    expected = model.fit(X, SURVIVAL).cv_scores_
    assert_allclose(model.fit(X, SURVIVAL, np.full(100, 7)).cv_scores_, expected)


@pytest.mark.parametrize("case", CASES)
def test_folds_that_are_listed_again_change_nothing(case):
    kind, X, y = CASES[case]
    once, often = (kind(alphas=20, eps=0.05, cv=FOLDS * k).fit(X, y) for k in (1, 5))
    assert often.alpha_1se_ == once.alpha_1se_
    assert_allclose(drawn_errors(often), once.cv_scores_.std(axis=1, ddof=1) / 2)


def test_repeated_folds_choose_the_same_subset_size():
    y = Y + NOISE
    once, often = (
        so.KSparseRegressorCV(5, cv=FOLDS * k, rule="1se").fit(X, y) for k in (1, 10)
    )
    best = once.sizes_[once.cv_scores_.mean(axis=1).argmax()]
    assert often.n_nonzero_coefs_ == once.n_nonzero_coefs_ < best


def test_a_stand_in_draws_the_same_band_for_repeated_folds():
    once, often = (so.LassoCV(alphas=5, cv=FOLDS * k).fit(X, Y) for k in (1, 5))
    assert_allclose(drawn_errors(often), once.mse_path_.std(axis=1, ddof=1) / 2)


def test_a_fold_that_is_left_out_does_not_count_as_a_repeat():
    with pytest.warns(UserWarning, match="left out"):
        model = so.ConstrainedLassoCV(alphas=3, cv=FOLDS * 3)
        errors = drawn_errors(model.fit(X, Y, np.arange(100) >= 25))
    assert_allclose(errors, model.cv_scores_[:, 1:4].std(axis=1, ddof=1) / 3**0.5)


@pytest.mark.parametrize(
    "cv",
    [
        RepeatedKFold(n_splits=5, n_repeats=40, random_state=0),
        ShuffleSplit(200, test_size=0.2, random_state=0),
    ],
    ids=["repeated", "shuffled"],
)
def test_many_random_splits_give_the_standard_error_of_the_sample(cv):
    """Here the score is the held-out mean of y, whose standard error is known."""
    model = so.ConstrainedLassoCV(alphas=[9], cv=cv, scoring=lambda _, X, y: y.mean())
    assert_allclose(drawn_errors(model.fit(X, Y)), Y.std(ddof=1) / 10, rtol=0.1)


def test_held_out_sets_of_unequal_sizes_that_overlap():
    tests = [np.arange(40), np.arange(30, 50), np.arange(35, 100)]
    folds = [(np.setdiff1d(np.arange(100), test), test) for test in tests]
    model = so.ConstrainedLassoCV(alphas=3, cv=folds).fit(X, Y)
    pairs = combinations(map(set, tests), 2)
    r = np.mean([len(a & b) / np.sqrt(len(a) * len(b)) for a, b in pairs])
    variances = model.cv_scores_.var(axis=1, ddof=1) * (1 / 3 + r / (1 - r))
    assert_allclose(drawn_errors(model), np.sqrt(variances))


def test_one_split_that_is_listed_again_has_no_error():
    model = so.ConstrainedLassoCV(alphas=20, cv=FOLDS[:1] * 3).fit(X, Y)
    assert_allclose(drawn_errors(model), 0, atol=1e-12)
    assert model.alpha_1se_ == clone(model).set_params(cv=FOLDS[:1]).fit(X, Y).alpha_


def test_a_pickle_that_knows_no_overlap_draws_the_plain_error():
    model = so.ConstrainedLassoCV(alphas=3, cv=4).fit(X, Y)
    vars(model).pop("_fold_overlap", None)
    model = pickle.loads(pickle.dumps(model))
    assert_allclose(drawn_errors(model), model.cv_scores_.std(axis=1, ddof=1) / 2)
