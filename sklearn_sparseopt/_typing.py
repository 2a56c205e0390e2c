"""Names for the array types that every floor passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Edges: TypeAlias = NDArray[np.uint8]
# A NumPy array or a SciPy sparse array, which share no type.
Matrix: TypeAlias = Any

EPS = float(np.finfo(np.float64).eps)
