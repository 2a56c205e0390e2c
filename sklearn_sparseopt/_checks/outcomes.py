"""Counts with their offsets, and what the checks of all outcomes share."""

from typing import Any

import numpy as np
from sklearn.utils.validation import column_or_1d

from .._typing import Floats, Indices
from .arrays import as_floats, check_target
from .notices import listed, warn

_WIDEST_OFFSETS = 100  # exposures do not differ by a factor of 1e43
_LARGEST_OFFSET, _LARGEST_COUNT = 290, 1e100


def check_counts(y: Any) -> Floats:
    y = column_or_1d(check_target(y), warn=True)
    if len(rows := np.flatnonzero(y < 0)):
        raise ValueError(
            f"y has negative values, in {named_rows(rows)}. Some value(s) of y are "
            "out of the valid range: a Poisson model needs counts or rates of at least "
            "0."
        )
    if y.max() > _LARGEST_COUNT:
        raise ValueError(f"y has values above {_LARGEST_COUNT:g}; rescale it.")
    return y


def check_offset(offset: Any, n_samples: int) -> Floats | None:
    if offset is None:
        return None
    values = as_floats(offset, "offset")
    values = np.full(n_samples, values) if values.ndim == 0 else values
    require_one_each(values, n_samples, "offset")
    if len(rows := np.flatnonzero(~np.isfinite(values))):
        raise ValueError(
            f"offset contains NaN or infinity, in {named_rows(rows)}. It is the "
            "logarithm of the exposure, so drop the samples whose exposure is zero or "
            "unknown."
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


def is_missing(values: Any) -> Any:
    if values.dtype != object:
        return values != values
    blanks = "nan", "<NA>", "NaT", "None"
    return np.array([not isinstance(v, str) and str(v) in blanks for v in values])


def require_one_each(values: Any, n_samples: int, name: str) -> None:
    if values.shape != (n_samples,):
        raise ValueError(
            f"{name} must hold one entry for each sample: expected shape "
            f"({n_samples},), got {values.shape}."
        )


def named_rows(rows: Indices) -> str:
    return f"row{'s' * (len(rows) > 1)} {listed(rows.tolist())}"


def warn_of_score_without(name: str) -> None:
    """Without routing, scikit-learn's searches pass metadata to `fit` alone."""
    warn(
        f"The model was fitted with {name} and is scored without, which can mislead. "
        f"Pass {name} to score. In GridSearchCV or cross_val_score, enable metadata "
        f"routing and call set_fit_request({name}=True).set_score_request({name}=True)."
    )
