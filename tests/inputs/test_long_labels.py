"""Labels of 100,000 characters: short in messages and figures, and whole in results."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import sklearn_sparseopt as so
from sklearn_sparseopt import plot
from sklearn_sparseopt.constraints import GroupSums, Monotone

# They differ only in the middle, which is the part that shortening leaves out.
A, B, C, D = LABELS = ["w" * 50_000 + letter + "w" * 49_999 for letter in "abcd"]
X = pd.DataFrame(np.random.default_rng(0).integers(1, 99, (30, 3)), columns=[A, B, C])
y = np.log(X[A] / X[B])
CLASSES = np.array([A, B, C], dtype=object)[np.argmax(X, axis=1)]


def with_column(label, values):
    return X.assign(**{label: values})


def lasso(X=X, y=y, **settings):
    return so.ConstrainedLasso(0.1, **settings).fit(X, y)


def contrast(X=X, y=y, **settings):
    return so.LogContrastRegressor(0.01, **settings).fit(X, y)


FAULTS = {
    "text column": lambda: lasso(with_column(D, "text")),
    "text column of a table": lambda: contrast(with_column(D, "text")),
    "text cell": lambda: lasso(with_column("note", D)),
    "text in y": lambda: contrast(y=CLASSES),
    "text weights": lambda: lasso(penalty_weights={A: 1, B: 1, C: D}),
    "NaN": lambda: contrast(with_column(D, np.nan).set_axis([D] * 30)),
    "other names": lambda: lasso().predict(X.set_axis([A, B, D], axis=1)),
    "other names of a stand-in": lambda: so.Lasso().fit(X, y).predict(X[[A, B]]),
    "other names of a selector": lambda: (
        so.StabilitySelection(so.Lasso(), n_resamples=2).fit(X, y).transform(X[[A, B]])
    ),
    "missing entry": lambda: lasso(penalty_weights={A: 1}),
    "unknown column": lambda: lasso(constraints=Monotone([A, D])),
    "empty pattern": lambda: lasso(constraints=Monotone(D)),
    "column twice": lambda: lasso(constraints=Monotone([A, A])),
    "set of columns": lambda: lasso(constraints=Monotone({A, B})),
    "group": lambda: lasso(constraints=GroupSums({D: [7]}, total=0)),
    "label as constraint": lambda: lasso(constraints=A),
    "dict as bounds": lambda: lasso(bounds={A: 1}),
    "unknown covariate": lambda: contrast(covariates=D),
    "set of covariates": lambda: contrast(covariates={A}),
    "weighted covariate": lambda: contrast(covariates=C, penalty_weights=[1, 1, 1]),
    "total": lambda: contrast(with_column(D, X.sum(axis=1))),
    "stacked ranks": lambda: contrast(X.set_axis([A, f"{A};{B}", f"{A};{C}"], axis=1)),
    "one class": lambda: so.ConstrainedLogistic().fit(X, [A] * 30),
    "class weights": lambda: so.ConstrainedLogistic(class_weight={D: 1}).fit(
        X, CLASSES
    ),
    "separation": lambda: so.ConstrainedLogistic(0).fit(X, X[A] > 50),
    "other cohort": lambda: so.CountFilter().fit(X).transform(X[[A]]),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_messages_are_short(fault):
    with warnings.catch_warnings(), pytest.raises((ValueError, Warning)) as caught:
        warnings.simplefilter("error")
        FAULTS[fault]()
    assert "wwww...[" in str(caught.value) and len(str(caught.value)) < 800


def test_shortened_labels_differ_and_ordinary_ones_stay_whole():
    lineage = ";".join(f"{rank}__Peptostreptococcaceae" for rank in "kpcofgs")
    with pytest.raises(ValueError, match=f"not have: '{lineage}', ") as caught:
        lasso(constraints=Monotone([lineage, D]))
    assert len(set(re.findall(r"'w.*?w'", str(caught.value)))) == len(LABELS)


def test_results_keep_whole_labels():
    model = so.LogContrastLogistic().fit(X, CLASSES)
    assert model.feature_names_in_.tolist() == model.classes_.tolist() == [A, B, C]
    assert model.selected_taxa().keys() == {A, B, C}


def texts_of(display):
    assert max(len(t.get_text()) for t in display.figure_.findobj(Text)) < 80
    display.figure_.canvas.draw()
    legend = display.ax_.get_legend()
    parts = display.ax_.get_yticklabels(), legend.get_texts() if legend else []
    return [
        {text.get_text() for text in part if "www" in text.get_text()} for part in parts
    ]


@pytest.mark.filterwarnings("error")  # matplotlib warns if the labels leave no room
def test_figures_have_short_and_distinct_labels():
    model = so.LogContrastLogistic().fit(X, CLASSES)
    two_classes = so.LogContrastLogistic().fit(X, np.where(CLASSES == A, A, B))
    selector = so.StabilitySelection(model, n_resamples=2, random_state=0)
    scores = plot.CrossValidationDisplay([2, 1], [[1, 2], [3, 4]], score_name=A)
    for display, counts in [
        (plot.CoefficientDisplay.from_estimator(model), [3, 3]),
        (plot.CoefficientDisplay.from_estimator(two_classes), [3, 0]),
        (plot.PathDisplay.from_estimator(model, X, CLASSES, alphas=[1, 1e-3]), [0, 2]),
        (plot.StabilityDisplay.from_estimator(selector.fit(X, CLASSES)), [3, 0]),
        (plot.AffinityDisplay(np.eye(30), CLASSES).plot(), [3, 0]),
        (scores.plot(), [0, 0]),
    ]:
        assert list(map(len, texts_of(display))) == counts
