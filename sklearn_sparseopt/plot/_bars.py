"""A named bar for each of the leading features."""

from typing import Any, Self

import numpy as np

from .._checks.frames import Labels, column_labels, refuse_lazy, row_labels
from .._checks.labels import names_at
from .._checks.notices import quoted
from .._typing import Floats, Indices
from . import _common
from ._ratios import ratio_axis

_GREY = "0.6"  # of what is set apart


class _Bars(_common.Display):
    feature_names: Any
    _unpenalized: Indices | None = None  # which only an estimator knows

    def _name_after(self, estimator: Any, size: int) -> Self:
        self._labels = _common.labels_seen_by(estimator)
        self._unpenalized = getattr(_common.final_step(estimator), "_unpenalized", None)
        self.feature_names = _common.names_in_order(
            self.feature_names, self._labels, size, _common.final_step(estimator)
        )
        return self

    def _add_clades(self, size: int, clades: list[str]) -> None:
        """Name them after the `size` columns."""
        index, names = np.arange(size), self.feature_names
        own = names_at(index, names, self._labels, size, "feature_names")
        self.feature_names, self._labels = [*own, *clades], None

    def _lay_out(
        self, ax: Any, sizes: Floats, count: int, depth: float, by_size: bool = True
    ) -> tuple[Indices, int]:
        """Name the leading features from the top down, and then the unpenalised ones.

        Returns them all, and the number of the first kind.
        """
        is_apart = _common.set_apart(self._unpenalized, len(sizes))
        selected = _common.leading(sizes * ~is_apart, count)
        apart = np.sort(_common.leading(sizes * is_apart, count))
        index = np.append(selected if by_size else np.sort(selected), apart)
        labels = _common.captions(index, self.feature_names, self._labels, len(sizes))
        width = 5.5 + max(map(len, labels), default=0) / 14
        ax = self._use(ax, (width, max(2.5, 1.2 + depth * len(index))))
        ax.set_yticks(range(len(index)), labels, **_common.PLAIN)
        ax.set_ylim(max(len(index), 1) - 0.4, -0.6)
        if len(apart):
            self._shade(len(selected), len(index))
        if not sizes.any():
            self._say_empty()
        elif len(index) < (total := np.count_nonzero(sizes)):
            ax.set_title(f"The leading {len(index)} of {total:,}", fontsize="medium")
        return index, len(selected)

    def _shade(self, first: int, stop: int) -> None:
        """Mark these rows as not penalised, with a note in the margin."""
        ax = self.ax_
        ax.axhspan(first - 0.5, stop - 0.4, color="0.94", linewidth=0, zorder=0)
        style = {"va": "center", "color": "0.4", "fontsize": "small"}
        note = _common.NOT_PENALIZED.replace(" ", "\n")
        place = ax.get_yaxis_transform()
        ax.text(1.015, (first + stop - 1) / 2, note, transform=place, **style)


def _feature_labels(values: Any, name: str) -> Labels:
    refuse_lazy(values, name)
    return column_labels(values) if np.ndim(values) == 2 else row_labels(values)


class CoefficientDisplay(_Bars):
    """The coefficients that are not zero, the largest in size first.

    Odds, rate or hazard ratios with `intervals` are drawn as a forest plot instead: as
    points and their intervals, in the order of the columns.

    Parameters
    ----------
    coef : array-like of shape (n_features,) or (n_outputs, n_features)
    feature_names : array-like of shape (n_features,), default=None
    output_names : array-like of shape (n_outputs,), default=None
        The classes or targets, for the legend. With one row of coefficients and two
        classes, the axis says which class a positive value favours.
    intervals : Bunch, default=None
        The result of :func:`~sklearn_sparseopt.inference.debias` or
        :func:`~sklearn_sparseopt.inference.wald`, to draw as error bars about its
        estimates.
    ratio_name : str, default=None
        Such as ``"odds ratio"``. Draws the exponentials, on a logarithmic axis.

    Attributes
    ----------
    error_bars_ : matplotlib error bar container or None
    bars_ : list of matplotlib bar containers
        One for each output; none in a forest plot.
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

    ratio_name: str | None = None  # for displays that were pickled without one
    _has_nodes = False

    def __init__(
        self,
        coef: Any,
        *,
        feature_names: Any = None,
        output_names: Any = None,
        intervals: Any = None,
        ratio_name: str | None = None,
    ) -> None:
        self.coef, self.intervals, self.ratio_name = coef, intervals, ratio_name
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
        ratios: bool | None = None,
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
            The result of :func:`~sklearn_sparseopt.inference.debias` or
            :func:`~sklearn_sparseopt.inference.wald` for this model.
        ratios : bool, default=None
            Draw odds, rate or hazard ratios, and not their logarithms. None does so if
            the model has them and there are `intervals`.

        Returns
        -------
        display : CoefficientDisplay
        """
        model = _common.fitted_step(estimator, "coef_", "a linear model")
        classes = getattr(model, "classes_", None)
        display = cls(model.coef_, feature_names=feature_names, output_names=classes)
        display._name_after(estimator, np.shape(model.coef_)[-1]).intervals = intervals
        if ratios or (ratios is None and intervals is not None):
            display.ratio_name = _ratio_name(model, is_required=bool(ratios))
        if hasattr(model, "node_coef_"):
            display.coef, _, clades = model._terms()
            display._add_clades(len(model.taxa_mask_), clades)
            display._has_nodes = True
        return display.plot(ax, max_features=max_features)

    def plot(self, ax: Any = None, *, max_features: int = 25) -> Self:
        """Draw the bars.

        Parameters
        ----------
        ax : matplotlib axes, default=None
            None makes a new figure.
        max_features : int, default=25
            The most to show of the selected features, and also of unpenalised ones.

        Returns
        -------
        display : CoefficientDisplay
        """
        coef = np.atleast_2d(self.coef)
        count, names = len(coef), self.output_names
        names = _common.short_names(range(count) if names is None else names)
        self.bars_: list[Any] = []
        self.error_bars_ = None
        if self.ratio_name and self.intervals is not None:
            self._plot_forest(ax, coef, max_features)
        else:
            self._plot_bars(ax, coef, max_features)
        side = "above 1" if self.ratio_name else "positive"
        favours = f" ({side} favours {names[1]})" if len(names) == 2 > count else ""
        title = self.ratio_name or "coefficient"
        self.ax_.set_xlabel(title + favours, **_common.PLAIN)
        if count > 1 and any(self.bars_):
            _common.plain_legend(self.ax_, self.bars_, names)
        return self

    def _plot_bars(self, ax: Any, coef: Floats, max_features: int) -> None:
        sizes, depth = np.abs(coef).max(axis=0), min(0.14 + 0.08 * len(coef), 0.6)
        index, n_selected = self._lay_out(ax, sizes, max_features, depth)
        self._draw_bars(coef[:, index], n_selected)
        if self.ratio_name:
            ratio_axis(self.ax_, coef[:, index].ravel())
            return
        self.ax_.axvline(0, color="0.3", linewidth=0.6)
        self.ax_.locator_params(axis="x", nbins=6)
        if self.intervals is not None:
            self._draw_intervals(self._read_intervals(len(sizes))[:, index])

    def _plot_forest(self, ax: Any, coef: Floats, max_features: int) -> None:
        """A reference level has an estimate of zero, and is shown too."""
        table = self._read_intervals(coef.shape[1])
        is_used = np.abs(coef).max(axis=0) > 0
        if self._unpenalized is not None:
            is_used[self._unpenalized] = True
        sizes = np.nan_to_num(np.abs(table[1]) + np.finfo(float).tiny) * is_used
        index, _ = self._lay_out(ax, sizes, max_features, 0.25, by_size=False)
        table = table[:, index]
        left, right = ratio_axis(self.ax_, table[:, np.isfinite(table[2])].ravel())
        # What is infinite ends just off the axes.
        self._draw_intervals(np.exp(table.clip(left - 1, right + 1)))

    def _draw_bars(self, coef: Floats, n_selected: int) -> None:
        count = len(coef)
        base, height = 1.0 if self.ratio_name else 0.0, 0.8 / count
        for k, row in enumerate(coef):
            places = np.arange(len(row)) + (k - (count - 1) / 2) * height
            by_sign = ["C0" if value > 0 else "C1" for value in row[:n_selected]]
            by_sign += [_GREY] * (len(row) - n_selected)
            color = f"C{k}" if count > 1 else by_sign
            widths = np.expm1(row.clip(-700, 700)) if self.ratio_name else row
            self.bars_.append(self.ax_.barh(places, widths, height, base, color=color))

    def _read_intervals(self, size: int) -> Floats:
        """Rows of lower ends, estimates and upper ends; NaN for features left out."""
        found, table = self.intervals, np.full((3, size), np.nan)
        given = list(found["feature_names"])
        names = names_at(np.arange(size), None, self._labels, size, "X")
        places = {name: j for j, name in enumerate(names)}
        # Clades have no labels, and nor have the arrays within a Pipeline.
        if len(given) == size and (self._has_nodes or places.keys().isdisjoint(given)):
            given = names
        if not places.keys() >= set(given):
            raise ValueError("intervals names features that this model does not have.")
        index = [places[name] for name in given]
        table[:, index] = [found[key] for key in ("lower", "estimate", "upper")]
        return table

    def _draw_intervals(self, table: Floats) -> None:
        """For the columns of `_read_intervals` that are shown, from the top down."""
        shown = np.flatnonzero(~np.isnan(table[1]))
        lower, centres, upper = table[:, shown]
        style = {"fmt": "o", "color": "0.15", "markersize": 3, "linewidth": 1}
        reaches = [centres - lower, upper - centres]
        self.error_bars_ = self.ax_.errorbar(centres, shown, xerr=reaches, **style)


def _ratio_name(model: Any, is_required: bool) -> str | None:
    name = getattr(model, "_ratio_name", None)
    if name is not None and len(np.atleast_2d(model.coef_)) == 1:
        return name
    if is_required:
        raise ValueError(
            "ratios=True needs a model of two classes, counts, amounts or survival "
            f"times from this package. Got {quoted(model)} instead."
        )
    return None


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
        """Draw the frequencies of a selector; of its nodes if it has a taxonomy.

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
        display._name_after(estimator, size := len(model.frequencies_))
        if hasattr(model, "node_frequencies_"):
            own, clades = np.split(model.node_frequencies_, [len(model._taxa)])
            display.frequencies = np.append(model.frequencies_, clades)
            display.frequencies[model._taxa] = own
            display._add_clades(size, model.node_names_[len(own) :].tolist())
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
        index, n_selected = self._lay_out(ax, frequencies, max_features, 0.22)
        shown = frequencies[index]
        colors = ["C0" if value >= self.threshold else "0.75" for value in shown]
        colors[n_selected:] = [_GREY] * (len(index) - n_selected)
        self.bars_ = self.ax_.barh(range(len(shown)), shown, color=colors)
        self.ax_.axvline(self.threshold, color="0.3", linestyle="--", linewidth=1)
        self.ax_.set(xlim=(0, 1), xlabel="share of resamples that keep the feature")
        return self
