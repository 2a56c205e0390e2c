"""Counts with their offsets, and survival times with their strata."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.utils.validation import column_or_1d

from .._problem.risk_sets import SURVIVAL
from .._typing import Floats, Indices
from .arrays import as_floats, check_target
from .frames import column_labels, is_frame
from .notices import listed, warn

_WIDEST_OFFSETS = 100  # exposures do not differ by a factor of 1e43
_LARGEST_OFFSET, _LARGEST_COUNT = 290, 1e100


def check_counts(y: Any) -> Floats:
    y = column_or_1d(check_target(y), warn=True)
    if len(rows := np.flatnonzero(y < 0)):
        raise ValueError(
            f"y has negative values, in {_rows(rows)}. Some value(s) of y are out of "
            "the valid range: a Poisson model needs counts or rates of at least 0."
        )
    if y.max() > _LARGEST_COUNT:
        raise ValueError(f"y has values above {_LARGEST_COUNT:g}; rescale it.")
    return y


def check_offset(offset: Any, n_samples: int) -> Floats | None:
    if offset is None:
        return None
    values = as_floats(offset, "offset")
    values = np.full(n_samples, values) if values.ndim == 0 else values
    _require_one_each(values, n_samples, "offset")
    if len(rows := np.flatnonzero(~np.isfinite(values))):
        raise ValueError(
            f"offset contains NaN or infinity, in {_rows(rows)}. It is the logarithm "
            "of the exposure, so drop the samples whose exposure is zero or unknown."
        )
    if np.ptp(values) > _WIDEST_OFFSETS:
        warn(
            f"offset runs from {values.min():.4g} to {values.max():.4g}, but it is "
            "added to the logarithm of the mean. Pass np.log(exposure)."
        )
    return values


def require_counts(y: Floats, offset: Floats, fit_intercept: bool) -> None:
    """Of the rows that have weight."""
    if fit_intercept and not y.any():
        raise ValueError(
            "y is zero in every sample that has weight, so no finite intercept fits "
            "it. In a fold or a resample, that means too few counts are positive."
        )
    if not fit_intercept and offset.max() > _LARGEST_OFFSET:
        raise ValueError(
            f"offset reaches {offset.max():.4g}, whose exponential is too large. Pass "
            "np.log(exposure), or fit an intercept."
        )


def check_survival(y: Any) -> np.ndarray:
    """`y` as an array of type `SURVIVAL`, all in one stratum."""
    columns = _survival_columns(y)
    rows = np.zeros(len(columns["event"]), SURVIVAL)
    rows["event"], rows["time"] = _events(columns["event"]), _times(columns, "time")
    rows["start"] = _times(columns, "start") if "start" in columns else -np.inf
    if len(wrong := np.flatnonzero(rows["start"] >= rows["time"])):
        raise ValueError(
            f"y has a start at or after its stop time, in {_rows(wrong)}. A row is at "
            "risk during (start, time], so its start must be the smaller."
        )
    return rows


def _survival_columns(y: Any) -> Mapping[str, Any]:
    fields = getattr(getattr(y, "dtype", None), "names", None) or ()
    names = list(column_labels(y) if is_frame(y) else fields)
    if "event" in names and "time" in names:
        wanted = {"event", "time", "start"}.intersection(names)
        if any(names.count(name) > 1 for name in wanted):
            raise ValueError(f"y has columns of the same name: {listed(names)}.")
        return {name: np.asarray(y[name]).ravel() for name in wanted}
    if len(fields) == 2:
        return {"event": np.ravel(y[names[0]]), "time": np.ravel(y[names[1]])}
    found = f"has {listed(names)}" if names else "has no named columns"
    raise ValueError(
        "y must be a frame with the columns 'event' and 'time', and optionally "
        f"'start', or a structured array of the event and then the time. It {found}."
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
        values = np.where(_is_missing(values), np.nan, values)
    values = as_floats(values, f"The {name} column of y")
    is_unknown = np.isnan(values) if name == "start" else ~np.isfinite(values)
    if len(rows := np.flatnonzero(is_unknown)):
        raise ValueError(
            f"The {name} column of y has missing (NaN) or infinite times, in "
            f"{_rows(rows)}. Drop those rows, or censor them when they were last seen."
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


def number_strata(strata: Any, n_samples: int) -> tuple[Any, Indices]:
    """The distinct labels, or None, and each sample's position among them."""
    if strata is None:
        return None, np.zeros(n_samples, dtype=np.intp)
    values = np.asarray(strata, dtype=None if hasattr(strata, "dtype") else object)
    _require_one_each(values, n_samples, "strata")
    if len(rows := np.flatnonzero(_is_missing(values))):
        raise ValueError(f"strata has missing labels, in {_rows(rows)}.")
    try:
        return np.unique(values, return_inverse=True)
    except TypeError:
        raise ValueError("strata mixes labels of several types; use one.") from None


def match_strata(strata: Any, known: Any, n_samples: int) -> Indices:
    """Each sample's position among the labels that `fit` saw."""
    if (strata is None) != (known is None):
        was = "without" if known is None else "with"
        raise ValueError(f"The model was fitted {was} strata, so predict {was} them.")
    labels, numbers = number_strata(strata, n_samples)
    if known is None:
        return numbers
    places = {label: k for k, label in enumerate(known.tolist())}
    if unknown := [label for label in labels.tolist() if label not in places]:
        raise ValueError(f"strata has labels that fit never saw: {listed(unknown)}.")
    return np.array([places[label] for label in labels.tolist()])[numbers]


def _is_missing(values: Any) -> Any:
    if values.dtype != object:
        return values != values
    blanks = "nan", "<NA>", "NaT", "None"
    return np.array([not isinstance(v, str) and str(v) in blanks for v in values])


def _require_one_each(values: Any, n_samples: int, name: str) -> None:
    if values.shape != (n_samples,):
        raise ValueError(
            f"{name} must hold one entry for each sample: expected shape "
            f"({n_samples},), got {values.shape}."
        )


def _rows(rows: Indices) -> str:
    return f"row{'s' * (len(rows) > 1)} {listed(rows.tolist())}"


def warn_of_score_without(name: str) -> None:
    """Without routing, scikit-learn's searches pass metadata to `fit` alone."""
    warn(
        f"The model was fitted with {name} and is scored without, which can mislead. "
        f"Pass {name} to score. In GridSearchCV or cross_val_score, enable metadata "
        f"routing and call set_fit_request({name}=True).set_score_request({name}=True)."
    )
