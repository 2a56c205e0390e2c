"""What the Cox models make of unused columns, near ties, strata and equal rows."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import sklearn_sparseopt as so

pytestmark = pytest.mark.filterwarnings("error")

FRAMES = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "pyarrow": pa.table}
TABLES = FRAMES | {"records": lambda y: pd.DataFrame(y).to_records(index=False)}


def cohort():
    """Times in tenths of a year: exact, and as one age less another."""
    rng = np.random.default_rng(0)
    X, age = rng.standard_normal((80, 2)), rng.integers(400, 800, 80)
    start = rng.integers(0, 4, 80)
    stop = start + 1 + rng.binomial(6, 1 / (1 + np.exp(X[:, 0])))
    exact = pd.DataFrame({"start": start / 10, "time": stop / 10})
    rounded = (np.c_[start, stop] + age[:, None]) / 10 - age[:, None] / 10
    rounded, event = pd.DataFrame(rounded, columns=exact.columns), rng.random(80) < 0.7
    return X, exact.assign(event=event), rounded.assign(event=event)


X, EXACT, ROUNDED = cohort()
Y = EXACT[["event", "time"]]


def own_score(model, X, y):
    return model.score(X, y)


def search(kind=so.ConstrainedCoxCV, **settings):
    return kind(alphas=[0.1, 0.01], cv=3, **settings)


def stable(model):
    return so.StabilitySelection(model, n_resamples=6, random_state=0)


# Each takes y and any strata, and gives numbers that depend on them.
CALLS = {
    "fit": lambda y, **s: so.ConstrainedCox().fit(X, y, **s).coef_,
    "path": lambda y, **s: so.ConstrainedCox().path(X, y, alphas=3, **s).coefs,
    "score": lambda y, **s: so.ConstrainedCox().fit(X, Y).score(X, y, **s),
    "cv": lambda y, **s: search().fit(X, y, **s).cv_scores_,
    "scorer": lambda y, **s: search(scoring=own_score).fit(X, y, **s).cv_scores_,
    "counts": lambda y, **s: search(so.LogContrastCoxCV).fit(np.exp(X), y, **s).coef_,
    "stability": lambda y, **s: (
        stable(so.ConstrainedCox(0.05)).fit(X, y, **s).frequencies_
    ),
}


def with_one_warning(call, y):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = call(y)
    (warning,) = caught
    assert warning.filename == __file__
    return found, str(warning.message)


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("call", CALLS)
def test_an_unused_column_is_named_once_and_changes_nothing(call, table):
    y = TABLES[table](Y.assign(entry=EXACT.start).to_dict("list"))
    found, said = with_one_warning(CALLS[call], y)
    assert "not used: 'entry'" in said
    assert "rename it to 'start'" in said
    assert_array_equal(found, CALLS[call](Y))


@pytest.mark.parametrize("call", CALLS)
def test_a_dict_is_refused_with_its_keys_and_a_remedy(call):
    with pytest.raises(ValueError, match=r"'time', 'entry'; pass pandas\.DataFrame"):
        CALLS[call](Y.assign(entry=EXACT.start).to_dict("list"))


@pytest.mark.parametrize("name", ["tstart", "Start", "strata"])
def test_a_column_that_may_matter_is_named_before_the_others(name):
    y = Y.assign(**dict.fromkeys([*"abcdefg", name], 0))
    assert f"not used: '{name}', 'a'" in with_one_warning(CALLS["fit"], y)[1]


@pytest.mark.parametrize("call", CALLS)
def test_negative_times_warn_once_unless_there_is_a_start(call):
    y = Y.assign(time=Y.time - 0.35)
    found, said = with_one_warning(CALLS[call], y)
    assert "negative times, down to -0.15" in said
    assert_allclose(found, CALLS[call](Y))
    assert_allclose(found, CALLS[call](y.assign(start=-1.0)))


def test_two_fields_of_any_name_are_both_used():
    y = np.rec.fromarrays([Y.event, Y.time], names="Dead,Days")
    assert_array_equal(CALLS["fit"](y), CALLS["fit"](Y))
    y["Days"][3] = -999
    assert "-999, in row 3" in with_one_warning(CALLS["fit"], y)[1]


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize(
    ("ties", "coef", "concordance"),
    [
        ("efron", [0.4510500074, 0.0668939835], 0.6478121665),
        ("breslow", [0.4038729006, 0.0590834261], 0.6472785486),
    ],
)
def test_near_ties_are_merged_as_in_r(ties, coef, concordance, unit):
    """From survival 3.8's coxph. Without its timefix, Efron's rule gives 0.504."""
    y = ROUNDED.assign(start=ROUNDED.start * unit, time=ROUNDED.time * unit)
    given = y.copy()
    model = so.ConstrainedCox(0, ties=ties, tol=1e-12).fit(X, y)
    assert_allclose(model.coef_, coef, atol=1e-6)
    assert model.score(X, y) == pytest.approx(concordance, abs=1e-9)
    assert y.equals(given)


@pytest.mark.parametrize("call", CALLS)
def test_near_ties_give_what_exact_ties_give(call):
    assert_allclose(CALLS[call](ROUNDED), CALLS[call](EXACT))


@pytest.mark.parametrize("error", [-1e-9, -1e-14, 1e-14, 1e-9])
def test_a_curve_counts_the_events_at_a_time_that_is_theirs_but_for_rounding(error):
    time = np.r_[0.3 + error * np.arange(1, 5), 1, 1, 1, 1]
    y = pd.DataFrame({"event": time < 1, "time": time})
    model = so.ConstrainedCox(10, ties="breslow").fit(X[:8], y)
    curve = model.predict_survival(X[:1], [0.3 - 1e-6, 0.3, *time[:4]])
    assert_allclose(curve[0], [1] + [np.exp(-4 / 8)] * 5)


@pytest.mark.parametrize(
    "time",
    [
        np.r_[1 + 1e-7 * np.arange(79), 2],
        1.7e9 + np.arange(80),
        np.r_[np.arange(79), 1e30],
    ],
    ids=["close", "far origin", "far outlier"],
)
def test_times_that_truly_differ_keep_their_order(time):
    expected = CALLS["fit"](Y.assign(time=np.arange(80)))
    assert_allclose(CALLS["fit"](Y.assign(time=time)), expected)


@pytest.mark.parametrize("call", ["fit", "score", "cv", "scorer"])
def test_an_interval_that_merging_empties_keeps_its_event(call):
    is_brief = EXACT.event & (EXACT.index < 10)
    brief, longer = (
        EXACT.assign(start=EXACT.start.mask(is_brief, EXACT.time - length))
        for length in (1e-13, 1e-3)
    )
    assert_allclose(CALLS[call](brief), CALLS[call](longer))


def test_a_censored_interval_that_merging_empties_is_never_at_risk():
    extra = EXACT[:9].assign(start=EXACT.time - 1e-13, event=False)
    model = so.ConstrainedCox(0, tol=1e-12)
    found = model.fit(np.r_[X, X[:9]], pd.concat([EXACT, extra])).coef_
    assert_allclose(found, model.fit(X, EXACT).coef_, atol=1e-6)


STRATA = {"centre": ["x", "y"] * 40, "stage": [1, 1, 1, 2, 2] * 16}
JOINED = [f"{centre}{stage}" for centre, stage in zip(*STRATA.values(), strict=True)]
STRATA_FORMS = {name: make(STRATA) for name, make in FRAMES.items()} | {
    "categories": pd.DataFrame(STRATA).astype("category"),
    "objects": pd.DataFrame(STRATA).to_numpy(),
    "numbers": np.c_[np.arange(80) % 2, STRATA["stage"]],
    "tuples": list(zip(*STRATA.values(), strict=True)),
    "one column": pd.DataFrame({"both": JOINED}),
}


@pytest.mark.parametrize("form", STRATA_FORMS)
@pytest.mark.parametrize("call", CALLS)
def test_columns_of_strata_stand_for_their_combinations(call, form):
    found = CALLS[call](Y, strata=STRATA_FORMS[form])
    assert_allclose(found, CALLS[call](Y, strata=JOINED))


@pytest.mark.parametrize("library", FRAMES)
@pytest.mark.parametrize("model", [so.ConstrainedCox(), search()], ids=["plain", "cv"])
def test_curves_match_columns_of_strata_by_name(model, library):
    expected = model.fit(X, Y, strata=JOINED).predict_survival(X[3:5], 0.4, JOINED[3:5])
    stored = pickle.dumps(model.fit(X, Y, strata=FRAMES[library](STRATA)))
    assert library.encode() not in stored
    model = pickle.loads(stored)
    assert model.strata_.tolist() == [["x", 1], ["x", 2], ["y", 1], ["y", 2]]
    swapped = FRAMES[library]({"stage": [2, 2], "centre": ["y", "x"]})
    for strata in (swapped, [("y", 2), ("x", 2)]):
        assert_allclose(model.predict_survival(X[3:5], 0.4, strata), expected)


@pytest.mark.parametrize("library", FRAMES)
@pytest.mark.parametrize(
    ("strata", "said"),
    [
        ({"centre": ["x", "x"], "stage": [1, 3]}, r"never saw: \('x', 3\)"),
        ({"centre": ["x", "x"], "sex": [1, 2]}, "fit saw 'centre', 'stage'"),
        ({"centre": ["x", None], "stage": [1, 2]}, "missing labels, in row 1"),
        ({"centre": ["x", "y"], "stage": [1, None]}, "missing labels, in row 1"),
        ({"centre": ["x"], "stage": [1]}, "one entry for each sample"),
    ],
)
def test_bad_columns_of_strata(library, strata, said):
    model = so.ConstrainedCox().fit(X, Y, strata=pd.DataFrame(STRATA))
    with pytest.raises(ValueError, match=said):
        model.predict_survival(X[:2], 0.4, FRAMES[library](strata))


LAYOUTS = {
    "C": np.ascontiguousarray,
    "Fortran": np.asfortranarray,
    "strided": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "float32": lambda X: X.astype(np.float32),
    "CSR": sparse.csr_array,
    "CSC": sparse.csc_matrix,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("kind", [so.ConstrainedCox, so.LogContrastCox])
def test_equal_rows_are_tied(kind, layout, rng):
    table = rng.poisson(3, (80, 37)).astype(float)
    model = kind(0.01, l1_ratio=0).fit(table, Y)
    for count, row in enumerate(table[:20], start=2):
        rows = LAYOUTS[layout](np.tile(row, (count, 1)))
        y = pd.DataFrame({"event": True, "time": np.arange(count)})
        assert model.score(rows, y) == 0.5
        assert np.ptp(model.predict(rows)) == 0


def test_equal_held_out_rows_are_tied_for_a_scorer(rng):
    table = rng.standard_normal((80, 37))
    table[:35] = np.repeat(table[:5], 7, axis=0)
    folds = [(np.arange(35, 80), np.arange(k, k + 7)) for k in range(0, 35, 7)]
    model = search(l1_ratio=0, scoring=own_score).set_params(cv=folds)
    assert_array_equal(model.fit(table, Y).cv_scores_, 0.5)


def test_one_composition_at_several_depths_is_tied(rng):
    table = 1.0 + rng.poisson(3, (80, 12))
    model = so.LogContrastCox(0.01).fit(table, Y)
    assert model.score(np.outer(np.arange(1, 81), table[0]), Y) == 0.5


@pytest.mark.parametrize("kind", [so.ConstrainedCox, so.LogContrastCox])
def test_rows_that_barely_differ_are_ranked(kind):
    model = kind().fit(np.exp(X), Y)
    rows = 1 + np.outer(1e-12 * np.arange(9), np.sign(model.coef_))
    rows[-1] **= 1e12  # a far row must not blur the others
    y = pd.DataFrame({"event": True, "time": np.arange(9, 0, -1)})
    assert model.score(rows, y) == 1
