"""What the displays share: axes, names, and finding the model."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._checks.factors import coef_labels, factors_in
from .._checks.frames import Labels
from .._checks.labels import as_names, names_at, told_apart
from .._checks.lineages import rank_name, ranks_of
from .._checks.notices import quoted
from .._checks.optional import require
from .._checks.parameters import check_parameters, integer
from .._checks.taxa import column_names, taxon_mask
from .._fitting.pickling import PickledByPublicName
from .._typing import Floats, Indices, Mask

PLAIN = {"parse_math": False, "usetex": False}
NOT_PENALIZED = "not penalised"
_LONGEST_NAME = 42
_KEPT_OF_A_CLASS = 16  # a figure widens for its features' names, but not for these


class Display(PickledByPublicName):
    _public_module = "sklearn_sparseopt.plot"
    ax_: Any
    figure_: Any
    _labels: Labels = None  # of the columns of X, where from_estimator finds them

    def _use(self, ax: Any, size: tuple[float, float] = (7, 4.5)) -> Any:
        if ax is None:
            pyplot = require("matplotlib.pyplot", "plot")
            _, ax = pyplot.subplots(figsize=size, layout="constrained")
        self.ax_, self.figure_ = ax, ax.figure
        return ax

    def _say_empty(self) -> None:
        place = {"ha": "center", "va": "center", "transform": self.ax_.transAxes}
        self.ax_.text(0.5, 0.6, "No feature is selected", color="0.4", **place)


def final_step(estimator: Any) -> Any:
    """The model inside a search or at the end of a Pipeline."""
    estimator = getattr(estimator, "best_estimator_", estimator)
    return final_step(estimator[-1]) if isinstance(estimator, Pipeline) else estimator


def fitted_step(estimator: Any, attribute: str, kind: str) -> Any:
    check_is_fitted(estimator)
    model = final_step(estimator)
    if not hasattr(model, attribute):
        raise ValueError(f"This display needs {kind}. Got {quoted(model)} instead.")
    return model


def labels_seen_by(estimator: Any) -> Labels:
    """The labels of the columns that reach the final step, if they have any.

    A model's factors are listed level by level.
    """
    estimator = getattr(estimator, "best_estimator_", estimator)
    labels = coef_labels(final_step(estimator))
    if labels is None and isinstance(estimator, Pipeline) and len(estimator) > 1:
        try:
            return estimator[:-1].get_feature_names_out()
        except AttributeError:  # a step that does not name its output
            return None
    return labels


def names_in_order(names: Any, labels: Labels, size: int, model: Any = None) -> Any:
    """`feature_names` by position. A taxonomy need not name a model's covariates."""
    if names is None:
        return as_names(labels)
    return column_names(names, labels, _taxa_of(model, labels, size), "feature_names")


def _taxa_of(model: Any, labels: Labels, size: int) -> Mask | None:
    """The columns that are not covariates of `model`, or of the one it resamples."""
    model = getattr(model, "estimator", model)
    steps = (
        [step for _, step in model.steps] if isinstance(model, Pipeline) else [model]
    )
    for step in steps:
        has_factors = factors_in(labels) and hasattr(step, "covariates")
        if has_factors or getattr(step, "covariates", None) is not None:
            # A later step of a Pipeline may know its columns by other labels.
            with suppress(ValueError):
                return taxon_mask(step.covariates, size, labels)
    return None


def leading(sizes: Floats, count: int) -> Indices:
    """The positions of the `count` largest sizes that are not zero."""
    check_parameters("plot", {"max_features": count}, {"max_features": integer(0)})
    return np.argsort(-sizes, kind="stable")[: min(count, np.count_nonzero(sizes))]


def set_apart(unpenalized: Indices | None, size: int) -> Mask:
    """Which features are in a model without having been selected, if not all are."""
    is_apart = np.isin(np.arange(size), () if unpenalized is None else unpenalized)
    return is_apart & ~is_apart.all()


def captions(index: Indices, names: Any, labels: Labels, size: int) -> list[str]:
    """Short, distinct text for some columns."""
    names = names_in_order(names, labels, size)
    picked = names_at(index, names, labels, size, "feature_names")
    short = [_shorten(str(name)) for name in picked]
    # A long label would crowd the figure, so the position stands in for it.
    is_brief = as_names(labels) is not None and all(
        len(str(label)) <= _LONGEST_NAME for label in labels[index]
    )
    return told_apart(short, index, labels if is_brief else None)


def short_names(names: Iterable[Any]) -> list[str]:
    """Short text for classes or clusters. Any that look alike get their position."""
    short = [_shorten(str(name), _KEPT_OF_A_CLASS) for name in names]
    counts = Counter(short)
    return [f"{s} ({k})" if counts[s] > 1 else s for k, s in enumerate(short)]


def _shorten(name: str, kept: int = _LONGEST_NAME - 1) -> str:
    name = " ".join(name.split())
    if len(name) <= _LONGEST_NAME:
        return name
    return "…" + (_last_ranks(name, kept) or _last_words(name, kept))


def _last_ranks(lineage: str, kept: int) -> str:
    """As many whole ranks as fit. The last that has a name gets extra room.

    Empty if this is no lineage, or if even that rank is too long.
    """
    starts = [found.end() for found in re.finditer("[;|] ?", lineage)]
    for start, following in pairwise([*starts, len(lineage)]):
        is_last = not any(map(rank_name, ranks_of(lineage[following:])))
        if len(lineage) - start <= kept * (1.5 if is_last else 1):
            return lineage[start:]
        if is_last:
            break
    return ""


def _last_words(name: str, kept: int) -> str:
    """Whole words, unless that would lose more than half of the room."""
    tail = name[-kept - 1 :].partition(" ")[2]
    return tail if 2 * len(tail) >= kept else name[-kept:]


def plain_legend(
    ax: Any, handles: list[Any], labels: list[str], **options: Any
) -> None:
    # The labels go in afterwards, since a legend hides those that start with "_".
    legend = ax.legend(handles, ["?"] * len(handles), frameon=False, **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)


def alpha_axis(ax: Any, alphas: Floats) -> None:
    """Alpha falls to the right, so that a model grows as one reads."""
    ax.set(xlabel="alpha", xscale="log" if alphas.min() > 0 else "linear")
    ax.xaxis.set_inverted(True)
    if 0 < alphas.max() < 300 * alphas.min():  # the default labels would overlap
        ticker = require("matplotlib.ticker", "plot")
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
