"""A named bar for each of the leading features."""

from typing import Any, Self

import numpy as np

from .._checks.frames import Labels, column_labels, refuse_lazy, row_labels
from .._checks.labels import names_at
from .._typing import Floats, Indices
from . import _common


class _Bars(_common.Display):
    feature_names: Any

    def _name_after(self, estimator: Any, size: int) -> Self:
        self._labels = _common.labels_seen_by(estimator)
        self.feature_names = _common.names_in_order(
            self.feature_names, self._labels, size, _common.final_step(estimator)
        )
        return self

    def _lay_out(self, ax: Any, sizes: Floats, count: int, depth: float) -> Indices:
        """Name the leading features from the top down, and return them."""
        index = _common.leading(sizes, count)
        labels = _common.captions(index, self.feature_names, self._labels, len(sizes))
        width = 5.5 + max(map(len, labels), default=0) / 14
        ax = self._use(ax, (width, max(2.5, 1.2 + depth * len(index))))
        ax.set_yticks(range(len(index)), labels, **_common.PLAIN)
        ax.set_ylim(max(len(index), 1) - 0.4, -0.6)
        if not sizes.any():
            self._say_empty()
        elif len(index) < (total := np.count_nonzero(sizes)):
            ax.set_title(f"The leading {len(index)} of {total:,}", fontsize="medium")
        return index


def _feature_labels(values: Any, name: str) -> Labels:
    refuse_lazy(values, name)
    return column_labels(values) if np.ndim(values) == 2 else row_labels(values)


class CoefficientDisplay(_Bars):
    """The coefficients that are not zero, the largest in size first.

    Parameters
    ----------
    coef : array-like of shape (n_features,) or (n_outputs, n_features)
    feature_names : array-like of shape (n_features,), default=None
    output_names : array-like of shape (n_outputs,), default=None
        The classes or targets, for the legend. With one row of coefficients and two
        classes, the axis says which class a positive value favours.
    intervals : Bunch, default=None
        The result of :func:`~sklearn_sparseopt.inference.debias`, to draw as error bars
        about the debiased estimates.

    Attributes
    ----------
    error_bars_ : matplotlib error bar container or None
    bars_ : list of matplotlib bar containers
        One for each output.
    ax_, figure_
        The matplotlib axes and figure.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_sparseopt import Lasso
    >>> from sklearn_sparseopt.plot import CoefficientDisplay
    >>> model = Lasso().fit(*load_diabetes(return_X_y=True, as_frame=True))
    >>> labels = CoefficientDisplay.from_estimator(model).ax_.get_yticklabels()
    >>> [label.get_text() for label in labels]
    ['bmi', 's5', 'bp']
    """

    def __init__(
        self,
        coef: Any,
        *,
        feature_names: Any = None,
        output_names: Any = None,
        intervals: Any = None,
    ) -> None:
        self.coef, self.intervals = coef, intervals
        self._labels = _feature_labels(coef, "coef")
        self.feature_names = feature_names
        self.output_names = output_names

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        feature_names: Any = None,
        max_features: int = 25,
        ax: Any = None,
        intervals: Any = None,
    ) -> Self:
        """Draw the coefficients of a model; those of its nodes if it has a taxonomy.

        Parameters
        ----------
        estimator : estimator
            A fitted linear model, or a Pipeline or search that ends in one.
        feature_names : array-like of shape (n_features,), default=None
            A Series or a dict is matched by column label. None means those labels.
        max_features, ax
            As in `plot`.

        intervals : Bunch, default=None
            The result of :func:`~sklearn_sparseopt.inference.debias` for this model.

        Returns
        -------
        display : CoefficientDisplay
        """
        model = _common.fitted_step(estimator, "coef_", "a linear model")
        classes = getattr(model, "classes_", None)
        display = cls(model.coef_, feature_names=feature_names, output_names=classes)
        display._name_after(estimator, np.shape(model.coef_)[-1]).intervals = intervals
        if hasattr(model, "node_coef_"):
            display._show_nodes(model)
        return display.plot(ax, max_features=max_features)

    def _show_nodes(self, model: Any) -> None:
        size, (self.coef, _, clades) = len(model.taxa_mask_), model._terms()
        index, names = np.arange(size), self.feature_names
        own = names_at(index, names, self._labels, size, "feature_names")
        self.feature_names, self._labels = [*own, *clades], None

    def _draw_intervals(self, index: Indices, size: int) -> Any:
        found = self.intervals
        rows = {name: k for k, name in enumerate(found["feature_names"])}
        names = names_at(np.arange(size), None, self._labels, size, "X")
        if rows.keys().isdisjoint(names) and len(rows) == size:  # a Pipeline's arrays
            names = list(rows)
        if not rows.keys() <= set(names):
            raise ValueError("intervals names features that this model does not have.")
        shown = [k for k, j in enumerate(index) if names[j] in rows]
        picked = [rows[names[index[k]]] for k in shown]
        centres, tops = (
            np.asarray(found[key])[picked] for key in ("estimate", "upper")
        )
        style = {"fmt": "o", "color": "0.15", "markersize": 3, "linewidth": 1}
        return self.ax_.errorbar(centres, shown, xerr=tops - centres, **style)

    def plot(self, ax: Any = None, *, max_features: int = 25) -> Self:
        """Draw the bars.

        Parameters
        ----------
        ax : matplotlib axes, default=None
            None makes a new figure.
        max_features : int, default=25

        Returns
        -------
        display : CoefficientDisplay
        """
        coef = np.atleast_2d(self.coef)
        count, names = len(coef), self.output_names
        names = _common.short_names(range(count) if names is None else names)
        depth = min(0.14 + 0.08 * count, 0.6)
        index = self._lay_out(ax, np.abs(coef).max(axis=0), max_features, depth)
        self.bars_, height = [], 0.8 / count
        for k, row in enumerate(coef[:, index]):
            places = np.arange(len(index)) + (k - (count - 1) / 2) * height
            color = f"C{k}" if count > 1 else ["C0" if c > 0 else "C1" for c in row]
            self.bars_.append(self.ax_.barh(places, row, height, color=color))
        self.ax_.axvline(0, color="0.3", linewidth=0.6)
        self.ax_.locator_params(axis="x", nbins=6)
        self.error_bars_ = None
        if self.intervals is not None:
            self.error_bars_ = self._draw_intervals(index, coef.shape[1])
        favours = f" (positive favours {names[1]})" if len(names) == 2 > count else ""
        self.ax_.set_xlabel("coefficient" + favours, **_common.PLAIN)
        if count > 1 and len(index):
            _common.plain_legend(self.ax_, self.bars_, names)
        return self


class StabilityDisplay(_Bars):
    """How often each of the leading features was kept, beside the threshold.

    Parameters
    ----------
    frequencies : array-like of shape (n_features,)
    threshold : float, default=0.6
    feature_names : array-like of shape (n_features,), default=None

    Attributes
    ----------
    bars_ : matplotlib bar container
    ax_, figure_
        The matplotlib axes and figure.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_sparseopt import Lasso, StabilitySelection
    >>> from sklearn_sparseopt.plot import StabilityDisplay
    >>> selector = StabilitySelection(Lasso(0.5), n_resamples=20, random_state=0)
    >>> selector = selector.fit(*load_diabetes(return_X_y=True))
    >>> len(StabilityDisplay.from_estimator(selector, max_features=3).bars_)
    3
    """

    def __init__(
        self, frequencies: Any, *, threshold: float = 0.6, feature_names: Any = None
    ) -> None:
        self.frequencies = frequencies
        self._labels = _feature_labels(frequencies, "frequencies")
        self.threshold = threshold
        self.feature_names = feature_names

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        feature_names: Any = None,
        max_features: int = 25,
        ax: Any = None,
    ) -> Self:
        """Draw the frequencies of a selector.

        Parameters
        ----------
        estimator : StabilitySelection
            Fitted, or at the end of a fitted Pipeline.
        feature_names : array-like of shape (n_features,), default=None
            A Series or a dict is matched by column label. None means those labels.
        max_features, ax
            As in `plot`.

        Returns
        -------
        display : StabilityDisplay
        """
        model = _common.fitted_step(estimator, "frequencies_", "a StabilitySelection")
        display = cls(
            model.frequencies_, threshold=model.threshold, feature_names=feature_names
        )
        display._name_after(estimator, len(model.frequencies_))
        return display.plot(ax, max_features=max_features)

    def plot(self, ax: Any = None, *, max_features: int = 25) -> Self:
        """Draw the bars.

        Parameters
        ----------
        ax : matplotlib axes, default=None
            None makes a new figure.
        max_features : int, default=25

        Returns
        -------
        display : StabilityDisplay
        """
        frequencies = np.asarray(self.frequencies)
        shown = frequencies[self._lay_out(ax, frequencies, max_features, 0.22)]
        colors = ["C0" if value >= self.threshold else "0.75" for value in shown]
        self.bars_ = self.ax_.barh(range(len(shown)), shown, color=colors)
        self.ax_.axvline(self.threshold, color="0.3", linestyle="--", linewidth=1)
        self.ax_.set(xlim=(0, 1), xlabel="share of resamples that keep the feature")
        return self
