"""Each row's share of the gradient of Cox's partial likelihood, for a sandwich.

A row of weight ``s`` and covariates ``x`` takes part in the gradient through its own
event, and through every risk set that it is in. With ``m`` the mean of the covariates
over the risk set of its event, and ``H`` the Hessian in the linear predictor, that is::

    s * event * (x - m) - (H X)[row]

These are the *score residuals* of Lin and Wei, "The robust inference for the Cox
proportional hazards model", times the weights. Under Efron's rule, ``m`` is the average
over the tied events of their means.
"""

import numpy as np
from scipy import linalg, sparse

from .._problem.cox_loss import CoxLoss
from .._problem.risk_sets import RiskSets
from .._typing import Floats, Indices, Matrix


def score_residuals(
    loss: CoxLoss, eta: Floats, columns: Floats, offset: Floats, strata: Indices
) -> Floats:
    """For columns of the design, which lie along the last axis, as the result's do."""
    unit, events = loss.unit, loss.sets.events
    logs = eta / unit + offset + 2 * np.log(unit)
    tops = np.full(strata.max() + 1, -np.inf)
    np.maximum.at(tops, strata, logs)
    risks = np.exp(np.maximum(logs - tops[strata], -700))
    covariates = (columns / unit).T
    residuals = -unit * loss.curvature(eta, 0.0).times(columns)
    means = _means_at_events(loss.sets, risks, covariates)
    residuals[:, events] += unit[events] ** 2 * (covariates[events] - means).T
    return residuals


def _means_at_events(sets: RiskSets, risks: Floats, covariates: Floats) -> Floats:
    terms = risks[:, np.newaxis] * np.c_[np.ones(len(risks)), covariates]
    times, by_time = sets.event_times, sum_by(sets.event_times, len(sets.times))
    cases = by_time @ terms[sets.events]
    sums = _sums_over_others(sets, terms)[times] + sets.shares[:, None] * cases[times]
    means = by_time @ (sums[:, 1:] / sums[:, :1])
    return (means / np.bincount(times)[:, np.newaxis])[times]


def _sums_over_others(sets: RiskSets, terms: Floats) -> Floats:
    """At each time, over the rows at risk without an event then."""
    if not (n_nodes := len(sets.node_times)):
        return np.zeros((len(sets.times), terms.shape[1]))
    entering = sum_by(sets.piece_nodes, n_nodes) @ terms[sets.piece_samples]
    # The running sums along all chains are one bidiagonal system.
    bands = np.array([np.ones(n_nodes), -np.roll(sets.is_linked, -1)])
    running = linalg.solve_banded((1, 0), bands, entering)
    return sum_by(sets.node_times, len(sets.times)) @ running


def sum_by(labels: Indices, count: int) -> Matrix:
    """The matrix that adds up the rows of each label."""
    entries = np.ones(len(labels)), (labels, np.arange(len(labels)))
    return sparse.csr_array(entries, shape=(count, len(labels)))
