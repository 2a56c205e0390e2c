"""BIOM tables, checked before biom-format builds anything from them."""

import json
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from .._checks.optional import require
from . import _vocabulary as words
from ._ranks import Levels, from_the_top
from ._source import FileError, Source, parsing, require_shape, require_size
from ._table import Table, require_distinct, text_index


def read_biom(source: Source) -> Table:
    biom, pd = require("biom", "io"), require("pandas", "io")
    with parsing("BIOM"):
        table = (_from_json if source.kind == "json" else _from_hdf5)(biom, source)
        samples, taxa = (
            text_index(table.ids(a).tolist()) for a in ("sample", "observation")
        )
        values, notes = sparse.csc_array(table.matrix_data.T), table.metadata()
        lineages, levels, unused = _lineages(table.metadata(axis="observation"))
        rows = None if notes is None else [dict(entry or {}) for entry in notes]
        metadata = None if rows is None else pd.DataFrame(rows, samples)
    values.sum_duplicates()
    for k in np.flatnonzero(~((values.data >= 0) & (values.data < np.inf)))[:1]:
        taxon = taxa[np.searchsorted(values.indptr, k, "right") - 1]
        raise FileError(
            f"the sample {samples[values.indices[k]]!r} has {values.data[k]} for "
            f"{taxon!r}, which is no count. Pass the untransformed table."
        )
    name = source.container or "BIOM"
    found = Table(values, samples, taxa, lineages, metadata, levels=levels, format=name)
    return found.without(unused)


def _from_json(biom: Any, source: Source) -> Any:
    with source.open() as stream:
        text = stream.read()
    try:
        content = json.loads(text)
    except UnicodeDecodeError:
        content = json.loads(text.decode("cp1252"))
    require_shape(content["shape"])
    axes = [[entry["id"] for entry in content[axis]] for axis in ("rows", "columns")]
    _require_ids(content["shape"], axes)
    if not content["data"]:  # which biom-format would take for a table of no size
        content |= {"data": [[0, 0, 0]], "matrix_type": "sparse"}
    optional = {"type": None, "generated_by": None, "date": ""}
    return biom.Table.from_json(optional | content)


def _from_hdf5(biom: Any, source: Source) -> Any:
    h5py = require("h5py", "io")
    with source.open() as stream, h5py.File(stream, "r") as file:
        require_shape(shape := file.attrs["shape"])
        sizes: list[int] = []
        file.visititems(lambda _, item: sizes.append(_declared_size(item)))
        require_size(sum(sizes))
        lengths = [len(file[f"{axis}/ids"]) for axis in ("observation", "sample")]
        _require_shape_of(shape, lengths)
        parts = (
            file[f"sample/matrix/{name}"][:] for name in ("data", "indices", "indptr")
        )
        sparse.csc_array(tuple(parts), shape=tuple(shape)).check_format()
        try:
            return biom.Table.from_hdf5(file)
        except biom.exception.TableException:
            _require_ids(
                shape, [file[f"{a}/ids"].asstr()[:] for a in ("observation", "sample")]
            )
            raise


def _declared_size(item: Any) -> int:
    if getattr(item, "external", None) or getattr(item, "is_virtual", False):
        raise FileError(f"its dataset {item.name} refers to other files.")
    return int(getattr(item, "nbytes", 0))


def _require_shape_of(shape: Any, lengths: list[int]) -> None:
    if list(shape) != lengths or not all(lengths):
        raise FileError(
            f"it declares {shape[0]} taxa and {shape[1]} samples, and names "
            f"{lengths[0]} and {lengths[1]}. It is empty or damaged; export it again."
        )


def _require_ids(shape: Any, axes: list[Any]) -> None:
    _require_shape_of(shape, [len(ids) for ids in axes])
    for ids, kind in zip(axes, ("taxon", "sample"), strict=True):
        require_distinct(text_index(ids), kind)


def _lineages(notes: Any) -> tuple[Any, Levels, list[str]]:
    """Also the keys that are not used. A taxon may lack any key, or all of them."""
    entries = [entry or {} for entry in notes or ()]
    keys = sorted(set(chain.from_iterable(entries)))
    wholes = words.places(words.LINEAGE, keys)
    wholes.sort(key=lambda k: keys[k].lower() != "taxonomy")
    ranks, levels = from_the_top(keys, words.places(words.RANK, keys))
    used = [keys[k] for k in wholes[:1] or ranks]
    unused = [key for key in keys if key not in used]
    if wholes:
        given = [entry.get(used[0]) for entry in entries]
        return np.array(list(map(_joined, given)), object), (), unused
    given = [[entry.get(key) for key in used] for entry in entries if used]
    return np.array(list(map(_joined, given)), object) if used else None, levels, unused


def _joined(ranks: Any) -> str:
    if isinstance(ranks, str):
        return ranks
    try:
        return ";".join(ranks or ())
    except TypeError:  # JSON may have null for a rank
        return ";".join(name or "" for name in ranks)
