"""A factor gives the fit of its hand-made columns, whatever holds it."""

import pickle
import tracemalloc

# An old matplotlib warns as it is imported, which the mark below would make an error.
import matplotlib.pyplot  # noqa: F401
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone, is_classifier
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import sklearn_sparseopt as so
from sklearn_sparseopt.constraints import Convex, GroupSums, Monotone

from ..estimators_under_test import GENERAL, as_outcome, is_a, name_of, outcome

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
N, GRADES, FACTORS = 120, ["low", "mid", "high", "top"], ["grade", "town"]
rng = np.random.default_rng(0)
CODES = rng.integers(4, size=N)
X = pd.DataFrame(
    {
        "a": rng.uniform(1, 3, N),
        "grade": pd.Categorical.from_codes(CODES, GRADES, ordered=True),
        "b": rng.integers(0, 5, N),
        "town": rng.choice(np.array(["York", "Bath", "Ely", None]), N),
        "c": rng.uniform(1, 3, N),
    }
)
y = (
    X.a + np.array([0, 2, 1, 3])[CODES] - X.town.isna() + rng.normal(5, 1, N)
).to_numpy()
TOWNS = pd.get_dummies(X[["town"]], dummy_na=True)
BY_HAND = pd.concat([X.a, pd.get_dummies(X[["grade"]]), X.b, TOWNS, X.c], axis=1) * 1.0
NAMES = BY_HAND.columns.tolist()
COLUMNS = {k: [None if pd.isna(v) else v for v in X[k].tolist()] for k in X}


def lasso(**settings):
    defaults = {"categorical_features": FACTORS, "l1_ratio": 0.5, "tol": 1e-12}
    return so.ConstrainedLasso(0.05, **defaults | settings)


def by_hand(**settings):
    return lasso(categorical_features=None, **settings).fit(BY_HAND, y)


@pytest.mark.parametrize("model", GENERAL, ids=name_of)
def test_every_model(model):
    target = y > np.median(y) if is_classifier(model) else as_outcome(model, np.rint(y))
    model = clone(model).set_params(l1_ratio=0.7, tol=1e-10)
    other = clone(model)
    if is_a(model, "LogContrast"):
        other.set_params(covariates=NAMES[1:5] + NAMES[6:10])
    else:
        model.set_params(constraints=Monotone("grade"), feature_groups="factors")
        groups = [name.partition("_")[0] for name in NAMES]
        other.set_params(constraints=Monotone(NAMES[1:5]), feature_groups=groups)
    model.set_params(categorical_features=FACTORS).fit(X, target)
    other.fit(BY_HAND, target)
    assert model.coef_names_.tolist() == other.coef_names_.tolist() == NAMES
    assert model.feature_names_in_.tolist() == list(X) and model.n_features_in_ == 5
    stored = pickle.dumps(model)
    assert b"_checks" not in stored
    found, expected = outcome(pickle.loads(stored), X), outcome(other, BY_HAND)
    shift = is_a(model, "Cox") * np.mean(found - expected)  # to which it is blind
    assert_allclose(found - shift, expected, atol=1e-3)
    if is_a(model, "LogContrast"):
        assert set(model.selected_taxa(list("AGBTC"))) <= set("ABC")
        assert model.selected_taxa() == pytest.approx(other.selected_taxa(), abs=1e-3)
    else:
        assert_allclose(model.coef_, other.coef_, atol=1e-4)
    if is_a(model, "CV"):
        assert_allclose(model.cv_scores_, other.cv_scores_, rtol=1e-3)
    else:
        assert model.path(X, target, alphas=1).feature_names.tolist() == NAMES
    if hasattr(model, "to_sklearn"):
        assert_allclose(outcome(model.to_sklearn(), X), found)


def in_arrow():
    grades = pa.DictionaryArray.from_arrays(CODES.astype("int8"), GRADES, ordered=True)
    table = pa.table(COLUMNS | {"grade": grades})
    return pa.concat_tables([table[:50], table[50:]])


TABLES = {
    "pandas": lambda: X,
    "nullable": X.convert_dtypes,
    "pandas on arrow": lambda: in_arrow().to_pandas(types_mapper=pd.ArrowDtype),
    "polars": lambda: pl.DataFrame(
        COLUMNS, schema_overrides={"grade": pl.Enum(GRADES)}
    ),
    "polars categorical": lambda: TABLES["polars"]().cast({"town": pl.Categorical}),
    "pyarrow": in_arrow,
}


@pytest.mark.parametrize("table", TABLES)
def test_every_library(table):
    model, expected = lasso().fit(TABLES[table](), y), by_hand()
    assert model.coef_names_.tolist() == NAMES
    assert_allclose(model.coef_, expected.coef_, atol=1e-6)
    for other in TABLES.values():
        assert_allclose(
            model.predict(other()[7:12]), expected.predict(BY_HAND[7:12]), 1e-6
        )


@pytest.mark.parametrize("table", TABLES)
def test_from_dtype(table):
    frame = TABLES[table]()
    model = lasso(categorical_features="from_dtype")
    if table == "polars categorical":
        assert model.fit(frame, y).coef_names_.tolist() == NAMES
    else:
        with pytest.raises(
            ValueError, match=r"'town' .*categorical_features=\['town'\]"
        ):
            model.fit(frame, y)


@pytest.mark.parametrize(
    "choice",
    [
        [3, 1],
        [False, True, False, True, False],
        ["gr*", "town"],
        lambda names: names[1::2],
    ],
)
def test_ways_to_choose_factors(choice):
    assert lasso(categorical_features=choice).fit(X, y).coef_names_.tolist() == NAMES


@pytest.mark.parametrize(
    "form", [np.array, np.ndarray.tolist, sparse.csr_array, pd.DataFrame, pl.DataFrame]
)
def test_numbered_levels_are_sorted_as_numbers(form):
    levels = np.array([10.0, 0, 2, np.nan])[CODES]
    table = form(np.c_[levels, X.a])
    model = lasso(categorical_features=[0]).fit(table, y)
    assert [name.rpartition("_")[2] for name in model.coef_names_[:4]] == [
        "0.0",
        "2.0",
        "10.0",
        "nan",
    ]
    columns = np.c_[np.eye(4)[CODES][:, [1, 2, 0, 3]], X.a]
    expected = lasso(categorical_features=None).fit(columns, y)
    assert_allclose(model.coef_, expected.coef_, atol=1e-6)
    assert_allclose(model.predict(table), expected.predict(columns), 1e-6)


@pytest.mark.parametrize(
    ("given", "listed"),
    [
        (
            {"penalty_weights": {"*": 1, "town": 3, "town_Ely": 0}},
            [1] * 6 + [3, 0, 3, 3, 1],
        ),
        ({"penalty_weights": {"*": 1, "*de": 3}}, [1, 3, 3, 3, 3] + [1] * 6),
        ({"penalty_weights": [0, 1, 2, 3, 4]}, [0, 1, 1, 1, 1, 2, 3, 3, 3, 3, 4]),
        (
            {"penalty_weights": pd.Series(range(5), list(X))[::-1]},
            [0, 1, 1, 1, 1, 2, 3, 3, 3, 3, 4],
        ),
        (
            {"bounds": ({"*": None, "town": 0}, None)},
            ([None] * 6 + [0] * 4 + [None], None),
        ),
        ({"feature_groups": {"*": None, "town": "t"}}, [*range(6), 6, 6, 6, 6, 7]),
        (
            {"constraints": Monotone("town", increasing=False)},
            Monotone(NAMES[6:9], increasing=False),
        ),
        ({"constraints": Monotone("town_*")}, Monotone(NAMES[6:9])),
        ({"constraints": Monotone(["town_York", "town_nan"])}, Monotone(NAMES[8:10])),
        (
            {"constraints": Convex("grade", x=[0, 1, 3, 4])},
            Convex(NAMES[1:5], x=[0, 1, 3, 4]),
        ),
        (
            {"constraints": GroupSums({"t": "town"}, total=1)},
            GroupSums({"t": NAMES[6:10]}, total=1),
        ),
    ],
)
def test_a_factors_name_stands_for_its_levels(given, listed):
    expected = by_hand(**dict.fromkeys(given, listed)).coef_
    assert_allclose(lasso(**given).fit(X, y).coef_, expected, atol=1e-5)


def test_only_an_order_that_was_not_declared_is_questioned():
    doses, model = (
        np.array(["5", "10", "20", "0"]),
        lasso(constraints=Monotone("grade")),
    )
    with pytest.warns(UserWarning, match="out of order at 'grade_10', 'grade_20'"):
        model.fit(X.assign(grade=doses[CODES]), y)
    model.fit(X.assign(grade=X.grade.cat.rename_categories(doses)), y)
    assert model.coef_names_[1:5].tolist() == [f"grade_{dose}" for dose in doses]


def test_a_new_level_adds_nothing():
    model = lasso().fit(X, y)
    new = X[:2].assign(town=["Leeds", "Bath"], grade=[None, "mid"])
    with pytest.warns(UserWarning, match="not seen in fit") as heard:
        found = model.predict(new)
    assert "'grade': nan." in str(heard[0].message) and "'Leeds'." in str(
        heard[1].message
    )
    numbers = model.coef_[[0, 5, 10]] @ new[["a", "b", "c"]].iloc[0]
    assert found[0] == pytest.approx(model.intercept_ + numbers)


def test_a_category_without_rows_keeps_its_place():
    rows = CODES != 1
    model = lasso(constraints=Monotone("grade")).fit(X[rows], y[rows])
    assert (
        model.coef_names_.tolist() == NAMES and (np.diff(model.coef_[1:5]) >= 0).all()
    )
    with pytest.warns(UserWarning, match="not seen in fit, in column 'grade': 'mid'"):
        model.predict(X)


@pytest.mark.parametrize("scoring", [None, "neg_mean_squared_error", "callable"])
@pytest.mark.parametrize(
    "settings",
    [
        {"feature_groups": "factors"},
        {"constraints": [Monotone("town"), GroupSums({"t": "town"}, total=1)]},
        {"constraints": Convex("town"), "standardize": True},
    ],
)
def test_each_fold_learns_its_own_levels(settings, scoring):
    table = X.assign(town=["Derby"] * 5 + COLUMNS["town"][5:])
    if scoring == "callable":
        scoring = lambda model, X, y: -np.mean((model.predict(X) - y) ** 2)  # noqa: E731
    model, options = lasso(**settings), {"alphas": [0.05], "cv": 3, "scoring": scoring}
    shared = {k: v for k, v in model.get_params().items() if k != "alpha"}
    search = so.ConstrainedLassoCV(**shared, **options).fit(table, y)
    with pytest.warns(UserWarning, match="not seen in fit"):
        expected = cross_val_score(
            model, table, y, cv=KFold(3), scoring="neg_mean_squared_error"
        )
    assert_allclose(search.cv_scores_[0], expected, rtol=1e-5)


@pytest.mark.parametrize("table", ["pandas", "polars", "pyarrow"])
def test_stability_selection_keeps_whole_factors(table):
    frame = TABLES[table]()
    model = lasso(feature_groups="factors", l1_ratio=1, tol=1e-6).set_params(alpha=0.12)
    selector = so.StabilitySelection(model, n_resamples=6, random_state=0).fit(frame, y)
    groups = [name.partition("_")[0] for name in NAMES]
    other = clone(selector).set_params(estimator__categorical_features=None)
    other.set_params(estimator__feature_groups=groups).fit(BY_HAND, y)
    assert_array_equal(selector.frequencies_, other.frequencies_[[0, 1, 5, 6, 10]])
    kept = selector.get_feature_names_out().tolist()
    assert "grade" in kept and "c" not in kept
    found = selector.transform(frame)
    assert type(found) is type(frame) and found.shape == (N, len(kept))


def test_a_resample_may_lack_a_level_that_is_named():
    table = X.assign(town=["Derby", *COLUMNS["town"][1:]])
    search = so.ConstrainedLassoCV(categorical_features=FACTORS, alphas=[0.1], cv=2)
    search.set_params(penalty_weights={"*": 1, "town_Derby": 2, "b": np.inf})
    selector = so.StabilitySelection(search, n_resamples=2).fit(table, y)
    assert selector.frequencies_[1:3].tolist() == [1, 0]
    piped = make_pipeline(FunctionTransformer(feature_names_out="one-to-one"), lasso())
    assert (
        so.StabilitySelection(piped, n_resamples=2).fit(table, y).frequencies_[1] == 1
    )


def test_displays_and_debias_name_the_levels():
    def ticks(display):
        return [label.get_text() for label in display.ax_.get_yticklabels()]

    model, other = lasso().fit(X, y), by_hand()
    bars = so.plot.CoefficientDisplay.from_estimator
    assert ticks(bars(model)) == ticks(bars(other))
    assert "GRADE_top" in ticks(bars(model, feature_names=[name.upper() for name in X]))
    legend = so.plot.PathDisplay.from_estimator(
        lasso(), X, y, alphas=3
    ).ax_.get_legend()
    assert "grade_top" in [text.get_text() for text in legend.get_texts()]
    selector = so.StabilitySelection(model, n_resamples=2).fit(X, y)
    assert "grade" in ticks(so.plot.StabilityDisplay.from_estimator(selector))
    found = so.inference.debias(
        lasso(l1_ratio=1).fit(X, y), X, y, features=["a", "grade"]
    )
    assert found.feature_names.tolist() == NAMES[:5]


@pytest.mark.parametrize("kind", [so.ConstrainedLasso, so.LogContrastRegressorCV])
def test_columns_that_were_not_declared(kind):
    with pytest.raises(ValueError, match=r"'grade' .*categorical_features=\['grade'\]"):
        kind().fit(X, y)
    with pytest.warns(UserWarning, match="read as numbers: 'b'.*from_dtype"):
        kind().fit(X[["a", "b", "c"]].astype({"b": "category"}), y)
    with pytest.warns(UserWarning, match="read as numbers: 'b'"):
        kind(categorical_features=FACTORS, tol=1e-3).fit(X.astype({"b": "category"}), y)


@pytest.mark.parametrize(
    ("choice", "table", "message"),
    [
        (["grade", "twon"], X, "categorical_features names columns .*'twon'"),
        ("from_dtypes", X, "categorical_features chooses no column"),
        ([True, False], X, "mask of categorical_features must have 5"),
        (FACTORS, X.assign(a=np.nan), "must hold finite numbers.*NaN"),
        (FACTORS, X[:0], "0 sample"),
        ([1], X.to_numpy(), "categorical_features does not list"),
    ],
)
def test_mistakes_are_named(choice, table, message):
    with pytest.raises(ValueError, match=message):
        lasso(categorical_features=choice).fit(table, y)


@pytest.mark.parametrize("table", ["pandas", "polars", "pyarrow"])
def test_factors_pass_through_a_count_filter(table):
    frame = TABLES[table]()
    model = so.LogContrastRegressor(0.05, categorical_features=FACTORS, tol=1e-10)
    piped = make_pipeline(so.CountFilter(covariates=FACTORS), clone(model)).fit(
        frame, y
    )
    assert_allclose(piped.predict(frame), model.fit(X, y).predict(X))


def test_misplaced_columns_and_refits():
    model = lasso().fit(X, y)
    with pytest.raises(ValueError, match="feature names should match"):
        model.predict(X[["c", "grade", "b", "town", "a"]])
    with pytest.raises(ValueError, match="feature names should match"):
        model.predict(TABLES["polars"]().select("c", "grade", "b", "town", "a"))
    with pytest.warns(UserWarning, match="'factors' has no effect"):
        model.set_params(categorical_features=None, feature_groups="factors").fit(
            BY_HAND, y
        )
    assert_allclose(model.predict(BY_HAND), by_hand().predict(BY_HAND), 1e-6)


def test_levels_are_never_dense():
    size = 20_000
    table = pd.DataFrame({"id": np.arange(size) % 5000, "x": np.cos(np.arange(size))})
    model = so.ConstrainedPoisson(1e-3, categorical_features=["id"])
    tracemalloc.start()
    model.fit(table, np.arange(size) % 3).predict(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(model.coef_) == 5001 and peak < 1000 * size
