"""Pickles that name a class as users import it, so that private modules can move.

Setting ``__module__`` would do the same, but then `inspect.getsource` looks for the
class in the wrong file.
"""

import sys
from importlib import import_module
from typing import Any, ClassVar, SupportsIndex


def _blank(module: str, name: str) -> Any:
    """An instance without state. Stored pickles call this, so it has to stay."""
    kind = getattr(import_module(module), name)
    return kind.__new__(kind)


_blank.__module__ = "sklearn_sparseopt"


class PickledByPublicName:
    _public_module: ClassVar[str] = "sklearn_sparseopt"

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        module, name = self._public_module, type(self).__name__
        if getattr(sys.modules[module], name, None) is not type(self):
            return super().__reduce_ex__(protocol)  # a user's subclass
        return _blank, (module, name), self.__getstate__()
