"""The folds of data in chunks, and the held-out scores of their paths."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.model_selection import KFold, check_cv

from ..._checks.arrays import Data
from ..._checks.chunked import held_in_chunks, in_memory
from ..._methods.split.sizes import n_vectors_held
from ..._problem.split.table import Chunk, Table
from ..._problem.split.totals import Pieces, total
from ..._typing import Floats, Indices
from ..folds import ByScorer, linear_predictors, negated_loss
from ..held_out import Fold
from ..path import Trace
from ..standard_errors import is_scored
from .pooling import SurveyedTable

_TILE_HEIGHT = 4096  # rows, whose predictors at every alpha are held at once
_MOST_REPEATS = np.iinfo(np.uint8).max


def with_folds(
    table: Table, cv: Any, has_classes: bool, split: dict[str, Any]
) -> Table:
    """`split` is the metadata for the splitter."""
    import dask.array

    cv, (n, _), chunks = (
        check_cv(cv, [0, 1], classifier=has_classes),
        table.shape,
        table.X.chunks[0],
    )
    if type(cv) is KFold and not cv.shuffle and cv.n_splits <= n:
        # Each chunk can tell these folds from its place, so the driver holds no index.
        sizes = n // cv.n_splits + (np.arange(cv.n_splits) < n % cv.n_splits)
        counts = dask.array.arange(n, chunks=(chunks,)).map_blocks(
            partial(_contiguous_folds, np.cumsum([0, *sizes])),
            new_axis=[1, 2],
            chunks=(chunks, cv.n_splits, 2),
            meta=np.empty((0, 0, 0), np.uint8),
        )
        return table.with_folds(counts)
    split = {name: in_memory(value) for name, value in split.items()}
    folds = [
        _counts(n, *fold)
        for fold in cv.split(table.X, table.samples.y.compute(), **split)
    ]
    if not folds:
        raise ValueError("cv gave no splits; pass a splitter or a non-empty list.")
    return table.with_folds(held_in_chunks(np.stack(folds, 1), (chunks, -1, -1)))


def _contiguous_folds(edges: Indices, rows: Indices) -> Any:
    counts = np.full((len(rows), len(edges) - 1, 2), (1, 0), np.uint8)
    places = np.searchsorted(rows, edges)
    for k in range(len(edges) - 1):
        counts[places[k] : places[k + 1], k] = 0, 1
    return counts


def _counts(n: int, train: Any, test: Any) -> Any:
    counts = np.empty((n, 2), np.uint8)
    for side, rows in enumerate((train, test)):
        own = np.bincount(np.arange(n)[rows], minlength=n)
        if own.max() > _MOST_REPEATS:
            raise ValueError(
                f"cv repeats a sample over {_MOST_REPEATS} times in one fold."
            )
        counts[:, side] = own
    return counts


class FoldPath(NamedTuple):
    fold: int
    model: Any
    trace: Trace


class HeldOut:
    """Scores the paths of folds, in as few passes as their predictions allow."""

    def __init__(self, surveyed: SurveyedTable, paths: list[FoldPath]) -> None:
        self._table, self._passes, self._paths = surveyed.table, surveyed.passes, paths
        stored = [coefs.indices for path in paths for coefs in path.trace.coefs]
        self._used = np.unique(np.concatenate([[0], *stored]))
        self._overlaps = np.empty((0, 0))

    def by_loss(self) -> Floats:
        """A row for each path; NaN if none of its held-out rows has weight."""
        losses, weights = self._read(_summed_losses, self._paths)
        missing = np.full(len(self._paths[0].trace.alphas), np.nan)
        pairs = zip(losses, self._paths, strict=True)
        return np.array(
            [missing if own is None else own / weights[p.fold] for own, p in pairs]
        )

    def by_scorer(self, judge: ByScorer) -> Floats:
        """A scorer needs all of a fold's predictions, so those come to the driver."""
        samples, n_alphas = self._table.load_samples(), len(self._paths[0].trace.alphas)
        data = Data(self._table.X, samples.y, samples.weights, None, samples.offset)
        tests = [_test_rows(samples.folds, path.fold) for path in self._paths]
        each = sum(
            len(test) * len(p.trace.coefs)
            for test, p in zip(tests, self._paths, strict=True)
        )
        scores, step = np.full((len(tests), n_alphas), np.nan), n_vectors_held(each)
        for first in range(0, n_alphas, step):
            part = slice(first, first + step)
            paths = [
                p._replace(trace=p.trace.at(p.trace.alphas[part])) for p in self._paths
            ]
            for k, pieces in enumerate(self._read(_predictors, paths)[0]):
                if pieces and (fold := Fold(data, data, tests[k])).test_weights.any():
                    known = iter(np.concatenate(pieces, axis=1).T)
                    own = _OnKnownPredictors(
                        judge.scorer, judge.metadata, predictors=known
                    )
                    scores[k, part] = own(paths[k].model, paths[k].trace, fold)
        return scores

    def overlap(self, scores: Floats) -> float:
        """As `fold_overlap`, once the paths have these scores."""
        kept = np.flatnonzero(is_scored(scores))
        products = self._overlaps[np.ix_(kept, kept)]
        lengths = np.sqrt(products.diagonal())
        cosines = (products / np.outer(lengths, lengths))[np.triu_indices(len(kept), 1)]
        return float(cosines.mean()) if len(kept) > 1 else 0.0

    def _read(self, of_tile: Any, paths: list[FoldPath]) -> tuple[list[Any], Floats]:
        """The total of `of_tile` for each path, and each fold's held-out weight."""
        light = [
            path._replace(trace=_on_columns(path.trace, self._used)) for path in paths
        ]
        is_all = len(self._used) == self._table.shape[1]
        work = partial(_read_chunk, of_tile, light)
        found, weights, self._overlaps = self._table.over_rows(
            work, None if is_all else self._used
        )
        self._passes.report("scored the held-out rows")
        return found, weights


def _on_columns(trace: Trace, used: Indices) -> Trace:
    coefs = [coefs[used].tocsc() for coefs in trace.coefs]
    return Trace(trace.alphas, coefs, trace.intercepts, dispersions=trace.dispersions)


def _test_rows(counts: Any, fold: int) -> Indices:
    return np.repeat(np.arange(len(counts)), counts[:, fold, 1])


def _read_chunk(of_tile: Any, paths: list[FoldPath], chunk: Chunk) -> list[Any]:
    def read(tile: Chunk) -> list[Any]:
        y, weights, offset, counts = tile.samples
        data, held = (
            Data(tile.X, y, weights, None, offset),
            counts[:, :, 1].astype(np.float64),
        )
        held *= 1.0 if weights is None else weights[:, np.newaxis]
        folds = [Fold(data, data, _test_rows(counts, path.fold)) for path in paths]
        found = [
            of_tile(p, f) if len(f.test) else None
            for p, f in zip(paths, folds, strict=True)
        ]
        return [found, held.sum(axis=0), held.T @ held]

    return total(map(read, chunk.tiles(_TILE_HEIGHT)))


def _summed_losses(path: FoldPath, fold: Fold) -> Floats | None:
    weight = fold.test_weights.sum()
    return weight * negated_loss(copy(path.model), path.trace, fold) if weight else None


def _predictors(path: FoldPath, fold: Fold) -> Pieces:
    data = replace(fold.data, offset=None)
    return Pieces([linear_predictors(path.model, path.trace, data, fold.test)])


@dataclass(frozen=True)
class _OnKnownPredictors(ByScorer):
    """The scorer gets the held-out rows as a Dask array, on which no pass is needed."""

    predictors: Iterator[Floats] = field(kw_only=True)

    def _score(self, model: Any, X: Any, y: Any, metadata: dict[str, Any]) -> float:
        model._known_predictor = X, next(self.predictors)
        return super()._score(model, X, y, metadata)
