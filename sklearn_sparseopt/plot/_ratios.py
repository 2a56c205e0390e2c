"""Odds, rate and hazard ratios, which are the exponentials of coefficients."""

from math import log
from typing import Any

import numpy as np

from .._checks.optional import require
from .._typing import Floats

_WIDEST = log(1e6)  # beyond this, an interval runs off the axis
_LEAST_SPAN, _MARGIN = log(1.05), 0.06


def ratio_axis(ax: Any, logs: Floats) -> tuple[float, float]:
    """A logarithmic axis that holds 1 and these ratios. Returns its ends, as logs."""
    logs = np.append(0, logs[np.isfinite(logs)].clip(-_WIDEST, _WIDEST))
    margin = _MARGIN * max(np.ptp(logs), _LEAST_SPAN)
    left, right = logs.min() - margin, logs.max() + margin
    ax.set(xscale="log", xlim=np.exp([left, right]))
    ticker, span = require("matplotlib.ticker", "plot"), right - left
    locator = ticker.LogLocator(subs=(1, 2, 5) if span < log(300) else (1,))
    ax.xaxis.set_major_locator(ticker.MaxNLocator(8) if span < log(6) else locator)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(ticker.NullLocator())
    ax.axvline(1, color="0.3", linewidth=0.6)
    return left, right
