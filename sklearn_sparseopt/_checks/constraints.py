"""From the `constraints`, `bounds` and `penalty_weights` arguments to arrays."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from .._problem.constraints import Constraints
from .._problem.elastic_net import ElasticNet
from .._problem.groups import Groups
from .._problem.sparse import require_well_formed
from .._typing import Floats, Matrix
from .arrays import Data, as_floats
from .factors import all_names
from .frames import Labels
from .groups import parse_feature_groups
from .notices import quoted, warn
from .penalties import build_penalty, parse_penalty_weights
from .per_column import per_column

_TOTALS = {"zero_sum": 0.0, "sum_to_one": 1.0}


class _Rows(NamedTuple):
    matrix: Matrix
    lower: Floats
    upper: Floats
    charge: tuple[float, float] | None = None  # see `Charged`; None for hard rows


@dataclass(frozen=True)
class Charged:
    """What a ``Soft`` constraint is called for: its rows, and the charge on them.

    That charge is ``fixed + alpha * following``.
    """

    constraints: Any
    fixed: float
    following: float


def parse_restrictions(
    model: Any, data: Data
) -> tuple[Groups | ElasticNet, Constraints]:
    """From the arguments of `model` that concern its columns."""
    size, labels = data.X.shape[1], data.labels_and_factors()
    bounds = parse_bounds(model.bounds, model.positive, size, labels)
    weights = parse_penalty_weights(model.penalty_weights, labels, size)
    groups = parse_feature_groups(vars(model).get("feature_groups"), size, labels)
    penalty = build_penalty(model, labels, size, weights, groups, bounds)
    return penalty, _parse_constraints(model.constraints, size, labels)


def _parse_constraints(constraints: Any, size: int, labels: Labels) -> Constraints:
    """All rows, in the order given."""
    blocks = list(_blocks(constraints, size, labels))
    if not blocks:
        return Constraints.none(size)
    matrices, lowers, uppers, charges = zip(*blocks, strict=True)
    if len(matrices) == 1:
        matrix = matrices[0]
    elif any(sparse.issparse(matrix) for matrix in matrices):
        matrix = sparse.vstack([sparse.csr_array(matrix) for matrix in matrices])
    else:
        matrix = np.vstack(matrices)
    lower, upper = np.concatenate(lowers), np.concatenate(uppers)
    _check_limits(lower, upper, "constraints", "row")
    if not any(charges):
        return Constraints.build(matrix, lower, upper)
    table = np.transpose([charge or (np.inf, 0.0) for charge in charges])
    counts = [len(limits) for limits in lowers]
    return Constraints.build(matrix, lower, upper, table.repeat(counts, axis=1))


def _blocks(constraints: Any, size: int, labels: Labels) -> Iterator[_Rows]:
    if isinstance(constraints, str) and constraints in _TOTALS:
        total = np.array([_TOTALS[constraints]])
        yield _Rows(np.ones((1, size)), total, total)
    elif isinstance(constraints, LinearConstraint):
        if constraints.A.shape[0]:
            yield _linear_rows(constraints, size)
    elif isinstance(constraints, list | tuple):
        for item in constraints:
            yield from _blocks(item, size, labels)
    elif isinstance(constraints, Charged):
        for rows in _blocks(constraints.constraints, size, labels):
            if rows.charge:
                raise ValueError("Soft cannot hold another Soft. List them apart.")
            yield rows._replace(charge=(constraints.fixed, constraints.following))
    elif callable(constraints):
        # Making up names for many columns can take longer than the fit.
        is_named = labels is not None or getattr(constraints, "_reads_names", True)
        names = all_names(labels, size) if is_named else range(size)
        yield from _blocks(constraints(names), size, labels)
    elif constraints is not None:
        raise ValueError(
            "constraints must be 'zero_sum', 'sum_to_one', a "
            "scipy.optimize.LinearConstraint, a list of these, or a function of the "
            f"feature names that returns one of these. Got {quoted(constraints)} "
            "instead."
        )


def _linear_rows(constraint: LinearConstraint, size: int) -> _Rows:
    require_well_formed(constraint.A, "in constraints")
    if sparse.issparse(constraint.A):
        matrix = constraint.A
        is_plain = matrix.format == "csr" and matrix.dtype == np.float64
        if not (is_plain and matrix.has_canonical_format):
            matrix = sparse.csr_array(matrix, copy=True)
            matrix.sum_duplicates()
            matrix.data = as_floats(matrix.data, "constraints")
        entries = matrix.data
    else:
        entries = matrix = as_floats(constraint.A, "constraints")
    if matrix.shape[1] != size:
        raise ValueError(
            f"constraints has the wrong width: its matrix has {matrix.shape[1]} "
            f"columns, but X has {size} features. Give one column for each feature, "
            "or pass a function of the feature names."
        )
    if not np.isfinite(entries).all():
        raise ValueError("The matrix in constraints contains NaN or infinity.")
    lower, upper = (
        np.broadcast_to(as_floats(limit, "constraints"), matrix.shape[0])
        for limit in (constraint.lb, constraint.ub)
    )
    return _Rows(matrix, lower, upper)


def parse_bounds(
    bounds: Any, positive: bool, size: int, labels: Labels = None
) -> tuple[Any, Any]:
    """The lower and upper bounds, each a number or an array."""
    if bounds is None:
        return (0.0 if positive else -np.inf), np.inf
    lower, upper = read_bounds(bounds, size, labels)
    if positive:
        lower = np.maximum(lower, 0)
    name = "bounds, with positive=True," if positive else "bounds"
    lows, highs = np.broadcast_arrays(lower, upper)
    _check_limits(lows, highs, name, "feature")
    return lower, upper


def read_bounds(bounds: Any, size: int, labels: Labels = None) -> tuple[Floats, Floats]:
    """Both sides as arrays of length 1 or `size`, with their values unchecked."""
    if isinstance(bounds, Bounds):
        bounds = bounds.lb, bounds.ub
    if (
        isinstance(bounds, str | Mapping)
        or not hasattr(bounds, "__len__")
        or len(bounds) != 2
    ):
        raise ValueError(
            "bounds must be a pair (lower, upper) or a scipy.optimize.Bounds. "
            f"Got {quoted(bounds)} instead."
        )
    if size == 2 and all(isinstance(s, tuple) and len(s) == 2 for s in bounds):
        warn(
            f"bounds={bounds!r} is read as (lower, upper), not as a pair for each "
            "feature. Write each side as a list to say that this is meant."
        )
    lower, upper = (per_column(side, labels, size, "bounds") for side in bounds)
    return _side(lower, -np.inf, size), _side(upper, np.inf, size)


def _side(limit: Any, default: float, size: int) -> Floats:
    if isinstance(limit, list | tuple) or (
        isinstance(limit, np.ndarray) and limit.dtype == object
    ):
        limit = [default if entry is None else entry for entry in limit]
    limits = np.atleast_1d(as_floats(default if limit is None else limit, "bounds"))
    if limits.shape not in ((1,), (size,)):
        raise ValueError(
            f"bounds has the wrong width: each side must be a number or hold one "
            f"number for each of the {size} features, but one has shape {limits.shape}."
        )
    return limits


def _check_limits(lower: Floats, upper: Floats, name: str, item: str) -> None:
    if np.isnan(lower).any() or np.isnan(upper).any():
        raise ValueError(f"The {name} contain NaN; use -inf or inf for no limit.")
    empty = np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))
    if len(empty):
        i = empty[0]
        raise ValueError(
            f"The {name} are infeasible: {item} {i} must lie between {lower[i]} and "
            f"{upper[i]}. Put the lower limit first."
        )


def to_plain(value: Any) -> Any:
    """SciPy's constraint objects as arrays, so that pickles do not depend on them."""
    if isinstance(value, Bounds):
        return {"kind": "Bounds", "lb": np.array(value.lb), "ub": np.array(value.ub)}
    if isinstance(value, LinearConstraint):
        matrix = value.A
        if sparse.issparse(matrix):
            entries = sparse.coo_array(matrix)
            matrix = (entries.data, (entries.row, entries.col)), entries.shape
        limits = {"lb": np.array(value.lb), "ub": np.array(value.ub)}
        return {"kind": "LinearConstraint", "A": matrix, **limits}
    if type(value) in (list, tuple):
        return type(value)(to_plain(item) for item in value)
    return value


def from_plain(value: Any) -> Any:
    """The inverse of `to_plain`."""
    kind = value.get("kind") if isinstance(value, dict) else None
    if kind == "Bounds":
        return Bounds(value["lb"], value["ub"])
    if kind == "LinearConstraint":
        matrix = value["A"]
        if isinstance(matrix, tuple):
            matrix = sparse.csr_array(matrix[0], shape=matrix[1])
        return LinearConstraint(matrix, value["lb"], value["ub"])
    if type(value) in (list, tuple):
        return type(value)(from_plain(item) for item in value)
    return value
