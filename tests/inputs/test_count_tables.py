"""The count tables that users bring."""

import tracemalloc
from contextlib import nullcontext

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone

from sklearn_sparseopt import LogContrastLogistic
from sklearn_sparseopt.datasets import make_compositional

from ..estimators_under_test import EVERY, is_a, name_of

pytestmark = pytest.mark.filterwarnings("error")

TABLE, SIGNAL, _ = make_compositional(60, 25, density=0.4, random_state=0)
COUNTS = TABLE.toarray()
SHARES = COUNTS / COUNTS.sum(axis=1, keepdims=True)
y = (np.median(SIGNAL) < SIGNAL) * 1
FRAME = pd.DataFrame(
    COUNTS, [f"sample {i}" for i in range(60)], [f"taxon {j}" for j in range(25)]
)
OUTCOME = pd.Series(y, FRAME.index)


@pytest.fixture(
    params=[m for m in EVERY if is_a(m, "ContrastRegressor", "ContrastLogistic")],
    ids=name_of,
)
def model(request):
    return clone(request.param)


def scores(model, X):
    return getattr(model, "decision_function", model.predict)(X)


@pytest.mark.parametrize("total", [1, 100])
def test_proportions_get_a_pseudocount_on_their_scale(model, total):
    assert clone(model).fit(COUNTS, y).pseudocount_ == 0.5
    model.fit(total * SHARES, y)
    assert model.pseudocount_ == pytest.approx(total * SHARES[SHARES > 0].min() / 2)
    with pytest.warns(UserWarning, match="exceeds the table's typical entry"):
        model.set_params(pseudocount=0.5 * total).fit(total * SHARES, y)


def test_rows_without_weight_do_not_set_the_pseudocount(model):
    X = SHARES.copy()
    X[0, 0] = 1e-30
    model.fit(X, y, np.arange(60) > 0)
    assert model.pseudocount_ == X[1:][X[1:] > 0].min() / 2


def test_rows_of_a_table_without_zeros_may_be_rescaled(model, rng):
    expected = clone(model).fit(COUNTS + 1, y)
    rescaled = (COUNTS + 1) * 10 ** rng.uniform(-6, 6, (60, 1))
    assert_allclose(model.fit(rescaled, y).coef_, expected.coef_, atol=1e-6)
    assert_allclose(scores(model, COUNTS + 1), scores(expected, rescaled), atol=1e-5)


def test_a_new_zero_gets_the_stored_pseudocount(model):
    model.fit(COUNTS + 1, y)
    assert_allclose(scores(model, COUNTS), scores(model, np.maximum(COUNTS, 0.5)))


def test_other_units_in_predict_are_named(model):
    with pytest.warns(UserWarning, match="fitted on whole-number counts.*proportions"):
        model.fit(COUNTS, y).predict(SHARES)
    with pytest.warns(UserWarning, match="fitted on proportions.*counts"):
        model.fit(SHARES, y).predict(COUNTS)


def test_a_sample_with_no_reads(model):
    frame = FRAME.copy()
    frame.iloc[7] = 0
    with pytest.warns(UserWarning, match="no reads in row 'sample 7'"):
        model.fit(frame, y)
    with pytest.warns(UserWarning, match="no reads in row 'sample 7'"):
        assert np.isfinite(scores(model, frame)).all()
    with pytest.warns(UserWarning, match="no reads in row 7"):
        model.fit(sparse.csr_array(frame.to_numpy()), y)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_negative_entries(model, form):
    X = np.c_[COUNTS, -np.arange(60) % 7 - 7]
    message = "^Negative values in data.*covariates.*log_transform=False"
    with pytest.raises(ValueError, match=message):
        model.fit(form(X), y)
    assert np.isfinite(model.set_params(covariates=[-1]).fit(form(X), y).coef_).all()


@pytest.mark.parametrize(
    ("X", "target", "message"),
    [
        (COUNTS.T, y, "taxa in rows"),
        (TABLE.T, y, "taxa in rows"),
        (COUNTS.T.tolist(), y.tolist(), "taxa in rows"),
        (FRAME[:25].T, OUTCOME[:25], "taxa in rows"),
        (FRAME.assign(taxonomy="k__Bacteria"), y, "'taxonomy' of X holds text"),
        (FRAME.T.assign(taxonomy="k__Bacteria"), y, "'taxonomy' of X holds text"),
        (pl.DataFrame({"a": [1, 2], "taxonomy": ["k", "k"]}), [0, 1], "holds text"),
        (FRAME, OUTCOME[::-1], "same sample labels in another order"),
        (FRAME.where(FRAME > 0), y, "X contains NaN"),
        (FRAME, y[1:], "inconsistent numbers of samples"),
    ],
)
def test_misaligned_tables_are_named(model, X, target, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, target)


def test_default_labels_in_another_order_only_warn(model):
    with pytest.warns(UserWarning, match="another order"):
        model.fit(FRAME.reset_index(drop=True), pd.Series(y).sample(frac=1))


def test_settings_by_name_position_or_mask(model, rng):
    frame = FRAME.assign(age=rng.standard_normal(60))[["age", *FRAME.columns]]
    groups, weights = np.arange(25) % 3, 1.0 + np.arange(25) % 2
    plain = {"covariates": [0], "subcompositions": groups, "penalty_weights": weights}
    expected = clone(model).set_params(**plain).fit(frame.to_numpy(), y)
    for change in [
        {"covariates": "age"},
        {"covariates": frame.columns[:1]},
        {"covariates": frame.columns == "age"},
        {"subcompositions": pd.Series(groups, FRAME.columns)[::-1]},
        {"subcompositions": [None, *groups]},
        {"penalty_weights": dict(zip(FRAME.columns, weights, strict=True))},
        {"penalty_weights": np.append(0, weights)},
    ]:
        assert_allclose(
            model.set_params(**plain | change).fit(frame, y).coef_, expected.coef_
        )
    assert "age" not in model.selected_taxa()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"covariates": ["age"]}, "X does not have"),
        ({"covariates": [25]}, "positions below 25"),
        ({"covariates": [True, False]}, "mask of length 25"),
        ({"covariates": np.arange(25)}, "no taxa"),
        ({"subcompositions": [0, 1]}, "each of the 25 taxa"),
        ({"subcompositions": [np.nan] + [0] * 24}, "missing labels"),
        ({"subcompositions": {"taxon 0": 1}}, "no entry for the taxon 'taxon 1'"),
        ({"penalty_weights": -np.ones(25)}, "Negative values .* penalty_weights"),
        ({"pseudocount": 0}, "'pseudocount' parameter"),
        ({"solver": "lbfgs"}, "'solver' parameter"),
    ],
)
def test_bad_settings_are_refused(model, settings, message):
    with pytest.raises(ValueError, match=message):
        model.set_params(**settings).fit(FRAME, y)


def test_selected_taxa(model):
    taxa = model.fit(FRAME, y).selected_taxa()
    coef = pd.Series(model.coef_.ravel(), FRAME.columns)
    assert taxa == coef[coef != 0].to_dict()
    assert np.all(np.diff(np.abs(list(taxa.values()))) <= 0)
    assert model.fit(TABLE, y).selected_taxa(FRAME.columns) == pytest.approx(taxa)
    assert len(model.selected_taxa(["unclassified"] * 25)) == len(taxa)


def test_selected_taxa_of_several_classes():
    model = LogContrastLogistic(0.05).fit(
        FRAME, np.array(list("xyz"))[y + (SIGNAL > 1)]
    )
    table = pd.DataFrame(model.selected_taxa())
    assert_array_equal(table.index, model.classes_)
    assert_array_equal(
        table, pd.DataFrame(model.coef_, columns=FRAME.columns)[table.columns]
    )


def test_nothing_selected(model):
    model.set_params(**{"alphas": [100]} if is_a(model, "CV") else {"alpha": 100})
    model.fit(COUNTS, y)
    assert model.selected_taxa() == {}
    assert_allclose(scores(model, COUNTS), np.squeeze(model.intercept_))


@pytest.mark.parametrize("solver", ["auto", "newton"])
def test_text_labels_separable_classes_and_a_nine_to_one_split(solver):
    labels = np.where(np.arange(60) < 6, "healthy", "ill")
    model = LogContrastLogistic(100, solver=solver).fit(COUNTS, labels)
    assert model.intercept_ == pytest.approx(np.log(9), rel=1e-9)
    separable = np.c_[COUNTS, 1000 * (labels == "ill")]
    for settings in [{"alpha": 1e-6}, {"alpha": 0}, {"alpha": 0.1, "covariates": [25]}]:
        model = LogContrastLogistic(solver=solver, **settings)
        is_free = settings["alpha"] != 1e-6
        with pytest.warns(match="separate the classes") if is_free else nullcontext():
            model.fit(separable, labels)
        assert_array_equal(model.predict(separable), labels)
        assert np.abs(model.coef_).max() < 1e3


@pytest.mark.parametrize("form", [lambda X: X, lambda X: X.astype(np.int32).toarray()])
def test_a_mostly_zero_table_is_never_filled_in(model, form):
    X, target, _ = make_compositional(
        500, 40_000, density=0.005, n_classes=2, random_state=0
    )
    X = form(X)
    tracemalloc.start()
    model.fit(X, target).predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 500 * 40_000 / 8


def test_the_table_is_left_as_it_was(model):
    for X in (COUNTS * 1.0, sparse.csc_array(COUNTS * 1.0)):
        model.fit(X, y).predict(X)
        assert_array_equal(sparse.csc_array(X).toarray(), COUNTS)
