"""The arguments that several estimators take, each declared and described once.

An estimator inherits the groups that it takes. `estimator` then writes its constructor,
and puts the groups' docstrings in place of ``$arguments`` in its own.
"""

from dataclasses import field
from inspect import cleandoc
from string import Template
from typing import Any, TypeVar, dataclass_transform

from .._fitting.arguments import arguments

T = TypeVar("T")

_ATTRIBUTES = {
    "certificate": """
        dual_gap_ : float
            An upper bound on how far the objective is above its optimum.
        n_iter_ : int
            The rounds used.
        n_features_in_ : int
        feature_names_in_ : ndarray of shape (n_features,)
            Only if ``X`` had string column names.
        """,
    "multipliers": """
        multipliers_ : ndarray of shape (n_rows,)
            One for each row of the constraint matrix ``C``, in the order given, such
            that gradient + subgradient + ``C.T @ multipliers_`` is zero.
        """,
    "table": """
        pseudocount_ : float or None
            What replaces zeros, in `predict` too. None without `log_transform`.
        taxa_mask_ : ndarray of shape (n_features,)
            True for taxa, False for covariates.
        node_names_ : ndarray of shape (n_nodes,)
            Only with a `taxonomy`: the taxa's labels, and then the clades' lineages.
        node_coef_ : ndarray
            As `coef_`, but for those nodes. A taxon's coefficient is the sum of its
            nodes', each divided by its number of taxa.
        """,
    "search": """
        alpha_ : float
            The alpha that `rule` chose. The refit at it also sets every attribute of
            the plain estimator.
        alpha_min_, alpha_1se_ : float
            The choice of each rule.
        alphas_ : ndarray of shape (n_alphas,)
            The grid, decreasing.
        cv_scores_ : ndarray of shape (n_alphas, n_folds)
            The held-out scores; higher is better.
        """,
}


@dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(field,))
def estimator(kind: type[T]) -> type[T]:
    """Finish a public class."""
    groups = (base for base in kind.__mro__ if base.__module__ == __name__)
    texts = {name: cleandoc(text) for name, text in _ATTRIBUTES.items()}
    texts["arguments"] = "\n".join(cleandoc(group.__doc__ or "") for group in groups)
    kind.__doc__ = Template(cleandoc(kind.__doc__ or "")).substitute(texts)
    kind.__module__ = "sklearn_sparseopt"
    return arguments(kind)


def positional(default: float | None) -> Any:
    return field(default=default, kw_only=False)


@arguments
class Search:
    """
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
    """

    alphas: Any = 100
    eps: float = 1e-3
    cv: Any = None
    scoring: Any = None
    rule: str = "min"
    n_jobs: int | None = None


@arguments
class Restrictions:
    """
    constraints : str, LinearConstraint, list or callable, default=None
        ``"zero_sum"``, ``"sum_to_one"``, a :class:`scipy.optimize.LinearConstraint`
        (equalities and inequalities, dense or sparse), a helper from
        :mod:`~sklearn_sparseopt.constraints`, a list of these, or a function that takes
        the feature names (``x0, x1, ...`` if there are none) and returns one of these.
    bounds : (lower, upper) or scipy.optimize.Bounds, default=None
        Limits on the coefficients. Each side is a number, an array, or None.
    positive : bool, default=False
        Also keep the coefficients at or above zero.
    standardize : bool, default=False
        Penalise as if each column had unit weighted variance. `coef_`, `bounds` and
        `constraints` stay in the units of the data.
    """

    constraints: Any = None
    bounds: Any = None
    positive: bool = False
    standardize: bool = False


@arguments
class Table:
    """
    pseudocount : "auto" or float, default="auto"
        Replaces zeros; it is not added to the other entries. ``"auto"`` is 0.5 for a
        table of whole numbers, and otherwise half the smallest positive entry.
    log_transform : bool, default=True
        False takes the taxa's columns as logarithms already.
    covariates : names, positions or mask, default=None
        Columns that are not taxa: they are not logged, constrained or penalised, and
        arguments with an entry for each column may leave them out. A penalty weight
        for one, or a group or clade shared with taxa, has no effect and gives a
        warning. Integers are positions if they can be, and otherwise labels.
    subcompositions : array-like of shape (n_taxa,) or mapping, default=None
        A group label for each taxon, in order or by column name. The coefficients then
        sum to zero within each group.
    taxonomy : array-like of shape (n_taxa,), mapping or DataFrame, default=None
        A lineage for each taxon, in order or by column name: a string split at ``;`` or
        ``|``, or a row of ranks. Each taxon, and each clade of some but not all of
        them, is then a node that offers the mean of its taxa's logarithms.
    tree_power : float, default=1.0
        A node of ``m`` taxa has the penalty weight ``m**-tree_power``, times the mean
        of their `penalty_weights`. A higher power favours higher ranks.
    """

    pseudocount: Any = "auto"
    log_transform: bool = True
    covariates: Any = None
    subcompositions: Any = None
    taxonomy: Any = None
    tree_power: float = 1.0


@arguments
class Penalties:
    """
    penalty_weights : array-like of shape (n_features,) or mapping, default=None
        The weights ``v``, used as given. A zero leaves that coefficient unpenalised.
    l1_ratio : float, default=1.0
        The l1 share of the penalty; the rest is a ridge term.
    feature_groups : array-like of shape (n_features,) or mapping, default=None
        A group label for each column, in order or by column name. The l1 term becomes
        ``(1 - group_ratio) * sum_j v_j * |w_j| + group_ratio * sum_g |v_g| * |w_g|``
        with Euclidean norms, so that groups enter or leave the model whole.
    group_ratio : float, default=1.0
        One is the group lasso. Less also leaves zeros within the groups.
    """

    penalty_weights: Any = None
    l1_ratio: float = 1.0
    feature_groups: Any = None
    group_ratio: float = 1.0


@arguments
class ResidualLoss:
    """
    loss : {"squared_error", "huber", "sqrt", "quantile"}, default="squared_error"
        ``"huber"`` is the squared loss up to a residual of `delta` and linear beyond,
        which resists outliers. ``"sqrt"`` is the root mean squared residual, so that a
        good alpha does not depend on the noise level. ``"quantile"`` is the mean
        pinball loss, as in scikit-learn's ``QuantileRegressor``.
    delta : float, default=1.345
        The Huber threshold, in the units of ``y``. The default suits unit noise.
    quantile : float, default=0.5
        The quantile to predict, strictly between 0 and 1.
    """

    loss: str = "squared_error"
    delta: float = 1.345
    quantile: float = 0.5


@arguments
class ClassWeights:
    """
    class_weight : dict or "balanced", default=None
        Multiplies the sample weights. ``"balanced"`` gives each class the same total.
    """

    class_weight: Any = None


@arguments
class Ties:
    """
    ties : {"efron", "breslow"}, default="efron"
        How events at the same time share their risk set. Efron's way is the closer to
        the exact likelihood, and the default of R's survival package.
    """

    ties: str = "efron"


@arguments
class Subsets:
    """
    bounds : (lower, upper) or scipy.optimize.Bounds, default=None
        Each side is a number, an array, or None. A feature whose limits exclude zero is
        always in the model, and takes one of the places.
    constraints : {"zero_sum", "sum_to_one"}, default=None
        Fix the sum of the coefficients, as for log-ratios or a portfolio.
    ridge : float, default=0.0
        Adds ``ridge * |w|**2 / 2``. The larger it is, the quicker a proof.
    exact : bool, default=False
        Go on by branch and bound until the subset is proven best. With more features
        than samples, that needs `ridge` or finite `bounds`.
    time_limit : float, default=60.0
        The seconds allowed for a proof. If they run out, the best subset so far comes
        with a lower bound and a warning.
    solver : {"lm", "sr1", "bfgs"}, default="lm"
        The trust region's model: Gauss-Newton, L-SR1 or L-BFGS.
    swaps : bool, default=True
        False takes the better of the two starts as it is.
    tol : float, default=1e-6
        The largest gap to accept, relative to the objective: in the fit on the chosen
        features, and in a proof.
    max_iter : int, default=1000
        The most swaps from one start.
    warm_start : bool, default=False
        Also start from the features in the last `coef_`.
    verbose : int, default=0
        Report progress on standard error.
    """

    bounds: Any = None
    constraints: str | None = None
    ridge: float = 0.0
    exact: bool = False
    time_limit: float | None = 60.0
    solver: str = "lm"
    swaps: bool = True
    tol: float = 1e-6
    max_iter: int | None = 1000
    warm_start: bool = False
    verbose: int = 0


@arguments
class Intercept:
    """
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    """

    fit_intercept: bool = True


@arguments
class Solving:
    """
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
    """

    tol: float = 1e-6
    max_iter: int | None = 1000
    warm_start: bool = False
    solver: str = "auto"
    verbose: int = 0


@arguments
class Ignored:
    """
    precompute, copy_X, random_state, selection
        Accepted as in scikit-learn's ``Lasso``, and without effect: ``X`` is never
        changed, and the solvers are deterministic.
    """

    precompute: Any = False
    copy_X: bool = True
    random_state: Any = None
    selection: str = "cyclic"
