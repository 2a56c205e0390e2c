"""Entries for covariates in the arguments of a log-contrast model, and in its names."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import sklearn_sparseopt as so
from sklearn_sparseopt.plot import CoefficientDisplay, PathDisplay, StabilityDisplay

from ..estimators_under_test import EVERY, data_for, is_a, name_of

pytestmark = pytest.mark.filterwarnings("error")

COUNTS = np.random.default_rng(0).integers(1, 99, (40, 5))
X = pd.DataFrame(COUNTS, columns=["a", "age", "b", "c", "d"])
y = np.log(X["a"] / X["b"]) + X["age"] / 20
LINEAGES = pd.Series(["K;P;A", "K;P;B", "K;Q;C", "K;Q;D"], list("abcd"))
FOR_TAXA = {
    "penalty_weights": [1, 2, 1, 1],
    "subcompositions": ["p", "p", "q", "q"],
    "feature_groups": ["age", "age", "q", "q"],  # a covariate's label is no entry
    "taxonomy": LINEAGES.tolist(),
}


def forms(argument, entry):
    """With `entry` for the covariate: as a list, a dict and a Series."""
    values = [FOR_TAXA[argument][0], entry, *FOR_TAXA[argument][1:]]
    by_label = dict(zip(X.columns, values, strict=True))
    return values, by_label, pd.Series(by_label, dtype=object)[::-1]


def coef_with(argument, value):
    model = so.LogContrastRegressor(0.05, covariates="age", **{argument: value})
    return model.fit(X, y).coef_


@pytest.mark.parametrize(
    ("argument", "entry"),
    [
        ("penalty_weights", 1),
        ("penalty_weights", np.inf),
        ("subcompositions", "p"),
        ("feature_groups", "q"),
        ("taxonomy", "K;P;E"),
    ],
)
def test_an_entry_that_has_no_effect_is_named(argument, entry):
    for value in forms(argument, entry):
        with pytest.warns(
            UserWarning, match=f"{argument} .*: 'age'. That has no effect"
        ):
            found = coef_with(argument, value)
        assert_array_equal(found, coef_with(argument, FOR_TAXA[argument]))


@pytest.mark.parametrize("argument", FOR_TAXA)
@pytest.mark.parametrize("entry", [0, None, np.nan, pd.NA, "clinical"])
def test_placeholders_and_omissions_pass_in_silence(argument, entry):
    omitted = dict(zip("abcd", FOR_TAXA[argument], strict=True))
    for value in (*forms(argument, entry), omitted):
        assert_array_equal(
            coef_with(argument, value), coef_with(argument, FOR_TAXA[argument])
        )


@pytest.mark.parametrize(
    "model", [model for model in EVERY if is_a(model, "LogContrast")], ids=name_of
)
def test_every_log_contrast_model_names_a_weighted_covariate(model):
    model = clone(model).set_params(covariates=[2], penalty_weights=np.ones(12))
    with pytest.warns(UserWarning, match="weight to covariates: 2[.]"):
        model.fit(*data_for(model))


def shown_names(display):
    legend = display.ax_.get_legend()
    texts = legend.get_texts() if legend else display.ax_.get_yticklabels()
    return {text.get_text() for text in texts}


@pytest.mark.parametrize(
    "taxonomy",
    [
        LINEAGES[::-1],
        LINEAGES.to_dict(),
        LINEAGES.tolist(),
        LINEAGES.str.split(";", expand=True),
    ],
    ids=["Series", "dict", "list", "ranks"],
)
@pytest.mark.parametrize("covariates", ["age", [1]])
def test_a_taxonomy_names_the_taxa_of_every_display(taxonomy, covariates):
    model = so.LogContrastRegressor(0.1, covariates=covariates).fit(X, y)
    filtered = make_pipeline(so.CountFilter(covariates=covariates), clone(model))
    options, expected = {"feature_names": taxonomy}, {"age", "K;P;A", "K;P;B"}
    assert model.selected_taxa(taxonomy).keys() == expected - {"age"}
    for estimator in (model, filtered.fit(X, y)):
        selector = so.StabilitySelection(estimator, n_resamples=4, random_state=0)
        for display in (
            StabilityDisplay.from_estimator(selector.fit(X, y), **options),
            CoefficientDisplay.from_estimator(estimator, **options),
            PathDisplay.from_estimator(estimator, X, y, alphas=[1, 0.1], **options),
        ):
            assert shown_names(display) == expected


def test_a_taxon_without_a_name_is_still_refused():
    model = so.LogContrastRegressor(0.1, covariates="age")
    selector = so.StabilitySelection(model, n_resamples=2, random_state=0).fit(X, y)
    with pytest.raises(ValueError, match=r"no entry for the taxon 'a'[.]"):
        StabilityDisplay.from_estimator(selector, feature_names=LINEAGES[1:])
