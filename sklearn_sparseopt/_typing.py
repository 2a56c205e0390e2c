"""Names for the arrays that every floor passes around, and for users' arguments."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Objects: TypeAlias = NDArray[np.object_]
Edges: TypeAlias = NDArray[np.uint8]
# A NumPy array or a SciPy sparse array, which share no type.
Matrix: TypeAlias = Any

EPS = float(np.finfo(np.float64).eps)


class SupportsArray(Protocol):
    """An array, or a series or frame of any library."""

    def __array__(self) -> Any: ...


class SupportsLimits(Protocol):
    """SciPy's ``Bounds`` or ``LinearConstraint``, which come without type hints."""

    @property
    def lb(self) -> Any: ...

    @property
    def ub(self) -> Any: ...


# A `Sequence` would admit any string, and so hide a misspelt choice.
Vector: TypeAlias = SupportsArray | list[Any] | tuple[Any, ...] | range
OfNames: TypeAlias = Callable[[Any], Any]
PerColumn: TypeAlias = Vector | Mapping[Any, Any] | OfNames | None
ColumnsLike: TypeAlias = PerColumn | str | int
FactorsLike: TypeAlias = Literal["from_dtype"] | Vector | OfNames | None
BoundsLike: TypeAlias = SupportsLimits | Vector | None
ConstraintsLike: TypeAlias = (
    Literal["zero_sum", "sum_to_one"] | SupportsLimits | Vector | OfNames | None
)
