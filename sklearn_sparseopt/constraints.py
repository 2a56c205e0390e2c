"""Common constraints on coefficients, by column name or position.

Each goes where ``constraints`` does, alone or in a list. `Soft` turns any constraint
into a penalty. Each of the others becomes a :class:`scipy.optimize.LinearConstraint`
when it is called with the feature names.

A choice of *columns* is one of these:

- None, for all of them;
- a list of labels or of positions, in the order that the constraint is to follow.
  Integers are labels if ``X`` has all of them as labels;
- a slice of positions, or a boolean mask;
- one label, or a pattern of labels such as ``"age_*"``; a list may hold these too;
- a function of the names that returns one of these.

The name of a factor, declared in ``categorical_features``, stands for its levels in the
order of its categories. Its missing level is left out of any order. Positions count the
coefficients, as ``coef_names_`` lists them.

Only a list or a factor's categories set an order. The other choices follow the columns
of ``X``, and encoders sort levels that are text by the alphabet: ``a_10`` before
``a_2``, and ``high`` before ``low``. The constraints on a run warn if the numbers
in the labels are out of order, or if the run takes in a missing level such as
``a_nan``. They cannot tell whether words are in order.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from itertools import compress
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from ._checks.arrays import as_floats
from ._checks.columns import column_groups, follows_order_of_columns, in_order
from ._checks.constraints import Charged, from_plain, to_plain
from ._checks.frames import row_labels
from ._checks.graphs import parse_graph
from ._checks.labels import in_column_order
from ._checks.level_order import warn_of_level_order
from ._checks.notices import listed, quoted
from ._typing import Floats, Indices, Mask, Matrix

__all__ = ["Concave", "Convex", "Equal", "GroupSums", "Monotone", "Polynomial", "Soft"]


@dataclass(eq=False)
class Soft:
    """A constraint that is charged for instead of enforced.

    For rows ``lower <= C w <= upper``, it adds this to the objective::

        tau * weight * sum_i distance(C_i w, [lower_i, upper_i])

    Rows that are cheap to meet are met exactly, as the l1 norm gives exact zeros. They
    have `multipliers_` like hard rows, of at most ``tau * weight`` in size.

    Parameters
    ----------
    constraint : constraint
        Anything that ``constraints`` takes, apart from another `Soft`.
    tau : float, default=None
        The charge. None means the model's ``alpha``, along a path too, so that
        cross-validation tunes it. ``np.inf`` enforces the constraint.
    weight : float, default=1.0
        A factor on `tau`. Where `tau` follows ``alpha``, it sets this term against the
        model's own penalty and other soft constraints.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt import ConstrainedLasso
    >>> from sklearn_sparseopt.constraints import Monotone, Soft
    >>> nearly = Soft(Monotone(), tau=0.25)
    >>> model = ConstrainedLasso(0, constraints=nearly, fit_intercept=False)
    >>> model.fit(np.eye(4), [2, 1, 9, 4]).coef_
    array([1.5, 1.5, 8. , 5. ])
    """

    constraint: Any
    tau: float | None = None
    _: KW_ONLY
    weight: float = 1.0
    _reads_names: ClassVar[bool] = False

    def __call__(self, names: Any) -> object:
        """The constraint with its charge, in a form that only the estimators read."""
        tau, weight = self.tau, self.weight
        if not (tau is None or (isinstance(tau, Real) and tau >= 0)):
            raise ValueError(
                f"tau of Soft must be None or a number of at least 0. Got "
                f"{quoted(tau)} instead."
            )
        if not (isinstance(weight, Real) and 0 <= weight < np.inf):
            raise ValueError(
                "weight of Soft must be a finite number of at least 0. Got "
                f"{quoted(weight)} instead."
            )
        if tau is None or weight == 0:
            return Charged(self.constraint, 0.0, float(weight))
        return Charged(self.constraint, float(tau) * float(weight), 0.0)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"constraint": to_plain(self.constraint)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, constraint=from_plain(state["constraint"]))


class _OnColumns:
    """A constraint on a choice of `columns`."""

    columns: Any

    @property
    def _reads_names(self) -> bool:
        """If not, the positions of unlabelled columns serve as well."""
        graph, x = getattr(self, "graph", None), getattr(self, "x", None)
        is_by_position = self.columns is None or isinstance(self.columns, slice)
        has_labels = _keys(x) or not (graph is None or sparse.issparse(graph))
        is_own = type(self).__module__ == __name__  # a subclass may read them
        return bool(has_labels) or not (is_by_position and is_own)


@dataclass(eq=False)
class Monotone(_OnColumns):
    """A run of coefficients that never falls, or never rises.

    Parameters
    ----------
    columns : list, slice, mask or str, default=None
        The run, in order. None means all columns.
    increasing : bool, default=True
    from_zero : bool, default=False
        The run starts with a zero that has no column. Set it if the first level of a
        factor was dropped as the reference, which would otherwise escape the order.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt import ConstrainedLasso
    >>> from sklearn_sparseopt.constraints import Monotone
    >>> model = ConstrainedLasso(0, constraints=Monotone(), fit_intercept=False)
    >>> model.fit(np.eye(4), [1, 3, 2, 4]).coef_
    array([1. , 2.5, 2.5, 4. ])

    Three levels, of which the first has no column:

    >>> X = np.eye(3)[:, 1:]
    >>> model = ConstrainedLasso(0, constraints=Monotone(from_zero=True))
    >>> model.fit(X, [3, 1, 2]).predict(X)
    array([2., 2., 2.])
    """

    columns: Any = None
    _: KW_ONLY
    increasing: bool = True
    from_zero: bool = False

    def __call__(self, names: Any) -> LinearConstraint:
        """A row for each pair of neighbours."""
        _require_flag(self.increasing, "increasing")
        index = in_order(self.columns, names, "Monotone")
        index = index[_are_seen(index, names)]
        _warn_of_order(self.columns, names, index, "Monotone")
        return _signed(_steps(index, len(names), self.from_zero), self.increasing)


@dataclass(eq=False)
class Equal(_OnColumns):
    """Coefficients that equal their neighbours, along a run or in a graph.

    ``Soft(Equal())`` is the fused lasso, which merges neighbours that differ little.

    Parameters
    ----------
    columns : list, slice, mask or str, default=None
        The run, in order; or the nodes of the graph. None means all columns.
    graph : list of pairs or sparse matrix, default=None
        Which columns are neighbours; None means those that follow each other in the
        run. Each pair of labels ``(i, j)`` gives a row ``w_i - w_j = 0``. If `columns`
        is a factor's name, its levels serve as labels. An adjacency matrix has a row
        and a column for each chosen column, and its entries scale the rows. A pair
        counts once, with the larger of its two entries, and the diagonal is ignored.
    from_zero : bool, default=False
        The run starts with a zero that has no column, such as a dropped reference
        level. It does not go with a graph.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt import ConstrainedLasso
    >>> from sklearn_sparseopt.constraints import Equal, Soft
    >>> star = Soft(Equal(graph=[(0, 1), (0, 2), (0, 3)]), tau=0.25)
    >>> model = ConstrainedLasso(0, constraints=star, fit_intercept=False)
    >>> model.fit(np.eye(4), [2, 3, 3, 9]).coef_
    array([3., 3., 3., 8.])
    """

    columns: Any = None
    _: KW_ONLY
    graph: Any = None
    from_zero: bool = False

    def __call__(self, names: Any) -> LinearConstraint:
        """A row for each pair of neighbours: in a run, the later less the earlier."""
        index = in_order(self.columns, names, "Equal")
        if self.graph is not None:
            return LinearConstraint(self._along_edges(index, names), 0, 0)
        _require_flag(self.from_zero, "from_zero")
        _require_length(len(index) + self.from_zero, 1, "Equal")
        index = index[_are_seen(index, names)]
        _warn_of_order(self.columns, names, index, "Equal")
        return LinearConstraint(_steps(index, len(names), self.from_zero), 0, 0)

    def _along_edges(self, nodes: Indices, names: Any) -> Matrix:
        if self.from_zero:
            raise ValueError("Equal takes from_zero=True only on a run, not a graph.")
        firsts, seconds, weights = parse_graph(self.graph, self.columns, nodes, names)
        is_seen = _are_seen(firsts, names) & _are_seen(seconds, names)
        entries = np.c_[weights, -weights][is_seen].ravel()
        index = np.c_[firsts, seconds][is_seen].ravel()
        parts = entries, index, np.arange(0, len(index) + 1, 2)
        return sparse.csr_array(parts, shape=(len(index) // 2, len(names)))


class _Spaced(_OnColumns):
    """A run of coefficients that stand at the positions `x`."""

    x: Any
    from_zero: bool

    def _divided_differences(self, names: Any, order: int) -> Matrix:
        """Of the run, scaled to be the plain differences where ``x`` has unit steps.

        Each difference of order ``k`` is divided by the mean of the ``k`` steps that it
        spans, before the next is taken.
        """
        owner = type(self).__name__
        index = in_order(self.columns, names, owner)
        labels, is_seen = np.fromiter(names, object)[index], _are_seen(index, names)
        rows = _steps(index[is_seen], len(names), self.from_zero)
        x = self._abscissae(labels, names, is_seen)
        # An x with all the labels confirms their order.
        if self.x is None or not set(_keys(self.x)).issuperset(labels):
            _warn_of_order(self.columns, names, index[is_seen], owner)
        for k in range(1, order):
            if x is not None:
                rows = sparse.diags_array(k / (x[k:] - x[:-k])) @ rows
            rows = rows[1:] - rows[:-1]
        return rows

    def _abscissae(self, labels: Any, names: Any, is_seen: Mask) -> Floats | None:
        """Where those of `labels` stand that are seen; None for unit steps."""
        is_seen = np.append(True, is_seen) if self.from_zero else is_seen
        count = len(is_seen)
        if self.x is None:
            return None
        x = as_floats(self._positions(labels, names), "x")
        if x.shape != (count,) or not (np.isfinite(x).all() and (x[1:] > x[:-1]).all()):
            first = "one for the zero of from_zero, and then " if self.from_zero else ""
            raise ValueError(
                f"x of {type(self).__name__} must hold {count} strictly increasing "
                f"numbers, {first}one for each chosen column."
            )
        return x[is_seen]

    def _positions(self, labels: Any, names: Any) -> Any:
        """`x` in the order of the run. The zero's label is the one that X lacks."""
        keys = _keys(self.x)
        if self.from_zero and not keys:
            return self.x
        x = in_column_order(self.x, labels, "x")
        if not self.from_zero or not set(keys).issuperset(labels):
            return x
        if len(spare := set(keys).difference(names)) != 1:
            raise ValueError(
                f"With from_zero=True, x of {type(self).__name__} needs exactly one "
                "label that is no column of X, to say where the zero stands, but it "
                f"has {len(spare)}. Give the dropped level's, or pass a list."
            )
        return [dict(self.x.items())[spare.pop()], *x]


@dataclass(eq=False)
class Polynomial(_Spaced):
    """A run of coefficients that lie on a polynomial.

    ``Soft(Polynomial())`` is the trend filter of Kim, Koh, Boyd and Gorinevsky, "l1
    trend filtering": a piecewise polynomial that chooses its own knots.

    Parameters
    ----------
    columns : list, slice, mask or str, default=None
        The run, in order. None means all columns.
    degree : int, default=1
        The differences of order ``degree + 1`` are zero. Degree 0 is `Equal`.
    x : array-like, Series or dict, default=None
        Where each coefficient stands, as in `Convex`. The differences are then divided
        ones, scaled to equal the plain ones where the steps are 1.
    from_zero : bool, default=False
        The run starts with a zero that has no column, such as a dropped reference
        level.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt import ConstrainedLasso
    >>> from sklearn_sparseopt.constraints import Polynomial
    >>> line = Polynomial(x=[0, 1, 3])
    >>> model = ConstrainedLasso(0, constraints=line, fit_intercept=False)
    >>> model.fit(np.eye(3), [3, -1, 5]).coef_
    array([1., 2., 4.])
    """

    columns: Any = None
    _: KW_ONLY
    degree: int = 1
    x: Any = None
    from_zero: bool = False

    def __call__(self, names: Any) -> LinearConstraint:
        """A row for each ``degree + 2`` neighbours."""
        if not (isinstance(self.degree, Integral) and self.degree >= 0):
            raise ValueError(
                "degree of Polynomial must be an integer of at least 0. Got "
                f"{quoted(self.degree)} instead."
            )
        _require_flag(self.from_zero, "from_zero")
        length = len(in_order(self.columns, names, "Polynomial")) + self.from_zero
        _require_length(length, self.degree + 1, f"Polynomial of degree {self.degree}")
        return LinearConstraint(self._divided_differences(names, self.degree + 1), 0, 0)


@dataclass(eq=False)
class _Curved(_Spaced):
    columns: Any = None
    _: KW_ONLY
    x: Any = None
    from_zero: bool = False
    _is_convex: ClassVar[bool]

    def __call__(self, names: Any) -> LinearConstraint:
        """A row for each coefficient between the ends: the change of slope there."""
        return _signed(self._divided_differences(names, 2), self._is_convex)


class Convex(_Curved):
    """A run of coefficients whose slope never falls.

    Parameters
    ----------
    columns : list, slice, mask or str, default=None
        The run, in order. None means all columns.
    x : array-like, Series or dict, default=None
        Where each coefficient of the run stands. None means evenly spaced. With
        `from_zero`, it has one more entry, for the zero: the first in a list, or the
        one whose label is no column of ``X``. For the coefficients of a B-spline on
        uneven knots, give its Greville points, or the curve need not have the shape.
    from_zero : bool, default=False
        The run starts with a zero that has no column, such as a dropped reference
        level.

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
    columns, x, from_zero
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


def _require_flag(value: Any, name: str) -> None:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False. Got {quoted(value)} instead.")


def _keys(x: Any) -> list[Any]:
    """The labels of a dict or a Series. pandas' default index counts as none."""
    keys = x if isinstance(x, Mapping) else row_labels(x)
    return [] if keys is None or isinstance(keys, range) else list(keys)


def _are_seen(index: Indices, names: Any) -> Mask:
    """False for the levels of a factor that a fold or a resample lacks."""
    is_absent = getattr(names, "is_absent", None)
    return np.ones(len(index), dtype=bool) if is_absent is None else ~is_absent[index]


def _steps(index: Indices, size: int, from_zero: bool) -> Matrix:
    """A row for each coefficient of the run, less the one before.

    If `from_zero`, the first coefficient has a row too, and nothing is before it.
    """
    _require_flag(from_zero, "from_zero")
    columns = index.repeat(2)[:-1]
    entries = np.ones(len(columns))
    entries[1::2] = -1
    row_starts = np.arange(-1, len(columns) + 1, 2).clip(0)
    if not from_zero and len(index):
        entries, columns, row_starts = entries[1:], columns[1:], row_starts[1:] - 1
    shape = len(row_starts) - 1, size
    rows = sparse.csr_array((entries, columns, row_starts), shape)
    rows.sort_indices()
    return rows


def _require_length(length: int, order: int, owner: str) -> None:
    if length <= order:
        raise ValueError(
            f"The run of {owner} is too short: differences of order {order} need at "
            f"least {order + 1} coefficients, but it has {length}."
        )


def _warn_of_order(columns: Any, names: Any, run: Indices, owner: str) -> None:
    if not isinstance(names, range) and follows_order_of_columns(columns, names):
        labels = np.fromiter(names, object)[run].tolist()
        remedy = f"Give {owner} a list of the columns, in the order that is meant."
        warn_of_level_order(labels, owner, remedy)


def _signed(rows: Matrix, is_positive: bool) -> LinearConstraint:
    return LinearConstraint(rows, *((0, np.inf) if is_positive else (-np.inf, 0)))
