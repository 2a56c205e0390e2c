"""The events and times of a survival ``y``."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._problem.risk_sets import SURVIVAL
from .._problem.tied_times import merge_near_ties
from .._typing import Floats, Mask
from .arrays import as_floats
from .frames import column_labels, is_frame
from .notices import listed, warn
from .outcomes import is_missing, named_rows

# Other packages' names for late entry and for strata.
_MEANT_FOR_THE_MODEL = re.compile("start|entry|enter|begin|trunc|strat", re.IGNORECASE)


def check_survival(y: Any, *, quiet: bool = False) -> np.ndarray:
    """`y` as an array of type `SURVIVAL`, all in one stratum, with near ties merged.

    `quiet` is for a part of a `y` whose warnings have been given already.
    """
    columns, unused = _survival_columns(y)
    rows = np.zeros(len(columns["event"]), SURVIVAL)
    rows["event"], rows["time"] = _events(columns["event"]), _times(columns, "time")
    rows["start"] = _times(columns, "start") if "start" in columns else -np.inf
    if len(wrong := np.flatnonzero(rows["start"] >= rows["time"])):
        raise ValueError(
            f"y has a start at or after its stop time, in {named_rows(wrong)}. A row "
            "is at risk during (start, time], so its start must be the smaller."
        )
    if not quiet:
        _warn_of_unused(unused, has_start="start" in columns)
        if "start" not in columns:
            _warn_of_negative(rows["time"])
    merge_near_ties(rows)
    return rows


def check_events(y: Any) -> Mask:
    """Which rows of `y` end in an event."""
    columns, _ = _survival_columns(y)
    return _events(columns["event"])


def _survival_columns(y: Any) -> tuple[Mapping[str, Any], list[Any]]:
    """The values of "event", "time" and any "start", and the other columns' labels."""
    fields = getattr(getattr(y, "dtype", None), "names", None) or ()
    names = list(column_labels(y) if is_frame(y) else fields)
    if "event" in names and "time" in names:
        wanted = {"event", "time", "start"}.intersection(names)
        if any(names.count(name) > 1 for name in wanted):
            raise ValueError(f"y has columns of the same name: {listed(names)}.")
        columns = {name: np.asarray(y[name]).ravel() for name in wanted}
        return columns, [name for name in names if name not in wanted]
    if len(fields) == 2:
        return {"event": np.ravel(y[names[0]]), "time": np.ravel(y[names[1]])}, []
    found = f"has {listed(names)}" if names else "has no named columns"
    if isinstance(y, Mapping):
        found = f"is a mapping of {listed(list(y))}; pass pandas.DataFrame(y)"
    raise ValueError(
        "y must be a frame with the columns 'event' and 'time', and optionally "
        f"'start', or a structured array of the event and then the time. It {found}."
    )


def _warn_of_unused(labels: list[Any], has_start: bool) -> None:
    if not labels:
        return
    # A message shows only a few labels, so those that may matter come first.
    labels = sorted(labels, key=lambda name: not _MEANT_FOR_THE_MODEL.search(str(name)))
    rename = "" if has_start else "If one is the time of entry, rename it to 'start'. "
    warn(
        f"y has columns that are not used: {listed(labels)}. Only 'event', 'time' and "
        f"'start' are read. {rename}Pass any strata as the argument strata, put "
        "covariates in X, and drop the other columns from y."
    )


def _warn_of_negative(times: Floats) -> None:
    if len(rows := np.flatnonzero(times < 0)):
        warn(
            f"y has negative times, down to {times.min():g}, in {named_rows(rows)}. "
            "They count as the earliest. If they stand for unknown times, drop those "
            "rows. If follow-up begins before zero, say when in a column 'start'."
        )


def _events(values: Any) -> Any:
    if values.dtype.kind == "b":
        return values
    if values.dtype.kind in "iuf":
        others = np.unique(values[(values != 0) & (values != 1)]).tolist()
    else:
        flags = {"0", "1", "0.0", "1.0", "False", "True"}
        distinct = dict.fromkeys(values.tolist())
        others = [v for v in distinct if isinstance(v, str) or str(v) not in flags]
    if others:
        raise ValueError(
            "The event column of y must be 1 or True for an event, and 0 or False for "
            f"a censored row, but it holds {listed(others)}. Recode it, as in "
            "status == 2. In a structured array, the event comes before the time."
        )
    return values.astype(bool)


def _times(columns: Mapping[str, Any], name: str) -> Floats:
    values = columns[name]
    if values.dtype.kind in "mM":
        raise ValueError(
            f"The {name} column of y holds dates or durations. Give numbers in one "
            "unit, as in (end - entry).dt.days."
        )
    if values.dtype == object:
        values = np.where(is_missing(values), np.nan, values)
    values = as_floats(values, f"The {name} column of y")
    is_unknown = np.isnan(values) if name == "start" else ~np.isfinite(values)
    if len(rows := np.flatnonzero(is_unknown)):
        raise ValueError(
            f"The {name} column of y has missing (NaN) or infinite times, in "
            f"{named_rows(rows)}. Drop those rows, or censor them when they were last "
            "seen."
        )
    return values


def require_events(y: np.ndarray) -> None:
    """Of the rows that have weight."""
    if not y["event"].any():
        raise ValueError(
            "y has no events among the samples that have weight, so there is nothing "
            "to fit. In a training fold or a resample, that means there are too few "
            "events to split; use a cv that is stratified by event."
        )


def check_times(times: Any) -> Floats:
    """Those at which to read a curve."""
    found = np.atleast_1d(as_floats(times, "times"))
    if found.ndim > 1 or np.isnan(found).any():
        raise ValueError("times must be a list of numbers, without NaN.")
    return found
