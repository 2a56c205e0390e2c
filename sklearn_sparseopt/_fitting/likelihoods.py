"""The formulations of classes, counts and survival times."""

import numpy as np
from scipy.special import logsumexp

from .._checks.arrays import Data
from .._checks.outcomes import require_counts
from .._checks.survival import require_events
from .._problem.composite import BlockDiagonal, WithIntercept
from .._problem.cox_loss import CoxLoss
from .._problem.design import Design
from .._problem.logistic_losses import LogisticLoss, MultinomialLoss
from .._problem.losses import Loss
from .._problem.poisson_loss import PoissonLoss
from .._problem.problem import Problem
from .class_centring import ClassCentring
from .formulation import Formulation, Specification, make_design


def formulate_classification(
    spec: Specification, n_classes: int, fit_intercept: bool
) -> Formulation:
    """For labels that count from zero. Two classes share one row of coefficients."""
    rows = spec.data.rows()
    labels = spec.data.y[rows.index]
    view = make_design(spec.data.X, rows, fit_intercept, fit_intercept)
    design: Design = WithIntercept(view, rows.scale) if fit_intercept else view
    priors = np.log(np.bincount(labels, rows.scale**2))
    loss: Loss = LogisticLoss(labels, rows.scale)
    centring = None
    if n_classes == 2:
        priors = np.diff(priors)
    else:
        design = BlockDiagonal([design] * n_classes)
        loss = MultinomialLoss(labels, rows.scale, n_classes)
        centring = ClassCentring(spec.penalty, spec.constraints)
    start = np.zeros((len(priors), design.n_features // len(priors)))
    start[:, -1] = priors * fit_intercept
    return Formulation(
        [Problem(design, loss, *spec.restrictions(rows, fit_intercept, len(priors)))],
        view,
        np.zeros((1, len(priors))),
        fit_intercept,
        start.ravel(),
        is_shift_free=n_classes > 2,
        separation="separate the classes",
        basis=spec.basis,
        centring=centring,
    )


def formulate_counts(spec: Specification, fit_intercept: bool) -> Formulation:
    """The best intercept without features goes into the offset."""
    data, rows, level = spec.data, spec.data.rows(), 0.0
    y, weights = data.y[rows.index], rows.scale**2
    offset = np.zeros(len(y)) if data.offset is None else data.offset[rows.index]
    require_counts(y, offset, fit_intercept)
    if fit_intercept:
        level = np.log(y @ weights) - logsumexp(offset, b=weights)
    view = make_design(data.X, rows, fit_intercept, fit_intercept)
    problem = Problem(
        WithIntercept(view, rows.scale) if fit_intercept else view,
        PoissonLoss(y, offset + level, rows.scale, fit_intercept),
        *spec.restrictions(rows, fit_intercept),
    )
    separation = "separate samples whose count is zero from the others"
    offsets = np.array([[level]])
    return Formulation([problem], view, offsets, fit_intercept, separation=separation)


def formulate_survival(spec: Specification, ties: str) -> Formulation:
    """The loss is blind to a shift, so columns are centred where that is free."""
    rows = spec.data.rows()
    view = make_design(spec.data.X, rows, True, True)
    loss = survival_loss(spec.data, ties)
    return Formulation(
        [Problem(view, loss, *spec.restrictions(rows, False))],
        view,
        np.zeros((1, 1)),
        is_shift_free=True,
        separation="separate events from the others at risk (a monotone likelihood)",
        basis=spec.basis,
    )


def survival_loss(data: Data, ties: str) -> CoxLoss:
    rows = data.rows()
    y = data.y if rows.is_plain else data.y[rows.index]
    require_events(y)
    return CoxLoss(y, rows.scale, ties)
