"""Piecewise linear functions of one value each: of a coefficient, or of a row."""

from typing import NamedTuple

import numpy as np

from ..._problem.constraints import Constraints
from ..._typing import Floats, Indices, Mask


class Terms(NamedTuple):
    """Each has the slope `left` below its kink `low`, and `right` above `high`.

    Between the kinks it is flat, and it is infinite beyond `lower` and `upper`. A kink
    at which the slope does not change lies at infinity.
    """

    left: Floats  # at most zero
    right: Floats  # at least zero
    low: Floats
    high: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def build(cls, table: Floats) -> "Terms":
        left, right, low, high, lower, upper = table
        left, right = left * (low > -np.inf), right * (high < np.inf)
        low, high = np.where(left < 0, low, -np.inf), np.where(right > 0, high, np.inf)
        return cls(left, right, low, high, lower, upper)

    def rescaled(self, value_units: Floats, slope_units: Floats) -> "Terms":
        return Terms._make(
            part / (slope_units if k < 2 else value_units)
            for k, part in enumerate(self)
        )

    def slopes(self, values: Floats) -> Floats:
        return self.right * (values > self.high) + self.left * (values < self.low)

    def prox(self, values: Floats, steps: Floats) -> tuple[Floats, Mask]:
        """The proximal points, and which are *held*: at a kink, or at a limit."""
        points = np.clip(
            np.clip(values, self.low, self.high),
            values - steps * self.right,
            values - steps * self.left,
        )
        points = np.clip(points, self.lower, self.upper)
        is_held = (points == self.lower) | (points == self.upper)
        return points, is_held | (points == self.low) | (points == self.high)

    def nearest_with(self, slopes: Floats, values: Floats) -> Floats:
        """The nearest values at which the terms have these slopes."""
        firsts = np.where(slopes > 0, self.high, np.where(slopes, -np.inf, self.low))
        lasts = np.where(slopes < 0, self.low, np.where(slopes, np.inf, self.high))
        return np.clip(np.clip(values, firsts, lasts), self.lower, self.upper)

    def hinges(self, is_in: Mask) -> tuple[Floats, Indices, Floats]:
        """The chosen terms, as linear functions plus hinges: see the `hinges` kernel.

        Returns those functions' slopes, each hinge's term, and its sign, place and cap.
        """
        left, right, low, high, lower, upper = self
        has_low = is_in & (lower < low) & (low < upper)
        has_high = is_in & (lower < high) & (high < upper)
        is_single = has_low & (low == high)  # one hinge then serves both kinks
        slopes = right * (high <= lower) + left * ((low >= upper) | is_single)
        kinds = (
            (has_low & ~is_single, -1, low, -left),
            (has_high, 1, high, right - left * is_single),
            (is_in & (lower > -np.inf), -1, lower, None),
            (is_in & (upper < np.inf), 1, upper, None),
        )
        owners, tables = [], []
        for is_there, sign, places, caps in kinds:
            owners.append(index := np.flatnonzero(is_there))
            tables.append(table := np.full((3, len(index)), np.inf))
            table[0], table[1] = sign, places[index]
            if caps is not None:
                table[2] = caps[index]
        return slopes * is_in, np.concatenate(owners), np.hstack(tables)


def table_of_rows(rows: Constraints, charges: Floats) -> Floats:
    """The fields of `Terms`. A hard row has limits, and a soft one has kinks there."""
    is_hard, limits = charges == np.inf, np.array([rows.lower, rows.upper])
    # An empty row that holds is no constraint, and could take any multiplier.
    is_void = (np.diff(rows.by_rows.indptr) == 0) & (limits[0] <= 0) & (limits[1] >= 0)
    slopes = np.where(is_hard | is_void, 0, charges)
    bounds = np.where(is_hard & ~is_void, limits, [[-np.inf], [np.inf]])
    return np.vstack([-slopes, slopes, limits, bounds])
