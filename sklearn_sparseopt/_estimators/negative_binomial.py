"""Negative binomial regression of overdispersed counts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, Literal

import numpy as np

from .._checks.arrays import Data
from .._fitting import held_out
from .._fitting.dispersion import DispersionSearch
from .._fitting.families import Family, NegativeBinomial
from .._fitting.formulation import Formulation
from .._fitting.likelihoods import formulate_counts
from .._fitting.path import Trace, trace_path
from .._fitting.split.outcomes import Amounts
from .._methods.refit import Point, Refit
from .._problem.problem import Problem
from .._problem.solution import Fits, Solution
from .._solvers.driver import solve
from .._typing import (
    BoundsLike,
    ConstraintsLike,
    FactorsLike,
    Floats,
    PerColumn,
    Vector,
)
from .constrained import ConstrainedSearch
from .log_link import LogLinkFit, LogLinkModel


class _NegativeBinomial(LogLinkModel):
    dispersion_: float

    def _family(self) -> Family:
        return NegativeBinomial(vars(self).get("dispersion_", self._first_dispersion()))

    def _first_dispersion(self) -> float:
        """A search starts from the Poisson model's formulation."""
        return 0.0 if self.dispersion == "auto" else float(self.dispersion)


class ConstrainedNegativeBinomial(_NegativeBinomial, LogLinkFit):
    """Sparse negative binomial regression under linear constraints, with a certificate.

    It is for counts that vary more than those of `ConstrainedPoisson`, and it has the
    same mean, ``exp(X @ w + b + offset)``. It minimises half the mean deviance plus the
    penalty of `ConstrainedLasso`. Give an exposure as ``offset=np.log(exposure)``.

    Parameters
    ----------
    alpha : float, default=0.01
        Strength of the penalty.
    dispersion : "auto" or float, default="auto"
        The variance is ``mean + dispersion * mean**2``, so zero is the Poisson model.
        ``"auto"`` finds it by maximum likelihood together with the coefficients, anew
        at each alpha and in each fold.
    constraints : str, LinearConstraint, list or callable, default=None
        ``"zero_sum"``, ``"sum_to_one"``, a :class:`scipy.optimize.LinearConstraint`
        (equalities and inequalities, dense or sparse), a helper from
        :mod:`~sklearn_sparseopt.constraints`, a list of these, or a function that takes
        `coef_names_` and returns one of these.
    bounds : (lower, upper) or scipy.optimize.Bounds, default=None
        Limits on the coefficients. Each side is None, or as `penalty_weights`.
    positive : bool, default=False
        Also keep the coefficients at or above zero.
    categorical_features : "from_dtype", names, positions or mask, default=None
        The columns that are *factors*; ``"from_dtype"`` takes those of a categorical
        type. Names may be patterns, and a function of the names may give any of these.
        In its place, a factor has a coefficient for each of its categories in order, or
        else for each of its sorted values, and then one for missing values if it has
        any. Its name stands for all of them in other arguments. In `predict`, a new
        level adds nothing and gives a warning.
    l1_ratio : float, default=1.0
        The l1 share of the penalty; the rest is a ridge term.
    penalty_weights : float, array-like, mapping or callable, default=None
        The weights ``v``, used as given. Zero leaves a coefficient unpenalised, and
        ``inf`` leaves its column out. They go in order or by name, or come from a
        function of `coef_names_`. A dict's keys may be patterns, as in
        ``{"*": 1, "town_*": 3, "age": 0}``: a name wins, then the longest pattern.
    feature_groups : "factors", array-like, mapping or callable, default=None
        A group label for each column, given as `penalty_weights` are. Beside a pattern,
        None leaves each column alone. ``"factors"`` makes each factor a group. The l1
        term becomes
        ``(1 - group_ratio) * sum_j v_j * |w_j| + group_ratio * sum_g |v_g| * |w_g|``
        with Euclidean norms, so that groups enter or leave the model whole.
    group_ratio : float, default=1.0
        One is the group lasso. Less also leaves zeros within the groups.
    standardize : bool, default=False
        Penalise as if each column had unit weighted variance. `coef_`, `bounds` and
        `constraints` stay in the units of the data.
    shrinkage : {"lasso", "mcp", "scad"}, default="lasso"
        MCP or SCAD takes the place of each ``|w_j|`` or group norm, and leaves large
        coefficients unshrunk. Neither is convex, so the result is a stationary point,
        and is not proven best. `dual_gap_` is then that of the weighted lasso that is
        tangent to the penalty there.
    concavity : float, default=None
        A coefficient is not shrunk once it is this many times ``alpha * v_j``. None
        means 3 for MCP, which needs more than 1, and 3.7 for SCAD, which needs more
        than 2. Those suit columns of unit variance.
    relax : float, default=0.0
        `coef_` is ``1 - relax`` times the penalised fit, plus `relax` times the
        unpenalised refit on its support, under the same constraints and bounds.
        `dual_gap_` is then the larger of their two gaps. A refit with no finite or
        unique optimum gives a warning.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    tol : float, default=1e-6
        The largest duality gap to accept, relative to the objective.
    max_iter : int, default=1000
        The most rounds of choosing a working set and solving on it. A fit seldom
        needs more than 30.
    warm_start : bool, default=False
        Start from the last `coef_`, if it is still feasible. Folds never do.
    solver : {"auto", "newton", "active_set", "cd"}, default="auto"
        All reach the same optimum. ``"auto"`` chooses for each working set, and
        changes course if its choice stalls. ``"cd"`` and ``"active_set"`` need a smooth
        loss. The first takes no ordered model, and the second no groups.
    verbose : int, default=0
        Report progress on standard error.

    Attributes
    ----------
    coef_ : ndarray of shape (n_coefs,)
    coef_names_ : ndarray of str
        The names of the ``n_coefs`` coefficients. There is one for each column, named
        by its label or ``x0, x1, ...``; but a factor has one for each level, named
        ``label_level`` as by ``pandas.get_dummies``.
    intercept_ : float
    dispersion_ : float
        The value that was used, and that `dual_gap_` is for.
    multipliers_ : ndarray of shape (n_rows,)
        One for each row of the constraint matrix ``C``, in the order given, such
        that gradient + subgradient + ``C.T @ multipliers_`` is zero.
    dual_gap_ : float
        An upper bound on how far the objective is above its optimum.
    n_iter_ : int
        The rounds used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt import ConstrainedNegativeBinomial
    >>> X, visits = np.repeat([[0], [1]], 4, axis=0), [0, 0, 1, 7, 0, 2, 4, 18]
    >>> model = ConstrainedNegativeBinomial(0, tol=1e-12).fit(X, visits)
    >>> model.predict([[0], [1]]).round(3), model.dispersion_ > 1
    (array([2., 6.]), True)
    """

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        dispersion: float | Literal["auto"] = "auto",
        constraints: ConstraintsLike = None,
        bounds: BoundsLike = None,
        positive: bool = False,
        categorical_features: FactorsLike = None,
        l1_ratio: float = 1.0,
        penalty_weights: float | PerColumn = None,
        feature_groups: Literal["factors"] | PerColumn = None,
        group_ratio: float = 1.0,
        standardize: bool = False,
        shrinkage: Literal["lasso", "mcp", "scad"] = "lasso",
        concavity: float | None = None,
        relax: float = 0.0,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        solver: Literal["auto", "newton", "active_set", "cd"] = "auto",
        verbose: int = 0,
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.alpha = alpha
        self.dispersion = dispersion
        self.constraints = constraints
        self.bounds = bounds
        self.positive = positive
        self.categorical_features = categorical_features
        self.l1_ratio = l1_ratio
        self.penalty_weights = penalty_weights
        self.feature_groups = feature_groups
        self.group_ratio = group_ratio
        self.standardize = standardize
        self.shrinkage = shrinkage
        self.concavity = concavity
        self.relax = relax
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose

    def _outcomes(self) -> Amounts:
        family = NegativeBinomial(self._first_dispersion())
        return Amounts(family, seeks_dispersion=self.dispersion == "auto")

    def _formulate(self, data: Data) -> Formulation:
        family = NegativeBinomial(self._first_dispersion())
        return formulate_counts(self._specify(data), self.fit_intercept, family)

    def _dispersion_search(self, data: Data, task: Formulation) -> DispersionSearch:
        reweighting = self._reweighting(task)
        return DispersionSearch(data, task, reweighting.solve if reweighting else solve)

    def _solve_from(
        self, data: Data, task: Formulation, lam: float, guesses: list[Any]
    ) -> Fits:
        if self.dispersion != "auto":
            self.dispersion_ = float(self.dispersion)
            return super()._solve_from(data, task, lam, guesses)
        search = self._dispersion_search(data, task)
        found = search.solve(lam, guesses[0], self._settings())
        self.dispersion_ = search.found[-1]
        return Fits.of(found)

    def _refit_support(
        self, data: Data, task: Formulation, problem: Problem, fit: Point
    ) -> Refit:
        if self.dispersion != "auto":
            return super()._refit_support(data, task, problem, fit)
        return next(self._refit_supports(data, task, problem, [fit], False))

    def _refit_supports(
        self,
        data: Data,
        task: Formulation,
        problem: Problem,
        fits: Sequence[Point],
        is_fold: bool,
    ) -> Iterator[Refit]:
        if self.dispersion != "auto":
            return super()._refit_supports(data, task, problem, fits, is_fold)
        search = DispersionSearch(data, replace(task, problems=[problem]))
        return (search.refit(fit, self._settings()) for fit in fits)

    def _relax_dispersion(self, refit: Refit) -> None:
        if self.dispersion == "auto":
            self.dispersion_ += self.relax * (refit.dispersion - self.dispersion_)

    def _make_grid(
        self, data: Data, task: Formulation, alphas: Any, eps: float
    ) -> tuple[Floats, list[Solution] | None]:
        if self.dispersion == "auto" and isinstance(alphas, Integral):
            task = DispersionSearch(data, task).at_origin()
        return super()._make_grid(data, task, alphas, eps)

    def _follow(
        self, data: Data, task: Formulation, grid: Floats, starts: Any, verbose: int
    ) -> Trace:
        if self.dispersion != "auto":
            return super()._follow(data, task, grid, starts, verbose)
        search, settings = self._dispersion_search(data, task), self._settings()
        trace = trace_path(task, grid, starts, settings, verbose, search.solve_path)
        trace.dispersions = np.array(search.found)
        return trace

    def _criterion(self) -> held_out.Criterion:
        is_fixed = self.dispersion != "auto"
        return super()._criterion() if is_fixed else held_out.COUNT_LIKELIHOOD


class ConstrainedNegativeBinomialCV(_NegativeBinomial, ConstrainedSearch):
    """`ConstrainedNegativeBinomial` with alpha chosen by the held-out likelihood.

    With ``dispersion="auto"``, each fold estimates its own at each alpha, and is scored
    by its mean log-likelihood there. With a number, it is scored by its deviance.

    Parameters
    ----------
    dispersion : "auto" or float, default="auto"
        The variance is ``mean + dispersion * mean**2``, so zero is the Poisson model.
        ``"auto"`` finds it by maximum likelihood together with the coefficients, anew
        at each alpha and in each fold.
    constraints : str, LinearConstraint, list or callable, default=None
        ``"zero_sum"``, ``"sum_to_one"``, a :class:`scipy.optimize.LinearConstraint`
        (equalities and inequalities, dense or sparse), a helper from
        :mod:`~sklearn_sparseopt.constraints`, a list of these, or a function that takes
        `coef_names_` and returns one of these.
    bounds : (lower, upper) or scipy.optimize.Bounds, default=None
        Limits on the coefficients. Each side is None, or as `penalty_weights`.
    positive : bool, default=False
        Also keep the coefficients at or above zero.
    categorical_features : "from_dtype", names, positions or mask, default=None
        The columns that are *factors*; ``"from_dtype"`` takes those of a categorical
        type. Names may be patterns, and a function of the names may give any of these.
        In its place, a factor has a coefficient for each of its categories in order, or
        else for each of its sorted values, and then one for missing values if it has
        any. Its name stands for all of them in other arguments. In `predict`, a new
        level adds nothing and gives a warning.
    l1_ratio : float or list of float, default=1.0
        The l1 share of the penalty; the rest is a ridge term. Each share in a list is
        tried on a default grid of its own. That of 0 is the grid of 0.001.
    penalty_weights : float, array-like, mapping or callable, default=None
        The weights ``v``, used as given. Zero leaves a coefficient unpenalised, and
        ``inf`` leaves its column out. They go in order or by name, or come from a
        function of `coef_names_`. A dict's keys may be patterns, as in
        ``{"*": 1, "town_*": 3, "age": 0}``: a name wins, then the longest pattern.
    feature_groups : "factors", array-like, mapping or callable, default=None
        A group label for each column, given as `penalty_weights` are. Beside a pattern,
        None leaves each column alone. ``"factors"`` makes each factor a group. The l1
        term becomes
        ``(1 - group_ratio) * sum_j v_j * |w_j| + group_ratio * sum_g |v_g| * |w_g|``
        with Euclidean norms, so that groups enter or leave the model whole.
    group_ratio : float, default=1.0
        One is the group lasso. Less also leaves zeros within the groups.
    standardize : bool, default=False
        Penalise as if each column had unit weighted variance. `coef_`, `bounds` and
        `constraints` stay in the units of the data.
    shrinkage : {"lasso", "mcp", "scad"}, default="lasso"
        MCP or SCAD takes the place of each ``|w_j|`` or group norm, and leaves large
        coefficients unshrunk. Neither is convex, so the result is a stationary point,
        and is not proven best. `dual_gap_` is then that of the weighted lasso that is
        tangent to the penalty there.
    concavity : float, default=None
        A coefficient is not shrunk once it is this many times ``alpha * v_j``. None
        means 3 for MCP, which needs more than 1, and 3.7 for SCAD, which needs more
        than 2. Those suit columns of unit variance.
    relax : float or list of float, default=0.0
        The share of the unpenalised refit in `coef_`, as in the plain estimator. All
        in a list are scored on the same paths. A refit with no finite or unique
        optimum scores ``-inf``, and so is passed over.
    alphas : int or array-like, default=100
        The grid, or the length of a geometric grid that starts at the smallest alpha
        above which the solution on all the data no longer changes.
    eps : float, default=1e-3
        The last alpha of that grid, as a share of the first.
    cv : int, splitter or iterable, default=None
        As in scikit-learn. None means five folds, stratified for classes and events.
    scoring : str or callable, default=None
        Any scikit-learn scorer. None means minus the held-out loss that is named above,
        which is quicker to compute than through a scorer.
    rule : {"min", "1se"}, default="min"
        ``"min"`` takes the best mean score; ties go to the larger alpha. ``"1se"``
        takes the largest alpha within one standard error of it, for a sparser model.
    n_jobs : int, default=None
        The number of folds to run at once.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    tol : float, default=1e-6
        The largest duality gap to accept, relative to the objective.
    max_iter : int, default=1000
        The most rounds of choosing a working set and solving on it. A fit seldom
        needs more than 30.
    warm_start : bool, default=False
        Start from the last `coef_`, if it is still feasible. Folds never do.
    solver : {"auto", "newton", "active_set", "cd"}, default="auto"
        All reach the same optimum. ``"auto"`` chooses for each working set, and
        changes course if its choice stalls. ``"cd"`` and ``"active_set"`` need a smooth
        loss. The first takes no ordered model, and the second no groups.
    verbose : int, default=0
        Report progress on standard error.

    Attributes
    ----------
    alpha_ : float
        The alpha that `rule` chose. The refit at it also sets every attribute of
        the plain estimator.
    alpha_min_, alpha_1se_ : float
        The choice of each rule.
    alphas_ : ndarray of shape (n_alphas,)
        The grid, decreasing.
    cv_scores_ : ndarray of shape (n_alphas, n_folds)
        The held-out scores; higher is better.
    l1_ratio_ : float
        The chosen share, to which the attributes above belong.
    l1_ratio_scores_ : ndarray of shape (n_ratios, n_alphas, n_folds)
        Only if `l1_ratio` is a list: the held-out scores of every share.
    relax_ : float
        The chosen `relax`, to which the attributes above belong too.
    relax_scores_ : ndarray of shape (n_relaxes, n_alphas, n_folds)
        Only if `relax` is a list: the held-out scores of each, at `l1_ratio_`.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_sparseopt import ConstrainedNegativeBinomialCV
    >>> X, y = load_diabetes(return_X_y=True)
    >>> round(ConstrainedNegativeBinomialCV(alphas=10).fit(X, y).dispersion_, 1)
    0.1
    """

    _base = ConstrainedNegativeBinomial

    def __init__(
        self,
        *,
        dispersion: float | Literal["auto"] = "auto",
        constraints: ConstraintsLike = None,
        bounds: BoundsLike = None,
        positive: bool = False,
        categorical_features: FactorsLike = None,
        l1_ratio: float | Vector = 1.0,
        penalty_weights: float | PerColumn = None,
        feature_groups: Literal["factors"] | PerColumn = None,
        group_ratio: float = 1.0,
        standardize: bool = False,
        shrinkage: Literal["lasso", "mcp", "scad"] = "lasso",
        concavity: float | None = None,
        relax: float | Vector = 0.0,
        alphas: int | Vector = 100,
        eps: float = 1e-3,
        cv: Any = None,
        scoring: str | Callable[..., Any] | None = None,
        rule: Literal["min", "1se"] = "min",
        n_jobs: int | None = None,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        solver: Literal["auto", "newton", "active_set", "cd"] = "auto",
        verbose: int = 0,
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.dispersion = dispersion
        self.constraints = constraints
        self.bounds = bounds
        self.positive = positive
        self.categorical_features = categorical_features
        self.l1_ratio = l1_ratio
        self.penalty_weights = penalty_weights
        self.feature_groups = feature_groups
        self.group_ratio = group_ratio
        self.standardize = standardize
        self.shrinkage = shrinkage
        self.concavity = concavity
        self.relax = relax
        self.alphas = alphas
        self.eps = eps
        self.cv = cv
        self.scoring = scoring
        self.rule = rule
        self.n_jobs = n_jobs
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose
