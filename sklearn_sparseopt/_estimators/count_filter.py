"""Keeping the taxa that are common enough to model."""

from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse
from sklearn.base import TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._checks import counts, frames, taxa
from .._checks.labels import as_names, labels_of, names_at
from .._checks.notices import listed, warn
from .._checks.parameters import NON_NEGATIVE, SHARE, Rule
from .._fitting.base import Estimator
from .._typing import ColumnsLike, Floats, Indices, Mask, Matrix

_MUCH = 0.1  # of the reads


class CountFilter(TransformerMixin, Estimator):
    """Keep the taxa that are common in the training data, and find them in new tables.

    In a Pipeline, each fold learns its own choice. A DataFrame stays a DataFrame, so
    that later steps can match `covariates` and `taxonomy` by label.

    A table with column labels may come from another cohort. It is given the columns of
    `fit`: other taxa are dropped, and absent ones become zeros, with a warning if they
    held over a tenth of the training reads.

    Parameters
    ----------
    min_prevalence : float, default=0.0
        The least share of the samples in which a kept taxon is present.
    min_count : float, default=0
        The least total of a kept taxon over the samples.
    covariates : names, positions, mask or callable, default=None
        Columns that are not taxa. They are always kept, and no table may lack them. In
        a frame they may hold text, as a model's factors do.

    Attributes
    ----------
    support_ : ndarray of shape (n_features,)
        True for the columns that are kept.
    taxa_mask_ : ndarray of shape (n_features,)
        True for taxa, False for covariates.
    read_shares_ : ndarray of shape (n_features,)
        Each taxon's share of the training reads.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklearn_sparseopt import CountFilter
    >>> first = pd.DataFrame({"a": [50, 70], "b": [0, 1], "c": [2, 3]})
    >>> second = pd.DataFrame({"d": [4], "a": [9]})
    >>> CountFilter(min_prevalence=0.6).fit(first).transform(second)
       a  c
    0  9  0
    """

    support_: Mask
    taxa_mask_: Mask
    read_shares_: Floats

    _rules: ClassVar[dict[str, Rule]] = {
        "min_prevalence": SHARE,
        "min_count": NON_NEGATIVE,
    }

    def __init__(
        self,
        min_prevalence: float = 0.0,
        *,
        min_count: float = 0,
        covariates: ColumnsLike = None,
    ) -> None:
        self.min_prevalence = min_prevalence
        self.min_count = min_count
        self.covariates = covariates

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose the taxa.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            Counts or proportions, and any covariates.
        y : array-like of shape (n_samples,), default=None
            Used only to notice a table that has taxa in rows.

        Returns
        -------
        self : object
        """
        self._check_parameters()
        X = self._without_text(X)
        counts.check_layout(self, X, y)
        table = counts.check_table(self, X, reset=True)
        is_taxon = taxa.taxon_mask(self.covariates, table.shape[1], labels_of(self))
        if_logged = "filter the counts that it came from"
        counts.CountTable(table, is_taxon).refuse_negatives(if_logged)
        totals = table.sum(axis=0, dtype=np.float64) * is_taxon
        prevalence = (table > 0).sum(axis=0) / table.shape[0]
        is_common = (prevalence >= self.min_prevalence) & (totals >= self.min_count)
        if not (is_common & is_taxon).any():
            raise ValueError(
                f"No taxon passes the filter: the highest prevalence is "
                f"{prevalence[is_taxon].max():.3g} and the highest total "
                f"{totals.max():.3g}. Lower min_prevalence or min_count."
            )
        self.taxa_mask_, self.read_shares_ = is_taxon, _shares(totals)
        self.support_ = is_common | ~is_taxon
        return self

    def _without_text(self, X: Any) -> Any:
        """With zeros in place of the covariates that do not hold numbers."""
        if self.covariates is None or not (
            text := set(frames.columns_without_numbers(X))
        ):
            return X
        labels = frames.column_labels(X)
        is_taxon = taxa.taxon_mask(self.covariates, len(labels), labels)
        is_kept = is_taxon | [label not in text for label in labels]
        return frames.with_columns(
            frames.take(X, np.flatnonzero(is_kept), axis=1), labels
        )

    def transform(self, X: Any) -> Any:
        """The kept columns.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_columns)
            Without column labels, it must have the columns of `fit`.

        Returns
        -------
        X_kept : DataFrame, sparse matrix or ndarray, as `X` is
        """
        check_is_fitted(self, "support_")
        kept, labels = np.flatnonzero(self.support_), labels_of(self)
        given = frames.column_labels(X)
        if as_names(labels) is None or as_names(given) is None:
            counts.check_table(self, self._without_text(X), reset=False)
            return _columns(X, kept)
        if list(given) == list(labels):
            return frames.take(X, kept, axis=1)
        self._check_cohort(labels[kept], given, kept)
        return frames.with_columns(X, labels[kept])

    def _check_cohort(self, wanted: Any, given: Any, kept: Indices) -> None:
        if len(present := set(given)) < len(given) or len(set(wanted)) < len(wanted):
            raise ValueError(
                "Column labels repeat, so X cannot be matched to the table of fit. Add "
                "up the columns that share a label."
            )
        is_absent = np.array([label not in present for label in wanted])
        is_taxon = self.taxa_mask_[kept]
        if (lacking := wanted[is_absent & ~is_taxon]).size:
            raise ValueError(f"X lacks the covariates {listed(lacking)}.")
        if is_absent[is_taxon].all():
            raise ValueError(
                f"X has none of the taxa kept in fit, such as {listed(wanted[:2])}; it "
                f"has {listed(given[:2])}. Label both tables alike, with samples in "
                "rows."
            )
        shares = self.read_shares_[kept] * is_absent
        if shares.sum() > _MUCH:
            largest = np.argsort(-shares, kind="stable")[: is_absent.sum()]
            warn(
                f"X lacks {len(largest)} taxa that held {shares.sum():.0%} of the "
                "reads "
                f"in fit, and they count as zeros: {listed(wanted[largest])}. Check "
                "that both tables name taxa alike."
            )

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """The kept columns' entries in `input_features`, or else their labels."""
        check_is_fitted(self, "support_")
        own = getattr(self, "feature_names_in_", input_features)
        if input_features is not None and list(input_features) != list(own):
            raise ValueError("input_features is not equal to feature_names_in_.")
        kept, size = np.flatnonzero(self.support_), len(self.support_)
        names = names_at(kept, input_features, labels_of(self), size, "input_features")
        return np.fromiter(names, object, len(kept))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "support_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _shares(totals: Floats) -> Floats:
    if not np.isfinite(total := totals.sum()):
        raise ValueError("X has values too large to add up; rescale it.")
    return totals / (total or 1)


def _columns(X: Any, index: Indices) -> Matrix:
    if frames.is_frame(X):
        return frames.take(X, index, axis=1)
    return X.tocsc()[:, index] if sparse.issparse(X) else np.asarray(X)[:, index]
