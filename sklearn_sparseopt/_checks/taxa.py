"""From `covariates`, `subcompositions` and `penalty_weights` to arrays over columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from .._problem.constraints import Constraints
from .._typing import Floats, Mask
from .arrays import check_weights


def taxon_mask(covariates: Any, size: int, names: Any) -> Mask:
    """True for the columns that are not covariates."""
    is_taxon = np.ones(size, dtype=bool)
    chosen = np.atleast_1d(np.asarray([] if covariates is None else covariates))
    if chosen.dtype == object:
        chosen = np.array(chosen.tolist())
    if chosen.size == 0:
        return is_taxon
    if chosen.dtype.kind == "U":
        is_taxon = ~_named(chosen, names)
    elif chosen.dtype.kind == "b" and chosen.shape == (size,):
        is_taxon = ~chosen
    elif chosen.dtype.kind in "iu" and chosen.min() >= -size and chosen.max() < size:
        is_taxon[chosen] = False
    else:
        raise ValueError(
            f"covariates must be column names, positions below {size}, or a mask of "
            f"length {size}. Got {covariates!r} instead."
        )
    if not is_taxon.any():
        raise ValueError("covariates covers every column of X, which leaves no taxa.")
    return is_taxon


def _named(chosen: Any, names: Any) -> Mask:
    if names is None:
        raise ValueError(
            "covariates gives names, but X has no string column names. Pass a "
            "DataFrame, or give positions. In a Pipeline, call "
            "set_output(transform='pandas')."
        )
    if missing := sorted(set(chosen.tolist()) - set(names)):
        raise ValueError(f"covariates names columns that X does not have: {missing}.")
    wanted = set(chosen.tolist())
    return np.array([name in wanted for name in names])


def zero_sums(subcompositions: Any, is_taxon: Mask, names: Any) -> Constraints:
    """One row for each group of taxa."""
    if subcompositions is None:
        return Constraints.build(is_taxon[np.newaxis] * 1.0, np.zeros(1), np.zeros(1))
    labels = _per_taxon(subcompositions, is_taxon, names, "subcompositions")
    numbers: dict[Any, int] = {}
    groups = [numbers.setdefault(label, len(numbers)) for label in labels.tolist()]
    if any(label is None or str(label) in ("nan", "<NA>") for label in numbers):
        raise ValueError(
            "subcompositions has missing labels; give those taxa a group of their own, "
            "such as 'unclassified'."
        )
    entries = np.ones(len(groups)), (groups, np.flatnonzero(is_taxon))
    matrix = sparse.csr_array(entries, shape=(len(numbers), len(is_taxon)))
    return Constraints.build(matrix, np.zeros(len(numbers)), np.zeros(len(numbers)))


def taxon_weights(penalty_weights: Any, is_taxon: Mask, names: Any) -> Floats | float:
    """The penalty weight of every column; covariates have none."""
    if penalty_weights is None:
        return 1.0 if is_taxon.all() else is_taxon.astype(np.float64)
    given = _per_taxon(penalty_weights, is_taxon, names, "penalty_weights")
    weights = np.zeros(len(is_taxon))
    weights[is_taxon] = check_weights(given, len(given), "penalty_weights", "taxon")
    return weights


def _per_taxon(values: Any, is_taxon: Mask, names: Any, argument: str) -> Any:
    """Values given for each taxon, for each column, or by name, as an array."""
    is_labelled = hasattr(values, "iloc") and values.index.inferred_type == "string"
    if names is not None and (is_labelled or isinstance(values, Mapping)):
        if missing := [name for name in names[is_taxon] if name not in values]:
            raise ValueError(f"{argument} has no entry for the taxon {missing[0]!r}.")
        lookup = dict(values.items())
        values = [lookup[name] for name in names[is_taxon]]
    array, n_taxa = np.asarray(values, dtype=object), np.count_nonzero(is_taxon)
    if array.shape not in ((n_taxa,), is_taxon.shape):
        raise ValueError(
            f"{argument} must hold one entry for each of the {n_taxa} taxa, or map the "
            f"column names of X to entries; got shape {array.shape}."
        )
    return array if len(array) == n_taxa else array[is_taxon]
