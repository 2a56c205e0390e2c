"""Confidence intervals and p-values for the coefficients of a sparse model."""

from typing import Any

import numpy as np
from scipy.special import stdtr, stdtrit
from sklearn.utils import Bunch

from ._checks.columns import chosen_columns
from ._checks.groups import number_samples
from ._checks.notices import warn
from ._checks.parameters import BOOLEAN, check_parameters, real
from ._checks.samples import warn_of_other_order
from ._estimators.posed import PosedModel
from ._fitting.debiasing import debiased_likelihood
from ._fitting.wald import wald_estimates
from ._linalg.threads import serial_blas
from ._methods.debiasing import Estimates, debiased
from ._problem.problem import Problem
from ._solvers.driver import Settings, solve, starting_point
from ._typing import Floats
from .plot._common import labels_seen_by

__all__ = ["debias", "wald"]

_RULES = {
    "level": real(lambda v: 0 < v < 1, "a number strictly between 0 and 1"),
    "robust": BOOLEAN,
}


def wald(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    level: float = 0.95,
    robust: bool = False,
    groups: Any = None,
    **fit_params: Any,
) -> Bunch:
    """Refit the selected columns without a penalty, and give Wald intervals.

    **After selection, these hold only on data that did not make the selection.** On the
    data of the fit they are too confident, unless alpha was zero. Fit the estimator on
    one part of the samples and pass the other here, or use `debias`.

    The refit keeps the bounds and the constraints. The intervals take equalities, and
    whatever else binds in the refit, as known. A soft constraint's row is enforced if
    the estimator meets it, and dropped if not.

    Parameters
    ----------
    estimator : estimator
        A fitted `Lasso`, `ElasticNet`, ``Constrained...`` or ``LogContrast...`` model
        of one target or two classes, with any loss but the quantile. It may be a ``CV``
        twin, or at the end of a Pipeline or search.
    X : {array-like, sparse matrix} of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
        The data to refit on.
    level : float, default=0.95
        The coverage of each interval.
    robust : bool, default=False
        Use the sandwich estimate, which holds even if the model has the variance wrong.
        It has no small-sample correction. The Huber loss always gets it.
    groups : array-like of shape (n_samples,), default=None
        Labels of samples that may depend on each other, such as one subject's. This
        clusters the sandwich, and implies `robust`.
    **fit_params
        The ``sample_weight``, ``offset`` and ``strata`` of these samples. Weights count
        as given: a weight of two is worth two samples. Sampling weights need `robust`.

    Returns
    -------
    result : Bunch
        As from `debias`, with an entry for each coefficient and then for each clade of
        a taxonomy. Columns outside the support get NaN. A coefficient that is held has
        a standard error of zero and no p-value. So has the first level of a factor
        whose levels are all in the support, which is then the others' reference.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_sparseopt import Lasso, inference
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> model = Lasso(0.5).fit(X[:221], y[:221])
    >>> result = inference.wald(model, X[221:], y[221:])
    >>> result.feature_names[result.p_value < 0.05].tolist()
    ['bmi', 'bp', 's3', 's5']
    """
    check_parameters("wald", {"level": level, "robust": robust}, _RULES)
    with serial_blas:
        posed = PosedModel("wald", estimator, X, y, fit_params)
        warn_of_other_order(X, groups=groups)
        is_robust = robust or groups is not None or posed.loss == "huber"
        _require_likelihood(posed, is_robust)
        size, consequence = len(posed.data.y), "there is no variation between clusters"
        clusters = number_samples(groups, size, consequence) if is_robust else None
        names = posed.term_names(labels_seen_by(estimator))
        found = wald_estimates(posed.likelihood(), posed.variables(), clusters, names)
    values, errors = found.values[: len(names)], found.errors[: len(names)]
    summary = _summary(Estimates(values, errors, found.freedom), level)
    summary["p_value"][errors == 0] = np.nan
    return Bunch(**summary, feature_names=names)


def debias(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    level: float = 0.95,
    features: Any = None,
    **fit_params: Any,
) -> Bunch:
    """Remove the lasso's shrinkage from each coefficient, and give its uncertainty.

    This assumes that the model is right, with few non-zero coefficients, and that the
    samples are independent. Each interval and p-value holds for its coefficient alone.

    Parameters
    ----------
    estimator : estimator
        A fitted lasso under equality constraints or none: a model of least squares, two
        classes, counts, amounts or survival times. It may be a ``CV`` twin, or at the
        end of a Pipeline or search.
    X : {array-like, sparse matrix} of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
        The data that it was fitted on.
    level : float, default=0.95
        The coverage of each interval.
    features : list, slice, mask or str, default=None
        The columns to treat, by label or position. None means all; each takes a lasso.
    **fit_params
        The ``sample_weight``, ``offset`` and ``strata`` that it was fitted with.
        Weights count as given: a weight of two is worth two samples.

    Returns
    -------
    result : Bunch
        The arrays ``estimate``, ``standard_error``, ``lower``, ``upper``, ``p_value``
        and ``feature_names``, which ``pandas.DataFrame`` takes. Where the data cannot
        tell a coefficient, as for a constant column or one that is an exact combination
        of others, the interval is infinite.

    References
    ----------
    Shi, Zhang and Li, "Regression analysis for microbiome compositional data". Bellec
    and Zhang, "De-biasing the lasso with degrees-of-freedom adjustment". Van de Geer,
    Buehlmann, Ritov and Dezeure, "On asymptotically optimal confidence regions and
    tests for high-dimensional models".

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_sparseopt import LassoCV, inference
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> result = inference.debias(LassoCV().fit(X, y), X, y)
    >>> result.feature_names[result.p_value < 0.05].tolist()
    ['sex', 'bmi', 'bp', 's5']
    """
    check_parameters("debias", {"level": level}, _RULES)
    with serial_blas:
        posed = PosedModel("debias", estimator, X, y, fit_params)
        _require_lasso(posed)
        likelihood, names = posed.likelihood(), posed.coef_names()
        wanted = chosen_columns(features, names, "features")
        coef = _optimum(problem := likelihood.problem, posed.variables())
        if problem.loss.is_quadratic:
            n = problem.design.n_samples - likelihood.is_centred
            found = debiased(posed.task.problems[0], coef, wanted, n)
        else:
            found = debiased_likelihood(likelihood, posed.specify(), coef, wanted)
    return Bunch(**_summary(found, level), feature_names=np.asarray(names)[wanted])


def _require_likelihood(posed: PosedModel, is_robust: bool) -> None:
    obstacles = {
        "the quantile loss": posed.loss == "quantile",
        "several targets, or more than two classes": posed.task.offsets.size > 1,
        "an order": not posed.task.problems[0].penalty.is_blockwise,
    }
    if found := [name for name, applies in obstacles.items() if applies]:
        raise ValueError(
            f"wald does not apply to this model, which has {found[0]}. "
            "StabilitySelection takes any."
        )
    if posed.has_class_weights and not is_robust:
        raise ValueError(
            "class_weight does not count samples, so the model's own standard errors "
            "would be wrong. Pass robust=True."
        )


def _require_lasso(posed: PosedModel) -> None:
    task, settings = posed.task, vars(posed.model)
    problem = task.problems[0]
    net = problem.separable
    obstacles = {
        f"another loss, {posed.loss!r}": posed.loss not in (None, "squared_error"),
        "several targets, or more than two classes": task.offsets.size > 1,
        "a class_weight": posed.has_class_weights,
        "a taxonomy": task.basis is not None,
        "groups or an order": net is None,
        "a ridge term": net is not None and net.l1_ratio < 1,
        "bounds, or a penalty weight of inf": net is not None and net.is_bounded,
        "soft constraints": problem.constraints.has_soft_rows,
        "inequality constraints": not problem.constraints.are_equalities,
        "a shrinkage other than 'lasso'": settings.get("shrinkage", "lasso") != "lasso",
        "a relax above 0": settings.get("relax", 0) > 0,
    }
    if found := [name for name, applies in obstacles.items() if applies]:
        raise ValueError(
            "debias needs a lasso of least squares or of a likelihood, under equality "
            f"constraints or none. This model has {found[0]}; see wald and "
            "StabilitySelection."
        )


def _optimum(problem: Problem, given: Floats) -> Floats:
    """Solving again costs little, and shows whether these are the data of the fit."""
    start = starting_point(problem, given)
    found = solve(problem, problem.penalty.lam, start, Settings(tol=1e-9))
    if (
        problem.objective(start.coef)
        > 1.002 * found.objective + found.noise + found.floor
    ):
        warn(
            "The estimator was fitted on other data, or with other sample weights. "
            "These results are for a fit to the data given here, at the same alpha."
        )
    return found.coef


def _summary(found: Estimates, level: float) -> dict[str, Floats]:
    values, errors, freedom = found
    reach = stdtrit(freedom, (1 + level) / 2) * errors
    with np.errstate(divide="ignore"):
        scores = np.abs(values) / np.where(values == 0, 1, errors)
    return {
        "estimate": values,
        "standard_error": errors,
        "lower": values - reach,
        "upper": values + reach,
        "p_value": 2 * stdtr(freedom, -scores),
    }
