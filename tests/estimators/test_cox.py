"""Cox models, as users meet them."""

import cvxpy as cp
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, KFold, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.duration.hazard_regression import PHReg

import sklearn_sparseopt as so
from sklearn_sparseopt.datasets import make_survival
from sklearn_sparseopt.plot import CrossValidationDisplay, PathDisplay

from ..oracle import cox_loss
from ..random_problems import random_survival, seeds


@pytest.fixture
def study():
    """With ties, late entry and two strata."""
    X, y, _ = make_survival(120, 4, n_nonzero_coefs=2, random_state=0)
    time = np.ceil(5 * y["time"])
    start = np.floor(time * np.resize([0, 0, 0.3, 0.7], 120)) + 0.5
    frame = pd.DataFrame({"time": time, "event": y["event"] * 1, "start": start})
    return X, frame, np.resize(["a", "b", "b"], 120)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_an_unpenalised_model_is_that_of_statsmodels(study, ties):
    X, y, strata = study
    model = so.ConstrainedCox(0, ties=ties).fit(X, y, strata=strata)
    other = PHReg(y.time, X, y.event, entry=y.start, strata=strata, ties=ties).fit()
    assert_allclose(model.coef_, other.params, atol=1e-7)


def test_coefficients_curves_and_concordance_are_those_of_r(study):
    """From survival's coxph, survfit and concordance, with these weights and strata."""
    X, y, strata = study
    weights = np.resize([1, 2, 0.5, 1, 3], 120)
    model = so.ConstrainedCox(0).fit(X, y, weights, strata)
    assert_allclose(
        model.coef_, [-0.56698952, 0.21296969, 0.06415419, -0.81679556], atol=1e-7
    )
    curves = model.predict_survival(X[:2], [0.5, 2, 6.5], strata[:2])
    expected = [[1, 0.95425742, 0.89060047], [1, 0.84343905, 0.63007364]]
    assert_allclose(curves, expected, atol=1e-7)
    assert model.score(X, y, weights, strata) == pytest.approx(0.78603955, abs=1e-7)


@pytest.mark.parametrize("seed", seeds(10))
def test_concordance_against_all_pairs(seed):
    rng = np.random.default_rng(seed)
    X, weights = rng.integers(3, size=(60, 2)), rng.integers(3, size=60)
    y, strata = random_survival(rng, X[:, 0]), rng.integers(2, size=60)
    model = so.ConstrainedCox().fit(X, y)
    scores, time = model.predict(X), y["time"][:, None]
    start = y["start"] if "start" in y.dtype.names else -np.inf
    outlasts = (y["time"] > time) | ((y["time"] == time) & ~y["event"])
    pairs = outlasts * (start < time) * (strata == strata[:, None])
    pairs = pairs * np.outer(weights * y["event"], weights)
    expected = np.average(np.sign(scores[:, None] - scores) / 2 + 0.5, weights=pairs)
    assert model.score(X, y, weights, strata) == pytest.approx(expected)


def test_splitting_rows_in_time_changes_nothing(study):
    X, y, _ = study
    middle = (y.start + y.time) / 2
    parts = pd.concat([y.assign(time=middle, event=0), y.assign(start=middle)])
    whole = so.ConstrainedCox(0.04, tol=1e-10).fit(X, y)
    split = so.ConstrainedCox(0.02, tol=1e-10).fit(np.r_[X, X], parts)
    curves = (model.predict_survival(X, [1, 3, 1e9]) for model in (whole, split))
    assert_allclose(*curves, atol=1e-8)


def test_every_form_of_y_gives_the_same(study):
    X, y = study[0], study[1][["event", "time"]]
    expected = so.ConstrainedCox().fit(X, y).coef_
    named = np.array(list(y.itertuples(index=False)), [("Dead", "?"), ("Days", "f8")])
    nullable = y.astype({"event": "boolean", "time": "Int64"})
    records = y.to_records(index=False)
    for other in (named, nullable, records, pl.from_pandas(y), y.astype(object)):
        assert_allclose(so.ConstrainedCox().fit(X, other).coef_, expected)


def test_huge_predictors_do_not_overflow(study):
    X, y, _ = study
    plain, moved = (
        so.ConstrainedCox(tol=1e-10).fit(X + shift, y) for shift in (0, 1e5)
    )
    curves = moved.predict_survival(X + 1e5, [1, 4])
    assert_allclose(curves, plain.predict_survival(X, [1, 4]), atol=1e-6)
    model = so.ConstrainedCox(bounds=([1000, -1, -1, -1], None)).fit(X, y)
    assert model.coef_[0] == 1000
    assert np.isfinite(model.predict_survival(X, [1, 4])).all()


def test_a_folds_score_is_what_it_adds_to_the_likelihood(study):
    X, y, strata = study
    search = so.ConstrainedCoxCV(alphas=[0.05], cv=3, tol=1e-10).fit(
        X, y, strata=strata
    )
    rows = y.astype({"event": bool}).to_records(index=False)
    for k, (train, test) in enumerate(StratifiedKFold(3).split(X, y.event)):
        model = so.ConstrainedCox(0.05, tol=1e-10)
        eta = model.fit(X[train], rows[train], strata=strata[train]).predict(X)
        part, whole = (
            cox_loss(cp.Constant(eta[i]), rows[i], np.ones(len(i)), strata[i], "efron")
            for i in (train, np.arange(120))
        )
        assert search.cv_scores_[0, k] == pytest.approx(
            (part - whole).value / len(test)
        )


def test_a_scorer_sees_the_folds_strata_and_baseline(study):
    def scorer(model, X, y, **strata):
        return (
            model.score(X, y, **strata) + model.predict_survival(X, 3, **strata).sum()
        )

    X, y, strata = study
    search = so.ConstrainedCoxCV(alphas=[0.05], cv=KFold(2), scoring=scorer, tol=1e-10)
    model = so.ConstrainedCox(0.05, tol=1e-10).fit(X[60:], y[60:], strata=strata[60:])
    expected = scorer(model, X[:60], y[:60], strata=strata[:60])
    assert search.fit(X, y, strata=strata).cv_scores_[0, 0] == pytest.approx(expected)


def test_searches_resamples_and_displays():
    pytest.importorskip("matplotlib").use("agg")
    X, y, true = make_survival(random_state=0)
    pipeline = make_pipeline(StandardScaler(), so.ConstrainedCox())
    search = GridSearchCV(pipeline, {"constrainedcox__alpha": [5, 0.05]}).fit(X, y)
    assert search.best_score_ > 0.75
    selector = so.StabilitySelection(
        so.ConstrainedCox(0.12), n_resamples=10, random_state=0
    )
    frequencies = selector.fit(X, y).frequencies_
    assert frequencies[true != 0].min() > np.quantile(frequencies, 0.8)
    search = so.LogContrastCoxCV(alphas=5, eps=0.1).fit(np.exp(X), y)
    assert len(PathDisplay.from_estimator(search, np.exp(X), y).lines_) > 4
    assert "partial" in CrossValidationDisplay.from_estimator(search).ax_.get_ylabel()


def test_the_log_contrast_model_is_the_constrained_one_on_logs(study):
    X, y, strata = study
    model = so.LogContrastCox(tol=1e-10).fit(np.exp(X), y, strata=strata)
    other = so.ConstrainedCox(constraints="zero_sum", tol=1e-10).fit(
        X, y, strata=strata
    )
    curves = model.predict_survival(7 * np.exp(X), [2, 5], strata)
    assert_allclose(curves, other.predict_survival(X, [2, 5], strata), atol=1e-8)


def test_a_group_without_events_is_a_monotone_likelihood(study):
    X, y, _ = study
    is_spared = (y.event == 0) & (np.arange(120) < 40)
    with pytest.warns(ConvergenceWarning, match="monotone likelihood.: 4\\."):
        so.ConstrainedCox(0).fit(np.c_[X, is_spared], y)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda y: y.assign(event=0), "y has no events"),
        (lambda y: y.assign(event=y.event + 1), "event column.*holds 2"),
        (lambda y: y.assign(event="dead"), "event column.*holds 'dead'"),
        (lambda y: y.assign(event=y.event.shift().astype("Int64")), "event column"),
        (lambda y: y.assign(start=y.time), "start at or after its stop"),
        (
            lambda y: y.assign(time=y.time.mask(y.index == 7)),
            "missing.*times, in row 7",
        ),
        (lambda y: y.assign(start=None), "start column of y has missing"),
        (lambda y: y.assign(time=pd.to_timedelta(y.time, "D")), "dates or durations"),
        (lambda y: y.rename(columns={"event": "status"}), "It has 'time', 'status'"),
        (lambda y: y.to_numpy(), "no named columns"),
        (lambda y: y[:50], "inconsistent numbers of samples"),
    ],
)
def test_bad_outcomes(study, spoil, said):
    with pytest.raises(ValueError, match=said):
        so.ConstrainedCox().fit(study[0], spoil(study[1]))


def test_folds_without_events(study):
    X, y, _ = study
    search = so.ConstrainedCoxCV(alphas=[0.1], cv=KFold(3))
    with pytest.warns(UserWarning, match="A held-out fold has no events"):
        search.fit(X, y.assign(event=y.event * (y.index >= 40)))
    with pytest.raises(ValueError, match=r"no events.*training fold"):
        search.fit(X, y.assign(event=y.event * (y.index < 40)))


def test_bad_strata(study):
    X, y, strata = study
    model = so.ConstrainedCox().fit(X, y, strata=strata)
    with pytest.raises(ValueError, match="fitted with strata"):
        model.predict_survival(X, [1])
    with pytest.warns(UserWarning, match="fitted with strata.*set_score_request"):
        model.score(X, y)
    with pytest.raises(ValueError, match="never saw: 'c'"):
        model.predict_survival(X[:2], [1], ["a", "c"])
    with pytest.raises(ValueError, match="strata has missing labels, in row 0"):
        model.fit(X, y, strata=[None, *strata[1:]])
    with pytest.warns(UserWarning, match="concordance is NaN"):
        assert np.isnan(so.ConstrainedCox().fit(X, y).score(X, y.assign(event=0)))
