"""How the results of chunks become the result of a pass."""

from collections.abc import Iterable
from functools import reduce
from typing import Any


class Largest(float):
    """A number of which a pass keeps the largest, in place of the sum."""

    def __add__(self, other: float) -> "Largest":
        return Largest(max(self, other))


class Pieces(list[Any]):
    """Items that a pass collects, in the order of the rows."""

    def __add__(self, other: Any) -> "Pieces":
        return Pieces([*self, *other])


def total(parts: Iterable[Any]) -> Any:
    """The sum of results of one form.

    Lists, dictionaries and named tuples add up entry by entry, and everything else by
    ``+``. None stands for a chunk that has nothing to add.
    """
    return reduce(_add, parts, None)


def _add(first: Any, second: Any) -> Any:
    if first is None or second is None:
        return second if first is None else first
    if type(first) is dict:
        return first | {key: _add(first.get(key), second[key]) for key in second}
    if type(first) is list:
        return list(map(_add, first, second))
    if isinstance(first, tuple):
        return type(first)(*map(_add, first, second))
    return first + second
