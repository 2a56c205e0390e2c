"""The passes that treat each column alone, and so take chunks of any shape."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._typing import Floats, Indices, Mask, Matrix
from ..design import Rows
from .table import Chunk, Table, stacked, take_columns, within
from .totals import Pieces
from .view import View


class GatheredColumns:
    """Some increasing columns of ``X``, in its own type, each of them contiguous."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.index: Indices = np.empty(0, dtype=np.intp)
        self.X: Matrix = None

    def change_to(self, index: Indices) -> bool:
        """Say whether that took a pass."""
        if np.array_equal(index, self.index):
            return False
        is_new, pieces = ~np.isin(index, self.index), []
        if len(new := index[is_new]):
            pieces = self._table.over_chunks(
                partial(_take, new), lambda strip: len(within(new, strip)) > 0
            )
        is_kept = np.isin(self.index, index)
        if sparse.issparse(pieces[0][0] if pieces else self.X):
            parts = [self.X[:, is_kept]] if is_kept.any() else []
            parts += [stacked(strip, 0) for strip in pieces]
            self.X = stacked(parts, 1)[
                :, np.argsort(np.r_[index[~is_new], new])
            ].tocsc()
        else:
            self.X = self._merged(is_kept, pieces, is_new)
        self.index = index
        return len(new) > 0

    def _merged(self, is_kept: Mask, strips: list[Pieces], is_new: Mask) -> Matrix:
        dtype = (strips[0][0] if strips else self.X).dtype
        merged, places = (
            np.empty((len(is_new), self._table.shape[0]), dtype),
            np.flatnonzero(is_new),
        )
        if is_kept.any():
            merged[~is_new] = self.X.T if is_kept.all() else self.X.T[is_kept]
        for strip in strips:
            own, places, first = (
                places[: strip[0].shape[1]],
                places[strip[0].shape[1] :],
                0,
            )
            for piece in strip:
                merged[own, first : first + len(piece)] = piece.T
                first += len(piece)
        return merged.T


def _span(chunk: Chunk) -> slice:
    return slice(chunk.first_column, chunk.first_column + chunk.X.shape[1])


def _take(columns: Indices, chunk: Chunk) -> Pieces:
    return Pieces([take_columns(chunk.X, within(columns, _span(chunk)))])


class Pricing(NamedTuple):
    view: View
    vectors: Floats  # weighted, and with an entry for every row of ``X``


def price(table: Table, requests: list[Pricing]) -> list[Floats]:
    """Each request's products with all the columns of its view, in one pass."""
    strips = table.over_chunks(partial(_price, requests))
    return [np.hstack(parts) for parts in zip(*strips, strict=True)]


def _price(requests: list[Pricing], chunk: Chunk) -> list[Floats]:
    height = chunk.X.shape[0]
    (tile,), rows = chunk.tiles(height), Rows.weighted(height, None)
    own = slice(chunk.first_row, chunk.first_row + height)
    return [
        view.of_columns(_span(chunk))
        .design(tile.X, rows)
        .correlate_many(vectors[:, own])
        for view, vectors in requests
    ]
