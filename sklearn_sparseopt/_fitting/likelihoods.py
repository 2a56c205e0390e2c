"""The formulations of classes, counts, amounts and survival times."""

import numpy as np

from .._checks.arrays import Data
from .._checks.outcomes import require_counts
from .._checks.survival import require_events
from .._problem.composite import BlockDiagonal, WithIntercept
from .._problem.cox_loss import CoxLoss
from .._problem.design import Design, Rows
from .._problem.logistic_losses import LogisticLoss, MultinomialLoss
from .._problem.losses import Loss
from .._problem.problem import Problem
from .._typing import Floats
from .class_centring import ClassCentring
from .families import Family
from .formulation import Formulation, Specification, make_design

ZERO_COUNTS = "separate samples whose count is zero from the others"


def formulate_classification(
    spec: Specification, n_classes: int, fit_intercept: bool
) -> Formulation:
    """For labels that count from zero. Two classes share one row of coefficients."""
    rows = spec.data.rows()
    labels = spec.data.y[rows.index]
    view = make_design(spec.columns(), rows, fit_intercept, fit_intercept)
    design: Design = WithIntercept(view, rows.scale) if fit_intercept else view
    priors = np.log(np.bincount(labels, rows.scale**2))
    offset = None if spec.data.offset is None else spec.data.offset[rows.index]
    loss: Loss = LogisticLoss(labels, rows.scale, offset)
    centring = None
    if n_classes == 2:
        priors = np.diff(priors) - (0 if offset is None else np.median(offset))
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


def formulate_counts(
    spec: Specification, fit_intercept: bool, family: Family
) -> Formulation:
    """For counts or amounts. A rough intercept goes into the offset."""
    data, rows, level = spec.data, spec.data.rows(), 0.0
    y, offset = counts_and_offset(data, rows)
    require_counts(y, offset, fit_intercept)
    if fit_intercept:
        level = family.rough_intercept(y, offset, rows.scale**2)
    view = make_design(spec.columns(), rows, fit_intercept, fit_intercept)
    problem = Problem(
        WithIntercept(view, rows.scale) if fit_intercept else view,
        family.loss(y, offset + level, rows.scale, fit_intercept),
        *spec.restrictions(rows, fit_intercept),
    )
    # A positive target's loss grows in both directions.
    separation = None if y.all() else ZERO_COUNTS
    offsets = np.array([[level]])
    return Formulation([problem], view, offsets, fit_intercept, separation=separation)


def counts_and_offset(data: Data, rows: Rows) -> tuple[Floats, Floats]:
    y = data.y if rows.is_plain else data.y[rows.index]
    return y, np.zeros(len(y)) if data.offset is None else data.offset[rows.index]


def formulate_survival(spec: Specification, ties: str) -> Formulation:
    """The loss is blind to a shift, so columns are centred where that is free."""
    rows = spec.data.rows()
    view = make_design(spec.columns(), rows, True, True)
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
    offset = None if data.offset is None else data.offset[rows.index]
    return CoxLoss(y, rows.scale, ties, offset)
