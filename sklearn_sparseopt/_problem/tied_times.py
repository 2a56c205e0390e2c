"""Survival times that tie but for rounding.

Times are often differences, as age at exit less age at entry, and ``50.4 - 50.1`` is
not ``61.7 - 61.4`` in floating point. The partial likelihood depends on the order of
the times alone, so it would take that rounding for a real order.

The rule is that of ``coxph`` in R's survival package. Sort the distinct start and stop
times together. Neighbours are tied if they are at most ``sqrt(eps)`` times the mean
absolute time apart, and each run of tied times becomes its earliest.

R also ties any times within ``sqrt(eps)`` of each other. That is left out, since it
depends on the unit. And the tolerance is lowered where the mean is so large that it
would tie times which plainly differ: see `tie_tolerance`.
"""

import numpy as np

from .._typing import EPS, Floats

_RELATIVE = np.sqrt(EPS)
_MOST_MEDIANS = 100  # a mean that is more times the median is set by outliers
_MOST_OF_RANGE = 1e-6  # this binds if the times span less than 1.5% of their mean
_LEAST_RELATIVE = 1e-12  # the rounding of a difference of numbers 1,000 times as large


def tie_tolerance(y: np.ndarray) -> float:
    """The widest gap between tied times, for rows of type `SURVIVAL`."""
    times = _distinct_times(y)
    if not len(times):
        return 0.0
    # One far time, such as 1e30 for "never", must not tie all the others.
    median = np.median(np.abs(np.unique(y["time"])))
    size = min(np.sum(np.abs(times) / len(times)), _MOST_MEDIANS * median)
    # Nor must a far origin, as with an hour of times in seconds since 1970.
    limit = _MOST_OF_RANGE * times[-1] - _MOST_OF_RANGE * times[0]
    return float(np.clip(limit, _LEAST_RELATIVE * size, _RELATIVE * size))


def merge_near_ties(y: np.ndarray) -> None:
    """Give tied times one value, in place, in rows of type `SURVIVAL`."""
    times = _distinct_times(y)
    begins_run = np.diff(times, prepend=-np.inf) > tie_tolerance(y)
    if begins_run.all():
        return
    earliest = np.append(-np.inf, times[begins_run])  # minus infinity is no late entry
    for name in ("start", "time"):
        y[name] = earliest[np.searchsorted(earliest, y[name], "right") - 1]
    # A row's start may now equal its stop. If it is censored, it is then never at risk.
    # An event must stay in its own risk set, so that row starts just before.
    is_emptied = y["event"] & (y["start"] == y["time"])
    y["start"][is_emptied] = np.nextafter(y["time"][is_emptied], -np.inf)


def _distinct_times(y: np.ndarray) -> Floats:
    return np.unique(np.append(y["time"], y["start"][np.isfinite(y["start"])]))
