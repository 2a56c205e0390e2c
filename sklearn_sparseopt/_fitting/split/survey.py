"""The first pass: it checks every value, and finds the moments of data and folds."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._checks.arrays import check_weights, require_finite
from ..._checks.notices import Notice, collect_warnings, warn
from ..._problem.dense import DenseDesign
from ..._problem.design import Rows
from ..._problem.fold_gram import FoldGrams
from ..._problem.split.moments import Moments
from ..._problem.split.table import Chunk, Samples, Table
from ..._problem.split.totals import Largest, Pieces, total
from ..._problem.split.view import training_weights
from ..._problem.targets import centred
from ..._typing import Floats, Matrix
from ..formulation import make_design
from .outcomes import Outcomes, encode

_TILE_HEIGHT = 2**18  # rows, so that the vectors of a thin chunk stay small beside it
_SAMPLED = 100  # rows of a tile, from which the outcomes' median is estimated


class Tally(NamedTuple):
    """Of the samples that one fit is trained on.

    The keys are the classes, or None for all samples together.
    """

    totals: dict[Any, Floats]  # of the weights, and the number of samples that have any
    moments: dict[Any, Moments]


class Survey(NamedTuple):
    tallies: list[Tally]  # of all the data, and then of each fold
    column_floats: Floats  # the memory that each column takes, in floats
    largest_offset: float
    notices: list[Notice]
    # Columns of the outcomes' summary: some from each tile, and its extreme ones.
    sample: list[Floats]
    extremes: list[Floats]


@dataclass(frozen=True)
class _Plan:
    outcomes: Outcomes
    with_gram: bool
    by_class: bool  # whether class weights need the moments of each class


def survey(table: Table, outcomes: Outcomes, with_gram: bool) -> Survey:
    by_class = getattr(outcomes, "class_weight", None) is not None
    work = partial(_survey_chunk, _Plan(outcomes, with_gram, by_class))
    strips = [table.over_rows(work)] if with_gram else table.over_chunks(work)
    found = strips[0] if len(strips) == 1 else _side_by_side(strips)
    for notice in {notice.kind: notice for notice in found.notices}.values():
        warn(*notice)
    return found


def _side_by_side(strips: list[Survey]) -> Survey:
    tallies = [
        first._replace(
            moments={
                key: Moments.side_by_side([s.tallies[k].moments[key] for s in strips])
                for key in first.moments
            }
        )
        for k, first in enumerate(strips[0].tallies)
    ]
    floats = np.concatenate([strip.column_floats for strip in strips])
    return strips[0]._replace(tallies=tallies, column_floats=floats)


def _survey_chunk(plan: _Plan, chunk: Chunk) -> Survey:
    try:
        with collect_warnings() as notices:
            _check_samples(plan.outcomes, chunk.samples)
        chunk = chunk._replace(samples=encode(plan.outcomes, None, chunk.samples))
        found = total(_survey_tile(plan, tile) for tile in chunk.tiles(_TILE_HEIGHT))
    except ValueError as error:
        first, stop = chunk.first_row, chunk.first_row + chunk.X.shape[0]
        raise ValueError(
            f"In the chunk of rows {first:,} to {stop - 1:,}, counted from its start: "
            f"{error}"
        ) from None
    return found._replace(notices=Pieces(notices))


def _check_samples(outcomes: Outcomes, samples: Samples) -> None:
    if (weights := samples.weights) is not None:
        weights = check_weights(weights, len(samples.y), "sample_weight", "sample")
    outcomes.check(samples._replace(weights=weights))


def _survey_tile(plan: _Plan, tile: Chunk) -> Survey:
    X, samples = tile.X, tile.samples
    if samples.weights is not None and not samples.weights.all():
        require_finite(X, "X")  # a design may pass over rows that have no weight
    tallier = _Tallier(plan, X, samples)
    tallies = [whole := tallier.tally(samples.weights)]
    for fold in range(0 if samples.folds is None else samples.folds.shape[1]):
        is_whole = (samples.folds[:, fold, 0] == 1).all()
        tallies.append(
            whole if is_whole else tallier.tally(training_weights(samples, fold))
        )
    floats = np.full(X.shape[1], X.shape[0] * X.dtype.itemsize / 8)
    floats = 1.5 * np.diff(X.indptr) if sparse.issparse(X) else floats
    offset = 0.0 if samples.offset is None else np.abs(samples.offset).max()
    summary = (
        tallier.summary
        if samples.weights is None
        else tallier.summary[:, samples.weights > 0]
    )
    sample, extremes = Pieces(), Pieces()
    if summary.size and not plan.outcomes.is_least_squares:
        sample.append(summary[:, :: summary.shape[1] // _SAMPLED + 1].copy())
        extremes.append(np.c_[summary.min(axis=1), summary.max(axis=1)])
    return Survey(tallies, floats, Largest(offset), Pieces(), sample, extremes)


class _Tallier:
    """Tallies one tile under several sets of weights, the first of them the user's."""

    def __init__(self, plan: _Plan, X: Matrix, samples: Samples) -> None:
        self._plan, self._X, self.summary = plan, X, plan.outcomes.summary(samples)
        self._keys, self._codes = [None], np.zeros(X.shape[0], dtype=np.intp)
        if plan.outcomes.has_classes:
            classes, self._codes = np.unique(samples.y, return_inverse=True)
            self._keys = classes.tolist()
        self._fold_grams: FoldGrams | None = None

    def tally(self, weights: Floats | None) -> Tally:
        own = np.ones(len(self._codes)) if weights is None else weights
        totals = np.c_[np.bincount(self._codes, own), np.bincount(self._codes, own > 0)]
        parts: dict[Any, Any] = {None: weights} if own.any() else {}
        if self._plan.by_class:
            classes = np.flatnonzero(totals[:, 0])
            parts = {self._keys[k]: own * (self._codes == k) for k in classes}
        moments = {key: self._moments(part) for key, part in parts.items()}
        return Tally(dict(zip(self._keys, totals, strict=True)), moments)

    def _moments(self, weights: Floats | None) -> Moments:
        rows = Rows.weighted(len(self._codes), weights)
        y_means = rows.mean(self.summary)
        y = centred(self.summary, y_means[:, np.newaxis], rows)
        view = make_design(self._X, rows, True, probe=y[0])
        squares = view.norms**2
        if self._plan.with_gram:
            if isinstance(view, DenseDesign):
                view.fold_grams = self._fold_grams
                self._fold_grams = self._fold_grams or FoldGrams(view)
            squares = view.gram
        products = np.zeros((len(y), len(view.norms)))
        if self._plan.outcomes.is_least_squares:
            products = (
                view.correlate_many(y)
                if len(y) > 1
                else view.correlate(y[0])[np.newaxis]
            )
        weight = float(len(rows.index) if weights is None else weights.sum())
        # The view's weights add up to the number of its rows.
        factor, y_squares = weight / len(rows.index), np.einsum("ti,ti->t", y, y)
        sums = factor * squares, factor * products, factor * y_squares
        return Moments(weight, view.means, y_means, *sums, view.gram_error)
