"""The functions that users pass to `optimize`, checked and counted."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._methods.subsets.curvature_models import Smooth
from .._problem.sparse import require_well_formed
from .._typing import Floats, Matrix
from .arrays import as_floats


class _Counted:
    """`fun` and `jac`, which get copies so that they cannot spoil an iterate."""

    def __init__(self, fun: Callable[..., Any], jac: Any, args: Any) -> None:
        if not callable(fun):
            raise ValueError(f"fun must be a function. Got {fun!r} instead.")
        if jac is not True and not callable(jac):
            raise ValueError(
                "jac must be a function, or True if fun returns its derivative too. "
                f"Got {jac!r} instead."
            )
        self._fun, self._jac = fun, jac
        self._args = args if isinstance(args, tuple) else (args,)
        self.nfev = self.njev = 0

    def _call_fun(self, x: Floats) -> Floats:
        self.nfev += 1
        value = self._fun(x.copy(), *self._args)
        if self._jac is True:
            value, self._derivative = value
        return as_floats(value, "The result of fun")

    def _call_jac(self, x: Floats) -> Any:
        self.njev += 1
        return (
            self._derivative if self._jac is True else self._jac(x.copy(), *self._args)
        )


class ScalarFunction(_Counted, Smooth):
    def value(self, x: Floats) -> float:
        value = self._call_fun(x)
        if value.size != 1:
            raise ValueError(
                f"fun must return one number, but returned shape {value.shape}. For a "
                "vector of residuals, use least_squares_sparse."
            )
        return float(value.item())

    def gradient(self, x: Floats) -> Floats:
        gradient = as_floats(self._call_jac(x), "The result of jac")
        _require_shape(gradient, x.shape)
        return gradient.copy()


class Residuals(_Counted):
    def residual(self, x: Floats) -> Floats:
        residual = np.array(self._call_fun(x), ndmin=1)
        if residual.ndim != 1:
            raise ValueError(
                f"fun must return a vector, but returned shape {residual.shape}."
            )
        self._length = len(residual)
        return residual

    def jacobian(self, x: Floats) -> Matrix:
        jacobian = self._call_jac(x)
        if sparse.issparse(jacobian):
            require_well_formed(jacobian, "from jac")
            jacobian = sparse.csr_array(jacobian)
        elif not isinstance(jacobian, LinearOperator):
            jacobian = np.atleast_2d(as_floats(jacobian, "The result of jac"))
        _require_shape(jacobian, (self._length, len(x)))
        return jacobian


def _require_shape(derivative: Matrix, shape: tuple[int, ...]) -> None:
    if derivative.shape != shape:
        raise ValueError(
            f"jac must return shape {shape}, but returned shape {derivative.shape}."
        )
