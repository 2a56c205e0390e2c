"""What the log-contrast models share: a logged table, and its zero sums."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._checks import counts, taxa
from .._checks.arrays import Data
from .._checks.double_counting import warn_of_double_counting
from .._checks.frames import row_labels
from .._checks.labels import in_column_order, labels_of, names_at, told_apart
from .._checks.notices import warn
from .._checks.samples import warn_of_other_order
from .._fitting.base import LinearModel, PathModel
from .._fitting.formulation import Specification
from .._problem.elastic_net import ElasticNet
from .._problem.groups import Groups
from .._typing import Indices, Mask, Matrix
from .arguments import (
    Penalties,
    Table,
)


class LogContrastModel(Table, Penalties, LinearModel):
    """A fitted linear model of a logged table."""

    pseudocount_: float | None
    taxa_mask_: Mask
    _fitted_on_counts: bool

    def selected_taxa(self, names: Any = None) -> dict[Any, Any]:
        """The taxa in the model with their coefficients, the largest in size first.

        Parameters
        ----------
        names : array-like of shape (n_features,), Series or dict, default=None
            Names for the columns of ``X``, in order or by column label. One that
            repeats is followed by its column's label. The default is the labels, or
            else ``x0, x1, ...``.

        Returns
        -------
        taxa : dict
            From name to coefficient. With more than two classes, from name to a dict
            of the coefficient in each class. ``pandas.Series`` takes the first kind,
            and ``pandas.DataFrame`` the second.
        """
        check_is_fitted(self)
        coef = np.atleast_2d(self.coef_)
        sizes = np.abs(coef).max(axis=0) * self.taxa_mask_
        chosen = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        values = coef[:, chosen].T.tolist()
        if len(coef) == 1:
            values = [value for (value,) in values]
        else:
            classes = vars(self)["classes_"].tolist()
            values = [dict(zip(classes, value, strict=True)) for value in values]
        return dict(zip(self._names_of(chosen, names), values, strict=True))

    def _names_of(self, chosen: Indices, names: Any) -> list[Any]:
        labels, is_taxon = labels_of(self), self.taxa_mask_
        names = in_column_order(names, labels, "names", is_taxon, is_lenient=True)
        picked = names_at(chosen, names, labels, len(is_taxon), "names")
        return told_apart(picked, chosen, labels)  # a dict would drop the repeats

    def _features(self, X: Any) -> Matrix:
        table = counts.CountTable(
            counts.check_table(self, X, reset=False), self.taxa_mask_
        )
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


class LogContrastFit(LogContrastModel, PathModel):
    def _check_features(self, X: Any, y: Any, sample_weight: Any) -> Matrix:
        counts.check_layout(X, y)
        warn_of_other_order(X, sample_weight=sample_weight)
        table = counts.check_table(self, X, reset=True)
        is_taxon = taxa.taxon_mask(self.covariates, table.shape[1], labels_of(self))
        if np.count_nonzero(is_taxon) == 1:
            warn(
                "X has a single taxon, which has no ratio to anything, so its "
                "coefficient is zero. After a selector, lower its threshold or alpha."
            )
        if self.log_transform:
            counts.CountTable(table, is_taxon).check(row_labels(X))
            warn_of_double_counting(table, is_taxon, labels_of(self))
        return table

    def _specify(self, data: Data) -> Specification:
        """Learn the pseudocount from the rows that have weight, and apply it."""
        size, labels = data.X.shape[1], data.labels
        is_taxon = taxa.taxon_mask(self.covariates, size, labels)
        weights = taxa.taxon_weights(self.penalty_weights, is_taxon, labels)
        net = ElasticNet.build(size, weights=weights, l1_ratio=self.l1_ratio)
        groups = taxa.taxon_groups(self.feature_groups, is_taxon, labels)
        penalty = Groups.build(net, groups, self.group_ratio)
        constraints = taxa.zero_sums(self.subcompositions, is_taxon, labels)
        self.taxa_mask_, self.pseudocount_ = is_taxon, None
        if self.log_transform:
            table = counts.CountTable(data.X, is_taxon)
            uses_all = data.weights is None or data.weights.all()
            rows = None if uses_all else data.rows().index
            census = table.census(rows)
            self.pseudocount_ = census.pseudocount
            if self.pseudocount != "auto":
                self.pseudocount_ = float(self.pseudocount)
                table.warn_if_large(self.pseudocount_, rows)
            self._fitted_on_counts = census.are_whole
            data = replace(data, X=table.logarithm(self.pseudocount_))
        return Specification(data, penalty, constraints)

    def _columns_as_features(self, block: Matrix, index: Indices) -> Matrix:
        if self.pseudocount_ is None or not len(index):
            return block
        table = counts.CountTable(block, self.taxa_mask_[index])
        return table.logarithm(self.pseudocount_)
