"""What a key stands for: a column, all levels of a factor, or whatever it matches."""

import re
from fnmatch import translate
from typing import Any, TypeGuard

import numpy as np

from .factors import factors_in


def has_wildcard(key: Any) -> TypeGuard[str]:
    return isinstance(key, str) and any(sign in key for sign in "*?[")


def factor_levels(names: Any) -> dict[Any, range]:
    """From each factor's name to the positions of its levels."""
    if (factors := factors_in(names)) is None:
        return {}
    every = range(len(names))
    return {
        factors.column_names[factor.position]: every[factors.span(factor)]
        for factor in factors.members
    }


def matching(pattern: str, names: Any) -> list[int]:
    """The positions of the names that match, or whose factor's name does."""
    matches = re.compile(translate(pattern)).match
    is_match = np.array([matches(str(name)) is not None for name in names], dtype=bool)
    for name, levels in factor_levels(names).items():
        is_match[levels] |= matches(str(name)) is not None
    return np.flatnonzero(is_match).tolist()
