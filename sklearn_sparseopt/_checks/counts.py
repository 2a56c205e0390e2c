"""Count tables, and their logarithms.

Under a zero sum, a constant added to a row changes nothing. So the log of a closed
composition can be replaced by ``log(count / pseudocount)``, which is zero wherever the
count is: a sparse table stays sparse.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from math import ulp
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator

from .._problem.sparse import canonical
from .._typing import Floats, Indices, Mask, Matrix
from .arrays import check_features, factor_remedy, require_finite, validate
from .frames import (
    Labels,
    column_labels,
    columns_without_numbers,
    is_frame,
    row_labels,
    rows_may_differ,
)
from .notices import listed, quoted, warn
from .samples import order_mismatch

_SPARSE_ENOUGH = 0.25
_CHUNK, _CACHED = 2**20, 2**15


def check_layout(estimator: BaseEstimator, X: Any, y: Any) -> None:
    """Name the usual mistakes in lining a table up with its outcome."""
    shape = _shape(X)
    if len(shape) != 2 or not _shape(y):
        return
    if getattr(estimator, "categorical_features", None) is None:
        _refuse_text_columns(estimator, X)
    is_transposed = shape[0] != _shape(y)[0] == shape[1]
    if rows_may_differ(X, y):
        ours, theirs = row_labels(X), row_labels(y)
        is_transposed |= is_frame(X) and set(ours) != set(theirs) == set(
            column_labels(X)
        )
        if message := order_mismatch(X, y, "y"):
            _report_other_order(message, ours, theirs)
    if is_transposed:
        raise ValueError(
            f"X seems to have taxa in rows: it has shape {shape}, and y matches its "
            "columns. Samples go in rows, so pass the transpose, X.T."
        )


def _shape(table: Any) -> tuple[int, ...]:
    if isinstance(table, list) and table:
        return len(table), *_shape(table[0])
    return getattr(table, "shape", ())


def _report_other_order(message: str, ours: Labels, theirs: Labels) -> None:
    if not isinstance(ours, range) and not isinstance(theirs, range):
        raise ValueError(message)
    warn(message)  # default labels may be all that is left of a reset index


def _refuse_missing(table: Matrix, X: Any) -> None:
    try:
        require_finite(table, "X")
    except ValueError as error:
        rows, columns = (table != table).nonzero()
        if not is_frame(X) or not len(rows):
            raise
        row, ids = int(rows.min()), row_labels(X)
        raise ValueError(
            "Input X contains NaN, first in column "
            f"{quoted(column_labels(X)[columns[rows == row].min()])} of row "
            f"{quoted(row if ids is None else ids[row])}. Drop that sample or column, "
            "or fill in the value."
        ) from error


def _refuse_text_columns(estimator: BaseEstimator, X: Any) -> None:
    for label in columns_without_numbers(X):
        raise ValueError(
            f"Column {quoted(label)} of X holds text or dates, not counts. Drop it if "
            "it is a taxonomy or a sample label; encode it as numbers and list it in "
            f"`covariates` if it belongs in the model.{factor_remedy(estimator, label)}"
        )


def check_table(estimator: BaseEstimator, X: Any, *, reset: bool) -> Matrix:
    """`X` in floats, checked for NaN, and made sparse if it is mostly zeros."""
    if sparse.issparse(X):
        return canonical(check_features(estimator, X, reset=reset))
    _refuse_text_columns(estimator, X)
    # Integers are kept until the zeros are gone.
    kinds = np.float64, np.float32, np.int64, np.int32, np.int16, np.uint32, np.uint16
    options = {"dtype": kinds, "accept_sparse": True, "ensure_all_finite": False}
    given, X = X, validate(estimator, X, reset=reset, **options)
    table = canonical(X) if sparse.issparse(X) else _compress(X)
    if table is None:
        table = X if X.dtype.kind == "f" else X.astype(np.float64)
    _refuse_missing(table, given)
    return table


def _compress(X: Matrix) -> Matrix | None:
    """A dense array as CSC, or None if it has too few zeros."""
    by_columns = abs(X.strides[0]) < abs(X.strides[1])
    lines = X.T if by_columns else X
    step, width = max(1, _CHUNK // lines.shape[1]), lines.shape[1]
    values, positions, room = [], [], _SPARSE_ENOUGH * X.size
    for first in range(0, len(lines), step):
        chunk = lines[first : first + step].ravel()
        found = np.flatnonzero(chunk != 0)
        if (room := room - len(found)) < 0:
            return None
        values.append(chunk[found].astype(np.float64))
        positions.append(found + first * width)
    flat = np.concatenate(positions)
    indptr = np.searchsorted(flat, np.arange(len(lines) + 1, dtype=np.intp) * width)
    index_type = np.int32 if max(len(flat), *X.shape) < 2**31 else np.int64
    indices = (flat % width).astype(index_type), indptr.astype(index_type)
    form = sparse.csc_array if by_columns else sparse.csr_array
    return canonical(form((np.concatenate(values), *indices), shape=X.shape))


class Census(NamedTuple):
    """A table's positive counts."""

    size: int
    least: float
    largest: float
    are_whole: bool

    @property
    def pseudocount(self) -> float:
        """The default for the value that replaces zeros."""
        return 0.5 if self.are_whole else max(self.least / 2, ulp(0))


@dataclass(frozen=True)
class CountTable:
    """A dense or CSC table, some of whose columns are taxa."""

    X: Matrix
    is_taxon: Mask

    def refuse_negatives(self, if_logged: str) -> None:
        """`if_logged` is what the user should do with a table of logarithms."""
        counts = self._counts()
        if (counts.data if sparse.issparse(counts) else counts).min(initial=0) < 0:
            raise ValueError(
                "Negative values in data passed to X, which should hold counts or "
                "proportions. List columns that are not taxa in `covariates`, or "
                f"{if_logged} if the table is logged already."
            )

    def check(self, labels: Any) -> None:
        """Refuse negative counts, and warn of samples that have none."""
        self.refuse_negatives(if_logged="set log_transform=False")
        empty = np.flatnonzero(self.X @ (1.0 * self.is_taxon) == 0)
        if len(empty):
            names = empty if labels is None else np.asarray(labels)[empty]
            warn(
                f"X has no reads in row {listed(names.tolist())}. Such a sample counts "
                "as having equal shares of all taxa; consider dropping it."
            )

    def _counts(self) -> Matrix:
        return (
            self.X if self.is_taxon.all() else self.X[:, np.flatnonzero(self.is_taxon)]
        )

    def census(self, rows: Indices | None = None) -> Census:
        """Of all counts, or of those in some `rows`."""
        count, least, largest, are_whole = 0, np.inf, 0.0, True
        for part in self._positive_entries(rows):
            count += len(part)
            least, largest = part.min(initial=least), part.max(initial=largest)
            are_whole = are_whole and bool((part == np.rint(part)).all())
        return Census(count, float(least), float(largest), are_whole)

    def warn_if_large(self, pseudocount: float, rows: Indices | None) -> None:
        parts = partial(self._positive_entries, rows)
        if sum(2 * np.count_nonzero(p < pseudocount) - len(p) for p in parts()) > 0:
            typical = np.median(np.concatenate(list(parts())))
            warn(
                f"pseudocount={pseudocount:g} exceeds the table's typical entry, "
                f"{typical:.3g}, so absent taxa would count for more than present "
                "ones. For proportions, use pseudocount='auto'."
            )

    def _positive_entries(self, rows: Indices | None) -> Iterator[Floats]:
        """In pieces that stay in cache."""
        counts = self._counts() if rows is None else self._counts()[rows]
        values = counts.data if sparse.issparse(counts) else counts.ravel("K")
        for first in range(0, len(values), _CACHED):
            part = values[first : first + _CACHED]
            yield part if part.min() > 0 else part[part > 0]

    def logarithm(self, pseudocount: float) -> Matrix:
        """Taxa as ``log(count / pseudocount)`` with zeros kept, the rest as it is."""
        X, is_taxon = self.X, self.is_taxon
        if not sparse.issparse(X):
            return _log_ratio(X, is_taxon, pseudocount)
        if not is_taxon.all():
            is_taxon = np.repeat(is_taxon, np.diff(X.indptr))
        else:
            is_taxon = is_taxon[0]
        logs = _log_ratio(X.data, is_taxon, pseudocount)
        return sparse.csc_array((logs, X.indices, X.indptr), shape=X.shape)


def _log_ratio(values: Matrix, is_taxon: Mask, pseudocount: float) -> Floats:
    logs, is_count = np.array(values, dtype=np.float64), is_taxon & (values != 0)
    where: Any = True if is_count.all() else is_count  # a mask slows the loops down
    np.log(logs, out=logs, where=where)  # first, since the ratio could overflow
    return np.subtract(logs, np.log(pseudocount), out=logs, where=where)


def warn_of_other_units(table: CountTable, fitted_on_counts: bool) -> None:
    """Zeros are replaced on the scale of the training data, so the scale must match."""
    found = table.census()
    has_zeros = found.size < table.X.shape[0] * np.count_nonzero(table.is_taxon)
    if not has_zeros or not found.size or found.are_whole == fitted_on_counts:
        return
    if fitted_on_counts or found.largest > 1:
        kinds = ["whole-number counts", "proportions or other fractional values"]
        fitted, given = kinds if fitted_on_counts else kinds[::-1]
        warn(
            f"The model was fitted on {fitted}, but X holds {given} with zeros. The "
            "stored pseudocount is then on the wrong scale; pass X in the units used "
            "for fit."
        )
