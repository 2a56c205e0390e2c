"""Labels win over positions, whatever their type and the kind of frame."""

import pickle
import warnings

import matplotlib.pyplot  # noqa: F401  (some versions warn on import)
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint
from sklearn.base import clone, is_classifier
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

import sklearn_sparseopt as so
from sklearn_sparseopt import plot

from ..estimators_under_test import EVERY, STAND_INS, data_for, is_a, name_of, outcome

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

P = 6
KINDS = {
    "text": list("abcdef"),
    "ids": [907, 12, 4410, 33, 58, 761],
    "shuffled positions": [2, 0, 1, 5, 3, 4],
    "numpy text": list(np.array(list("abcdef"))),
    "mixed": ["a", 7, np.str_("c"), 2.5, ("e", 1), "f"],
    "tuples": [(group, j) for group in "ab" for j in range(3)],
}
each_kind = pytest.mark.parametrize("kind", KINDS)
each_odd_kind = pytest.mark.parametrize("kind", list(KINDS)[1:])
OURS = [m for m in EVERY if not isinstance(m, (*STAND_INS, so.NearlyIsotonicCurve))]

COUNTS = np.random.default_rng(0).integers(1, 200, (40, P))
Y = np.log(COUNTS[:, 0] / COUNTS[:, 1])


def index_of(labels):
    if all(isinstance(label, tuple) for label in labels):
        return pd.MultiIndex.from_tuples(labels)
    are_integers = all(isinstance(label, int) for label in labels)
    return pd.Index(labels, None if are_integers else object, tupleize_cols=False)


def table(kind, values=COUNTS):
    return pd.DataFrame(values, columns=index_of(KINDS[kind]))


def ticks(display):
    return {label.get_text() for label in display.ax_.get_yticklabels()}


def legend(display):
    return {text.get_text() for text in display.ax_.get_legend().get_texts()}


def with_arguments(model, labels, wrap):
    """`model` with every per-column argument that it takes, each made by `wrap`."""
    rows = dict(zip(labels, [1, 1, 0, 2, 0, 0], strict=True))
    arguments = {
        "bounds": (wrap([-9, -9, -9, -9, -9, -0.3]), wrap([0.7, 9, 9, 9, 9, 9])),
        "penalty_weights": wrap([3, 2, 0, 0, 1, 0.5]),
        "subcompositions": wrap(list("uvu-vu")),
        "covariates": wrap([False, False, False, True, False, False]),
        "constraints": lambda names: LinearConstraint([rows[n] for n in names], 0, 0),
    }
    if isinstance(model, so.StabilitySelection):
        inner = with_arguments(so.ConstrainedLasso(0.1), labels, wrap)
        return clone(model).set_params(estimator=inner)
    known = arguments.keys() & model.get_params().keys()
    known -= {"constraints"} if is_a(model, "KSparse") else set()
    return clone(model).set_params(**{name: arguments[name] for name in known})


@pytest.mark.parametrize("model", EVERY, ids=name_of)
@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(
    kind=st.sampled_from(list(KINDS)),
    columns=st.permutations(range(P)),
    entries=st.permutations(range(P)),
    as_dict=st.booleans(),
)
def test_results_follow_the_labels(model, kind, columns, entries, as_dict):
    if isinstance(model, STAND_INS) and kind == "mixed":
        kind = "ids"  # scikit-learn refuses a mix
    X, y = data_for(model, p=P)
    X = X + np.random.default_rng(0).random(X.shape)  # so that the optimum is unique
    if is_a(model, "Isotonic", "Fused"):  # the order of the columns is in the model
        columns = list(range(X.shape[1]))
    labels = KINDS[kind]

    def labelled(values):
        series = pd.Series(values, index_of(labels)).iloc[entries]
        return dict(series.items()) if as_dict else series

    plain = with_arguments(model, [f"x{j}" for j in range(P)], list).fit(X, y)
    frame = pd.DataFrame(X, columns=index_of(labels[: X.shape[1]]))
    moved = frame.iloc[:, columns]
    found = with_arguments(model, labels, labelled).fit(moved, y)
    if hasattr(found, "frequencies_"):
        assert_allclose(found.frequencies_, plain.frequencies_[columns])
        kept = {labels[j] for j in plain.get_support(indices=True)}
        assert set(found.get_feature_names_out()) == kept
        return
    is_ordered_for_us = kind != "text" and not isinstance(model, STAND_INS)
    new = frame if is_ordered_for_us else moved
    assert_allclose(outcome(found, new), outcome(plain, X), atol=1e-5)
    if hasattr(found, "coef_"):
        assert_allclose(found.coef_, plain.coef_[..., columns], atol=1e-5)
    if hasattr(found, "selected_taxa"):
        assert found.selected_taxa() == pytest.approx(
            {labels[int(x[1:])]: v for x, v in plain.selected_taxa().items()}, abs=1e-5
        )


@each_kind
@pytest.mark.parametrize("wrap", [lambda series: series, dict], ids=["Series", "dict"])
def test_names_are_matched_by_label(kind, wrap):
    X, labels = table(kind), KINDS[kind]
    names = wrap(pd.Series(list("ZFEDCBA"), index_of([*labels, "extra"][::-1])))
    model = so.LogContrastRegressor(0.1).fit(X, Y)
    taxa = model.selected_taxa(names)
    assert taxa == {"A": model.coef_[0], "B": model.coef_[1]}
    stable = so.StabilitySelection(model, n_resamples=2, random_state=0).fit(X, Y)
    named = {"feature_names": names, "max_features": 2}
    assert ticks(plot.CoefficientDisplay.from_estimator(model, **named)) == set("AB")
    assert ticks(plot.StabilityDisplay.from_estimator(stable, **named)) == set("AB")
    drawn = plot.PathDisplay.from_estimator(model, X.iloc[:, ::-1], Y, **named)
    assert legend(drawn) == set("AB")
    logs = np.log(X)
    paths = model.path(X, Y), so.KSparseRegressor(2).path(logs, Y)
    assert all(list(path.feature_names) == labels for path in paths)
    for path in (*paths, so.ExactLassoPath(0.1).fit(logs, Y)):
        display = plot.PathDisplay(path, feature_names=names).plot(max_features=2)
        assert legend(display) == set("AB")


@each_kind
def test_a_repeated_name_is_told_apart_by_its_label(kind):
    model = so.LogContrastRegressor(0.1).fit(table(kind), Y)
    expected = {f"same ({label})" for label in KINDS[kind][:2]}
    assert set(model.selected_taxa(["same"] * P)) == expected
    drawn = plot.CoefficientDisplay.from_estimator(model, feature_names=["same"] * P)
    assert ticks(drawn) == expected


def test_names_that_do_not_cover_the_columns():
    model = so.LogContrastRegressor(0.1, covariates="f").fit(table("text"), Y)
    names = pd.Series(list("EDCBA"), list("edcba"))  # a covariate needs none
    assert set(model.selected_taxa(names)) == set("AB")
    drawn = plot.CoefficientDisplay.from_estimator(model, feature_names=names)
    assert ticks(drawn) == set("ABf")
    with pytest.raises(ValueError, match="no entry for the taxon 'd', 'e'"):
        model.selected_taxa(names[2:])
    with pytest.warns(UserWarning, match="different entries for the column 'a'"):
        model.selected_taxa(pd.concat([names, pd.Series({"a": "other"})]))
    with pytest.warns(UserWarning, match="matched by position"):
        taxa = model.selected_taxa(pd.Series(list("ABCDEF"), list("uvwxyz")))
    assert taxa == model.selected_taxa(pd.Series(list("ABCDEF")))
    assert set(taxa) == set("AB")


def test_series_that_go_by_position():
    upper = np.array([0.5, 9, 9, 9, 9, 9])

    def first(X, series):
        return so.ConstrainedLasso(0.01, bounds=(None, series)).fit(X, Y).coef_[0]

    logs = np.log(COUNTS)
    assert first(table("ids", logs), pd.Series(upper)) == 0.5
    for X, series in [
        (table("ids", logs), pd.Series(upper, list("abcdef"))),
        (logs, pd.Series(upper, list("abcdef"))),
        (pd.DataFrame(logs, columns=range(1, P + 1)), pd.Series(upper)),
        (pd.DataFrame(logs), pd.Series(upper, range(3, 3 + P))),
    ]:
        with pytest.warns(UserWarning, match="bounds .* matched by position"):
            assert first(X, series) == 0.5
    with pytest.raises(ValueError, match="X has no column labels"):
        first(logs, {"a": 1})


def test_default_labels_are_matched_but_name_nothing():
    X = pd.DataFrame(COUNTS)
    model = so.LogContrastRegressor(0.1).fit(X, Y)
    assert set(model.selected_taxa()) == {"x0", "x1"}
    assert set(model.selected_taxa(pd.Series(list("ABCDEF"))[::-1])) == set("AB")
    assert_allclose(model.predict(X.iloc[:, ::-1]), model.predict(X))


@each_odd_kind
@pytest.mark.parametrize("model", OURS, ids=name_of)
def test_new_columns_are_put_in_order_or_warned_of(model, kind):
    X, y = data_for(model, p=P)
    frame = table(kind, X)
    model = pickle.loads(pickle.dumps(clone(model).fit(frame, y)))
    apply = getattr(model, "transform", None) or (lambda X: outcome(model, X))
    moved = frame.iloc[:, ::-1]
    assert_allclose(apply(moved), apply(X), atol=1e-14)
    assert moved.equals(frame.iloc[:, ::-1])
    with pytest.warns(UserWarning, match="column labels seen in fit"):
        assert_allclose(
            apply(pd.DataFrame(X, columns=range(50, 50 + P))), apply(X), atol=1e-14
        )
    model.fit(X, y)  # which forgets them
    assert_allclose(apply(moved), apply(X[:, ::-1]), atol=1e-14)


def test_text_labels_match_whatever_their_class():
    plain, from_r = table("text"), table("numpy text")
    backwards = pl.from_pandas(plain.iloc[:, ::-1])
    for old, new in (plain, from_r.iloc[:, ::-1]), (from_r, backwards):
        model = so.LogContrastRegressor(0.1).fit(old, Y)
        assert_allclose(model.predict(new), model.predict(old))


def test_a_missing_label_matches_itself():
    X = pd.DataFrame(COUNTS, columns=[np.nan, 1, 2, 3, 4, 5])
    model = so.LogContrastRegressor(0.1).fit(X, Y)
    assert_allclose(model.predict(X.iloc[:, ::-1]), model.predict(COUNTS))


def test_stand_ins_treat_labels_as_scikit_learn_does():
    X = table("ids")
    model = so.Lasso(0.1).fit(X, Y)
    assert_allclose(model.predict(X.iloc[:, ::-1]), model.predict(COUNTS[:, ::-1]))
    with pytest.raises(TypeError, match="string names"):
        model.fit(table("mixed"), Y)


@each_kind
def test_covariates_by_label(kind):
    model = so.LogContrastRegressor(0.1, covariates=[KINDS[kind][4]])
    if kind == "shuffled positions":  # 3 is also a position, and that comes first
        with pytest.warns(UserWarning, match="read as positions"):
            model.fit(table(kind), Y)
    else:
        model.fit(table(kind), Y)
    expected = 3 if kind == "shuffled positions" else 4
    assert np.flatnonzero(~model.taxa_mask_).tolist() == [expected]
    for positions in [-1], np.where(np.arange(P) > 4), np.array([[5]]):
        with warnings.catch_warnings(action="ignore"):
            model.set_params(covariates=positions).fit(table(kind), Y)
        assert np.flatnonzero(~model.taxa_mask_).tolist() == [5]


@each_odd_kind
def test_labels_reach_scorers_and_later_steps(kind):
    X = table(kind)

    def scorer(model, X, y):
        assert set(model.selected_taxa()) >= set(KINDS[kind][:2])
        return model.score(X.iloc[:, ::-1], y)

    model = so.LogContrastRegressorCV(alphas=[0.2, 0.1], scoring=scorer).fit(X, Y)
    assert model.alpha_ == 0.1
    base = so.LogContrastRegressor(0.2)
    selector = so.StabilitySelection(base, n_resamples=2, random_state=0)
    steps = make_pipeline(selector, base).set_output(transform="pandas").fit(X, Y)
    assert set(steps[-1].selected_taxa()) == set(KINDS[kind][:2])
    assert steps.score(X.iloc[:, ::-1], Y) == pytest.approx(steps.score(X, Y))
    steps.set_params(stabilityselection__threshold=0.5)
    outer = so.StabilitySelection(steps, n_resamples=2, random_state=0).fit(X, Y)
    assert outer.get_support(indices=True).tolist() == [0, 1]


@pytest.mark.parametrize("model", EVERY, ids=name_of)
@pytest.mark.parametrize("convert", [pa.table, pl.DataFrame], ids=["arrow", "polars"])
def test_other_frames_give_the_same_model(model, convert):
    X, y = data_for(model)
    columns = {f"f{j}": column for j, column in enumerate(X.T)}
    frame, other = pd.DataFrame(columns), convert(columns)
    model = clone(model)
    if "scoring" in model.get_params():
        model.set_params(scoring=lambda model, X, y: model.score(X, y))
    expected = outcome(clone(model).fit(frame, y), frame)
    if y.ndim == 2:
        target = convert({"first": y[:, 0], "second": y[:, 1]})
    elif y.dtype.names:
        target = convert({"event": y["f0"].tolist(), "time": y["f1"].tolist()})
    else:
        target = convert({"y": y > 0 if is_classifier(model) else y})["y"]
    assert_allclose(outcome(model.fit(other, target), other), expected)
    if hasattr(Ridge().fit(other, X[:, 0]), "feature_names_in_"):
        assert list(model.feature_names_in_) == list(columns)


@pytest.mark.parametrize("convert", [pa.table, pl.DataFrame], ids=["arrow", "polars"])
def test_faults_in_other_frames_are_named(convert):
    columns = {"a": [1, 2, 3], "b": [4, 5, 6]}
    with pytest.raises(ValueError, match="Column 'c' of X holds text"):
        so.LogContrastRegressor().fit(convert(columns | {"c": list("xyz")}), Y[:3])
    with pytest.raises(ValueError, match="column 'c' of row 1"):
        so.LogContrastRegressor().fit(convert(columns | {"c": [1, None, 2]}), Y[:3])
