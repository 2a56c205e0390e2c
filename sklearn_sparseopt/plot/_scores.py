"""Held-out scores along a path."""

from typing import Any, Self

import numpy as np

from .._checks.notices import quoted
from .._estimators.stand_ins.base import StandIn
from .._fitting.cross_validation import choose
from .._fitting.standard_errors import mean_and_error
from .._typing import Floats
from . import _common

_LEAST_ERRORS = 3  # standard errors from the best score that are always shown
_FLATTENING = 3  # a tail this many times as high as the rest of the curve is cut off


class CrossValidationDisplay(_common.Display):
    """The mean held-out score against alpha, its standard error, and the chosen alphas.

    An overfitted tail that would flatten the rest of the curve runs off the axes.

    Parameters
    ----------
    alphas : array-like of shape (n_alphas,)
        The grid, decreasing.
    scores : array-like of shape (n_alphas, n_folds)
        Higher is better. The folds are taken to hold out different rows. For repeated
        or overlapping folds use `from_estimator`, whose standard error allows for them.
    score_name : str, default="score"
    negate : bool, default=False
        Draw minus the scores, which turns them back into a loss.

    Attributes
    ----------
    line_, band_
        The matplotlib artists of the mean, and of one standard error round it.
    ax_, figure_
        The matplotlib axes and figure.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_sparseopt import LassoCV
    >>> from sklearn_sparseopt.plot import CrossValidationDisplay
    >>> model = LassoCV().fit(*load_diabetes(return_X_y=True))
    >>> CrossValidationDisplay.from_estimator(model).ax_.get_ylabel()
    'held-out mean squared error'
    """

    _fold_overlap = 0.0  # of the held-out rows, which only an estimator knows

    def __init__(
        self,
        alphas: Any,
        scores: Any,
        *,
        score_name: str = "score",
        negate: bool = False,
    ) -> None:
        self.alphas = alphas
        self.scores = scores
        self.score_name = score_name
        self.negate = negate

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw the scores that an estimator chose its alpha by.

        Parameters
        ----------
        estimator : estimator
            A fitted estimator of this package whose name ends in ``CV``, or a Pipeline
            that ends in one.
        ax : matplotlib axes, default=None

        Returns
        -------
        display : CrossValidationDisplay
        """
        is_stand_in = isinstance(_common.final_step(estimator), StandIn)
        attribute = "mse_path_" if is_stand_in else "cv_scores_"
        kind = "an estimator that cross-validates alpha, such as LassoCV"
        model = _common.fitted_step(estimator, attribute, kind)
        if hasattr(model, "sizes_"):
            raise ValueError(f"This display needs {kind}. Got {quoted(model)} instead.")
        alphas, scores = model._chosen_grid(), model._chosen_scores()
        name, negate = _describe(model)
        display = cls(alphas, scores, score_name=name, negate=negate)
        display._fold_overlap = model._fold_overlap
        return display.plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the curve.

        Parameters
        ----------
        ax : matplotlib axes, default=None
            None makes a new figure.

        Returns
        -------
        display : CrossValidationDisplay
        """
        alphas, scores = np.asarray(self.alphas), np.asarray(self.scores, dtype=float)
        shown = -scores if self.negate else scores
        mean, error = mean_and_error(shown, self._fold_overlap)
        mean[np.isinf(mean)] = np.nan  # as for a relaxed refit that was passed over
        ax = self._use(ax)
        (self.line_,) = ax.plot(alphas, mean, marker=".", markersize=3, label="mean")
        band = {"alpha": 0.2, "linewidth": 0, "label": "one standard error"}
        self.band_ = ax.fill_between(alphas, mean - error, mean + error, **band)
        _, best, within_error = choose(scores[np.newaxis], self._fold_overlap)
        for rule, i, style in [("min", best, "--"), ("1se", within_error, ":")]:
            label = f'rule="{rule}": {alphas[i]:.3g}'
            ax.axvline(
                alphas[i], color="0.3", linestyle=style, linewidth=1, label=label
            )
        _common.alpha_axis(ax, alphas)
        if limits := _limits(mean, error, best, self.negate):
            ax.set_ylim(limits)
        (score_name,) = _common.short_names([self.score_name])
        ax.set_ylabel(f"held-out {score_name}", **_common.PLAIN)
        ax.legend()
        return self


def _limits(
    mean: Floats, error: Floats, best: int, is_loss: bool
) -> tuple[float, float] | None:
    """The scores to show, if an overfitted tail would flatten the rest; or None.

    The way from the sparsest model to the best one always stays in view.
    """
    sign = 1 if is_loss else -1
    losses, errors = sign * mean, np.nan_to_num(error)
    if np.isnan(least := losses[best]):
        return None
    rise = np.nanmax((losses + errors)[: best + 1]) - least
    rise = max(rise, _LEAST_ERRORS * errors[best]) or 0.1 * abs(least)
    if not 0 < _FLATTENING * rise < np.nanmax(losses + errors) - least:
        return None
    ends = sign * (least - errors[best] - 0.1 * rise), sign * (least + 1.5 * rise)
    return min(ends), max(ends)


def _describe(model: Any) -> tuple[str, bool]:
    """The score's name, and whether it is a negated loss."""
    scoring = getattr(model, "scoring", None)
    if scoring is None:
        return model._model()._criterion().name, True
    if not isinstance(scoring, str):
        return "score", False
    return scoring.removeprefix("neg_").replace("_", " "), scoring.startswith("neg_")
