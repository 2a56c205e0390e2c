"""Lineages, as strings or frames of ranks, and the tree that they form."""

import re
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._typing import Floats, Matrix
from .frames import is_frame, row_labels
from .notices import quoted

RANKS = ("kingdom", "phylum", "class", "order", "family", "genus", "species", "strain")
_CONFIDENCE = re.compile(r"\(\d+(\.\d+)?\)$")  # mothur's, which differs within a clade
_BLANK = re.compile(r"(\w{1,3}_?_)?_*|NA|nan|None|<NA>")


def rank_name(text: str) -> str:
    """One rank of a lineage; empty if it names nothing, as ``g__`` does."""
    name = _CONFIDENCE.sub("", text.replace('"', "").strip())
    return "" if _BLANK.fullmatch(name) else name


def ranks_of(lineage: str) -> list[str]:
    return lineage.replace("|", ";").split(";")


def as_strings(taxonomy: Any) -> Any:
    """A frame of ranks as one string for each row, under the same labels."""
    if not is_frame(taxonomy):
        return taxonomy
    lineages = [";".join(map(str, row)) for row in np.asarray(taxonomy, dtype=object)]
    if row_labels(taxonomy) is None:
        return lineages
    return taxonomy.assign(lineage_=lineages)["lineage_"]


class Tree(NamedTuple):
    """The inner nodes. Those with the same leaves are one, named by the deepest."""

    names: list[str]
    means: Matrix  # CSC, a row for each leaf and a column for each node
    sizes: Floats

    @classmethod
    def build(cls, lineages: Iterable[Any]) -> "Tree":
        tips, parents, names = _trace(lineages)
        leaves, nodes = _ancestry(np.array(tips), np.array(parents))
        sizes = np.bincount(nodes, minlength=len(names))
        is_kept = (sizes > 1) & (sizes < len(tips))  # neither a leaf nor the root
        is_kept[np.compress(sizes == sizes[parents], parents)] = False
        leaves, nodes = leaves[is_kept[nodes]], nodes[is_kept[nodes]]
        entries = 1 / sizes[nodes], (leaves, is_kept.cumsum()[nodes] - 1)
        means = sparse.csc_array(entries, shape=(len(tips), int(is_kept.sum())))
        return cls(
            [names[k] for k in is_kept.nonzero()[0]],
            means,
            sizes[is_kept].astype(np.float64),
        )


def _trace(lineages: Iterable[Any]) -> tuple[list[int], list[int], list[str]]:
    """Each lineage's last node, and each node's parent and name. The root is node 0."""
    parents, names, numbers = [0], [""], dict[str, int]()

    @cache
    def visit(lineage: str) -> tuple[int, str]:
        above, separator, last = lineage.rpartition(";")
        parent, path = visit(above) if separator else (0, "")
        path += (name := rank_name(last))
        if name and numbers.setdefault(path, len(names)) == len(names):
            parents.append(parent)
            names.append(path)
        return numbers[path] if name else parent, path + ";"

    return [visit(_as_text(lineage))[0] for lineage in lineages], parents, names


def top_rank(lineage: Any) -> str:
    """The name at the head of a lineage; empty if there is none, or no lineage."""
    is_lineage = isinstance(lineage, str | list | tuple | np.ndarray)
    return rank_name(ranks_of(_as_text(lineage))[0]) if is_lineage else ""


def _as_text(lineage: Any) -> str:
    if isinstance(lineage, str):
        return lineage.replace("|", ";")
    if isinstance(lineage, list | tuple | np.ndarray):
        return ";".join(map(str, lineage))
    if str(lineage) in ("None", "nan", "<NA>"):
        return ""
    raise ValueError(
        "taxonomy must hold a lineage for each taxon, such as 'Bacteria;Firmicutes', "
        f"or be a frame with a column for each rank. It holds {quoted(lineage)}."
    )


def _ancestry(nodes: Any, parents: Any) -> Any:
    """Every pair of a leaf and a node above it, but for the root."""
    leaves, pairs = np.arange(len(nodes)), [np.empty((2, 0), dtype=np.intp)]
    while nodes.any():
        leaves, nodes = leaves[nodes > 0], nodes[nodes > 0]
        pairs.append(np.array([leaves, nodes]))
        nodes = parents[nodes]
    return np.hstack(pairs)
