"""A table of counts on its way from a file to a DataFrame."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._checks.notices import listed
from .._checks.optional import require
from .._typing import Mask, Matrix
from ._ranks import Levels
from ._source import FileError

LARGE = 25_000_000  # cells, from which a table that is mostly zeros stays sparse


class Body(NamedTuple):
    """The rows of a delimited table, as the file has them."""

    values: Matrix
    notes: Any  # a frame of the other columns, as text; its index is the line number
    lineage_row: Any
    is_empty: Mask  # for each column of counts


@dataclass(frozen=True)
class Table:
    """Samples are in rows, once the orientation is known. Ids are pandas indexes."""

    values: Matrix
    rows: Any
    columns: Any
    lineages: Any = None  # an object array, with an entry for each column
    metadata: Any = None
    has_sample_ids: bool = True
    has_taxon_ids: bool = True
    levels: Levels = ()
    dropped: tuple[str, ...] = ()  # the names of columns and rows that are not used
    format: str = ""
    may_hold_variables: bool = False  # whether taxa were columns of no known format

    @property
    def has_lineage_labels(self) -> bool:
        labels = self.columns.to_numpy(object)
        return self.lineages is not None and bool((self.lineages == labels).all())

    @property
    def has_fractions(self) -> bool:
        data = self.values.data if sparse.issparse(self.values) else self.values
        return data.dtype.kind == "f" and bool((data % 1).any())

    def without(self, names: Iterable[str]) -> "Table":
        """With a record that the columns or rows of these names were not used."""
        return replace(self, dropped=(*self.dropped, *names))

    def keep(self, is_kept: Mask, axis: int) -> "Table":
        if is_kept.all():
            return self
        index = np.flatnonzero(is_kept)
        if axis == 0:
            return replace(self, values=self.values[index], rows=self.rows[index])
        values = self.values[:, index]
        lineages = None if self.lineages is None else self.lineages[index]
        return replace(
            self, values=values, columns=self.columns[index], lineages=lineages
        )

    def frame(self) -> Any:
        pd, values = require("pandas", "io"), narrowed(self.values)
        if values.shape[0] * values.shape[1] >= LARGE:
            values = compacted(values)
        elif sparse.issparse(values):
            values = values.toarray()
        if not sparse.issparse(values):
            return pd.DataFrame(values, self.rows, self.columns, copy=False)
        frame = pd.DataFrame.sparse.from_spmatrix(values, self.rows, self.columns)
        # Some versions of pandas take the entries that are not stored for NaN.
        return frame if frame.iloc[:, 0].dtype.fill_value == 0 else frame.fillna(0)


def compacted(values: Matrix) -> Matrix:
    """Sparse if that takes under half the memory, and otherwise dense."""
    is_sparse = sparse.issparse(values)
    stored = values.nnz if is_sparse else np.count_nonzero(values)
    if 3 * stored < values.shape[0] * values.shape[1]:
        return values if is_sparse else _to_sparse(values)
    return values.toarray() if is_sparse else values


def _to_sparse(values: Matrix) -> Matrix:
    """Several times as fast as SciPy's conversion."""
    if not values.flags.c_contiguous:
        return _to_sparse(np.ascontiguousarray(values.T)).T
    flat, (height, width) = values.ravel(), values.shape
    found = np.flatnonzero(flat != 0)
    starts = np.searchsorted(found, np.arange(height + 1) * width)
    return sparse.csr_array((flat[found], found % width, starts), values.shape)


def narrowed(values: Matrix) -> Matrix:
    """Whole numbers as integers, whichever way the file wrote them."""
    data = values.data if sparse.issparse(values) else values
    if data.dtype.kind != "f":
        return values if data.dtype == np.int64 else values.astype(np.int64)
    is_whole = data.max(initial=0) < 2**53
    return (
        values.astype(np.int64)
        if is_whole and (data == np.rint(data)).all()
        else values
    )


def text_index(labels: Any) -> Any:
    return require("pandas", "io").Index(list(map(str.strip, map(str, labels))))


def require_distinct(ids: Any, kind: str) -> None:
    if ids.has_duplicates:
        raise FileError(
            f"these {kind} ids are repeated: {listed(ids[ids.duplicated()].unique())}. "
            "Give each its own id, or merge them."
        )
