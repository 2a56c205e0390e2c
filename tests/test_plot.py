import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_sparseopt as so
from sklearn_sparseopt import plot
from sklearn_sparseopt.datasets import make_compositional, make_subspaces

from .estimators.every_loss import data_for, fitted

pytestmark = pytest.mark.filterwarnings("error")

LINEAGE = "k__Bacteria; p__Firmicutes; c__Clostridia; o__Clostridiales; "
NAMES = ["$\\nonsense{$", "_hidden", LINEAGE + "g__Blautia", "US$ 5 to US$ 6", "none"]
X = pd.DataFrame(np.random.default_rng(0).standard_normal((60, 5)), columns=NAMES)
y = X.to_numpy() @ [5, -4, 3, 2, 0]


def texts(display):
    """The names on the figure, once it has been drawn."""
    display.figure_.canvas.draw()
    legend = display.ax_.get_legend()
    shown = legend.get_texts() if legend else display.ax_.get_yticklabels()
    return [text.get_text() for text in shown]


def assert_named(display):
    shown = texts(display)[:4]
    assert [*shown[:2], shown[3]] == [*NAMES[:2], NAMES[3]]
    assert shown[2].endswith("g__Blautia")
    assert len(shown[2]) < 45


@pytest.mark.parametrize(
    "model",
    [
        so.Lasso(),
        so.ExactLassoPath(),
        so.KSparseRegressor(4),
        so.LassoCV(alphas=5).fit(X, y),
        so.NearlyIsotonicRegressorCV(alphas=5, taus=[0]).fit(X, y),
        make_pipeline(StandardScaler(), so.ConstrainedLassoCV(alphas=5)),
    ],
    ids=lambda model: type(model).__name__,
)
def test_paths_name_their_leading_features(model):
    display = plot.PathDisplay.from_estimator(model, X, y, max_features=4)
    assert_named(display)
    ends = [line.get_ydata()[-1] for line in display.lines_]
    assert_allclose(ends, [5, -4, 3, 2], rtol=0.2)


def test_bars_show_the_coefficients_and_frequencies():
    model = make_pipeline(StandardScaler(), so.Lasso(0.1)).fit(X, y)
    _, ax = plt.subplots()
    display = plot.CoefficientDisplay.from_estimator(model, ax=ax)
    assert display.ax_ is ax
    assert_named(display)
    assert_allclose(display.bars_[0].datavalues, model[-1].coef_[:4])
    selector = so.StabilitySelection(so.Lasso(0.1), n_resamples=4).fit(X, y)
    display = plot.StabilityDisplay.from_estimator(selector)
    assert_named(display)
    assert_array_equal(display.bars_.datavalues[:4], 1)


def test_the_curve_shows_the_losses_and_both_rules():
    noisy = y + np.arange(60) % 7
    model = so.ConstrainedLassoCV(alphas=12).fit(X, noisy)
    display = plot.CrossValidationDisplay.from_estimator(model)
    assert_allclose(display.line_.get_ydata(), -model.cv_scores_.mean(axis=1))
    marks = [line.get_xdata()[0] for line in display.ax_.lines[1:]]
    assert marks == [model.alpha_min_, model.alpha_1se_]
    stand_in = plot.CrossValidationDisplay.from_estimator(
        so.LassoCV(alphas=12).fit(X, noisy)
    )
    assert_allclose(stand_in.line_.get_ydata(), display.line_.get_ydata())


def test_several_classes():
    counts, labels, _ = make_compositional(density=0.2, n_classes=3, random_state=0)
    model = so.LogContrastLogistic(0.1).fit(
        counts, np.array(["$a", "_b", "c$"])[labels]
    )
    assert texts(plot.CoefficientDisplay.from_estimator(model)) == ["$a", "_b", "c$"]
    path = model.path(counts, labels, alphas=3, eps=0.3)
    line = plot.PathDisplay(path).plot(output=2).lines_[0]
    assert np.abs(line.get_ydata()).max() == np.abs(path.coefs[2]).max()


def test_an_empty_model_still_draws():
    counts = np.arange(1, 301).reshape(60, 5) % 11 + 1
    model = so.LogContrastRegressorCV(alphas=[1e3, 1e4]).fit(counts, y)
    selector = so.StabilitySelection(so.Lasso(1e4), n_resamples=2).fit(X, y)
    for display in [
        plot.PathDisplay.from_estimator(model, counts, y),
        plot.CoefficientDisplay.from_estimator(model),
        plot.StabilityDisplay.from_estimator(selector),
    ]:
        display.figure_.canvas.draw()
        assert display.ax_.texts[0].get_text() == "No feature is selected"
    assert len(texts(plot.CrossValidationDisplay.from_estimator(model))) == 4


def test_the_affinity_is_block_diagonal():
    points, _ = make_subspaces(600, n_subspaces=2, random_state=0)
    model = so.SparseSubspaceClustering(2, random_state=0).fit(points)
    image = plot.AffinityDisplay.from_estimator(model).image_.get_array()
    assert not image[:75, 75:].any()
    assert_allclose(image.sum(), model.affinity_matrix_.sum())


def test_mistakes_are_named(monkeypatch):
    model = so.Lasso().fit(X, y)
    with pytest.raises(NotFittedError):
        plot.CoefficientDisplay.from_estimator(so.Lasso())
    with pytest.raises(ValueError, match="cross-validates"):
        plot.CrossValidationDisplay.from_estimator(model)
    with pytest.raises(ValueError, match="training data"):
        plot.PathDisplay.from_estimator(model)
    with pytest.raises(ValueError, match="1 entries for 5"):
        plot.CoefficientDisplay.from_estimator(model, feature_names=["a"])
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"sklearn-sparseopt\[plot\]"):
        plot.CoefficientDisplay.from_estimator(model)


def test_the_package_works_without_its_extras():
    script = """
import sys
class Missing:
    def find_spec(name, *others):
        if name in ("matplotlib", "pandas", "polars", "pooch", "tqdm"):
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, Missing)
import sklearn_sparseopt as so
print(so.Lasso(0.1).fit([[0], [2]], [0, 2]).coef_)
"""
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"[0.9]"


@pytest.mark.parametrize("negate", [True, False])
def test_an_overfitted_tail_does_not_flatten_the_curve(negate):
    alphas, losses = (
        np.geomspace(1, 0.01, 9),
        np.array([12, 11, 10, 11, 13, 30, 99, 999, np.inf]),
    )
    scores = -losses[:, None] * [0.98, 1, 1.02]
    limits = (
        plot.CrossValidationDisplay(alphas, scores, negate=negate).plot().ax_.get_ylim()
    )
    low, high = np.sort(np.abs(limits))
    assert 9 < low < 9.9 and 12.2 < high < 15
    assert limits[0] < limits[1]
    # A curve that only falls is shown whole.
    whole = plot.CrossValidationDisplay(
        alphas[:6], scores[7:1:-1], negate=negate
    ).plot()
    assert np.abs(whole.ax_.get_ylim()).max() > 999


def test_unpenalised_columns_are_set_apart():
    frame = X.set_axis(list("abcde"), axis=1)
    model = so.ConstrainedLasso(0.1, penalty_weights=[0, 1, 0, 1, 1]).fit(frame, y)
    selector = so.StabilitySelection(model, n_resamples=2).fit(frame, y)
    for display in [
        plot.CoefficientDisplay.from_estimator(model),
        plot.StabilityDisplay.from_estimator(selector),
    ]:
        assert texts(display) == ["b", "d", "a", "c"]
        (note,) = display.ax_.texts
        assert note.get_text().split() == ["not", "penalised"]
        assert note.get_position()[1] == 2.5
    assert texts(plot.PathDisplay.from_estimator(model, frame, y, max_features=2)) == [
        *("b", "d", "not penalised")
    ]
    display = plot.PathDisplay.from_estimator(model, frame, y)
    assert [line.get_linestyle() for line in display.lines_[-3:]] == ["-", ":", ":"]
    assert texts(display)[-2:] == ["a", "c"]
    display = plot.CoefficientDisplay.from_estimator(
        model.set_params(alpha=0).fit(frame, y)
    )
    assert not display.ax_.texts


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        (LINEAGE + "f__Lachnospiraceae; g__Blautia", "…f__Lachnospiraceae; g__Blautia"),
        (
            LINEAGE.replace("; ", "|") + "g__Blautia",
            "…c__Clostridia|o__Clostridiales|g__Blautia",
        ),
        (
            LINEAGE + "f__" + "Long" * 10 + "; g__; s__",
            "…f__" + "Long" * 10 + "; g__; s__",
        ),
        (
            "the share of all households that have no car at all",
            "…of all households that have no car at all",
        ),
        ("x" * 99, "…" + "x" * 41),
    ],
)
def test_long_names_are_cut_at_a_rank_or_a_word(name, shown):
    assert texts(plot.CoefficientDisplay([1.0], feature_names=[name]).plot()) == [shown]


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("logistic", "odds ratio (above 1 favours 1)"),
        ("poisson", "rate ratio"),
        ("negative binomial", "rate ratio"),
        ("tweedie", "ratio of means"),
        ("cox", "hazard ratio"),
    ],
)
@pytest.mark.parametrize("infer", [so.inference.wald, so.inference.debias])
def test_intervals_are_drawn_as_ratios(name, title, infer):
    model, *data = fitted(name, 0.3)
    found, used = infer(model, *data), np.flatnonzero(model.coef_)
    display = plot.CoefficientDisplay.from_estimator(model, intervals=found)
    assert texts(display) == [f"x{j}" for j in used]
    assert (display.ax_.get_xlabel(), display.ax_.get_xscale()) == (title, "log")
    points, _, (bars,) = display.error_bars_.lines
    assert_allclose(np.log(points.get_xdata().astype(float)), found.estimate[used])
    ends = np.array(bars.get_segments())[..., 0]
    assert_allclose(np.log(ends), np.c_[found.lower, found.upper][used])
    left, right = display.ax_.get_xlim()
    assert left < min(ends.min(), 1) and max(ends.max(), 1) < right
    logs = plot.CoefficientDisplay.from_estimator(model, intervals=found, ratios=False)
    assert logs.ax_.get_xscale() == "linear"
    (bars,) = plot.CoefficientDisplay.from_estimator(model, ratios=True).bars_
    tips = [bar.get_x() + bar.get_width() for bar in bars]
    assert_allclose(np.sort(np.log(tips)), np.sort(model.coef_.ravel()[used]))


def test_a_forest_shows_reference_levels_and_infinite_intervals():
    numbers, labels = data_for("logistic", 90)
    frame = pd.DataFrame({"stage": list("abc") * 30, "age": numbers[:, 0]})
    frame["rare"] = labels * (frame.index < 9)
    weights = {"*": 1, "stage": 0}
    model = so.ConstrainedLogistic(
        0.001, categorical_features=["stage"], penalty_weights=weights
    )
    with pytest.warns(ConvergenceWarning, match="'rare'"):
        found = so.inference.wald(model.fit(frame, labels), frame, labels)
    display = plot.CoefficientDisplay.from_estimator(model, intervals=found)
    assert texts(display) == ["age", "rare", "stage_a", "stage_b", "stage_c"]
    ends = np.array(display.error_bars_.lines[2][0].get_segments())[..., 0]
    left, right = display.ax_.get_xlim()
    assert 0 < ends[1, 0] < left < right < ends[1, 1] < 1e3
    assert_allclose(ends[2], 1)
    with pytest.raises(ValueError, match="ratios=True needs"):
        plot.CoefficientDisplay.from_estimator(so.Lasso().fit(X, y), ratios=True)
