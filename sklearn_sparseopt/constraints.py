"""Common constraints on coefficients, by column name or position.

Each goes where ``constraints`` does, alone or in a list, and becomes a
:class:`scipy.optimize.LinearConstraint` when it is called with the feature names.

A choice of *columns* is one of these:

- None, for all of them;
- a list of labels or of positions, in the order that the constraint is to follow.
  Integers are labels if ``X`` has all of them as labels;
- a slice of positions, or a boolean mask;
- one label, or a pattern of labels such as ``"age_*"``.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from itertools import compress
from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from ._checks.arrays import as_floats
from ._checks.columns import chosen_columns, column_groups
from ._checks.labels import in_column_order
from ._checks.notices import listed
from ._typing import Floats, Matrix

__all__ = ["Concave", "Convex", "GroupSums", "Monotone"]


@dataclass(eq=False)
class Monotone:
    """A run of coefficients that never falls, or never rises.

    Parameters
    ----------
    columns : list, slice, mask or str, default=None
        The run, in order. None means all columns.
    increasing : bool, default=True

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt import ConstrainedLasso
    >>> from sklearn_sparseopt.constraints import Monotone
    >>> model = ConstrainedLasso(0, constraints=Monotone(), fit_intercept=False)
    >>> model.fit(np.eye(4), [1, 3, 2, 4]).coef_
    array([1. , 2.5, 2.5, 4. ])
    """

    columns: Any = None
    _: KW_ONLY
    increasing: bool = True

    def __call__(self, names: Any) -> LinearConstraint:
        """A row for each pair of neighbours."""
        if not isinstance(self.increasing, bool | np.bool_):
            raise ValueError(
                f"increasing must be True or False. Got {self.increasing!r} instead."
            )
        run = _run(self.columns, names, "Monotone")
        return _signed(run[1:] - run[:-1], self.increasing)


@dataclass(eq=False)
class _Curved:
    columns: Any = None
    _: KW_ONLY
    x: Any = None
    _is_convex: ClassVar[bool]

    def __call__(self, names: Any) -> LinearConstraint:
        """A row for each coefficient between the ends: the change of slope there."""
        run = _run(self.columns, names, type(self).__name__)
        steps = self._steps(np.fromiter(names, object)[run.indices])
        slopes = sparse.diags_array(1 / steps) @ (run[1:] - run[:-1])
        return _signed(slopes[1:] - slopes[:-1], self._is_convex)

    def _steps(self, labels: Any) -> Floats:
        count = len(labels)
        x = range(count) if self.x is None else in_column_order(self.x, labels, "x")
        x = as_floats(x, "x")
        if x.shape != (count,) or not (np.isfinite(x).all() and (x[1:] > x[:-1]).all()):
            raise ValueError(
                f"x of {type(self).__name__} must hold {count} strictly increasing "
                "numbers, one for each chosen column."
            )
        return np.diff(x)


class Convex(_Curved):
    """A run of coefficients whose slope never falls.

    Parameters
    ----------
    columns : list, slice, mask or str, default=None
        The run, in order. None means all columns.
    x : array-like, Series or dict, default=None
        Where each coefficient of the run stands. None means evenly spaced.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt import ConstrainedLasso
    >>> from sklearn_sparseopt.constraints import Convex
    >>> model = ConstrainedLasso(0, constraints=Convex(), fit_intercept=False)
    >>> model.fit(np.eye(3), [1, 5, 3]).coef_
    array([2., 3., 4.])
    """

    _is_convex = True


class Concave(_Curved):
    """A run of coefficients whose slope never rises.

    Parameters
    ----------
    columns, x
        As in `Convex`.
    """

    _is_convex = False


@dataclass(eq=False)
class GroupSums:
    """Limits on the sum of the coefficients in each of some groups.

    Parameters
    ----------
    groups : dict, Series or list
        A dict from each group's name to its columns; such groups may overlap. Or the
        name of each column's group, with None for a column that has none. A Series is
        matched to the columns by its index.
    total : float or dict, default=None
        What each sum equals.
    lower, upper : float or dict, default=None
        What each sum is at least, and at most. A dict, here or as `total`, goes by the
        groups' names, and sets no limit on a group that it leaves out.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt import ConstrainedLasso
    >>> from sklearn_sparseopt.constraints import GroupSums
    >>> caps = GroupSums(["energy", "energy", "banks"], upper={"energy": 3})
    >>> model = ConstrainedLasso(0, constraints=caps, fit_intercept=False)
    >>> model.fit(np.eye(3), [2, 3, 4]).coef_
    array([1., 2., 4.])
    """

    groups: Any
    _: KW_ONLY
    total: Any = None
    lower: Any = None
    upper: Any = None

    def __call__(self, names: Any) -> LinearConstraint:
        """A row for each group, in the order in which `groups` first names them."""
        if self.total is None and self.lower is None and self.upper is None:
            raise ValueError("GroupSums needs a total, a lower or an upper limit.")
        groups = column_groups(self.groups, names, "GroupSums")
        index = np.concatenate(list(groups.values()))
        starts = np.cumsum([0, *map(len, groups.values())])
        parts = np.ones(len(index)), index, starts
        lower = np.maximum(
            *(self._limits(k, groups, -np.inf) for k in ("lower", "total"))
        )
        upper = np.minimum(
            *(self._limits(k, groups, np.inf) for k in ("upper", "total"))
        )
        if empty := list(compress(groups, lower > upper)):
            raise ValueError(
                f"GroupSums is infeasible: no sum of the group {listed(empty)} meets "
                "its total, lower and upper limits together."
            )
        matrix = sparse.csr_array(parts, shape=(len(groups), len(names)))
        return LinearConstraint(matrix, lower, upper)

    def _limits(self, argument: str, groups: Any, default: float) -> Floats:
        given = getattr(self, argument)
        if isinstance(given, Mapping) or hasattr(given, "to_dict"):
            given = dict(given)
            if unknown := [name for name in given if name not in groups]:
                raise ValueError(
                    f"{argument} of GroupSums names no group: {listed(unknown)}."
                )
            limits = [given.get(name) for name in groups]
            return as_floats([default if v is None else v for v in limits], argument)
        if np.ndim(given):
            raise ValueError(
                f"{argument} of GroupSums must be a number, or a dict by group name."
            )
        return as_floats([default if given is None else given] * len(groups), argument)


def _run(columns: Any, names: Any, owner: str) -> Matrix:
    """The rows of the identity that pick the columns."""
    index = chosen_columns(columns, names, owner)
    parts = np.ones(len(index)), index, np.arange(len(index) + 1)
    return sparse.csr_array(parts, shape=(len(index), len(names)))


def _signed(rows: Matrix, is_positive: bool) -> LinearConstraint:
    return LinearConstraint(rows, *((0, np.inf) if is_positive else (-np.inf, 0)))
