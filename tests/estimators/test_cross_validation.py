import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import clone, is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import get_scorer, make_scorer
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks import data
from sklearn_sparseopt import (
    ConstrainedLasso,
    ConstrainedLassoCV,
    KSparseRegressor,
    Lasso,
    LassoCV,
    LogContrastLogistic,
    LogContrastLogisticCV,
    LogContrastRegressor,
    LogContrastRegressorCV,
    NearlyIsotonicRegressor,
    NearlyIsotonicRegressorCV,
    SparseSubspaceClustering,
    StabilitySelection,
)
from sklearn_sparseopt.datasets import (
    make_compositional,
    make_constrained,
    make_ordered,
)

pytestmark = pytest.mark.filterwarnings("error")

X, y, _ = make_constrained(60, 30, noise=1.5, random_state=0)
GROUPS, WEIGHTS = np.arange(60) % 7, np.random.default_rng(0).uniform(0.2, 3, 60)


def table(n_classes=None):
    return make_compositional(60, 25, density=0.5, n_classes=n_classes, random_state=1)


def proportions():
    counts, outcome, _ = table()
    return counts.toarray() / counts.sum(axis=1)[:, None], outcome


CASES = {
    "zero sum": (ConstrainedLassoCV(constraints="zero_sum"), ConstrainedLasso, X, y),
    "huber": (ConstrainedLassoCV(loss="huber"), ConstrainedLasso, X, y),
    "targets": (ConstrainedLassoCV(), ConstrainedLasso, X, np.c_[y, X[:, 0]]),
    "counts": (LogContrastRegressorCV(), LogContrastRegressor, *table()[:2]),
    "proportions": (LogContrastRegressorCV(), LogContrastRegressor, *proportions()),
    "binary": (LogContrastLogisticCV(), LogContrastLogistic, *table(2)[:2]),
    "classes": (
        LogContrastLogisticCV(class_weight="balanced"),
        LogContrastLogistic,
        table(3)[0],
        np.array(["c", "a", "b"])[table(3)[1]],
    ),
    "ordered": (NearlyIsotonicRegressorCV(), NearlyIsotonicRegressor, X, y),
}


def fold_scores(search):
    names = [f"split{k}_test_score" for k in range(search.n_splits_)]
    return np.column_stack([search.cv_results_[name] for name in names])


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("is_custom", [False, True])
def test_it_agrees_with_a_grid_search(case, is_custom):
    model, kind, X, y = CASES[case]
    default, custom = "neg_mean_squared_error", "neg_median_absolute_error"
    if is_classifier(model):
        default, custom = "neg_log_loss", "accuracy"
    cv, groups = (GroupKFold(3), GROUPS) if is_custom else (3, None)
    settings = {"alphas": 6, "eps": 0.03, "tol": 1e-12, "cv": cv}
    model = clone(model).set_params(scoring=custom if is_custom else None, **settings)
    model.fit(X, y, groups=groups)
    shared = kind().get_params().keys() & model.get_params().keys()
    search = GridSearchCV(
        kind(**{name: getattr(model, name) for name in shared}),
        {"alpha": model.alphas_},
        scoring=model.scoring or default,
        cv=cv,
    ).fit(X, y, groups=groups)
    assert model.alpha_ == search.best_params_["alpha"]
    assert_allclose(model.cv_scores_, fold_scores(search), rtol=1e-4)
    assert_allclose(model.coef_, search.best_estimator_.coef_, atol=1e-5)
    assert_allclose(model.score(X, y), search.best_estimator_.score(X, y), rtol=1e-5)


def test_taus_agree_with_a_grid_search():
    X, y, _ = make_ordered(45, 30, noise=2, random_state=0)
    taus = [0, None, 0.3, np.inf]
    model = NearlyIsotonicRegressorCV(alphas=5, taus=taus, cv=3).fit(X, y)
    grid = {"alpha": model.alphas_, "tau": taus}
    search = GridSearchCV(
        NearlyIsotonicRegressor(), grid, scoring="neg_mean_squared_error", cv=3
    ).fit(X, y)
    assert {"alpha": model.alpha_, "tau": model.tau_} == search.best_params_
    assert_allclose(
        model.tau_scores_.swapaxes(0, 1).reshape(-1, 3), fold_scores(search)
    )
    assert_array_equal(model.cv_scores_, model.tau_scores_[taus.index(model.tau_)])


@pytest.mark.parametrize("has_scorer", [False, True])
def test_weights_and_groups_are_routed_through_a_pipeline(has_scorer):
    with config_context(enable_metadata_routing=True):
        scorer = get_scorer("neg_mean_squared_error")
        scorer.set_score_request(sample_weight=True)
        model = ConstrainedLassoCV(alphas=6, cv=GroupKFold(3))
        model.set_params(scoring=scorer if has_scorer else None)
        model.set_fit_request(sample_weight=True)
        make_pipeline(model).fit(X, y, sample_weight=WEIGHTS, groups=GROUPS)
        plain = ConstrainedLasso().set_fit_request(sample_weight=True)
        search = GridSearchCV(plain, {"alpha": model.alphas_}, scoring=scorer)
        search.set_params(cv=GroupKFold(3))
        search.fit(X, y, sample_weight=WEIGHTS, groups=GROUPS)
    assert_allclose(model.cv_scores_, fold_scores(search))
    assert_allclose(
        model.alphas_, plain.path(X, y, alphas=6, sample_weight=WEIGHTS).alphas
    )
    unrouted = ConstrainedLassoCV(alphas=6, cv=GroupKFold(3), scoring=model.scoring)
    assert_allclose(unrouted.fit(X, y, WEIGHTS, GROUPS).cv_scores_, model.cv_scores_)


def test_the_one_standard_error_rule():
    model = ConstrainedLassoCV(alphas=30, rule="1se", cv=TimeSeriesSplit(4)).fit(X, y)
    mean, best = model.cv_scores_.mean(axis=1), model.cv_scores_.mean(axis=1).argmax()
    error = model.cv_scores_[best].std(ddof=1) / 2
    assert model.alpha_min_ == model.alphas_[best] < model.alpha_
    assert model.alpha_ == model.alphas_[mean >= mean[best] - error].max()
    assert_allclose(model.coef_, ConstrainedLasso(model.alpha_1se_).fit(X, y).coef_)


def test_a_function_as_scorer_sees_the_table_as_given():
    frame = pd.DataFrame(X, index=np.arange(60) + 100).add_prefix("f")

    def scorer(model, X, y):
        return float(X.index[0] + 0 * model.predict(X).sum())

    model = ConstrainedLassoCV(alphas=[0.1, 1], cv=2, scoring=scorer).fit(frame, y)
    assert_array_equal(model.cv_scores_, [[100, 130]] * 2)
    assert model.alpha_ == 1  # a tie
    assert_array_equal(model.feature_names_in_, frame.columns)
    with pytest.warns(UserWarning, match="takes no sample_weight"):
        model.fit(frame, y, sample_weight=WEIGHTS)


def test_a_class_that_a_fold_never_saw():
    counts, labels, _ = table(2)
    labels[0] = 2
    model = LogContrastLogisticCV(alphas=3, eps=0.1, cv=KFold(3)).fit(counts, labels)
    assert np.isfinite(model.cv_scores_).all()
    assert model.predict_proba(counts).shape == (60, 3)


def test_a_fold_without_weight_is_left_out():
    with pytest.warns(UserWarning, match="left out"):
        model = ConstrainedLassoCV(alphas=4, cv=3).fit(X, y, np.arange(60) >= 20)
    assert_array_equal(np.isnan(model.cv_scores_[0]), [True, False, False])


def test_a_miss_in_a_fold_is_reported_once():
    wide = data.correlated(60, 3000, 0.9)
    with pytest.warns(ConvergenceWarning) as caught:
        LassoCV(alphas=[0.01], max_iter=1, cv=3, n_jobs=2).fit(*wide)
    assert len(caught) == 2  # for the folds, and for the refit
    assert "2 more folds" in str(caught[0].message)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (ConstrainedLassoCV(rule="best"), "'rule' parameter"),
        (ConstrainedLassoCV(scoring="nonsense"), "nonsense"),
        (ConstrainedLassoCV(alphas=2, scoring=make_scorer(lambda *_: np.nan)), "NaN"),
        (ConstrainedLassoCV(cv=[]), "no splits"),
        (NearlyIsotonicRegressorCV(taus=[-1]), "'taus' parameter"),
        (NearlyIsotonicRegressorCV(taus=1), "'taus' parameter"),
    ],
)
def test_bad_settings_are_refused(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, y)


@pytest.mark.parametrize("has_tqdm", [True, False])
@pytest.mark.parametrize(
    ("run", "label"),
    [
        (ConstrainedLasso(verbose=1).path, "alphas"),
        (KSparseRegressor(verbose=1).path, "sizes"),
        (ConstrainedLassoCV(alphas=2, verbose=1).fit, "folds"),
        (StabilitySelection(Lasso(), n_resamples=2, verbose=1).fit, "resamples"),
        (SparseSubspaceClustering(2, verbose=1).fit, "chunks"),
    ],
)
def test_progress_is_shown(run, label, has_tqdm, capsys, monkeypatch):
    if not has_tqdm:
        monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    run(X, y)
    shown = capsys.readouterr().err
    assert label in shown
    assert ("100%" in shown) == has_tqdm


def test_in_a_pipeline_with_a_function_for_constraints():
    model = ConstrainedLassoCV(alphas=5, constraints=lambda names: "zero_sum")
    make_pipeline(StandardScaler(), model).fit(X, y)
    assert abs(model.coef_.sum()) < 1e-10 < abs(model.coef_).sum()
    assert model.multipliers_.shape == (1,)
