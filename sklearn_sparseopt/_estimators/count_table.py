"""What the log-contrast models share: a logged table, and its zero sums."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._checks import counts, taxa
from .._checks.arrays import Data
from .._checks.double_counting import warn_of_double_counting
from .._checks.factors import coef_labels
from .._checks.features import check_columns
from .._checks.frames import row_labels
from .._checks.labels import names_at, told_apart
from .._checks.lineages import Tree
from .._checks.notices import warn
from .._checks.penalties import build_penalty
from .._checks.samples import warn_of_other_order
from .._fitting.formulation import Formulation, Specification
from .._fitting.general import GeneralFit, GeneralModel
from .._problem.constraints import Constraints
from .._problem.solution import Fits
from .._typing import (
    Floats,
    Indices,
    Mask,
    Matrix,
    Objects,
)


class LogContrastModel(GeneralModel):
    """A fitted linear model of a logged table."""

    pseudocount_: float | None
    taxa_mask_: Mask
    node_coef_: Floats
    node_names_: Objects
    _fitted_on_counts: bool

    def selected_taxa(self, names: Any = None) -> dict[Any, Any]:
        """The taxa in the model with their coefficients, the largest in size first.

        With a `taxonomy` they are the nodes in the model, and `names` applies to those
        that are single taxa.

        Parameters
        ----------
        names : array-like of shape (n_features,), Series or dict, default=None
            Names for the columns of ``X``, in order or by column label, or anything
            that `taxonomy` takes. Covariates may be left out. A name that repeats is
            followed by its column's label. The default is the labels, or else
            ``x0, x1, ...``.

        Returns
        -------
        taxa : dict
            From name to coefficient. With more than two classes, from name to a dict
            of the coefficient in each class. ``pandas.Series`` takes the first kind,
            and ``pandas.DataFrame`` the second.
        """
        check_is_fitted(self)
        coef, is_taxon, clades = self._terms()
        sizes = np.abs(coef).max(axis=0) * is_taxon
        chosen = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        values = coef[:, chosen].T.tolist()
        if len(coef) == 1:
            values = [value for (value,) in values]
        else:
            classes = vars(self)["classes_"].tolist()
            values = [dict(zip(classes, value, strict=True)) for value in values]
        return dict(zip(self._names_of(chosen, names, clades), values, strict=True))

    def _terms(self) -> tuple[Floats, Mask, list[str]]:
        """Rows of coefficients for the columns and then for any clades.

        Also which of these are not covariates, and the clades' names.
        """
        coef, is_taxon = np.atleast_2d(self.coef_), self.taxa_mask_
        if not hasattr(self, "node_coef_"):
            return coef, is_taxon, []
        clades = self.node_names_[np.count_nonzero(is_taxon) :].tolist()
        coef = np.c_[coef, np.zeros((len(coef), len(clades)))]
        is_node = np.append(is_taxon, np.ones(len(clades), dtype=bool))
        coef[:, is_node] = self.node_coef_
        return coef, is_node, clades

    def _names_of(self, chosen: Indices, names: Any, clades: list[str]) -> list[Any]:
        labels, is_taxon = coef_labels(self), self.taxa_mask_
        names = taxa.column_names(names, labels, is_taxon, "names")
        own = chosen[chosen < (size := len(is_taxon))]
        picked = names_at(own, names, labels, size, "names")
        distinct = iter(told_apart(picked, own, labels))  # a dict would drop repeats
        return [next(distinct) if j < size else clades[j - size] for j in chosen]

    def _features(self, X: Any) -> Matrix:
        checked = check_columns(self, X, reset=False, check_numbers=counts.check_table)
        table = counts.CountTable(checked, self.taxa_mask_)
        if self.pseudocount_ is None:
            return table.X
        table.check(row_labels(X))
        counts.warn_of_other_units(table, self._fitted_on_counts)
        return table.logarithm(self.pseudocount_)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = bool(self.log_transform)
        if own := tags.classifier_tags or tags.regressor_tags:
            own.poor_score = True  # on the checks' data, which is not compositional
        return tags


class LogContrastFit(LogContrastModel, GeneralFit):
    def _check_features(self, X: Any, y: Any, sample_weight: Any) -> Matrix:
        counts.check_layout(self, X, y)
        warn_of_other_order(X, sample_weight=sample_weight)
        table = check_columns(self, X, reset=True, check_numbers=counts.check_table)
        labels = coef_labels(self)
        is_taxon = taxa.taxon_mask(self.covariates, table.shape[1], labels)
        if np.count_nonzero(is_taxon) == 1:
            warn(
                "X has a single taxon, which has no ratio to anything, so its "
                "coefficient is zero. After a selector, lower its threshold or alpha."
            )
        if self.log_transform:
            counts.CountTable(table, is_taxon).check(row_labels(X))
            warn_of_double_counting(table, is_taxon, labels)
        return table

    def _specify(self, data: Data) -> Specification:
        size, labels = data.X.shape[1], data.labels_and_factors()
        is_taxon = self.taxa_mask_ = taxa.taxon_mask(self.covariates, size, labels)
        weights = taxa.taxon_weights(self.penalty_weights, is_taxon, labels)
        groups = taxa.taxon_groups(self.feature_groups, is_taxon, labels)
        rows = taxa.zero_sums(self.subcompositions, is_taxon, labels)
        data, basis = self._logged(data), None
        self._forget("node_names_")
        if self.taxonomy is not None:
            tree = taxa.taxon_tree(self.taxonomy, is_taxon, labels)
            own = names_at(np.flatnonzero(is_taxon), None, labels, size, "X")
            self.node_names_ = np.fromiter([*own, *tree.names], object)
            weights, groups = _node_penalties(tree, self.tree_power, weights, groups)
            basis = sparse.hstack([sparse.eye_array(size), tree.means], format="csc")
            data, rows = replace(data, X=_with_clades(data.X, tree)), _on(basis, rows)
        penalty = build_penalty(self, None, data.X.shape[1], weights, groups)
        return Specification(data, penalty, rows, basis=basis)

    def _logged(self, data: Data) -> Data:
        """Learn the pseudocount from the rows that have weight, and apply it."""
        self.pseudocount_ = None
        if not self.log_transform:
            return data
        table = counts.CountTable(data.X, self.taxa_mask_)
        uses_all = data.weights is None or data.weights.all()
        rows = None if uses_all else data.rows().index
        census = table.census(rows)
        self.pseudocount_, self._fitted_on_counts = census.pseudocount, census.are_whole
        if self.pseudocount != "auto":
            self.pseudocount_ = float(self.pseudocount)
            table.warn_if_large(self.pseudocount_, rows)
        return replace(data, X=table.logarithm(self.pseudocount_))

    def _store(self, data: Data, task: Formulation, fits: Fits) -> None:
        super()._store(data, task, fits)
        self._forget("node_coef_")
        if task.basis is not None:
            coef = replace(task, basis=None).decode(fits.coefs)[0]
            coef = np.delete(coef, np.flatnonzero(~self.taxa_mask_), axis=1)
            self.node_coef_ = coef.reshape(*self.coef_.shape[:-1], -1)

    def _last_coefficients(self) -> Floats:
        shapes = (
            np.shape(vars(self).get(k, 0))[-1:] for k in ("node_coef_", "node_names_")
        )
        is_same = len(set(shapes)) == 1 and self.coef_.shape[-1] == len(self.taxa_mask_)
        return self._terms()[0] if is_same else self.coef_

    def _columns_as_features(self, block: Matrix, index: Indices) -> Matrix:
        if self.pseudocount_ is None or not len(index):
            return block
        table = counts.CountTable(block, self.taxa_mask_[index])
        return table.logarithm(self.pseudocount_)


def _node_penalties(
    tree: Tree, power: float, weights: Floats | float, groups: Indices | None
) -> tuple[Floats, Indices | None]:
    """The columns' penalty weights and groups, and then the clades', each alone."""
    weights = np.broadcast_to(weights, tree.means.shape[0])
    if groups is not None:
        groups = np.append(groups, groups.max() + 1 + np.arange(len(tree.names)))
    return np.append(weights, weights @ tree.means * tree.sizes**-power), groups


def _with_clades(logs: Matrix, tree: Tree) -> Matrix:
    if sparse.issparse(logs):
        clades = sparse.csr_array(logs) @ sparse.csr_array(tree.means)
        return sparse.hstack([logs, clades.tocsc()], format="csc")  # that sorts them
    return np.concatenate([logs.T, tree.means.T @ logs.T]).T


def _on(basis: Matrix, rows: Constraints) -> Constraints:
    """The zero sums, free of the rounding in a clade's sum of ``1 / m``."""
    matrix = sparse.csr_array(rows.matrix) @ basis
    matrix.data[np.abs(matrix.data - 1) < 1e-9] = 1
    return Constraints.build(matrix, rows.lower, rows.upper)
