"""Constructors that are made from declared arguments, which subclasses inherit."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(field,))
def arguments(kind: type[T]) -> type[T]:
    """A dataclass that compares and prints as an estimator does."""
    return dataclass(kind, kw_only=True, eq=False, repr=False, match_args=False)
