"""Factors: columns of ``X`` that have a coefficient for each of their levels."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from .._typing import Floats, Indices, Mask, Matrix, Objects
from .frames import Labels
from .labels import as_names, labels_of, names_at


class Factor(NamedTuple):
    """An estimator stores these as plain tuples, in `_factors`."""

    position: int  # among the columns of X
    levels: list[Any]  # in order. None is the missing level, and comes last.
    is_declared: bool  # whether the column's type lists them, and not its values
    is_ordered: bool  # whether its type also says that their order means something
    unseen: list[Any]  # the levels that no row had in fit


@dataclass(frozen=True)
class Factors:
    """How the columns of an ``X`` that has factors map to coefficients."""

    members: list[Factor]
    labels: Labels  # of the columns of X
    width: int  # of X

    @classmethod
    def of(cls, estimator: Any) -> Self | None:
        """Those that `estimator` was fitted on, if any."""
        if not (stored := getattr(estimator, "_factors", None)):
            return None
        members = [Factor(*fields) for fields in stored]
        return cls(members, labels_of(estimator), estimator.n_features_in_)

    @cached_property
    def column_names(self) -> Objects:
        return all_names(self.labels, self.width)

    @cached_property
    def owners(self) -> Indices:
        """The column of ``X`` behind each coefficient."""
        sizes = np.ones(self.width, dtype=np.intp)
        for factor in self.members:
            sizes[factor.position] = len(factor.levels)
        return np.arange(self.width, dtype=np.intp).repeat(sizes)

    def span(self, factor: Factor) -> slice:
        """Where its coefficients are."""
        first = int(np.searchsorted(self.owners, factor.position))
        return slice(first, first + len(factor.levels))

    def coef_names(self) -> Objects:
        """As ``pandas.get_dummies`` names its columns."""
        names = self.column_names[self.owners]
        for factor in self.members:
            label = self.column_names[factor.position]
            levels = ("nan" if level is None else level for level in factor.levels)
            names[self.span(factor)] = [f"{label}_{level}" for level in levels]
        return names

    def absent_levels(self, X: Matrix, weights: Floats | None) -> Mask:
        """The levels that a fit to the rows with weight alone would know nothing of.

        A fold is the whole data with zero weights, so that is how it learns its own.
        """
        if weights is None or weights.all():
            is_absent = np.diff(X.indptr) == 0
        else:
            is_absent = weights @ X == 0
        is_learnt = np.zeros(len(is_absent), dtype=bool)
        for factor in self.members:
            is_learnt[self.span(factor)] = not factor.is_declared
        return is_absent & (is_learnt | self.missing_levels())

    def missing_levels(self) -> Mask:
        is_missing = np.zeros(len(self.owners), dtype=bool)
        for factor in self.members:
            is_missing[self.span(factor).stop - 1] = factor.levels[-1] is None
        return is_missing


class Names(np.ndarray):
    """The names of the coefficients, as an array that also knows their factors.

    That is how a constraint, which is called with the names alone, can tell what a
    factor's name stands for. A slice or a copy is a mere array again.
    """

    factors: Factors | None = None
    is_absent: Mask | None = None  # see `Factors.absent_levels`

    @classmethod
    def of(cls, factors: Factors, is_absent: Mask | None = None) -> "Names":
        names = factors.coef_names().view(cls)
        names.factors, names.is_absent = factors, is_absent
        return names


def factors_in(names: Any) -> Factors | None:
    return names.factors if isinstance(names, Names) else None


def all_names(labels: Labels, size: int) -> Objects:
    """A new array of the labels, or else of x0, x1, ..., for a user's function."""
    if (factors := factors_in(labels)) is not None:
        return Names.of(factors, labels.is_absent)
    if as_names(labels) is not None:
        return labels.copy()
    return np.array(names_at(np.arange(size), None, None, size, "X"), dtype=object)


def coef_labels(estimator: Any) -> Labels:
    """The labels of the columns that `estimator` saw, or with factors their `Names`."""
    factors = Factors.of(estimator)
    return labels_of(estimator) if factors is None else Names.of(factors)
