"""Coefficients along a path."""

from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import clone, is_classifier
from sklearn.pipeline import Pipeline

from .._checks.factors import coef_labels
from .._checks.features import check_columns
from .._checks.frames import Labels, column_labels, refuse_lazy
from .._checks.labels import labels_of
from .._checks.notices import collect_warnings, quoted
from .._checks.optional import require
from .._estimators.exact_path import ExactLassoPath
from .._estimators.k_sparse import KSparseRegressor, SubsetPath
from .._fitting.base import PathModel, PenalizedModel
from .._fitting.cross_validation import CrossValidated
from .._fitting.path import RegularizationPath
from .._typing import Floats, Matrix
from . import _common


class PathDisplay(_common.Display):
    """Each coefficient against alpha or the subset size, with the leading ones named.

    Parameters
    ----------
    path : RegularizationPath, SubsetPath or fitted ExactLassoPath
    feature_names : array-like of shape (n_features,), default=None
        A Series or a dict is matched by column label. None means those labels.
    chosen : float, default=None
        An alpha or a size to mark.

    Attributes
    ----------
    lines_ : list of matplotlib lines
        Those of the named features, which are the largest at `chosen`, or else at
        their peak.
    ax_, figure_
        The matplotlib axes and figure.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_sparseopt import Lasso
    >>> from sklearn_sparseopt.plot import PathDisplay
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> len(PathDisplay.from_estimator(Lasso(), X, y, max_features=4).lines_)
    4
    """

    def __init__(
        self, path: Any, *, feature_names: Any = None, chosen: float | None = None
    ) -> None:
        self.path = path
        self.feature_names = feature_names
        self.chosen = chosen

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        y: Any = None,
        *,
        feature_names: Any = None,
        max_features: int = 10,
        output: int = 0,
        ax: Any = None,
        **path_options: Any,
    ) -> Self:
        """Compute an estimator's path, and draw it.

        Parameters
        ----------
        estimator : estimator
            A linear model of this package, or a Pipeline that ends in one. If it has
            chosen its alpha, its grid is used and its choice is marked.
        X, y : array-like, default=None
            The training data. A fitted `ExactLassoPath` needs none.
        feature_names : array-like of shape (n_features,), default=None
        max_features, output, ax
            As in `plot`.
        **path_options
            For the estimator's ``path``: ``alphas``, ``eps``, ``sizes``,
            ``sample_weight`` or ``offset``.

        Returns
        -------
        display : PathDisplay
        """
        refuse_lazy(X, "X")
        refuse_lazy(y, "y")
        estimator = getattr(estimator, "best_estimator_", estimator)
        model = _common.final_step(estimator)
        if isinstance(model, ExactLassoPath) and X is None:
            path = _common.fitted_step(estimator, "alphas_", "a fitted path")
        elif X is None or y is None:
            raise ValueError("Pass the training data as X and y, to compute the path.")
        else:
            if isinstance(estimator, Pipeline) and len(estimator) > 1:
                estimator = clone(estimator)
                X = estimator[:-1].fit_transform(X, y)
            path = _compute_path(model, X, y, path_options)
        # The path follows the columns of this X, whatever the model was fitted on.
        if (labels := column_labels(X)) is None:
            labels = _common.labels_seen_by(estimator)
        if getattr(model, "categorical_features", None) is not None:
            labels = _labels_of_levels(model, X)
        size = _read(path, output)[1].shape[0]
        feature_names = _common.names_in_order(feature_names, labels, size, model)
        chosen = getattr(model, "alpha_", None) or None
        display = cls(path, feature_names=feature_names, chosen=chosen)
        display._labels = labels
        display.plot(ax, max_features=max_features, output=output)
        if is_classifier(model) and len(classes := np.unique(y)) > 2:
            name = _common.short_names(classes)[output]
            display.ax_.set_ylabel(f"coefficient of {name}", **_common.PLAIN)
        return display

    def plot(self, ax: Any = None, *, max_features: int = 10, output: int = 0) -> Self:
        """Draw the path.

        Parameters
        ----------
        ax : matplotlib axes, default=None
            None makes a new figure.
        max_features : int, default=10
            How many features to colour and name. The others are grey, and those
            without a penalty are dotted, and named last if all of them can be.
        output : int, default=0
            Which target or class to draw, if there are several.

        Returns
        -------
        display : PathDisplay
        """
        x, coefs, own = _read(self.path, output)
        own = own if self._labels is None else self._labels
        used = np.unique(coefs.nonzero()[0])
        curves = coefs[used].toarray()
        unpenalized = getattr(self.path, "_unpenalized", None)
        is_apart = _common.set_apart(unpenalized, coefs.shape[0])[used]
        named = _common.leading(self._sizes(x, curves) * ~is_apart, max_features)
        if np.count_nonzero(is_apart) <= max_features - len(named):
            named = np.append(named, np.flatnonzero(is_apart))
        labels = _common.captions(used[named], self.feature_names, own, coefs.shape[0])
        ax = self._use(ax, (7 + max(map(len, labels), default=0) / 16, 4.5))
        is_named = np.isin(np.arange(len(used)), named)
        self._draw(x, curves[~is_apart & ~is_named], curves[named])
        handles = self.lines_
        for k in np.flatnonzero(is_apart[named]):
            handles[k].set_linestyle(":")
        if (is_apart & ~is_named).any():
            style = {"color": "0.4", "linestyle": ":", "linewidth": 1, "zorder": 1}
            first, *_ = ax.plot(x, curves[is_apart].T, **style)
            handles, labels = [*handles, first], [*labels, _common.NOT_PENALIZED]
        if labels:
            place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
            _common.plain_legend(ax, handles, labels, fontsize="small", **place)
        if not len(used):
            self._say_empty()
        return self

    def _sizes(self, x: Floats, curves: Floats) -> Floats:
        peaks = np.abs(curves).max(axis=1)
        if self.chosen is None:
            return peaks
        return np.abs(curves[:, np.abs(x - self.chosen).argmin()]) + 1e-12 * peaks

    def _draw(self, x: Floats, grey: Floats, named: Floats) -> None:
        ax, collections = self.ax_, require("matplotlib.collections", "plot")
        ax.plot(x, np.zeros(len(x)), color="0.3", linewidth=0.6)
        self.lines_ = [ax.plot(x, curve)[0] for curve in named]
        lines = [np.c_[x, curve] for curve in grey]
        style = {"colors": "0.8", "linewidths": 0.6, "zorder": 1}
        ax.add_collection(collections.LineCollection(lines, **style), autolim=False)
        ax.update_datalim([(x[0], grey.min(initial=0)), (x[0], grey.max(initial=0))])
        if self.chosen is not None:
            ax.axvline(self.chosen, color="0.3", linestyle="--", linewidth=1)
        if isinstance(self.path, SubsetPath):
            ax.set_xlabel("most non-zeros")
            ax.locator_params(axis="x", integer=True)
        else:
            _common.alpha_axis(ax, x)
        ax.set_ylabel("coefficient")
        ax.autoscale_view()


def _labels_of_levels(model: Any, X: Any) -> Labels:
    with collect_warnings():  # the path has given them
        check_columns(model := clone(model), X, reset=True)
    return coef_labels(model)


def _compute_path(model: Any, X: Any, y: Any, options: dict[str, Any]) -> Any:
    if isinstance(model, ExactLassoPath):
        return clone(model).fit(X, y, **options)
    if hasattr(model, "_equivalent"):  # a stand-in that is no PenalizedModel
        model = model._equivalent()
    if isinstance(model, CrossValidated):
        options = {"eps": model.eps, "alphas": model._chosen_grid()} | options
        model = model._chosen_model()
    if isinstance(model, PathModel | KSparseRegressor):
        return model.path(X, y, **options)
    if not isinstance(model, PenalizedModel):
        raise ValueError(
            f"{quoted(model)} has no path. Use a linear model of this package."
        )
    return model._path(X, y, **options)  # a stand-in's `path` is a static function


def _read(path: Any, output: int) -> tuple[Any, Matrix, Any]:
    """The abscissas, a sparse row for each feature, and the column labels."""
    if isinstance(path, SubsetPath):
        return path.sizes, sparse.csr_array(path.coefs), path.feature_names
    if isinstance(path, ExactLassoPath):
        return path.alphas_, sparse.csr_array(path.sparse_coef_path_), labels_of(path)
    if not isinstance(path, RegularizationPath):
        raise ValueError(
            f"path must be the result of a path method. Got {quoted(path)}."
        )
    coefs = path.sparse_coefs
    outputs = coefs if isinstance(coefs, list) else [coefs]
    if output not in range(len(outputs)):
        raise ValueError(
            f"output must be from 0 to {len(outputs) - 1}. Got {output!r}."
        )
    return path.alphas, sparse.csr_array(outputs[output]), path.feature_names
