"""Counts and amounts, offsets, and what the checks of all outcomes share."""

from typing import Any

import numpy as np
from sklearn.utils.validation import column_or_1d

from .._typing import Floats, Indices
from .arrays import as_floats, check_target
from .notices import listed, warn

_WIDEST_OFFSETS = 100  # exposures do not differ by a factor of 1e43
_LARGEST_OFFSET, _LARGEST_COUNT = 290, 1e100


def check_amounts(y: Any, model: str = "Poisson") -> Floats:
    """Counts or amounts, for the `model` of that name."""
    y = column_or_1d(check_target(y), warn=True)
    kinds = "amounts" if model in ("Tweedie", "Gamma") else "counts or rates"
    if len(rows := np.flatnonzero(y < 0)):
        raise ValueError(
            f"y has negative values, in {named_rows(rows)}. Some value(s) of y are "
            f"out of the valid range: a {model} model needs {kinds} "
            f"{'above' if model == 'Gamma' else 'of at least'} 0."
        )
    if y.max() > _LARGEST_COUNT:
        raise ValueError(f"y has values above {_LARGEST_COUNT:g}; rescale it.")
    return y


def refuse_zeros(y: Floats, weights: Floats | None) -> None:
    """For the Gamma model. A row without weight takes no part, so it may be zero."""
    is_zero = y == 0 if weights is None else (y == 0) & (weights > 0)
    if len(rows := np.flatnonzero(is_zero)):
        raise ValueError(
            f"y is zero in {named_rows(rows)}. Some value(s) of y are out of the valid "
            "range: the Gamma model (power=2) needs amounts above 0. Drop those rows, "
            "or use a power below 2, which allows zeros."
        )


def check_offset(offset: Any, shape: tuple[int, ...], is_log_exposure: bool) -> Floats:
    """One number for each sample; or, for several targets, an array of `shape`."""
    values = as_floats(offset, "offset")
    values = np.full(shape[0], values) if values.ndim == 0 else values
    if values.shape != shape or shape[1:] == (1,):
        require_one_each(values, shape[0], "offset")
    if len(rows := np.unique(np.nonzero(~np.isfinite(values))[0])):
        remedy = is_log_exposure * (
            " It is the logarithm of the exposure, so drop the samples whose exposure "
            "is zero or unknown."
        )
        raise ValueError(
            f"offset contains NaN or infinity, in {named_rows(rows)}.{remedy}"
        )
    if is_log_exposure and np.ptp(values) > _WIDEST_OFFSETS:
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
