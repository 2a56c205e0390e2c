"""Debiased lasso estimates for a likelihood, under equalities ``C w = b``.

Let ``theta`` be minus the loss's gradient at the lasso's fit ``w``, and ``H`` its
curvature. Each column gets a score ``z`` that the other columns hardly correlate with
under ``H`` (van de Geer, Buehlmann, Ritov and Dezeure, "On asymptotically optimal
confidence regions and tests for high-dimensional models"). Its estimate and standard
error are::

    w_j + z'theta / (slope * share)        sqrt(z'Hz) / (slope * share)

`slope` and `share` are those of least squares (see `_methods.debiasing`), under ``H``.

The correction is a Newton step from ``w`` to the truth, so it needs the mean curvature
on that way, and not that at ``w``. A shrunk logistic model has too much, and its large
coefficients would stay too small. So ``H`` is taken halfway to the unpenalised fit: at
the optimum on the same support under half the penalty, which is always finite.
"""

from dataclasses import replace
from math import sqrt

import numpy as np
from scipy import linalg

from .._methods.debiasing import Estimates, residual_freedom
from .._methods.dependence import ROUNDOFF, dependent_columns
from .._methods.information import invert, weighted_gram
from .._methods.refit import Point, Support
from .._methods.score_residuals import sum_by
from .._methods.scores import Scores
from .._problem.cox_loss import CoxLoss
from .._problem.design import Block, Design
from .._problem.losses import Curvature
from .._problem.problem import Problem
from .._solvers.driver import Settings, solve
from .._typing import Floats, Indices
from .formulation import Specification, formulate_regression
from .sampling import Likelihood
from .wald import MaximumLikelihood

_LEAST_CURVATURE = 1e-10  # of the largest, so that no sample drops out
_EVENTS_FOR_A_COLUMN = 10  # the usual rule for trusting maximum likelihood


def debiased_likelihood(
    likelihood: Likelihood, spec: Specification, coef: Floats, wanted: Indices
) -> Estimates:
    """`coef` is the optimum of the likelihood's problem, which was made from `spec`."""
    problem, size = likelihood.problem, spec.data.X.shape[1]
    every = np.arange(len(coef), dtype=np.intp)
    n_needed = _EVENTS_FOR_A_COLUMN * (size - len(problem.constraints))
    if likelihood.n_events() >= n_needed and not (
        likelihood.task.separation and len(Support(problem, every).separating())
    ):
        found = MaximumLikelihood(likelihood, Point(every, coef), None)
        return Estimates(found.values[wanted], found.errors()[wanted], np.inf)
    correction = _Correction(likelihood, coef)
    weighted, unit = _weighted_columns(likelihood, spec, correction.curvature)
    scores, to_rows = Scores(weighted), likelihood.task.view.unit / unit
    values, errors = coef.copy(), np.full(len(coef), np.inf)
    for j, score, slope in scores.of(wanted[~dependent_columns(weighted, wanted)]):
        if slope == np.inf:
            errors[j] = 0
        elif slope > 0:
            # This move of the predictor has the score's slope under the weights.
            move = scores.projected_column(j)
            move *= slope / (score @ move)
            change, errors[j] = correction.of(j, score * to_rows, move * to_rows)
            values[j] += change
    return Estimates(values[wanted], errors[wanted], np.inf)


class _Correction:
    """What the corrections of all columns share."""

    def __init__(self, likelihood: Likelihood, coef: Floats) -> None:
        problem = likelihood.problem
        eta = problem.design.dot(coef)
        self._theta = problem.loss.dual_point(eta)
        self._index = np.union1d(coef.nonzero()[0], problem.penalty.unpenalized)
        self._columns, self._root = np.empty((0, len(eta))), np.empty((0, 0))
        self.curvature = likelihood.information(eta)
        if len(self._index):
            self._go_halfway(likelihood, coef[self._index])
        freedom = residual_freedom(len(eta), self._root.shape[1], len(eta))
        self._scale = likelihood.scale(eta, freedom)
        if likelihood.seeks_dispersion:  # which the fit has explained a part of
            pearson = replace(likelihood, has_scale=True).scale(eta, freedom)
            self._scale = max(self._scale, pearson)

    def _go_halfway(self, likelihood: Likelihood, coef: Floats) -> None:
        small = likelihood.problem.restrict(self._index)
        design, half = small.design, small.penalty.lam / 2
        halfway = solve(small, half, small.start_at(coef), Settings()).coef
        self.curvature = likelihood.information(design.dot(halfway))
        gram = weighted_gram(design, self.curvature.times)
        self._root = invert(gram, design.norms, small.constraints.dense()).root
        self._columns = design.all_columns()

    def of(self, j: int, score: Floats, move: Floats) -> tuple[float, float]:
        """What to add to coefficient `j`, and the standard error of the sum.

        A unit of that coefficient adds `move` to the predictor.
        """
        image = self.curvature.times(score)
        along, variance = self._columns @ image @ self._root, score @ image
        absorbed = along @ along
        for row in self._root[self._index == j]:  # the moves that change w_j itself
            absorbed -= (row @ along) ** 2 / (row @ row or 1)
        if not variance - absorbed > ROUNDOFF * variance > 0 or not move @ image > 0:
            return 0.0, np.inf
        response = float(move @ image * (1 - absorbed / variance))
        return float(score @ self._theta) / response, sqrt(
            self._scale * variance
        ) / response


def _weighted_columns(
    likelihood: Likelihood, spec: Specification, curvature: Curvature
) -> tuple[Problem, Floats]:
    """Least squares with each sample weighted by its curvature, and its row scales."""
    task, diagonal = likelihood.task, curvature.diagonal
    assert diagonal is not None
    if is_cox := isinstance(likelihood.problem.loss, CoxLoss):
        # These are the rows' expected events, which grow with their own times. A score
        # that was fitted under them alone would follow the noise in those times.
        diagonal = diagonal + diagonal.mean()
    y, weights = np.zeros((2, len(spec.data.y)))
    least = _LEAST_CURVATURE * diagonal.max()
    weights[likelihood.rows] = task.view.unit**2 * np.maximum(diagonal, least)
    spec = spec._replace(data=replace(spec.data, y=y, weights=weights, offset=None))
    weighted = formulate_regression(spec, is_cox or task.has_intercept_variable)
    problem, unit = weighted.problems[0], weighted.view.unit
    if is_cox and np.ptp(strata := likelihood.data.y["stratum"][likelihood.rows]):
        problem = replace(problem, design=_within(strata, problem.design, unit))
    return problem, unit


def _within(strata: Indices, design: Design, unit: Floats) -> Design:
    """Centred in each stratum, since the loss is blind to what lies between them."""
    labels, strata = np.unique(strata, return_inverse=True)
    totals, columns = sum_by(strata, len(labels)), design.all_columns()
    means = totals @ (columns * unit).T / (totals @ unit**2)[:, np.newaxis]
    columns = columns - means.T[:, strata] * unit
    columns[linalg.norm(columns, axis=1) <= ROUNDOFF * design.norms] = 0
    return Block(np.ascontiguousarray(columns), linalg.norm(columns, axis=1))
