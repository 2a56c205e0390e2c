"""A model's loss as a likelihood: how much the samples tell, and how much they vary."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._checks.arrays import Data
from .._methods.score_residuals import score_residuals
from .._problem.cox_loss import CoxLoss
from .._problem.losses import Curvature
from .._problem.problem import Problem
from .._typing import Floats, Indices
from .families import Family
from .formulation import Formulation


@dataclass(frozen=True)
class Likelihood:
    """For a `task` of one row of coefficients, at the strength `lam`."""

    data: Data
    task: Formulation
    lam: float
    family: Family | None  # of counts or amounts
    has_scale: bool  # whether the variance has a factor that the residuals must tell
    seeks_dispersion: bool  # whether a refit is to estimate the family's anew
    is_centred: bool  # whether centring has taken the place of an intercept variable

    @cached_property
    def problem(self) -> Problem:
        return self.task.problems[0].at(self.lam)

    @cached_property
    def rows(self) -> Indices:
        """Those of the data that have weight."""
        return self.data.rows().index

    def posing(self, problem: Problem) -> "Likelihood":
        return replace(self, task=replace(self.task, problems=[problem]))

    def n_events(self) -> int:
        """The samples that inform: events, the rarer class, or those above zero."""
        y = self.data.y[self.rows]
        if isinstance(self.problem.loss, CoxLoss):
            return int(np.count_nonzero(y["event"]))
        if self.family is None:
            return int(np.unique(y, return_counts=True)[1].min())
        return int(np.count_nonzero(y))

    def information(self, eta: Floats) -> Curvature:
        """The loss's expected curvature, if it depends on ``y``; or else its own."""
        if self.family is None:
            return self.problem.loss.curvature(eta, 0.0)
        logs = eta / self.task.view.unit + self._offset() + self.task.offsets[0, 0]
        return Curvature(self.family.information(logs))

    def gradient_terms(self, eta: Floats, columns: Floats) -> Floats:
        """Each sample's share of minus the gradient, along the last axis."""
        loss = self.problem.loss
        if not isinstance(loss, CoxLoss):
            return columns * loss.dual_point(eta)
        strata = self.data.y["stratum"][self.rows]
        return score_residuals(loss, eta, columns, self._offset(), strata)

    def _offset(self) -> Any:
        return 0.0 if self.data.offset is None else self.data.offset[self.rows]

    def scale(self, eta: Floats, freedom: int) -> float:
        """The factor from the inverse of the loss's Hessian to the covariance.

        It is Pearson's estimate if the model has a scale. If not, the weights count
        observations, and this undoes their rescaling to a mean of one.
        """
        if not self.has_scale:
            weights = self.data.weights
            return 1.0 if weights is None else 1 / float(weights[self.rows].mean())
        variances = self.information(eta).times(np.ones(len(eta)))
        squares = self.problem.loss.dual_point(eta) ** 2
        return float(np.sum(squares / variances)) / freedom
