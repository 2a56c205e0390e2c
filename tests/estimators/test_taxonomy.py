"""Tree aggregation, and the filter that comes before it."""

import cvxpy as cp
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import sparse
from sklearn.model_selection import KFold, cross_validate
from sklearn.pipeline import make_pipeline

import sklearn_sparseopt as so
from sklearn_sparseopt.plot import CoefficientDisplay, StabilityDisplay

from ..estimators_under_test import as_outcome
from ..random_problems import seeds

NAMES = [f"t{j}" for j in range(24)]
LINEAGES = pd.Series([f"B;p{j // 8};g{j // 3 % 3}" for j in range(24)], NAMES)


@pytest.fixture
def study(rng):
    """The outcome is the ratio of a phylum to a genus."""
    X = pd.DataFrame(rng.poisson(rng.gamma(0.7, 30, (80, 24))), columns=NAMES)
    logs = np.log(X.replace(0, 0.5))
    signal = logs.iloc[:, :8].mean(axis=1) - logs.iloc[:, 18:21].mean(axis=1)
    return X, signal.to_numpy() + rng.standard_normal(80) / 20


def clades(lineages):
    """The distinct sets of leaves, other than all of them, as rows of a mask."""
    paths = [tuple(lineage.split(";")) for lineage in lineages]
    prefixes = {path[: k + 1] for path in paths for k in range(len(path))}
    masks = [[path[: len(prefix)] == prefix for path in paths] for prefix in prefixes]
    masks = np.unique(np.vstack([masks, np.eye(len(paths), dtype=bool)]), axis=0)
    return masks[~masks.all(axis=1)]


@pytest.mark.parametrize("seed", seeds(24))
def test_it_agrees_with_clarabel(seed):
    rng = np.random.default_rng(seed)
    X = rng.poisson(rng.gamma(rng.choice([0.05, 1]), 30, (30, 40))) + np.eye(30, 40)
    y, power, ratio = (
        rng.standard_normal(30),
        rng.choice([0, 0.5, 1]),
        [1, 0.6][seed % 2],
    )
    lineages = [";".join(rng.choice(["a", "b", "c"], rng.integers(1, 5))) for _ in X.T]
    settings = {
        "taxonomy": lineages,
        "tree_power": power,
        "l1_ratio": ratio,
        "tol": 1e-10,
    }
    parts = np.arange(40) % (1 + seed % 3)
    model = so.LogContrastRegressor(0.05, subcompositions=parts, **settings)
    model.fit(sparse.csr_array(X) if seed % 4 else X, y)
    masks, logs = clades(lineages), np.log(np.where(X, X, 0.5))
    sizes, nodes, intercept = masks.sum(axis=1), cp.Variable(len(masks)), cp.Variable()
    coef = (masks.T / sizes) @ nodes
    penalty = (1.0 * sizes) ** -power @ (
        ratio * cp.abs(nodes) + (1 - ratio) * nodes**2 / 2
    )
    goal = cp.sum_squares(y - logs @ coef - intercept) / 60 + 0.05 * penalty
    sums = [cp.sum(coef[parts == k]) == 0 for k in set(parts)]
    cp.Problem(cp.Minimize(goal), sums).solve(cp.CLARABEL)
    assert_allclose(model.predict(X), logs @ coef.value + intercept.value, atol=2e-4)
    assert len(model.node_coef_) == len(model.node_names_) == len(masks)
    assert abs(model.node_coef_.sum()) < 1e-10


@pytest.mark.parametrize(
    "form",
    [
        lambda t: t[::-1],
        lambda t: t.str.replace(";", "|").tolist(),
        lambda t: t.str.split(";", expand=True).assign(species=None),
        lambda t: t.str.split(";", expand=True).to_numpy(),
        lambda t: (t.str.replace(";", "(99); ") + ";s__").to_dict(),
    ],
)
def test_results_speak_of_nodes(study, form):
    model = so.LogContrastRegressor(0.1, taxonomy=form(LINEAGES)).fit(*study)
    found = model.selected_taxa()
    assert set(list(found)[:2]) == {"B;p0", "B;p2;g0"}
    assert model.coef_[0] == pytest.approx(found["B;p0"] / 8, abs=0.02)


def test_covariates_paths_warm_starts_and_the_display(study):
    pytest.importorskip("matplotlib").use("agg")
    X, y = study[0].assign(age=np.arange(80))[["age", *NAMES]], study[1] + np.arange(80)
    model = so.LogContrastRegressor(0.1, taxonomy=LINEAGES, covariates="age").fit(X, y)
    assert model.coef_[0] == pytest.approx(1, abs=0.01)
    assert "age" not in model.node_names_
    path = model.path(X, y, alphas=[1, 0.1])
    assert_allclose(path.coefs[:, 1], model.coef_, atol=1e-9)
    labels = CoefficientDisplay.from_estimator(model).ax_.get_yticklabels()
    assert {label.get_text() for label in labels[:2]} == {"B;p0", "B;p2;g0"}
    assert labels[-1].get_text() == "age"
    model.set_params(warm_start=True, alpha=1).fit(X, y)
    assert_allclose(path.coefs[:, 0], model.coef_, atol=1e-9)
    assert not hasattr(model.set_params(taxonomy=None).fit(X, y), "node_coef_")


@pytest.mark.parametrize(
    "kind", [so.LogContrastRegressorCV, so.LogContrastLogisticCV, so.LogContrastCoxCV]
)
def test_every_model_cross_validates_on_the_tree(study, kind):
    X, y = study
    model = kind(taxonomy=LINEAGES, alphas=8, eps=0.05, cv=3)
    y = (
        np.digitize(y, [-0.5, 0.5])
        if "Logistic" in kind.__name__
        else as_outcome(model, y)
    )
    model.fit(X, y)
    assert model.score(X, y) > 0.8
    assert "B;p0" in list(model.selected_taxa())[:3]
    assert_allclose(model.node_coef_.sum(axis=-1), 0, atol=1e-10)


def test_bad_taxonomies(study):
    for taxonomy, said in [
        (LINEAGES[1:], "no entry for the taxon 't0'"),
        (range(24), "holds 0"),
    ]:
        with pytest.raises(ValueError, match=said):
            so.LogContrastRegressor(taxonomy=taxonomy).fit(*study)


TABLE = pd.DataFrame(
    {"a": [80, 9, 5], "b": [0, 0, 3], "c": [1, 1, 1], "age": [-1, 0, 0]}
)


@pytest.mark.parametrize(
    "form", [pd.DataFrame, pl.from_pandas, np.array, sparse.csr_array]
)
def test_the_filter_keeps_common_taxa_and_covariates(form):
    for settings, kept in [
        ({"min_prevalence": 0.5}, [0, 2, 3]),
        ({"min_count": 4}, [0, 3]),
    ]:
        found = so.CountFilter(covariates=[3], **settings).fit_transform(form(TABLE))
        assert sparse.issparse(found) == (form is sparse.csr_array)
        found = found.toarray() if sparse.issparse(found) else found
        assert_allclose(found, TABLE.iloc[:, kept])


@pytest.mark.filterwarnings("error")
def test_another_cohort_gets_the_columns_of_fit():
    fitted = so.CountFilter(covariates="age").fit(TABLE)
    other = TABLE.rename(columns={"b": "new"}).iloc[:, ::-1]
    assert_frame_equal(fitted.transform(other), TABLE.assign(b=0))
    assert_allclose(fitted.transform(pl.from_pandas(other)), TABLE.assign(b=0))
    with pytest.warns(
        UserWarning, match="lacks 1 taxa that held 94% of the reads.*'a'"
    ):
        fitted.transform(TABLE.drop(columns="a"))
    with pytest.raises(ValueError, match="lacks the covariates 'age'"):
        fitted.transform(TABLE.drop(columns="age"))
    with pytest.raises(ValueError, match="none of the taxa"):
        fitted.transform(TABLE.rename(columns=dict(zip("abc", "xyz", strict=True))))
    with pytest.raises(ValueError, match="No taxon passes"):
        so.CountFilter(min_count=100, covariates="age").fit(TABLE)


def test_each_fold_has_its_own_filter(study):
    X, y = study
    X.loc[:39, "t23"] = 0
    steps = make_pipeline(
        so.CountFilter(0.2), so.LogContrastRegressor(0.1, taxonomy=LINEAGES)
    )
    found = cross_validate(steps, X, y, cv=KFold(2), return_estimator=True)
    assert [len(fit[-1].coef_) for fit in found["estimator"]] == [24, 23]
    assert found["test_score"].min() > 0.8


def test_stability_selection_counts_nodes(study):
    X, y = study[0].assign(age=np.arange(80))[["age", *NAMES]], study[1]
    fits = []

    class Recorded(so.LogContrastRegressor):
        def fit(self, X, y):
            fits.append(super().fit(X, y).node_coef_ != 0)
            return self

    model = Recorded(0.2, taxonomy=LINEAGES, covariates="age")
    selector = so.StabilitySelection(model, n_resamples=10, random_state=0).fit(X, y)
    assert_allclose(selector.node_frequencies_, np.mean(fits, axis=0))
    assert selector.node_names_.tolist() == model.fit(X, y).node_names_.tolist()
    stable = selector.node_names_[selector.node_frequencies_ >= 0.9]
    assert {"B;p0", "B;p2;g0"} <= set(stable)
    assert len(stable) < np.count_nonzero(selector.frequencies_ >= 0.9) / 2
    labels = StabilityDisplay.from_estimator(selector).ax_.get_yticklabels()
    assert {label.get_text() for label in labels[: len(stable)]} == set(stable)
    assert labels[-1].get_text() == "age"
    selector.set_params(estimator=so.Lasso()).fit(X, y)
    assert not hasattr(selector, "node_frequencies_")
