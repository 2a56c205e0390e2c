"""Count tables in which some columns hold the reads of others."""

from typing import Any

import numpy as np
from scipy import sparse

from .._typing import Floats, Mask, Matrix
from .frames import Labels
from .labels import as_names
from .notices import quoted, warn

_ROUNDING = 1e-3  # percentages are often saved with two or three decimals
_PAIRS_TO_READ = 20


def warn_of_double_counting(X: Matrix, is_taxon: Mask, labels: Labels) -> None:
    names = as_names(labels)
    if names is not None and (pair := _stacked_pair(X, is_taxon, names)):
        warn(
            f"Reads are counted twice: the column {quoted(pair[0])} includes "
            f"{quoted(pair[1])}, as when a table stacks several ranks. Keep the "
            "columns of one rank."
        )
    elif (j := _total_column(X, is_taxon)) is not None:
        total = quoted(j if names is None else names[j])
        warn(
            f"Reads are counted twice: the column {total} is the sum of the other "
            "taxa. Drop it."
        )


def _stacked_pair(X: Matrix, is_taxon: Mask, names: Any) -> tuple[str, str] | None:
    """The lineages of a column and of one within it."""
    taxa = np.flatnonzero(is_taxon).tolist()
    texts = [name if isinstance(name, str) else "" for name in names[is_taxon]]
    joined = "".join(texts)
    if (separator := max(";|", key=joined.count)) not in joined:
        return None
    places = {text.rstrip(";| "): j for text, j in zip(texts, taxa, strict=True)}
    links = [
        (places.get(parent), j)
        for text, j in places.items()
        if (parent := text.rpartition(separator)[0].rstrip())
    ]
    if not (pairs := [link for link in links if link[0] is not None]):
        return None
    # A short lineage may instead hold just the reads that could be placed no further.
    # Then some lineages lack their parent, and a parent can be less than its child.
    if len(pairs) < len(links):
        parents, children = (_dense(X, j) for j in np.array(pairs[:_PAIRS_TO_READ]).T)
        if not children.any() or (parents < children).any():
            return None
    return str(names[pairs[0][0]]), str(names[pairs[0][1]])


def _total_column(X: Matrix, is_taxon: Mask) -> int | None:
    if min(X.shape[0], np.count_nonzero(is_taxon)) < 3:  # it could be chance
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        sums = np.where(is_taxon, np.ones(X.shape[0], X.dtype) @ X, 0)
        j = int(sums.argmax())
        if not abs(sums.sum() - 2 * sums[j]) < _ROUNDING * sums[j]:
            return None
        column = _dense(X, [j])[:, 0]
        rest = X @ is_taxon.astype(X.dtype) - column
        return j if np.allclose(rest, column, rtol=_ROUNDING, atol=0) else None


def _dense(X: Matrix, columns: Any) -> Floats:
    return X[:, columns].toarray() if sparse.issparse(X) else X[:, columns]
