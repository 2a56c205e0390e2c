"""Dask arrays: as a table that stays in its chunks, or loaded if a model needs that."""

from numbers import Real
from typing import Any

import numpy as np

from .._linalg.memory import require_memory
from .._problem.split.size_warning import without_size_warning
from .._problem.split.table import Samples, Table, as_matrix, stacked
from .._typing import Matrix
from .arrays import require_target
from .frames import is_dask, refuse_lazy

_COPIES = 2  # of X, while its chunks are put together


def check_table(
    estimator: Any, X: Any, y: Any, sample_weight: Any, offset: Any
) -> Table:
    """The shapes are checked here, and the values as the first pass reads them."""
    require_target(estimator, y)
    check_shape(X)
    require_known_chunks(X, "X")
    given = {"y": y, "sample_weight": sample_weight, "offset": offset}
    return Table(X, Samples(*(along_rows(X, v, name) for name, v in given.items())))


def check_shape(X: Any) -> None:
    if X.ndim != 2 or 0 in X.shape:
        raise ValueError(
            "X must have two dimensions, with at least one sample and one feature; got "
            f"a Dask array of shape {X.shape}."
        )
    if X.dtype.kind not in "biufO":
        raise ValueError(f"X must hold real numbers, but it has dtype {X.dtype}.")


def require_known_chunks(array: Any, name: str) -> None:
    if np.isnan(array.shape).any():
        raise ValueError(
            f"{name} is a Dask array with unknown chunk sizes. Call "
            f"{name}.compute_chunk_sizes() first."
        )


def along_rows(X: Any, values: Any, name: str) -> Any:
    """A per-sample argument as a Dask array, chunked as the rows of `X` are."""
    import dask.array

    if values is None:
        return None
    if isinstance(values, Real):
        return dask.array.full(X.shape[0], values, chunks=X.chunks[:1])
    refuse_lazy(values, name)
    if hasattr(values, "to_dask_array"):  # a column of a Dask frame
        # With lengths=True, Dask fails where it has merged small Parquet files.
        values = values.to_dask_array().compute_chunk_sizes()
    if is_dask(values):
        require_known_chunks(values, name)
    else:
        values = np.asarray(values)
    if values.shape[:1] != X.shape[:1]:
        raise ValueError(
            "Found input variables with inconsistent numbers of samples: X has "
            f"{X.shape[0]} rows, and {name} has the shape {values.shape}."
        )
    chunks = X.chunks[0], *values.shape[1:]
    return values.rechunk(chunks) if is_dask(values) else held_in_chunks(values, chunks)


def held_in_chunks(values: Any, chunks: Any) -> Any:
    """On a cluster, the workers then keep the chunks, so they are sent only once."""
    import dask.array

    with without_size_warning:
        return dask.array.from_array(values, chunks, name=False).persist()


def in_memory(values: Any) -> Any:
    return values.compute() if is_dask(values) else values


def loaded(X: Any, who: str) -> Matrix:
    """The whole of a Dask array, for `who`, which cannot work on its chunks."""
    import dask
    from dask.array.utils import meta_from_array

    if X.ndim != 2 or not hasattr(meta_from_array(X), "tocsr"):
        _require_room(X.size if not np.isnan(X.size) else _count(X), who)
        return np.asarray(X)
    blocks = X.to_delayed()
    counts = dask.compute(*(block.nnz for block in blocks.flat))
    _require_room(1.5 * sum(counts), who)
    (rows,) = dask.compute(blocks.tolist())
    return as_matrix(stacked([stacked(row, 1) for row in rows], 0))


def _count(X: Any) -> int:
    return int(X.copy().compute_chunk_sizes().size)


def _require_room(n_floats: float, who: str) -> None:
    require_memory(
        _COPIES * n_floats,
        f"{who} cannot be split over the chunks of a Dask array, and loading X",
        "Use a sample of the rows, or a model that can be split: see 'Scaling out' in "
        "the manual.",
    )
