"""Cross-validation on data in chunks, in which all folds share each pass."""

from typing import Any

import numpy as np
from sklearn.base import clone

from ..._typing import Floats
from ..folds import ByScorer
from ..remedies import ON_A_GRID
from ..reporting import warn_of_misses
from . import fits
from .folds import FoldPath, HeldOut
from .pooling import SurveyedTable


class SplitSearch:
    """For some `models`, which differ in their penalties, on a table that has folds."""

    def __init__(self, surveyed: SurveyedTable, models: list[Any]) -> None:
        self._surveyed, self._passes = surveyed, surveyed.passes
        self._wholes = [surveyed.pose(model) for model in models]
        self._n_folds = surveyed.table.samples.folds.shape[1]
        self._paths: list[FoldPath] = []

    def grid(self, variant: int, grid_model: Any, alphas: Any, eps: float) -> Floats:
        """`grid_model` is the variant's model, or another that is to set its grid."""
        whole = self._wholes[variant]
        posed = whole if grid_model is whole.model else self._surveyed.pose(grid_model)
        return fits.grid_for(self._passes, posed, alphas, eps)

    def scores(
        self, grids: list[Floats], scorer: ByScorer | None
    ) -> tuple[Floats, float]:
        """Of shape (n_variants, n_alphas, n_folds), and the overlap of the folds."""
        folds = list(range(self._n_folds))
        posed = [
            (self._surveyed.pose(clone(whole.model), fold), grid)
            for whole, grid in zip(self._wholes, grids, strict=True)
            for fold in folds
        ]
        traces = fits.traces(self._passes, posed)
        misses = [miss for trace in traces for miss in trace.misses]
        warn_of_misses(misses, self._wholes[0].model._settings(), ON_A_GRID)
        models = [own.model for own, _ in posed]
        self._paths = list(map(FoldPath, folds * len(grids), models, traces))
        held_out = HeldOut(self._surveyed, self._paths)
        rows = held_out.by_loss() if scorer is None else held_out.by_scorer(scorer)
        scores = rows.reshape(len(grids), len(folds), -1).transpose(0, 2, 1)
        return scores, held_out.overlap(scores)

    def refit(self, variant: int, place: int) -> None:
        """At the model's alpha, from a fold's solution at this place in the grid."""
        whole, trace = self._wholes[variant], self._paths[variant * self._n_folds].trace
        for track, variables in zip(whole.tracks, trace.variables, strict=True):
            if variables.shape[0] == len(track.problem.norms):  # no class is missing
                track.start = np.ravel(variables[:, [place]].toarray())
        fits.fit(self._passes, whole, ON_A_GRID)
