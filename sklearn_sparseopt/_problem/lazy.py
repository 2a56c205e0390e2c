"""A cached property without a lock.

Until Python 3.12 the standard one holds a lock for the whole class while it computes,
so folds on different threads would take turns.
"""

from collections.abc import Callable
from typing import Any


class cached_property:
    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function, self.__doc__ = function, function.__doc__

    def __get__(self, owner: Any, kind: type | None = None) -> Any:
        if owner is None:
            return self
        value = vars(owner)[self._function.__name__] = self._function(owner)
        return value
