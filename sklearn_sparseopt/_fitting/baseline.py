"""The baseline hazard of a Cox model, and each sample's cumulative hazard."""

import numpy as np

from .._problem.cox_loss import CoxLoss
from .._typing import Floats, Indices

# For each event time in order: its stratum, itself, and the log of the hazard so far.
Baseline = tuple[Indices, Floats, Floats]


def estimate_baseline(loss: CoxLoss, scores: Floats) -> Baseline:
    """Logarithms, since the hazard at a score of zero may be out of range."""
    logs, strata = loss.log_hazards(scores), loss.sets.strata
    for part in np.split(logs, np.flatnonzero(np.diff(strata)) + 1):
        np.logaddexp.accumulate(part, out=part)
    return strata, loss.sets.times, logs


def cumulative_hazards(
    baseline: Baseline, scores: Floats, strata: Indices, times: Floats
) -> Floats:
    """A row for each score, and a column for each time."""
    owners, event_times, logs = baseline
    present, places = np.unique(strata, return_inverse=True)
    levels = np.empty((len(present), len(times)))
    for level, stratum in zip(levels, present, strict=True):
        own = slice(*np.searchsorted(owners, [stratum, stratum + 1]))
        n_passed = np.searchsorted(event_times[own], times, "right")
        level[:] = np.append(-np.inf, logs[own])[n_passed]
    return np.exp(np.minimum(levels[places] + scores[:, np.newaxis], 700))
