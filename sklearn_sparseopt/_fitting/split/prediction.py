"""Predictions and scores on a Dask array, a chunk at a time."""

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from ..._checks.arrays import require_finite
from ..._checks.chunked import along_rows, check_shape, in_memory, require_known_chunks
from ..._checks.notices import collect_warnings
from ..._problem.split.table import as_matrix, stacked
from ..._typing import Floats

Method = Callable[..., Any]


def predict_lazily(method: Method, model: Any, X: Any, offset: Any = None) -> Any:
    """`method` of the model, as a Dask array chunked as the rows of `X` are."""
    import dask.array

    model, row = copy(model), _example_row(X)  # a later fit must not change the result
    with collect_warnings():  # which would be about that row
        example = method(model, row) if offset is None else method(model, row, 0.0)
    arguments = [_predictors(model, X), "ik"]
    if offset is not None:
        require_known_chunks(X, "X")
        offset = along_rows(X, offset, "offset")
        arguments += [offset, "il"[: offset.ndim]]
    return dask.array.blockwise(
        partial(_with_predictor, method, model, example.dtype),
        "ij"[: example.ndim],
        *arguments,
        new_axes={"j": example.shape[1]} if example.ndim > 1 else None,
        concatenate=True,
        align_arrays=False,
        meta=example[:0],
    )


def score_in_chunks(
    method: Method, model: Any, X: Any, *args: Any, **kwargs: Any
) -> Any:
    """One pass brings the linear predictor to the driver; the rest is as usual."""
    with collect_warnings():
        model._linear_predictor(_example_row(X))
    model = copy(model)
    model._known_predictor = X, _predictors(model, X).compute()
    loaded = {name: in_memory(value) for name, value in kwargs.items()}
    return method(model, X, *map(in_memory, args), **loaded)


def _example_row(X: Any) -> Floats:
    """On which the model checks that it is fitted, and fitted to as many columns."""
    check_shape(X)
    return np.ones((1, X.shape[1]), np.float32 if X.dtype == np.float32 else np.float64)


def _predictors(model: Any, X: Any) -> Any:
    """With a column for each row of the coefficients."""
    import dask.array

    count, meta = len(np.atleast_2d(model.coef_)), np.empty((0, 0))
    if X.numblocks[1] == 1 or model._unsplittable():  # which may transform whole rows
        of_rows = partial(_of_whole_rows, model, count)
        return dask.array.blockwise(
            of_rows, "ik", X, "ij", new_axes={"k": count}, meta=meta
        )
    # Rows that span several chunks may be too large to put together.
    coef = dask.array.from_array(np.atleast_2d(model.coef_), (count, X.chunks[1]))
    terms = dask.array.blockwise(
        _of_one_chunk,
        "ijk",
        X,
        "ij",
        coef,
        "kj",
        adjust_chunks={"j": 1},
        align_arrays=False,
        meta=np.empty((0, 0, 0)),
    )
    return terms.sum(axis=1) + model.intercept_


def _of_whole_rows(model: Any, count: int, blocks: list[Any]) -> Floats:
    X = stacked(blocks, 1)
    return (
        model._linear_predictor(X).reshape(-1, count)
        if X.shape[0]
        else np.empty((0, count))
    )


def _of_one_chunk(block: Any, coef: Floats) -> Floats:
    require_finite(X := as_matrix(block), "X")
    return np.asarray(X @ coef.T.astype(np.float64))[:, np.newaxis]


def _with_predictor(
    method: Method, model: Any, dtype: Any, predictor: Floats, *offset: Any
) -> Any:
    model = copy(model)
    model._known_predictor = predictor, predictor
    return method(model, predictor, *offset).astype(dtype, copy=False)
