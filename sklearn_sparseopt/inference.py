"""Confidence intervals and p-values for the coefficients of a lasso."""

from typing import Any

import numpy as np
from scipy.special import stdtr, stdtrit
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch
from sklearn.utils.validation import check_is_fitted

from ._checks.columns import chosen_columns
from ._checks.factors import all_names, coef_labels
from ._checks.notices import warn
from ._checks.parameters import check_parameters, real
from ._estimators.constrained_lasso import ConstrainedLasso
from ._estimators.exact_path import ExactLassoPath
from ._fitting.base import PenalizedModel
from ._fitting.cross_validation import CrossValidated
from ._fitting.formulation import Formulation
from ._fitting.general import GeneralRegressor
from ._linalg.threads import serial_blas
from ._methods.debiasing import Estimates, debiased
from ._solvers.driver import Settings, solve, starting_point
from ._typing import Floats

__all__ = ["debias"]

_RULES = {"level": real(lambda v: 0 < v < 1, "a number strictly between 0 and 1")}


def debias(
    estimator: Any, X: Any, y: Any, *, level: float = 0.95, features: Any = None
) -> Bunch:
    """Remove the lasso's shrinkage from each coefficient, and give its uncertainty.

    This assumes a linear model with few non-zero coefficients, and independent errors
    of equal variance. Each interval and p-value holds for its coefficient alone.

    Parameters
    ----------
    estimator : estimator
        A fitted lasso with the squared loss, under equality constraints or none, such
        as a `Lasso`, `ConstrainedLasso` or `LogContrastRegressor`. It may be a ``CV``
        twin, or at the end of a Pipeline or search.
    X : {array-like, sparse matrix} of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
        The data that it was fitted on, without sample weights.
    level : float, default=0.95
        The coverage of each interval.
    features : list, slice, mask or str, default=None
        The columns to treat, by label or position. None means all; each takes a lasso.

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
    and Zhang, "De-biasing the lasso with degrees-of-freedom adjustment".

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_sparseopt import LassoCV, inference
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> result = inference.debias(LassoCV().fit(X, y), X, y)
    >>> result.feature_names[result.p_value < 0.01].tolist()
    ['sex', 'bmi', 'bp', 's5']
    """
    check_parameters("debias", {"level": level}, _RULES)
    check_is_fitted(estimator)
    fitted, X = _unwrapped(estimator, X)
    model = _plain_model(fitted)
    if isinstance(fitted, GeneralRegressor) and fitted._had_offset:
        raise ValueError(
            "debias takes no offset, but the estimator was fitted with one. Fit it to "
            "y - offset instead, which is the same model, and pass that as y."
        )
    with serial_blas:
        data = model._check_data(X, y, None)
        _require_same_columns(fitted, model)
        task, size = model._formulate(data), data.X.shape[1]
        _require_lasso(task)
        names = all_names(data.labels_and_factors(), size)
        wanted = chosen_columns(features, names, "features")
        coef = _optimum(task, model.alpha, np.ravel(fitted.coef_))
        n = task.n_samples - vars(model)["fit_intercept"]
        found = debiased(task.problems[0], coef, wanted, n)
    return Bunch(**_summary(found, level), feature_names=np.asarray(names)[wanted])


def _unwrapped(estimator: Any, X: Any) -> tuple[Any, Any]:
    """The last step, and the data as it reaches that."""
    estimator = getattr(estimator, "best_estimator_", estimator)
    if not isinstance(estimator, Pipeline):
        return estimator, X
    return _unwrapped(
        estimator[-1], estimator[:-1].transform(X) if estimator[:-1] else X
    )


def _plain_model(fitted: Any) -> PenalizedModel:
    if isinstance(fitted, CrossValidated):
        return fitted._chosen_model().set_params(alpha=fitted.alpha_)
    if isinstance(fitted, ExactLassoPath):
        shared = "constraints", "bounds", "positive", "penalty_weights", "fit_intercept"
        return ConstrainedLasso(fitted.alpha_, **{k: vars(fitted)[k] for k in shared})
    if isinstance(fitted, PenalizedModel):
        return clone(fitted)
    raise ValueError(
        f"debias needs one of this package's lasso models. Got {fitted!r} instead."
    )


def _require_same_columns(fitted: Any, model: PenalizedModel) -> None:
    old, new = coef_labels(fitted), coef_labels(model)
    is_moved = old is not None and new is not None and list(old) != list(new)
    if is_moved or fitted.n_features_in_ != vars(model)["n_features_in_"]:
        raise ValueError(
            "X does not have the columns that the estimator was fitted on, in the same "
            "order. Pass the data of fit."
        )


def _require_lasso(task: Formulation) -> None:
    problem = task.problems[0]
    net = problem.penalty.separable
    obstacles = {
        "another loss": problem.loss.least_squares_target is None,
        "several targets": task.offsets.size > 1,
        "a taxonomy": task.basis is not None,
        "groups or an order": net is None,
        "a ridge term": net is not None and net.l1_ratio < 1,
        "bounds, or a penalty weight of inf": net is not None and net.is_bounded,
        "inequality constraints": not problem.constraints.are_equalities,
    }
    if found := [name for name, applies in obstacles.items() if applies]:
        raise ValueError(
            "debias needs a lasso with the squared loss, under equality constraints or "
            f"none. This model has {found[0]}; StabilitySelection takes any."
        )


def _optimum(task: Formulation, alpha: float, given: Floats) -> Floats:
    """Solving again costs little, and shows whether these are the data of the fit."""
    problem = task.problems[0].at(lam := task.strength(alpha))
    start = starting_point(problem, np.array(given, dtype=np.float64))
    found = solve(problem, lam, start, Settings(tol=1e-9))
    before = problem.loss.value(problem.design.dot(start.coef))
    if (
        before + problem.penalty.value(start.coef)
        > 1.002 * found.objective + found.noise + found.floor
    ):
        warn(
            "The estimator was fitted on other data, or with sample weights. These "
            "results are for an unweighted fit to X and y at the same alpha."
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
