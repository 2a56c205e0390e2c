"""From penalty weights, bounds and groups to a penalty, with some columns left out."""

from typing import Any

import numpy as np

from .._problem.elastic_net import ElasticNet
from .._problem.groups import Groups
from .._typing import Floats, Indices, Mask
from .arrays import as_floats, check_weights
from .factors import all_names
from .frames import Labels
from .notices import listed
from .per_column import per_column


def parse_penalty_weights(weights: Any, labels: Labels, size: int) -> Floats | float:
    if weights is None:
        return 1.0
    weights = per_column(weights, labels, size, "penalty_weights")
    return check_penalty_weights(weights, size, "feature")


def check_penalty_weights(values: Any, size: int, item: str) -> Floats:
    """Each is at least zero, and may be infinite. One number serves for all."""
    weights = as_floats(values, "penalty_weights")
    weights = np.full(size, weights) if weights.ndim == 0 else weights
    if np.isnan(weights).any():
        raise ValueError(
            "penalty_weights contains NaN or None. Use 0 for no penalty, and inf to "
            "leave a column out."
        )
    check_weights(np.sign(weights), size, "penalty_weights", item)
    return weights


def build_penalty(
    model: Any,
    labels: Labels,
    size: int,
    weights: Floats | float,
    groups: Indices | None,
    bounds: tuple[Any, Any] = (-np.inf, np.inf),
) -> Groups | ElasticNet:
    """With the `l1_ratio` and `group_ratio` of `model`, if it has them.

    A column of infinite weight, or a level that these rows lack, is left out. It keeps
    its place, but is held at zero in a group of its own, where it adds to no radius.
    """
    lower, upper = bounds
    if (is_out := _left_out(weights, labels, size, bounds)) is not None:
        held = np.clip(0.0, lower, upper)
        lower, upper = np.where(is_out, held, lower), np.where(is_out, held, upper)
        weights = np.where(is_out, 1.0, weights)
        if groups is not None:
            groups = np.where(is_out, size + np.arange(size), groups)
            groups = np.unique(groups, return_inverse=True)[1]
    settings = vars(model)
    ratio = settings.get("l1_ratio", 1.0)
    net = ElasticNet.build(
        size, weights=weights, lower=lower, upper=upper, l1_ratio=ratio
    )
    return Groups.build(net, groups, settings.get("group_ratio", 1.0))


def _left_out(
    weights: Floats | float, labels: Labels, size: int, bounds: tuple[Any, Any]
) -> Mask | None:
    is_out = getattr(labels, "is_absent", None)
    if not isinstance(weights, float) and (is_infinite := np.isinf(weights)).any():
        if (is_stuck := is_infinite & (np.clip(0.0, *bounds) != 0)).any():
            raise ValueError(
                "A penalty weight of inf leaves a column out, but the bounds exclude "
                f"zero for {listed(all_names(labels, size)[is_stuck].tolist())}."
            )
        is_out = is_infinite if is_out is None else is_out | is_infinite
    return is_out if is_out is not None and is_out.any() else None
