"""From the `graph` of ``Equal`` to its edges."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._problem.sparse import require_well_formed
from .._typing import Floats, Indices
from .arrays import as_floats
from .columns import positions_of
from .notices import listed, quoted
from .patterns import factor_levels


class Edges(NamedTuple):
    """Pairs of columns of ``X``, each with a positive weight."""

    firsts: Indices
    seconds: Indices
    weights: Floats


def parse_graph(graph: Any, columns: Any, nodes: Indices, names: Any) -> Edges:
    """`nodes` are the positions of the chosen `columns`. Each pair comes once."""
    shape: Any = getattr(graph, "shape", ())
    if sparse.issparse(graph) or (len(shape) == 2 and shape[1] != 2):
        return _from_adjacency(graph, nodes)
    ends = _positions(_labels(graph), columns, names)
    if len(outside := np.setdiff1d(ends, nodes)):
        raise ValueError(
            "The graph of Equal names columns that are not among its columns: "
            f"{listed([names[j] for j in outside])}."
        )
    pairs = ends.reshape(-1, 2)
    _, kept = np.unique(np.sort(pairs) @ [len(names), 1], return_index=True)
    pairs = pairs[np.sort(kept)]
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    return Edges(pairs[:, 0], pairs[:, 1], np.ones(len(pairs)))


def _from_adjacency(graph: Any, nodes: Indices) -> Edges:
    """Row by row of the upper triangle. A pair has the larger of its two entries."""
    if graph.shape != (len(nodes), len(nodes)):
        raise ValueError(
            f"The graph of Equal has the wrong size: its shape is {graph.shape}, but "
            f"it needs a row and a column for each of the {len(nodes)} chosen columns."
        )
    require_well_formed(graph, "in the graph of Equal")
    matrix = sparse.csr_array(
        graph if sparse.issparse(graph) else as_floats(graph, "graph"), copy=True
    )
    matrix.sum_duplicates()
    matrix.data = as_floats(matrix.data, "graph")
    above, below = sparse.triu(matrix, 1, "csr"), sparse.triu(matrix.T, 1, "csr")
    weights = np.append(above.data, below.data)
    if not np.isfinite(weights).all():
        raise ValueError("The graph of Equal contains NaN or infinity.")
    if (weights < 0).any():
        raise ValueError(
            "The graph of Equal has negative weights. Give an adjacency matrix, not a "
            "Laplacian."
        )
    upper = above.maximum(below).tocoo()
    return Edges(nodes[upper.row], nodes[upper.col], upper.data)


def _labels(graph: Any) -> list[Any]:
    """Both ends of each pair, one after the other."""
    pairs = np.asarray(graph).tolist() if hasattr(graph, "shape") else graph
    pairs = list(pairs) if np.iterable(pairs) else [pairs]
    for pair in pairs:
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise ValueError(
                "The graph of Equal must be a list of pairs of labels, or a sparse "
                f"adjacency matrix. It holds {quoted(pair)}."
            )
    return [label for pair in pairs for label in pair]


def _positions(labels: list[Any], columns: Any, names: Any) -> Indices:
    """If `columns` names a factor, its levels may stand for their columns."""
    if isinstance(columns, str | int) and columns in factor_levels(names):
        spelt_out = [f"{columns}_{label}" for label in labels]
        if not set(names).isdisjoint(spelt_out):
            labels = spelt_out
    index = positions_of(labels, list(names), "The graph of Equal")
    return np.array(index, dtype=np.intp) % len(names)
