"""One trial of the soak: draw a problem, fit it, and judge the fit."""

import time
import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .judge import judge
from .problems import FORMATS, random_case

REFUSALS = "does not apply to this model", "for an exact path", "programme over the"
# Of processor time for each alpha and target of a tiny problem, by its scaling.
MOST_SECONDS = {"uneven": 1.0, "even": 5.0}
TINY = 8000  # entries of the design and the constraints, times the classes squared


def _fit(case, rng, arrange):
    """Alpha, the target, and its coefficients, intercepts and gap; and their number."""
    estimator, X = case.estimator, FORMATS[case.form](case.X.copy())
    X = X if arrange is None else arrange(X)
    is_apart = case.y.ndim == 2 and "MultiTask" not in type(estimator).__name__
    count = case.y.shape[1] if is_apart else 1
    target, mode = rng.integers(count) if is_apart else None, rng.random()
    if mode < 0.12 and hasattr(estimator, "solver"):
        has_grid = mode < 0.08 or not getattr(estimator, "l1_ratio", 1)
        alphas = estimator.alpha * np.array([4, 1.3, 1]) if has_grid else 3
        path = estimator.path(X, case.y, alphas=alphas, eps=0.05, **case.per_sample)
        k = rng.integers(len(path.alphas))
        alpha, count = path.alphas[k], 4 * count
        parts = path.coefs[..., k], path.intercepts[..., k], path.dual_gaps[..., k]
        dispersion = None if path.dispersions is None else path.dispersions[k]
    else:
        alpha = estimator.alpha
        if mode > 0.94 and hasattr(estimator, "warm_start"):
            estimator.set_params(alpha=alpha * rng.choice([0.2, 5]), warm_start=True)
            estimator.fit(X, case.y, **case.per_sample).set_params(alpha=alpha)
            count *= 2
        estimator.fit(X, case.y, **case.per_sample)
        parts = (
            estimator.coef_,
            estimator.intercept_,
            getattr(estimator, "dual_gap_", None),
        )
        dispersion = getattr(estimator, "dispersion_", None)
    if dispersion is not None:  # a fit is judged at the value that it used
        estimator.set_params(dispersion=dispersion)
        count *= 5
    if is_apart:
        parts = [part[target] if np.ndim(part) else part for part in parts]
    return (alpha, target, np.atleast_2d(parts[0]), parts[1], parts[2]), count


def describe(case):
    settings = case.estimator.get_params()
    words = [type(case.estimator).__name__, case.loss, "{} x {}".format(*case.X.shape)]
    words += [case.scaling, case.hardship, case.form, f"{len(case.rows[0])} rows"]
    words += [f"{len(rows[0])} soft at tau={rule.tau}" for rule, rows in case.soft]
    words += [
        f"{k}={settings[k]:.3g}" for k in ("alpha", "l1_ratio", "tol") if k in settings
    ]
    words += [k for k in ("bounds", "feature_groups") if settings.get(k) is not None]
    return ", ".join([*words, settings.get("solver", "auto")])


def trial(seed, with_hardships=True, arrange=None):
    """An outcome, and a description. `arrange` gives ``X`` another form."""
    rng = np.random.default_rng(seed)
    case = random_case(rng, with_hardships)
    with warnings.catch_warnings(record=True, action="always") as heard:
        start = time.process_time()
        try:
            (alpha, target, *found), count = _fit(case, rng, arrange)
        except (ValueError, FloatingPointError) as error:
            is_expected = any(reason in str(error) for reason in REFUSALS)
            return "refused" if is_expected else "crash", f"{describe(case)}: {error}"
        seconds = (time.process_time() - start) / count
    kinds = {warning.category: warning.message for warning in heard}
    if RuntimeWarning in kinds:
        return "crash", f"{describe(case)}: {kinds[RuntimeWarning]}"
    if ConvergenceWarning in kinds:
        outcome, remark = "warned", kinds[ConvergenceWarning]
    else:
        with np.errstate(all="ignore"):
            tol = getattr(case.estimator, "tol", 0)
            remark = judge(case.model(alpha, target), *found, tol)
        outcome = "undecided" if remark is None else "wrong" if remark else "right"
    n_rows = len(case.rows[0]) + sum(len(rows[0]) for _, rows in case.soft)
    size = (len(case.X) + n_rows) * case.X.shape[1] * len(found[0]) ** 2
    spreads = case.X.std(axis=0)
    is_uneven = spreads.max() > 1e4 * spreads.min(
        where=spreads > 1e-12 * np.abs(case.X).max(axis=0), initial=np.inf
    )
    is_slow = size <= TINY and seconds > MOST_SECONDS["uneven" if is_uneven else "even"]
    if is_slow and outcome != "wrong":
        outcome, remark = "slow", f"{seconds:.1f} s, {outcome}"
    return outcome, f"{describe(case)}: {remark}"
