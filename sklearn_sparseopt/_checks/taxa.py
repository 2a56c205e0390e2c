"""From a count table's arguments, such as `covariates`, to arrays over columns."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from .._problem.constraints import Constraints
from .._typing import Floats, Indices, Mask
from .factors import Factors, all_names, factors_in
from .frames import Labels, row_labels
from .groups import ALONE, asks_for_factors, number_groups
from .labels import as_names, in_column_order, names_at
from .lineages import Tree, as_strings, top_rank
from .notices import listed, quoted, warn
from .patterns import has_wildcard, matching
from .penalties import check_penalty_weights
from .per_column import per_column


def taxon_mask(covariates: Any, size: int, labels: Labels) -> Mask:
    """True for the columns that are neither covariates nor the levels of a factor."""
    if factors := factors_in(labels):
        is_taxon = taxon_mask(covariates, factors.width, factors.labels)
        is_taxon[[factor.position for factor in factors.members]] = False
        return _require_taxa(is_taxon[factors.owners], "categorical_features, with ")
    is_taxon = np.ones(size, dtype=bool)
    if callable(covariates):
        covariates = covariates(labels := all_names(labels, size))
    if not (chosen := _entries(covariates, labels)):
        return is_taxon
    if _are_flags(chosen) and len(chosen) == size:
        is_taxon = ~np.array(chosen)
    elif all(type(j) is int and -size <= j < size for j in chosen):
        is_taxon[chosen] = False
        _warn_if_also_labels(chosen, is_taxon, labels)
    elif any(isinstance(entry, str | tuple) for entry in chosen) or (
        not _are_flags(chosen) and _are_labels(chosen, labels)
    ):
        is_taxon = ~_named(chosen, labels)
    else:
        raise ValueError(
            f"covariates must be column names, positions below {size}, or a mask of "
            f"length {size}. Got {quoted(covariates)} instead."
        )
    return _require_taxa(is_taxon)


def _require_taxa(is_taxon: Mask, accomplice: str = "") -> Mask:
    if not is_taxon.any():
        raise ValueError(
            f"{accomplice}covariates covers every column of X, which leaves no taxa."
        )
    return is_taxon


def _entries(covariates: Any, labels: Labels) -> list[Any]:
    """`covariates` as a list of Python objects, with a labelled mask put in order."""
    is_series = row_labels(covariates) is not None and len(covariates) > 0
    if isinstance(covariates, Mapping) or (is_series and _are_flags(covariates)):
        covariates = in_column_order(covariates, labels, "covariates", is_lenient=True)
    return [] if covariates is None else list(_flattened(covariates, labels))


def _flattened(value: Any, labels: Labels) -> Iterator[Any]:
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    is_label = isinstance(value, tuple) and _are_labels([value], labels)
    if is_label or not isinstance(value, list | tuple | range):
        yield value
    else:
        for item in value:
            yield from _flattened(item, labels)


def _are_flags(entries: Any) -> bool:
    return all(isinstance(entry, bool | np.bool_) for entry in entries)


def _are_labels(entries: list[Any], labels: Labels) -> bool:
    try:
        return labels is not None and set(labels).issuperset(entries)
    except TypeError:  # it holds arrays, as the result of np.where does
        return False


def _warn_if_also_labels(positions: list[int], is_taxon: Mask, labels: Labels) -> None:
    if _are_labels(positions, labels) and (_named(positions, labels) == is_taxon).any():
        warn(
            f"covariates is read as positions, though X also has columns labelled "
            f"{listed(positions)}. To mean those, pass the mask X.columns.isin(...)."
        )


def _named(chosen: list[Any], labels: Labels) -> Mask:
    if labels is None:
        raise ValueError(
            "covariates gives names, but X has no column names. Pass a DataFrame, or "
            "give positions. In a Pipeline, call set_output(transform='pandas')."
        )
    wanted = set(chosen)
    for pattern in filter(has_wildcard, wanted - set(labels)):
        if index := matching(pattern, labels):
            wanted = wanted - {pattern} | {labels[j] for j in index}
    if missing := sorted(wanted - set(labels), key=str):
        raise ValueError(
            f"covariates names columns that X does not have: [{listed(missing)}]."
        )
    return np.array([label in wanted for label in labels])


def zero_sums(subcompositions: Any, is_taxon: Mask, labels: Labels) -> Constraints:
    """One row for each group of taxa."""
    if subcompositions is None:
        return Constraints.build(is_taxon[np.newaxis] * 1.0, np.zeros(1), np.zeros(1))
    remedy = "give those taxa a group of their own, such as 'unclassified'"
    groups = _group_numbers(
        subcompositions, is_taxon, labels, "subcompositions", remedy
    )
    entries, zeros = (groups, np.flatnonzero(is_taxon)), np.zeros(groups.max() + 1)
    shape = len(zeros), len(is_taxon)
    matrix = sparse.csr_array((np.ones(len(groups)), entries), shape=shape)
    return Constraints.build(matrix, zeros, zeros)


def taxon_groups(groups: Any, is_taxon: Mask, labels: Labels) -> Indices | None:
    """A group number for every column; each covariate stands alone."""
    if groups is None:
        return None
    if asks_for_factors(groups):
        warn(
            "feature_groups='factors' has no effect, since the factors of a "
            "log-contrast model are covariates, which are never penalised."
        )
        return None
    own = _group_numbers(groups, is_taxon, labels, "feature_groups", ALONE)
    numbers = own.max() + np.cumsum(~is_taxon, dtype=np.intp)
    numbers[is_taxon] = own
    return numbers


def _group_numbers(
    groups: Any, is_taxon: Mask, labels: Labels, argument: str, remedy: str
) -> Indices:
    """One for each taxon. A label that only covariates have is a mere placeholder."""
    given = _per_column(
        groups, is_taxon, labels, argument, argument == "feature_groups"
    )
    numbers = number_groups(given[is_taxon], argument, remedy)
    of_taxa = set(given[is_taxon])
    if unused := _covariates_where(
        lambda group: isinstance(group, Hashable) and group in of_taxa,
        given,
        is_taxon,
        labels,
    ):
        warn(
            f"{argument} puts covariates in a group with taxa: {listed(unused)}. That "
            "has no effect, since covariates are neither constrained nor penalised. "
            f"Give {argument} for the taxa only."
        )
    return numbers


def taxon_weights(
    penalty_weights: Any, is_taxon: Mask, labels: Labels
) -> Floats | float:
    """The penalty weight of every column; covariates have none."""
    if penalty_weights is None:
        return 1.0 if is_taxon.all() else is_taxon.astype(np.float64)
    if isinstance(penalty_weights, Real):
        penalty_weights = [penalty_weights] * np.count_nonzero(is_taxon)
    given = _per_column(penalty_weights, is_taxon, labels, "penalty_weights")
    own, weights = given[is_taxon], np.zeros(len(is_taxon))
    weights[is_taxon] = check_penalty_weights(own, len(own), "taxon")
    if unused := _covariates_where(_asks_for_penalty, given, is_taxon, labels):
        warn(
            f"penalty_weights gives a weight to covariates: {listed(unused)}. That has "
            "no effect, since covariates are never penalised. Give them a weight of 0, "
            "or give weights for the taxa only."
        )
    return weights


def _asks_for_penalty(weight: Any) -> bool:
    return isinstance(weight, Real) and abs(float(weight)) > 0  # which NaN is not


def taxon_tree(taxonomy: Any, is_taxon: Mask, labels: Labels) -> Tree:
    """With a row of `means` for every column."""
    if callable(taxonomy):
        taxonomy = taxonomy(labels := all_names(labels, len(is_taxon)))
    taxonomy = as_strings(taxonomy)
    if isinstance(taxonomy, list | tuple | np.ndarray):  # rows of ranks stay whole
        taxonomy = np.fromiter(taxonomy, object, len(taxonomy))
    lineages = _per_column(taxonomy, is_taxon, labels, "taxonomy")
    tree = Tree.build(lineages[is_taxon])
    _warn_of_covariates_in_clades(lineages, is_taxon, labels)
    means, shape = tree.means, (len(is_taxon), len(tree.names))
    parts = means.data, np.flatnonzero(is_taxon)[means.indices], means.indptr
    return tree._replace(means=sparse.csc_array(parts, shape=shape))


def _warn_of_covariates_in_clades(
    lineages: Any, is_taxon: Mask, labels: Labels
) -> None:
    if not any(map(top_rank, lineages[~is_taxon])):
        return
    clades = set(map(top_rank, lineages[is_taxon])) - {""}
    if unused := _covariates_where(
        lambda lineage: top_rank(lineage) in clades, lineages, is_taxon, labels
    ):
        warn(
            f"taxonomy puts covariates in a clade with taxa: {listed(unused)}. That "
            "has no effect, since covariates belong to no clade. Give lineages for the "
            "taxa only, or take these columns out of covariates if they are taxa."
        )


def column_names(
    names: Any, labels: Labels, is_taxon: Mask | None, argument: str
) -> Any:
    """Names to show, in the order of the columns, from any form of a taxonomy.

    A covariate that `names` leaves out goes by its own label.
    """
    names = as_strings(names)
    if names is not None and (factors := factors_in(labels)):
        names = _for_levels(names, factors)
    names = in_column_order(names, labels, argument, is_taxon, is_lenient=True)
    if names is None or is_taxon is None or len(names) != np.count_nonzero(is_taxon):
        return names
    size, of_taxa = len(is_taxon), iter(names)
    own = names_at(np.arange(size), None, labels, size, "X")
    merged = (next(of_taxa) if is_taxon[j] else own[j] for j in range(size))
    return np.fromiter(merged, object, size)


def _for_levels(names: Any, factors: Factors) -> Any:
    """Names for the columns of ``X`` as names for the levels; others as they are."""
    keys = list(names) if isinstance(names, Mapping) else row_labels(names)
    if keys is None:
        own = list(names) if len(names) == factors.width else None
    else:
        is_by_column = set(keys).issuperset(factors.column_names)
        own = [names[key] for key in factors.column_names] if is_by_column else None
    if own is None:
        return names
    return replace(factors, labels=np.fromiter(own, object)).coef_names()


def _covariates_where(
    holds: Callable[[Any], bool], entries: Any, is_taxon: Mask, labels: Labels
) -> list[Any]:
    """The labels, or else the positions, of the covariates whose entry `holds`."""
    found = [j for j in np.flatnonzero(~is_taxon).tolist() if holds(entries[j])]
    return found if as_names(labels) is None else labels[found].tolist()


def _per_column(
    values: Any, is_taxon: Mask, labels: Labels, argument: str, are_groups: bool = False
) -> Any:
    """Values given for each taxon, for each column, or by name, as an object array.

    It has an entry for each column, which is None for a covariate that was left out.
    """
    values = per_column(
        values, labels, len(is_taxon), argument, is_taxon, are_groups=are_groups
    )
    array, n_taxa = np.asarray(values, dtype=object), np.count_nonzero(is_taxon)
    if array.shape not in ((n_taxa,), is_taxon.shape):
        raise ValueError(
            f"{argument} must hold one entry for each of the {n_taxa} taxa, or map the "
            f"column names of X to entries; got shape {array.shape}."
        )
    if len(array) == len(is_taxon):
        return array
    entries = np.full(len(is_taxon), None)
    entries[is_taxon] = array
    return entries
