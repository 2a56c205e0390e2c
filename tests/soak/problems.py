"""Seeded degenerate problems: an estimator, its data, and the same as a `Model`."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import polars as pl
from scipy import sparse
from scipy.optimize import LinearConstraint
from sklearn.utils.validation import has_fit_parameter

import sklearn_sparseopt as so
from sklearn_sparseopt.constraints import (
    Concave,
    Convex,
    Equal,
    GroupSums,
    Monotone,
    Polynomial,
    Soft,
)

from .. import random_problems as draw
from .models import (
    ClassLoss,
    CoxLoss,
    Model,
    NegativeBinomialLoss,
    PoissonLoss,
    ResidualLoss,
    TweedieLoss,
)

# With their shares. Past 128 columns, a working set starts without all of them.
WIDTHS = {2: 0.2, 6: 0.37, 15: 0.28, 40: 0.08, 60: 0.03, 140: 0.04}
SOFT_SHARE = 0.3  # of the estimators that take soft constraints
RESIDUAL_LOSSES = ["squared_error"] * 3 + ["huber", "sqrt", "quantile"]
LOSSES = [*RESIDUAL_LOSSES, "logistic", "multinomial", "poisson", "cox"]
CONSTRAINED = {"poisson": so.ConstrainedPoisson, "cox": so.ConstrainedCox}
CONSTRAINED |= dict.fromkeys(["logistic", "multinomial"], so.ConstrainedLogistic)
LOG_LINK = {
    "tweedie": so.ConstrainedTweedie,
    "negative binomial": so.ConstrainedNegativeBinomial,
}
STAND_INS = so.ElasticNet, so.MultiTaskElasticNet
LOG_CONTRAST = {"cox": so.LogContrastCox}
LOG_CONTRAST |= dict.fromkeys(["logistic", "multinomial"], so.LogContrastLogistic)


def _read_only(X):
    return np.frombuffer(X.tobytes()).reshape(X.shape)


def _in_halves(X):
    """COO, with each entry stored twice."""
    X = sparse.coo_array(X / 2)
    places = np.tile(X.row, 2).astype(np.int64), np.tile(X.col, 2).astype(np.int64)
    return sparse.coo_array((np.tile(X.data, 2), places), X.shape)


FORMATS = {
    "C": np.ascontiguousarray,
    "F": np.asfortranarray,
    "float32": lambda X: X.astype(np.float32),
    "reversed": lambda X: X[::-1, ::-1].copy()[::-1, ::-1],
    "strided": lambda X: X.repeat(2, axis=1)[:, ::2],
    "read-only": _read_only,
    "lists": np.ndarray.tolist,
    "CSC": sparse.csc_array,
    "CSR": sparse.csr_matrix,
    "COO": _in_halves,
    "pandas": lambda X: pd.DataFrame(X).add_prefix("x"),
    "polars": lambda X: pl.DataFrame(X, orient="row"),
}


@dataclass
class Case:
    estimator: object
    X: np.ndarray
    y: np.ndarray
    per_sample: dict  # further arguments of `fit`
    loss: str
    rows: tuple  # the constraints, as a matrix and its limits
    features: np.ndarray = None  # what the coefficients multiply, if not `X`
    form: str = "C"
    scaling: str = "plain"
    hardship: str = "none"
    soft: list = field(default_factory=list)  # each Soft, with its rows

    def model(self, alpha, target=None):
        """At `alpha`, and for one of several separate targets."""
        given, settings = self.per_sample, self.estimator.get_params()
        weights = (
            np.ones(len(self.X))
            if given["sample_weight"] is None
            else given["sample_weight"]
        )
        kept, weights = weights > 0, weights[weights > 0] / weights.sum()
        X = (self.X if self.features is None else self.features)[kept]
        y = self.y[kept] if target is None else self.y[kept, target]
        per_sample = {k: v[kept] for k, v in given.items() if v is not None}
        lower, upper = settings.get("bounds") or (-np.inf, np.inf)
        lower = np.maximum(lower, 0) if settings.get("positive") else lower
        return Model(
            X,
            _loss(self.loss, y, weights, per_sample, settings),
            settings.get("fit_intercept", False),
            lower=np.broadcast_to(lower, X.shape[1]),
            upper=np.broadcast_to(upper, X.shape[1]),
            rows=self.rows,
            soft=[
                (*rows, (alpha if rule.tau is None else rule.tau) * rule.weight)
                for rule, rows in self.soft
            ],
            offset=np.c_[per_sample.get("offset", 0)]
            * (self.loss in ("logistic", "cox")),
            **self._penalty(alpha, _deviations(X, weights, settings), y, settings),
        )

    def _penalty(self, alpha, scales, y, settings):
        v = settings.get("penalty_weights")
        v, p = np.ones(len(scales)) if v is None else v, len(scales)
        ratio, labels = settings.get("l1_ratio", 1), settings.get("feature_groups")
        l1, groups = alpha * ratio * v * scales, []
        if "MultiTask" in (name := type(self.estimator).__name__):
            groups = [
                (np.arange(j, y.shape[1] * p, p), np.full(y.shape[1], l1[j]))
                for j in range(p)
            ]
            l1 = 0 * l1
        elif labels is not None:
            share, l1 = settings["group_ratio"], (1 - settings["group_ratio"]) * l1
            count = len(set(y)) if self.loss == "multinomial" and len(set(y)) > 2 else 1
            for at in (np.flatnonzero(labels == label) for label in set(labels)):
                factors = alpha * ratio * share * np.linalg.norm(v[at]) * scales[at]
                groups += [(at + k * p, factors) for k in range(count) if factors.any()]
        terms = {
            "l1": l1,
            "ridge": alpha * (1 - ratio) * v * scales**2,
            "groups": groups,
        }
        tau = alpha if settings.get("tau", 0) is None else settings.get("tau", 0)
        if tau < np.inf:
            terms["falls"] = tau * settings.get("increasing", True)
            terms["rises"] = tau * (name == "FusedLasso" or not terms["falls"])
        return terms


def _deviations(X, weights, settings):
    if not settings.get("standardize"):
        return np.ones(X.shape[1])
    deviations = np.sqrt(weights @ (X - weights @ X) ** 2)
    return np.where(np.ptp(X, axis=0) > 0, deviations, 1)


def _loss(name, y, weights, per_sample, settings):
    if name == "cox":
        return CoxLoss(y, weights, per_sample["strata"], settings["ties"])
    if name == "tweedie":
        return TweedieLoss(y, weights, per_sample["offset"], settings["power"])
    if dispersion := settings.get("dispersion"):
        return NegativeBinomialLoss(y, weights, per_sample["offset"], 1 / dispersion)
    if name in ("poisson", "negative binomial"):
        return PoissonLoss(y, weights, per_sample["offset"])
    if name in ("logistic", "multinomial"):
        return ClassLoss(np.unique(y, return_inverse=True)[1], weights)
    shape = {key: settings[key] for key in ("delta", "quantile") if key in settings}
    y = y.reshape(len(y), -1) - np.c_[per_sample.get("offset", 0)]
    return ResidualLoss(name, y, weights, **shape)


def _outcome(rng, X, loss):
    """The target, further arguments of `fit`, and the loss's own settings."""
    y, n = draw.random_target(rng, X), len(X)
    given = {"sample_weight": draw.random_weights(rng, n)}
    scores = (y - y.mean()) / (y.std() or 1)
    if loss == "cox":
        given["strata"] = rng.integers(rng.choice([1, 3]), size=n)
        ties = str(rng.choice(["efron", "breslow"]))
        return draw.random_survival(rng, scores), given, {"ties": ties}
    settings = {"fit_intercept": rng.random() < 0.7}
    if loss == "poisson":
        given["offset"] = rng.standard_normal(n) * rng.integers(2)
        y = rng.poisson(np.exp(scores + given["offset"] + rng.choice([-1, 0, 3])))
        return np.append(1, y[1:]), given, settings
    if loss in ("logistic", "multinomial"):
        y = np.digitize(
            2 * scores + rng.logistic(size=n), [0] if loss == "logistic" else [-1, 1]
        )
        y = np.append([0, 1], y[2:])
        if given["sample_weight"] is not None:  # no class may vanish
            given["sample_weight"][np.unique(y, return_index=True)[1]] = 1
        return y, given, settings
    y = [y, y, y, y, y + 20 * np.eye(n)[0], X[:, 0] - 2 * X[:, -1], 0 * y + 3][
        rng.integers(7)
    ]
    return y, given, settings


def _loss_settings(rng, loss):
    if loss not in RESIDUAL_LOSSES:
        return {}
    delta, quantile = rng.choice([0.05, 0.5, 3]), rng.choice([0.1, 0.5, 0.75, 0.98])
    quantile = quantile if loss == "quantile" else 0.5
    return {"loss": loss, "delta": delta, "quantile": quantile}


def no_rows(p):
    return np.empty((0, p)), np.empty(0), np.empty(0)


def _limited(matrix, lower, upper):
    return matrix, np.full(len(matrix), lower * 1.0), np.full(len(matrix), upper * 1.0)


def _shape(rng, p):
    """A `constraints` argument, its rows, and a point that meets them."""
    kind, zero, every = rng.integers(13), np.zeros(p), np.eye(p)
    if kind == 0:
        return "zero_sum", _limited(np.ones((1, p)), 0, 0), zero
    if kind == 1:
        return "sum_to_one", _limited(np.ones((1, p)), 1, 1), every[rng.integers(p)]
    if kind == 2:
        rises = rng.random() < 0.5
        steps = np.diff(every, axis=0) * (1 if rises else -1)
        return Monotone(increasing=rises), _limited(steps, 0, np.inf), zero
    if kind == 3 and p > 2:
        rule, sign = [(Convex, 1), (Concave, -1)][rng.integers(2)]
        return rule(), _limited(sign * np.diff(every, 2, axis=0), 0, np.inf), zero
    if kind == 4:
        labels = np.unique(rng.integers(1 + p // 4, size=p), return_inverse=True)[1]
        groups = {k: np.flatnonzero(labels == k).tolist() for k in set(labels.tolist())}
        matrix, lower = np.eye(len(groups))[labels].T, rng.choice([0, -1])
        return GroupSums(groups, lower=lower, upper=0), _limited(matrix, lower, 0), zero
    point = rng.integers(-2, 3, size=p) * (rng.random(p) < rng.choice([0, 0.3])) / 2
    if kind >= 8:
        return None, no_rows(p), point
    rows = draw.random_rows(rng, point)
    if kind == 5 and p <= 40:  # enough for the interior-point method
        matrix = rng.integers(-1, 2, size=(60, p)) * (rng.random((60, p)) < 0.3) * 1.0
        rows = LinearConstraint(matrix, matrix @ point - rng.choice([0, 0.5, 2], 60))
    return rows, (sparse.csr_array(rows.A).toarray(), rows.lb, rows.ub), point


def _restrictions(rng, p):
    constraints, rows, point = _shape(rng, p)
    settings = {"constraints": constraints}
    if rng.random() < 0.35:
        rooms = rng.choice([0, 0.5, 1, np.inf], (2, p))
        settings["bounds"] = point - rooms[0], point + rooms[1]
    if rng.random() < 0.3:
        settings["penalty_weights"] = rng.choice([0, 0.5, 1, 1, 1, 1, 3], p)
    settings["positive"] = bool(rng.random() < 0.15 and point.min() >= 0)
    return settings, rows


def _penalties(rng, p):
    settings = {"l1_ratio": rng.choice([1, 1, 1, 1, 0.5, 0])}
    if rng.random() < 0.15:
        settings["feature_groups"] = rng.integers(1 + p // 3, size=p)
        settings["group_ratio"] = rng.choice([1, 0.5])
    return settings


def _constrained(rng, X):
    loss = str(rng.choice(LOSSES))
    X = X[:, : 50 if loss == "multinomial" else None]  # each class has its own columns
    y, given, settings = _outcome(rng, X, loss)
    restrictions, rows = _restrictions(rng, X.shape[1])
    settings |= restrictions | _penalties(rng, X.shape[1]) | _loss_settings(rng, loss)
    if loss == "squared_error" and rng.random() < 0.2:
        y = np.c_[y, y[::-1], draw.random_target(rng, X), 0 * y]
    kind = CONSTRAINED.get(loss, so.ConstrainedLasso)
    return Case(
        kind(standardize=rng.random() < 0.2, **settings), X, y, given, loss, rows
    )


def _log_contrast(rng, X):
    (n, p), loss = X.shape, str(rng.choice([k for k in LOSSES if k != "poisson"]))
    counts = np.floor(np.exp(2 * X.clip(-3, 3))) * (rng.random((n, p)) < 0.7)
    counts[:, 0] += 1
    logs = np.log(np.where(counts > 0, counts, 0.5))
    y, given, settings = _outcome(rng, logs, loss)
    labels = np.arange(p) % rng.choice([1, 1, max(1, p // 3)])
    settings |= _penalties(rng, p) | _loss_settings(rng, loss)
    settings["subcompositions"] = labels if labels.any() else None
    rows = _limited(np.eye(labels.max() + 1)[labels].T, 0, 0)
    kind = LOG_CONTRAST.get(loss, so.LogContrastRegressor)
    return Case(kind(**settings), counts, y, given, loss, rows, features=logs)


def _ordered(rng, X):
    y, given, settings = _outcome(rng, X, "squared_error")
    tau, p = [None, None, 0, 0.01, 1, np.inf][rng.integers(6)], X.shape[1]
    settings |= {"tau": tau, "positive": rng.random() < 0.3}
    if rng.random() < 0.5:
        estimator, upper, sign = so.FusedLasso(**settings), 0, 1
    else:
        sign, upper = rng.choice([1, -1]), np.inf
        estimator = so.NearlyIsotonicRegressor(increasing=bool(sign > 0), **settings)
    forced = _limited(sign * np.diff(np.eye(p), axis=0), 0, upper)
    rows = forced if tau == np.inf else no_rows(p)
    return Case(estimator, X, y, given, "squared_error", rows)


def _stand_in(rng, X):
    y, given, settings = _outcome(rng, X, "squared_error")
    settings |= {"l1_ratio": rng.choice([1, 1, 0.5]), "tol": 1e-6}
    if rng.random() < 0.5:
        estimator = so.ElasticNet(positive=rng.random() < 0.3, **settings)
    else:
        estimator = so.MultiTaskElasticNet(**settings)
        y = np.c_[y, [y, draw.random_target(rng, X)][rng.integers(2)]]
    return Case(estimator, X, y, given, "squared_error", no_rows(X.shape[1]))


def _exact_path(rng, X):
    y, given, settings = _outcome(rng, X, "squared_error")
    restrictions, rows = _restrictions(rng, X.shape[1])
    estimator = so.ExactLassoPath(**settings, **restrictions)
    return Case(estimator, X, y, given, "squared_error", rows)


def _rescale(rng, case):
    """Most problems stay as they are. Counts always do."""
    kinds = ["plain"] * 12 + ["units", "offset", "columns", "wild columns"]
    case.scaling, p = str(rng.choice(kinds)), case.X.shape[1]
    if case.features is not None:
        case.scaling = "plain"
    elif case.scaling == "units":
        case.X = case.X * 10.0 ** rng.integers(-8, 9)
        if case.loss in RESIDUAL_LOSSES:
            case.y = case.y * 10.0 ** rng.integers(-8, 9)
    elif case.scaling == "offset":
        case.X = case.X + 10.0 ** rng.integers(1, 7, p) * (rng.random(p) < 0.5)
    elif case.scaling != "plain":
        reach = 18 if "wild" in case.scaling else 4
        case.X = case.X * 10.0 ** rng.integers(-reach, reach + 1, p)


def _alpha(rng, case):
    X = case.X if case.features is None else case.features
    top = np.median(X.std(axis=0)) or 1.0
    if getattr(case.estimator, "standardize", False):
        top = 1.0
    if case.loss == "squared_error":
        top *= case.y.std() or 1.0
    return float(top * rng.choice([0, 1e-3, 0.01, 0.01, 0.05, 0.05, 0.2, 0.2, 2]))


def _add_explained_part(rng, case):
    """A part of y that is 1e6 to 1e12 times the rest, and that one column explains.

    Either the column is as large as the part, or its coefficient is.
    """
    j, size = rng.integers(case.X.shape[1]), 10.0 ** rng.integers(6, 13)
    column = rng.standard_normal(len(case.X))
    part = column * size * (case.y.std() or 1)
    case.X[:, j] = column if rng.random() < 0.5 else part
    case.y = (case.y.T + part).T
    if hasattr(case.estimator, "penalty_weights") and rng.random() < 0.6:
        weights = case.estimator.penalty_weights
        weights = np.ones(case.X.shape[1]) if weights is None else weights.copy()
        weights[j] = 0
        case.estimator.set_params(penalty_weights=weights)


def _add_far_outliers(rng, case):
    index = rng.choice(len(case.y), 1 + len(case.y) // 15, replace=False)
    sizes = 10.0 ** rng.integers(5, 11, len(index)) * (case.y.std() or 1)
    case.y = case.y.copy()
    case.y[index] = rng.choice([-1, 1, 1], len(index)) * sizes


def _mix_units(rng, case):
    """As in a table of shares, ages, incomes and years, none of them centred."""
    p = case.X.shape[1]
    case.X = (case.X + rng.choice([0, 3, 2000], p)) * rng.choice([1e-3, 1, 10, 1e5], p)


def _add_hardship(rng, case):
    """To about half of the problems whose columns are plain, once alpha is chosen."""
    kinds = {"none": None}
    if case.features is None:
        kinds["mixed units"] = _mix_units
        if case.loss in RESIDUAL_LOSSES:
            kinds["explained part"] = _add_explained_part
    if case.loss in ("huber", "quantile"):
        kinds["far outliers"] = _add_far_outliers
    odds = np.array([1, 1, 1, 3][: len(kinds)])  # few problems can have the last kind
    case.hardship = str(rng.choice(list(kinds), p=odds / odds.sum()))
    if case.scaling != "plain" or rng.random() < 0.25:
        case.hardship = "none"
    if add := kinds[case.hardship]:
        add(rng, case)


def _vary_outcome(rng, case):
    """Make amounts or overdispersed counts of some counts, or add an offset."""
    if case.loss == "poisson" and rng.random() < 0.7:
        case.loss = str(rng.choice(list(LOG_LINK)))
        case.y, own = draw.random_amounts(rng, case.y + 0.3, case.loss)
        case.estimator = LOG_LINK[case.loss](**case.estimator.get_params(), **own)
    takes_offset = has_fit_parameter(case.estimator, "offset")
    if takes_offset and case.loss != "multinomial" and rng.random() < 0.2:
        unit = case.y.std() if case.loss in RESIDUAL_LOSSES else 2
        case.per_sample.setdefault("offset", rng.normal(unit, unit, len(case.y)))


def _soft_shape(rng, p):
    """A constraint that may contradict any other, and its rows."""
    kind, every = rng.integers(8), np.eye(p)
    if kind == 0:
        return Equal(), _limited(np.diff(every, axis=0), 0, 0)
    if kind == 1 and (degree := rng.integers(1, 3)) + 1 < p:
        rows = _limited(np.diff(every, degree + 1, axis=0), 0, 0)
        return Polynomial(degree=degree), rows
    if kind == 2:
        weights = np.triu(
            rng.choice([1, 0.5], (p, p)) * (rng.random((p, p)) < 4 / p), 1
        )
        i, j = weights.nonzero()
        rows = _limited((every[i] - every[j]) * weights[i, j, np.newaxis], 0, 0)
        return Equal(graph=sparse.csr_array(weights + weights.T)), rows
    if kind == 3:  # turnover, perhaps with a free band
        held, band = rng.integers(-1, 3, size=p) / 4, rng.choice([0, 0.1])
        rows = every, held - band, held + band
        return LinearConstraint(*rows), rows
    while (found := _shape(rng, p))[0] is None:
        pass
    return found[:2]


def _add_soft_rows(rng, case):
    takes_them = type(case.estimator).__name__.startswith("Constrained")
    if not takes_them or rng.random() >= SOFT_SHARE:
        return
    unit = case.estimator.alpha or _alpha(rng, case)
    for _ in range(rng.choice([1, 1, 2])):
        constraint, rows = _soft_shape(rng, case.X.shape[1])
        tau = None if rng.random() < 0.5 else unit * rng.choice([0, 0.1, 1, 10, 1e4])
        case.soft.append((Soft(constraint, tau, weight=rng.choice([1, 1, 0.3])), rows))
    rules = [case.estimator.constraints, *(rule for rule, _ in case.soft)]
    case.estimator.set_params(constraints=rules)


def random_case(rng, with_hardships=True):
    n, p = rng.choice([3, 8, 20, 40]), rng.choice(list(WIDTHS), p=list(WIDTHS.values()))
    builders = (
        [_constrained] * 14 + [_log_contrast, _ordered] * 2 + [_stand_in, _exact_path]
    )
    case = builders[rng.integers(len(builders))](rng, draw.random_design(rng, n, p))
    _rescale(rng, case)
    case.form = str(rng.choice(list(FORMATS)))
    case.estimator.set_params(alpha=_alpha(rng, case))
    if with_hardships:
        apart, later, last = rng.spawn(3)  # so that a seed's other draws stay the same
        _vary_outcome(later, case)
        _add_soft_rows(last, case)
        _add_hardship(apart, case)
        if isinstance(case.estimator, STAND_INS) and apart.random() < 0.3:
            case.form = "float32"  # to which a stand-in rounds its result
    if case.form == "float32":
        case.X = case.X.astype(np.float32).astype(float)
    if hasattr(case.estimator, "solver"):
        solvers = ["auto"] * 12 + ["newton", "active_set"]
        solvers += ["cd"] * 2 * (case.loss not in ("sqrt", "quantile"))
        case.estimator.set_params(solver=str(rng.choice(solvers)))
        case.estimator.set_params(tol=rng.choice([1e-6, 1e-6, 1e-6, 1e-9]))
    return case
