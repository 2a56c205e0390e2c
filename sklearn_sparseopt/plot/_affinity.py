"""The graph that was clustered."""

from typing import Any, Self

import numpy as np
from scipy import sparse

from .._checks.frames import refuse_lazy
from .._checks.optional import require
from . import _common

_MOST_CELLS = 150  # beyond this, single links would be too small to see
_MOST_TICKS = 20


class AffinityDisplay(_common.Display):
    """The affinity matrix sorted by cluster: a good one is block diagonal.

    Above 150 points, each cell sums the weights of several.

    Parameters
    ----------
    affinity : {array-like, sparse matrix} of shape (n_points, n_points)
    labels : array-like of shape (n_points,)

    Attributes
    ----------
    image_ : matplotlib image
    ax_, figure_
        The matplotlib axes and figure.

    Examples
    --------
    >>> from sklearn_sparseopt import SparseSubspaceClustering
    >>> from sklearn_sparseopt.datasets import make_subspaces
    >>> from sklearn_sparseopt.plot import AffinityDisplay
    >>> model = SparseSubspaceClustering(3).fit(make_subspaces(90, random_state=0)[0])
    >>> AffinityDisplay.from_estimator(model).image_.get_array().shape
    (90, 90)
    """

    def __init__(self, affinity: Any, labels: Any) -> None:
        refuse_lazy(affinity, "affinity")
        refuse_lazy(labels, "labels")
        self.affinity = affinity
        self.labels = labels

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw the affinities between a clusterer's landmarks.

        Parameters
        ----------
        estimator : SparseSubspaceClustering
            Fitted, or at the end of a fitted Pipeline.
        ax : matplotlib axes, default=None

        Returns
        -------
        display : AffinityDisplay
        """
        kind = "a SparseSubspaceClustering"
        model = _common.fitted_step(estimator, "landmark_indices_", kind)
        labels = model.labels_[model.landmark_indices_]
        return cls(model.affinity_matrix_, labels).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the matrix.

        Parameters
        ----------
        ax : matplotlib axes, default=None
            None makes a new figure.

        Returns
        -------
        display : AffinityDisplay
        """
        size, entries = len(self.labels), sparse.coo_array(self.affinity)
        if entries.shape != (size, size):
            raise ValueError(f"affinity has shape {entries.shape} for {size} labels.")
        count, ax = min(size, _MOST_CELLS), self._use(ax, (6, 5))
        cells = np.argsort(self.labels, kind="stable").argsort() * count // size
        pooled = entries.data, (cells[entries.row], cells[entries.col])
        self.image_ = ax.imshow(
            sparse.coo_array(pooled, shape=(count, count)).toarray(),
            cmap="Blues",
            norm=require("matplotlib.colors", "plot").PowerNorm(0.5, vmin=0),
            extent=(0, size, size, 0),
            interpolation="nearest",
        )
        self.figure_.colorbar(self.image_, ax=ax, label="affinity", shrink=0.8)
        self._mark_clusters()
        return self

    def _mark_clusters(self) -> None:
        names, counts = np.unique(self.labels, return_counts=True)
        ticks = _common.short_names(names)
        ends, step = counts.cumsum(), 1 + (len(names) - 1) // _MOST_TICKS
        for draw in (self.ax_.axhline, self.ax_.axvline):
            for end in ends[:-1]:
                draw(end, color="0.7", linewidth=0.4)
        for axis in (self.ax_.xaxis, self.ax_.yaxis):
            axis.set_ticks((ends - counts / 2)[::step], ticks[::step], **_common.PLAIN)
            axis.set_label_text("cluster")
