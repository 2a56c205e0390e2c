"""Runs of columns whose labels show that they are not in order."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, SplineTransformer

import sklearn_sparseopt as so
from sklearn_sparseopt.constraints import Concave, Convex, GroupSums, Monotone

pytestmark = pytest.mark.filterwarnings("error")

# Each is in order, and is not once it is sorted by the alphabet.
SCALES = [
    "1|2|10",
    "2|10",
    "-3|-2|-1",
    "3|20|100",
    "60-79|100-119",
    "500|1k|2.5k|10k",
    "60-79|80-99|100-119|120-139",
    "60 - 79|80 - 99|100 - 119",
    "0.5|2.25|2.5|10.0",
    "-2|-1|0|1",
    "-10.5|-2.5|-1.5|3",
    "1e-05|0.001|0.1",
    "(-inf, 0.0]|(0.0, 5.0]|(5.0, 10.0]|(10.0, inf]",
    "(-2, -1]|(-1, 0]|(0, 1]",
    "(0,200]|(200,900]|(900,1000]|(1000,2000]",
    "<18|18-64|65-79|80+",
    "<=5|6-9|10-20|>20",
    "under 18|18 to 64|65 to 79|80 and over",
    "$500|$2,000|$9,500|$10,000",
    "0|5mg|10mg",
    "0%-5%|5%-10%|10%-20%",
    "1 day|2 days|10 days",
    "1st|2nd|3rd|10th",
    "t-2|t-1|t0|t1",
    "2020-9|2020-10|2021-1",
]
PREFIXES = ["", "a_", "cat__hr_", "x0_sp_", "pm2.5_", "co2 level=", "bin-"]


def frame_of(labels):
    return pd.DataFrame(np.eye(len(labels)), columns=labels)


@pytest.mark.parametrize("scale", SCALES)
def test_numbers_out_of_order_are_noticed(scale):
    for prefix in PREFIXES:
        labels = [prefix + level for level in scale.split("|")]
        for right in (labels, labels[::-1]):
            if right != sorted(labels):
                assert Monotone(prefix + "*")(right).A.shape[0] == len(labels) - 1
        with pytest.warns(UserWarning, match="out of order"):
            Monotone(prefix + "*")(sorted(labels))


@pytest.mark.parametrize("kind", [Monotone, Convex, Concave])
@pytest.mark.parametrize("columns", ["a_*", None, slice(3), [True] * 3], ids=str)
def test_the_warning_shows_the_order_and_the_fit_follows_it(kind, columns):
    X, y = frame_of(["a_1", "a_10", "a_2"]), [1, 10, 2]
    message = f"'a_1', 'a_10', 'a_2'.*Give {kind.__name__} a list"
    with pytest.warns(UserWarning, match=message):
        model = so.ConstrainedLasso(0, constraints=kind(columns)).fit(X, y)
    expected = {Monotone: [1, 6, 6], Convex: np.array([23, 26, 29]) / 6, Concave: y}
    assert_allclose(model.predict(X), expected[kind])


def test_a_list_is_the_remedy_and_is_never_questioned():
    X, y = frame_of(["a_1", "a_10", "a_2", "a_nan"]), [1, 10, 2, 10]
    for columns in (["a_1", "a_2", "a_10"], X.columns[[0, 2, 1, 3]]):
        model = so.ConstrainedLasso(0, constraints=Monotone(columns)).fit(X, y)
        assert_allclose(model.predict(X), y)
    assert Monotone([0, 1, 2, 3])(X.columns).A.shape == (3, 4)
    assert GroupSums({"a": "a_*"}, total=0)(X.columns).A.shape == (1, 4)


@pytest.mark.parametrize(
    "labels",
    [
        ["age", "sex", "bmi", "s1", "s2", "s3"],
        ["low", "mid", "high"],
        ["spring_other", "summer_other"],
        ["pain_None", "pain_Mild", "pain_Severe"],
        ["a_1", "a_2", "b_1", "b_2"],
        ["x0_sp_0", "x0_sp_1", "x1_sp_0", "x1_sp_1"],
        ["dose.8", "dose.9", "dose.10"],
        ["0.1", "0.25", "0.5"],
        ["2 weeks", "6 weeks", "3 months", "1 year"],
        ["Q3 2020", "Q4 2020", "Q1 2021"],
        ["11/30/2020", "12/31/2020", "01/31/2021"],
        list(pd.date_range("2020-12-30", periods=4)),
        list(pd.interval_range(-2, 11)),
        [400.5, 401, 1000],
        [f"x{j}" for j in range(120)],
    ],
    ids=lambda labels: str(labels[0]),
)
def test_other_labels_pass_in_silence(labels):
    assert Monotone()(labels).A.shape == (len(labels) - 1, len(labels))


def test_abscissae_by_label_settle_the_order():
    labels = ["a_3", "a_1", "a_2"]
    assert Convex(x=dict(zip(labels, [0, 1, 2], strict=True)))(labels).A.shape == (1, 3)
    with pytest.warns(UserWarning, match="out of order"):
        Convex(x=[1, 2, 3])(labels)


@pytest.mark.parametrize(
    ("levels", "options", "label"),
    [
        ([1, 2, np.nan], {}, "a_nan"),
        (["low", "mid", None], {}, "a_None"),
        (["low", "mid", ""], {}, "a_"),
        ([1, 1, 2, 2, 3], {"min_frequency": 2}, "a_infrequent_sklearn"),
    ],
)
def test_a_missing_or_pooled_level_is_named(levels, options, label):
    encoder = OneHotEncoder(sparse_output=False, **options)
    model = make_pipeline(encoder, so.ConstrainedLasso(0, constraints=Monotone("a_*")))
    X = pd.DataFrame({"a": pd.Series(levels, dtype=np.array(levels).dtype)})
    with pytest.warns(UserWarning, match=f"missing or pooled level.*: '{label}',"):
        model.set_output(transform="pandas").fit(X, np.arange(len(X)))


@pytest.mark.parametrize(
    "form", ["a_{}", "a.{}", "a[T.{}]", "{}"], ids=["sklearn", "R", "formula", "bare"]
)
@pytest.mark.parametrize("level", ["nan", "<NA>", "NA", "null", "UNKNOWN", "Missing"])
def test_other_spellings_of_a_missing_level(form, level):
    with pytest.warns(UserWarning, match="missing or pooled level"):
        Convex()([form.format(name) for name in (1, 2, level)])


def test_behind_a_column_transformer(rng):
    X = pd.DataFrame({"hr": np.arange(48) % 24, "x": rng.random(48)})
    parts = [
        ("cat", OneHotEncoder(sparse_output=False), ["hr"]),
        ("num", SplineTransformer(n_knots=12), ["x"]),
    ]
    rules = [Monotone("cat__hr_*"), Concave("num__x_sp_*")]
    steps = ColumnTransformer(parts), so.ConstrainedLasso(0.01, constraints=rules)
    model = make_pipeline(*steps).set_output(transform="pandas").fit(X, X["hr"])
    with pytest.warns(UserWarning, match="at 'cat__hr_18', 'cat__hr_19', 'cat__hr_2',"):
        model.fit(X.astype({"hr": str}), X["hr"])


@pytest.mark.parametrize(
    "model",
    [
        so.ConstrainedLassoCV(constraints=Monotone(), alphas=2, cv=2),
        so.ConstrainedPoisson(constraints=Monotone()),
        so.ExactLassoPath(constraints=Monotone()),
        so.StabilitySelection(
            so.ConstrainedLasso(constraints=Monotone()), n_resamples=2
        ),
        so.NearlyIsotonicRegressor(),
        so.NearlyIsotonicRegressorCV(alphas=2, cv=2),
        so.FusedLasso(),
    ],
    ids=lambda model: type(model).__name__,
)
def test_every_model_with_an_order_warns(model, rng):
    X = pd.DataFrame(rng.random((30, 3)), columns=["lag_1", "lag_10", "lag_2"])
    with pytest.warns(UserWarning, match="'lag_1', 'lag_10', 'lag_2'"):
        model.fit(X, X.sum(axis=1))


def test_a_penalty_on_neighbours_leaves_identifiers_alone():
    X = frame_of(["rs71", "rs1042", "rs933"])
    assert_allclose(so.FusedLasso(0, tau=9).fit(X, [1, 2, 3]).predict(X), 2)
    X = frame_of(["a_1", "a_10", "a_2"])
    assert_allclose(so.FusedLasso(0, tau=0).fit(X, [1, 2, 3]).predict(X), [1, 2, 3])
