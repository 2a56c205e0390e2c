"""The rules for scalar parameters, which mean the same in every estimator."""

from collections.abc import Callable, Mapping
from numbers import Integral, Real
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from .notices import quoted, warn

# Naming the built-in type first spares the slow check against an abstract class.
_REAL, _INTEGRAL = (float, Real), (int, Integral)
_NO_DEFAULTS: Mapping[str, Any] = MappingProxyType({})


class Rule(NamedTuple):
    accepts: Callable[[Any], bool]
    description: str

    def __or__(self, other: "Rule") -> "Rule":
        return Rule(
            lambda value: self.accepts(value) or other.accepts(value),
            f"{self.description} or {other.description}",
        )


def real(holds: Callable[[Any], Any], description: str) -> Rule:
    return Rule(lambda v: isinstance(v, _REAL) and bool(holds(v)), description)


def integer(least: int) -> Rule:
    return Rule(
        lambda v: isinstance(v, _INTEGRAL) and int(v) >= least,
        f"an integer of at least {least}",
    )


def one_of(*options: str) -> Rule:
    return Rule(
        lambda v: isinstance(v, str) and v in options, " or ".join(map(repr, options))
    )


NONE = Rule(lambda v: v is None, "None")
BOOLEAN = Rule(lambda v: isinstance(v, bool | np.bool_), "True or False")
ARRAY = Rule(lambda v: hasattr(v, "__len__") and not isinstance(v, str), "an array")
CALLABLE = Rule(callable, "a function")
NON_NEGATIVE = real(lambda v: 0 <= v < np.inf, "a finite number of at least 0")
POSITIVE = real(lambda v: 0 < v < np.inf, "a finite number above 0")
CHARGE = real(lambda v: v >= 0, "a number of at least 0, or inf")
SHARE = real(lambda v: 0 <= v <= 1, "a number from 0 to 1")
SHARES = Rule(
    lambda v: np.ndim(v) == 1 and len(v) > 0 and all(map(SHARE.accepts, v)),
    "a list of these",
)
_MAPPING = Rule(lambda v: isinstance(v, Mapping), "a dict")
_GENERATOR = Rule(lambda v: isinstance(v, np.random.RandomState), "a RandomState")

RULES = {
    "alpha": NON_NEGATIVE,
    "alphas": integer(1) | ARRAY,
    "class_weight": one_of("balanced") | _MAPPING | NONE,
    "concavity": real(lambda v: 1 < v < np.inf, "a finite number above 1") | NONE,
    "copy_X": BOOLEAN,
    "criterion": one_of("aic", "bic") | NONE,
    "delta": POSITIVE,
    "dispersion": one_of("auto") | NON_NEGATIVE,
    "eps": POSITIVE,
    "fit_intercept": BOOLEAN,
    "group_ratio": SHARE,
    "increasing": BOOLEAN,
    "l1_ratio": SHARE,
    "log_transform": BOOLEAN,
    "loss": one_of("squared_error", "huber", "sqrt", "quantile"),
    "max_iter": integer(1) | NONE,
    "max_knots": integer(1),
    "n_jobs": Rule(lambda v: isinstance(v, Integral), "an integer") | NONE,
    "noise_variance": POSITIVE | NONE,
    "positive": BOOLEAN,
    "power": real(lambda v: 1 <= v <= 2, "a number from 1 to 2"),
    "precompute": BOOLEAN | one_of("auto") | ARRAY,
    "pseudocount": one_of("auto") | POSITIVE,
    "quantile": real(lambda v: 0 < v < 1, "a number strictly between 0 and 1"),
    "random_state": integer(0) | _GENERATOR | NONE,
    "relax": SHARE,
    "rule": one_of("min", "1se"),
    "scoring": Rule(lambda v: isinstance(v, str), "a scorer's name") | CALLABLE | NONE,
    "selection": one_of("cyclic", "random"),
    "shrinkage": one_of("lasso", "mcp", "scad"),
    "solver": one_of("auto", "newton", "active_set", "cd"),
    "standardize": BOOLEAN,
    "tau": CHARGE | NONE,
    "ties": one_of("efron", "breslow"),
    "tol": NON_NEGATIVE,
    "tree_power": real(np.isfinite, "a finite number"),
    "verbose": BOOLEAN | integer(0),
    "warm_start": BOOLEAN,
}


def check_parameters(
    owner: str,
    values: Mapping[str, Any],
    rules: Mapping[str, Rule] = RULES,
    defaults: Mapping[str, Any] = _NO_DEFAULTS,
) -> None:
    """Check those of `values` that have a rule, and are not the very `defaults`."""
    for name, value in values.items():
        if name not in rules or (name in defaults and value is defaults[name]):
            continue
        if not rules[name].accepts(value):
            raise ValueError(
                f"The {name!r} parameter of {owner} must be "
                f"{rules[name].description}. Got {quoted(value)} instead."
            )
    if values.get("concavity") is not None:
        _check_concavity(owner, values["concavity"], values["shrinkage"])
    if values.get("shrinkage", "lasso") != "lasso" and not np.any(values["l1_ratio"]):
        warn(
            f"shrinkage={values['shrinkage']!r} has no effect with l1_ratio=0, which "
            "leaves only the ridge term."
        )
    is_quantile_model = values.get("loss", "quantile") == "quantile"
    if values.get("quantile", 0.5) != 0.5 and not is_quantile_model:
        warn(
            f"quantile={values['quantile']} has no effect with "
            f"loss={values['loss']!r}. Set loss='quantile' to fit that quantile."
        )


def _check_concavity(owner: str, concavity: float, shrinkage: str) -> None:
    """At or below the limits of 1 and 2, not even one column has a unique fit."""
    if shrinkage == "lasso":
        warn(
            f"concavity={concavity} has no effect with shrinkage='lasso'. Set "
            "shrinkage to 'mcp' or 'scad'."
        )
    elif shrinkage == "scad" and concavity <= 2:
        raise ValueError(
            f"The 'concavity' parameter of {owner} must be above 2 with "
            f"shrinkage='scad'. Got {concavity} instead."
        )
