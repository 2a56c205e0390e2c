"""A Dask array with its per-sample arguments, and the passes over it.

A pass is one Dask graph: a task for each chunk, and a tree that adds up their results.
The tasks keep no state. So Dask can repeat those of a worker that has died, and since
the tree is fixed, neither that nor the number of workers changes a result.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from ..._linalg.threads import serial_blas
from ..._typing import Indices, Matrix
from ..dense import is_read_in_place
from ..lazy import cached_property
from ..sparse import require_well_formed
from .size_warning import without_size_warning
from .totals import total

_FAN_IN = 4  # results that one task adds up, and so holds at once


class Samples(NamedTuple):
    """What some rows have besides ``X``. All but `y` may be None."""

    y: Any
    weights: Any = None
    offset: Any = None
    # How often each row is in each fold's training set, and in its test set.
    folds: Any = None  # of shape (n_rows, n_folds, 2)

    def take(self, rows: Any) -> "Samples":
        return Samples._make(None if part is None else part[rows] for part in self)


class Chunk(NamedTuple):
    """Some entries of ``X``, and their place in it."""

    X: Matrix
    samples: Samples
    first_row: int
    first_column: int = 0

    def tiles(self, height: int) -> Iterator["Chunk"]:
        """Runs of rows. Sparse ones come as CSC, which the kernels read."""
        n_rows, is_sparse = self.X.shape[0], sparse.issparse(self.X)
        X = self.X.tocsr() if is_sparse and n_rows > height else self.X
        step = -(-n_rows // -(-n_rows // height))  # of equal heights
        for first in range(0, n_rows, step):
            rows = slice(first, first + step)
            tile = X if step == n_rows else X[rows]
            yield self._replace(
                X=tile.tocsc() if is_sparse else tile,
                samples=self.samples.take(rows),
                first_row=self.first_row + first,
            )


Work = Callable[[Chunk], Any]


@dataclass(frozen=True)
class Table:
    """`samples` holds Dask arrays, with the same chunks of rows as `X`.

    `encode` brings each chunk's samples into the form that the losses take.
    """

    X: Any
    samples: Samples
    encode: Callable[[Samples], Samples] = Samples._make

    @property
    def shape(self) -> tuple[int, int]:
        return self.X.shape

    def with_folds(self, folds: Any) -> Self:
        return replace(self, samples=self.samples._replace(folds=folds))

    def over_rows(self, work: Work, columns: Indices | None = None) -> Any:
        """The total of `work` on chunks of whole rows, or of increasing `columns`."""
        job = self._job(work)
        tasks = [
            job(side_by_side(blocks, self.X.chunks[1], columns), first, 0, *samples)
            for first, blocks, samples in self._rows
        ]
        return _compute([_tree(tasks)])[0]

    def over_chunks(
        self, work: Work, is_needed: Callable[[slice], bool] = bool
    ) -> list[Any]:
        """The total of `work` on the chunks as they are, for each strip of columns.

        A strip that is not needed is not read, and is left out.
        """
        job = self._job(work)
        strips = [
            [
                job(blocks[j], first, strip.start, *samples)
                for first, blocks, samples in self._rows
            ]
            for j, strip in enumerate(spans(self.X.chunks[1]))
            if strip.stop > strip.start and is_needed(strip)
        ]
        return _compute([_tree(tasks) for tasks in strips])

    def load_samples(self) -> Samples:
        return self.encode(Samples._make(_compute(list(self.samples))))

    def _job(self, work: Work) -> Callable[..., Any]:
        """What makes the tasks. They share one node for `work`, so it is sent once."""
        import dask

        shared = dask.delayed(_Job(work, self.encode), traverse=False)
        return partial(dask.delayed(_work_on), shared)

    @cached_property
    def _rows(self) -> list[tuple[int, Any, list[Any]]]:
        """For each run of rows: its first, and its chunks of `X` and of the samples."""
        import dask

        # Optimised together, they share any tasks that they have in common.
        X, *others = dask.optimize(self.X, *self.samples)
        blocks = X.to_delayed(optimize_graph=False)
        parts = [
            [None] * len(blocks)
            if a is None
            else a.to_delayed(optimize_graph=False).flat
            for a in others
        ]
        return [
            (rows.start, blocks[i], [part[i] for part in parts])
            for i, rows in enumerate(spans(self.X.chunks[0]))
            if rows.stop > rows.start
        ]


def spans(sizes: tuple[int, ...]) -> list[slice]:
    """Where chunks of these sizes lie."""
    return [slice(*pair) for pair in pairwise(np.cumsum([0, *sizes]).tolist())]


def within(columns: Indices, span: slice) -> Indices:
    """Those of some increasing columns that lie in a span, counted from its start."""
    first, stop = np.searchsorted(columns, [span.start, span.stop])
    return columns[first:stop] - span.start


def as_matrix(block: Any) -> Matrix:
    """A chunk as the kernels can read it: a NumPy array, or CSR or CSC."""
    if hasattr(block, "tocsr"):  # SciPy's, or of the package `sparse`
        if getattr(block, "fill_value", 0):
            raise ValueError("X has sparse chunks whose fill value is not zero.")
        require_well_formed(block, "X")
        is_kept = sparse.issparse(block) and block.format in ("csr", "csc")
        return block if is_kept else block.tocsr()
    if np.ma.is_masked(block):
        raise ValueError("X has masked entries; fill them, or drop their rows.")
    block = np.asarray(block)
    return block if is_read_in_place(block.dtype) else block.astype(np.float64)


def take_columns(block: Any, columns: Indices) -> Matrix:
    """A copy, so that the chunk can be freed."""
    X = as_matrix(block)
    if sparse.issparse(X) or not X.flags.c_contiguous:
        return X[:, columns]
    return X.take(columns, axis=1)  # which is several times as fast on whole rows


def stacked(blocks: list[Any], axis: int) -> Matrix:
    """Chunks one above the other, or along axis 1 side by side."""
    matrices = [as_matrix(block) for block in blocks]
    if len(matrices) == 1:
        return matrices[0]
    if not any(map(sparse.issparse, matrices)):
        return np.concatenate(matrices, axis)
    stack = sparse.hstack if axis else sparse.vstack
    return stack([sparse.csc_array(matrix) for matrix in matrices], format="csc")


def side_by_side(blocks: Any, widths: tuple[int, ...], columns: Indices | None) -> Any:
    """The delayed matrix of a run of rows, from its delayed chunks."""
    import dask

    if columns is not None:
        own = [within(columns, span) for span in spans(widths)]
        used = [j for j, index in enumerate(own) if len(index)] or [0]
        blocks = [dask.delayed(take_columns)(blocks[j], own[j]) for j in used]
    return blocks[0] if len(blocks) == 1 else dask.delayed(stacked)(list(blocks), 1)


class _Job:
    """A plain object, which Dask neither looks into nor hashes."""

    def __init__(self, work: Work, encode: Callable[[Samples], Samples]) -> None:
        self.work, self.encode = work, encode


def _work_on(
    job: _Job, block: Any, first_row: int, first_column: int, *samples: Any
) -> Any:
    with serial_blas:
        own = job.encode(Samples._make(samples))
        return job.work(Chunk(as_matrix(block), own, first_row, first_column))


def _tree(tasks: list[Any]) -> Any:
    import dask

    while len(tasks) > 1:
        groups = (tasks[k : k + _FAN_IN] for k in range(0, len(tasks), _FAN_IN))
        tasks = [dask.delayed(total)(group) for group in groups]
    return tasks[0]


def _compute(collections: list[Any]) -> list[Any]:
    import dask

    with serial_blas.waiting(), without_size_warning:
        return list(dask.compute(*collections))
