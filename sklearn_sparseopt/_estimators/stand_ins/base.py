"""What makes a class behave as the one of scikit-learn's that it derives from."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np
from sklearn.utils import Tags

from ..._checks.parameters import Rule
from ..._fitting.base import LinearRegressor
from ..._fitting.export import Exportable

SPLITS = Rule(
    lambda v: (
        (hasattr(v, "split") or isinstance(v, Iterable)) and not isinstance(v, str)
    ),
    "a splitter or a list of splits",
)


class StandIn(Exportable, LinearRegressor):
    _is_stand_in: ClassVar[bool] = True
    _original: ClassVar[Any]

    def _check_parameters(self, **others: Any) -> None:
        with errors_of(lambda: self._blank_export()[0].fit([], [])):
            super()._check_parameters(**others)

    def _blank_export(self) -> tuple[Any, list[str]]:
        other, own = self._original(), self.get_params(deep=False)
        if "alphas" in own:
            del own["alphas"]
            own.pop("n_alphas", None)
            own |= grid_options(other.get_params(), self._grid())
        for name in own.keys() & other.get_params().keys():
            setattr(other, name, own[name])
        return other, [name for name in vars(self) if name[0] != "_" == name[-1]]

    def _grid(self) -> Any:
        """The grid of alphas or its length, for a class that has one."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True  # which older multi-task classes deny
        return tags


@contextmanager
def errors_of(original: Callable[[], Any]) -> Iterator[None]:
    """Replace our complaint about a parameter by that of a call without data.

    The class of scikit-learn's error is private. It is a ValueError and a TypeError.
    """
    try:
        yield
    except ValueError as ours:
        try:
            original()
        except Exception as theirs:
            if isinstance(theirs, ValueError) and isinstance(theirs, TypeError):
                raise theirs from None
        raise ours from None


def grid_options(defaults: dict[str, Any], alphas: Any) -> dict[str, Any]:
    """For a scikit-learn that has these `defaults`; once `alphas` took no count."""
    is_old = defaults.get("n_alphas") == 100 and isinstance(alphas, int | np.integer)
    return {"n_alphas" if is_old else "alphas": alphas}


def grid_argument(alphas: Any, n_alphas: Any) -> Any:
    """The grid or its length, from either generation of scikit-learn's arguments."""
    if alphas is not None and not (isinstance(alphas, str) and alphas == "warn"):
        return alphas
    return 100 if isinstance(n_alphas, str) and n_alphas == "deprecated" else n_alphas
