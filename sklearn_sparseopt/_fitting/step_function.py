"""A curve over time, with the interface of scikit-survival's ``StepFunction``."""

from typing import Any

import numpy as np

from .._checks.survival import check_times
from .._typing import Floats


class StepFunction:
    """It is `initial` before ``x[0]``, and ``y[k]`` from ``x[k]`` until the next step.

    A time that is within `slack` below a step is taken to be that step's.
    """

    a, b = 1.0, 0.0  # scikit-survival's users read the values as ``a * y + b``

    def __init__(self, x: Floats, y: Floats, initial: float, slack: float) -> None:
        self.x, self.y, self._initial, self._slack = x, y, initial, slack

    @property
    def domain(self) -> tuple[float, float]:
        """The times that the training data cover. The curve is flat outside them."""
        return min(0.0, float(self.x[0])), float(self.x[-1])

    def __call__(self, x: Any) -> Any:
        """The values at some times. As in scikit-survival, one time gives a number."""
        places = np.searchsorted(self.x, check_times(x) + self._slack, "right") - 1
        values = np.where(places < 0, self._initial, self.y[places])
        return values[0] if len(values) == 1 else values

    def __repr__(self) -> str:
        return f"StepFunction(x={self.x!r}, y={self.y!r})"
