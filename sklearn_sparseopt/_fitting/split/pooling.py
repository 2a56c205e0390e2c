"""An estimator's formulation of data in chunks, by way of a few pooled rows.

A formulation depends on the samples only through moments: the columns' means and
deviations, the classes' weights, and the level of the outcomes. Two rows, one deviation
either side of the mean, have the moments of the samples that they stand for. So the
estimator formulates two such rows for each class, by the code that it has for any data.
That gives the penalty, the constraints and the way back to coefficients. The design and
the loss are then replaced by those that lie on the chunks.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._checks.arrays import Data, require_some_weight
from ..._checks.labels import is_stand_in
from ..._methods.split.driver import Passes
from ..._methods.split.sizes import suits_gram
from ..._methods.split.track import Track
from ..._problem.split.problem import SplitProblem
from ..._problem.split.table import Table
from ..._problem.split.totals import total
from ..._problem.split.view import View
from ..._typing import Floats
from ..formulation import Formulation
from .outcomes import Measurements, Outcomes, either_side, encode
from .survey import Tally, survey


class Posed(NamedTuple):
    """A model on all the data, or on one fold."""

    model: Any
    data: Data  # pooled
    task: Formulation  # of that
    tracks: list[Track]  # one for each of the task's problems, as yet without strengths


class SurveyedTable:
    """Data in chunks after the first pass. `estimator` learns its shape."""

    def __init__(
        self, estimator: Any, outcomes: Outcomes, table: Table, is_path: bool
    ) -> None:
        n_folds = 0 if table.samples.folds is None else table.samples.folds.shape[1]
        with_gram = outcomes.is_least_squares and suits_gram(
            table.shape, is_path, n_folds + 1
        )
        self._outcomes, self._survey = outcomes, survey(table, outcomes, with_gram)
        if sample := self._survey.sample:
            self._outcomes = outcomes.given(
                np.hstack(sample), np.hstack(self._survey.extremes)
            )
        self._keys, self._classes = list(self._survey.tallies[0].totals), None
        if outcomes.has_classes:
            self._keys.sort()
            self._classes = np.array(self._keys, table.samples.y.dtype)
        # As the user gave it, and with the labels as numbers.
        self.table = replace(table, encode=partial(encode, outcomes, None))
        encoded = replace(table, encode=partial(encode, outcomes, self._classes))
        self.passes = Passes(encoded, getattr(estimator, "verbose", 0))
        self.passes.report(f"surveyed {table.shape[0]:,} rows")
        self.data = self._checked(estimator)

    def _checked(self, estimator: Any) -> Data:
        whole = self._survey.tallies[0]
        require_some_weight(np.array([weight for weight, _ in whole.totals.values()]))
        X, y, weights, offset, counts = self._pooled(whole)
        if self.table.samples.y.ndim == 1 or not self._is_regression:
            y = y.ravel()
        data = estimator._check_data(
            X, y, weights, **({} if offset is None else {"offset": offset})
        )
        if self.table.samples.offset is not None:
            estimator._had_offset = self._survey.largest_offset > 0
        is_single = is_stand_in(estimator) and self.table.X.dtype == np.float32
        return replace(data, counts=counts, wants_float32=is_single)

    @property
    def _is_regression(self) -> bool:
        return isinstance(self._outcomes, Measurements)

    def _pooled(self, tally: Tally) -> tuple[Any, ...]:
        """``X``, ``y``, the weights, the offset, and the `counts` of `Data`."""
        weights, counts = np.transpose([tally.totals[key] for key in self._keys])
        overall = total(tally.moments.values())
        parts = [tally.moments.get(key, overall) for key in self._keys]
        X = np.vstack(
            [either_side(m.means, m.deviations(int(counts.sum()))) for m in parts]
        )
        ys, offsets = zip(
            *(self._outcomes.pooled(m.y_means, m.y_deviations) for m in parts),
            strict=True,
        )
        y = ys[0] if self._classes is None else self._classes.repeat(2)
        has_offset = self.table.samples.offset is not None and offsets[0] is not None
        offset = np.concatenate(offsets) if has_offset else None
        return X, y, weights.repeat(2) / 2, offset, counts.repeat(2) / 2

    def pose(self, model: Any, fold: int | None = None) -> Posed:
        data, tally = self.data, self._survey.tallies[0 if fold is None else fold + 1]
        if fold is not None:
            if not tally.moments:
                raise ValueError(
                    "A training fold has no sample of non-zero weight; use another cv."
                )
            X, y, weights, offset, counts = self._pooled(tally)
            y = y.reshape(data.y.shape)
            data = replace(
                data, X=X, y=y, weights=weights, offset=offset, counts=counts
            )
        task, weights = model._formulate(data), self._outcomes.weights(data)
        assert weights is not None
        task = replace(task, n_pooled=replace(data, weights=weights).n_samples())
        view = self._view(fold, data, task, weights)
        problems = [
            self._problem(view, data, task, tally, k) for k in range(len(task.problems))
        ]
        return Posed(
            model, data, task, [Track(p, [], task.cold_start) for p in problems]
        )

    def _view(
        self, fold: int | None, data: Data, task: Formulation, weights: Floats
    ) -> View:
        assert data.weights is not None
        given = np.where(data.weights > 0, data.weights, np.inf)
        factors = (weights / given)[::2] * (task.n_samples / weights.sum())
        if getattr(self._outcomes, "class_weight", None) is None:
            factors = factors.max(keepdims=True)
        sizes = task.view.norms / np.sqrt(task.view.n_samples)
        return View(
            fold,
            factors,
            task.means,
            sizes,
            task.has_intercept_variable,
            task.offsets.shape[1],
        )

    def _problem(
        self, view: View, data: Data, task: Formulation, tally: Tally, target: int
    ) -> SplitProblem:
        pooled, moments = task.problems[target], None
        if self._outcomes.is_least_squares:
            moments = tally.moments[None].of_outcomes(
                slice(target, target + view.n_outputs)
            )
        return SplitProblem(
            view,
            self._outcomes.loss(data, task, target),
            pooled.loss,
            pooled.penalty,
            pooled.constraints,
            task.n_samples,
            self._survey.column_floats,
            moments,
            is_centred=bool(task.means.any() or task.offsets.any()),
            may_separate=not self._is_regression,
        )
