"""Every loss with every penalty and constraint, beside that loss's plain path."""

import statistics
import warnings
from functools import partial
from itertools import product

import numpy as np
from scipy import sparse

from .data import correlated
from .harness import Contender, capped

LOSSES = [
    "squared",
    "Huber",
    "sqrt",
    "quantile",
    "logistic",
    "classes",
    "Poisson",
    "Tweedie",
    "Gamma",
    "negative binomial",
    "Cox",
]
DESIGNS = ["wide", "tall", "one-hot"]
PENALTIES = ["plain", "ridge", "groups", "sparse groups"]
RESTRICTIONS = ["free", "positive", "zero sum", "monotone"]
N_ALPHAS, EPS, GROUP_SIZE = 30, 0.05, 5


def design(name):
    """The columns, and noisy scores of unit variance that 30 of them explain."""
    if name == "one-hot":
        rng, n_samples, n_factors = np.random.default_rng(0), 4000, 60
        levels = rng.integers(GROUP_SIZE, size=(n_samples, n_factors))
        columns = (levels + GROUP_SIZE * np.arange(n_factors)).ravel()
        starts = np.arange(n_samples + 1) * n_factors
        X = sparse.csr_array((np.ones(len(columns)), columns, starts)).tocsc()
        true = rng.choice(X.shape[1], 30, replace=False)
        y = X[:, true] @ rng.standard_normal(30) + rng.standard_normal(n_samples)
    else:
        X, y = correlated(*{"wide": (250, 2500), "tall": (4000, 150)}[name], 0.5)
    return X, (y - y.mean()) / y.std()


def outcome(loss, scores):
    rng, n = np.random.default_rng(1), len(scores)
    if loss == "logistic":
        return 2 * scores + rng.logistic(size=n) > 0
    if loss == "classes":
        return np.digitize(2 * scores + rng.logistic(size=n), [-1.5, 0, 1.5])
    if loss == "Poisson":
        return rng.poisson(np.exp(scores / 2 + 0.5))
    if loss == "Tweedie":
        return rng.gamma(rng.poisson(np.exp(scores / 4)), np.exp(scores / 4))
    if loss == "Gamma":
        return rng.gamma(2, np.exp(scores / 2))
    if loss == "negative binomial":
        return rng.poisson(rng.gamma(2, np.exp(scores / 2)))
    if loss == "Cox":
        parts = rng.random(n) < 0.7, rng.exponential(np.exp(-scores))
        return np.rec.fromarrays(parts, names="event,time")
    return scores


def model(loss, penalty, restriction, size):
    import sklearn_sparseopt as so
    from sklearn_sparseopt.constraints import Monotone

    labels = np.arange(size) // GROUP_SIZE
    settings = {
        "plain": {},
        "ridge": {"l1_ratio": 0.05},
        "groups": {"feature_groups": labels},
        "sparse groups": {"feature_groups": labels, "group_ratio": 0.5},
    }[penalty] | {
        "free": {},
        "positive": {"positive": True},
        "zero sum": {"constraints": "zero_sum"},
        "monotone": {"constraints": Monotone(list(range(20)))},
    }[restriction]
    return {
        "squared": so.ConstrainedLasso,
        "Huber": partial(so.ConstrainedLasso, loss="huber", delta=0.3),
        "sqrt": partial(so.ConstrainedLasso, loss="sqrt"),
        "quantile": partial(so.ConstrainedLasso, loss="quantile"),
        "logistic": so.ConstrainedLogistic,
        "classes": so.ConstrainedLogistic,
        "Poisson": so.ConstrainedPoisson,
        "Tweedie": so.ConstrainedTweedie,
        "Gamma": partial(so.ConstrainedTweedie, power=2),
        "negative binomial": partial(so.ConstrainedNegativeBinomial, dispersion=0.5),
        "Cox": so.ConstrainedCox,
    }[loss](**settings)


def _path(tol, X, y, cell, n_alphas):
    """Its top is part of the work. Returns the number of warnings."""
    with warnings.catch_warnings(record=True, action="always") as heard:
        model(*cell, X.shape[1]).path(X, y, alphas=n_alphas, eps=EPS)
    return len(heard)


def _time(bench, X, y, cell):
    small = {"X": X[:200, :25], "y": y[:200], "n_alphas": 1}
    bench.pose(float, small, X=X, y=y, cell=cell, n_alphas=N_ALPHAS)
    # Any rival makes a run of over 0.1 s stand alone.
    return bench.time(Contender("ours", _path), limit=bench.cap, rival=0)


@capped(3)
def grid(bench):
    """Paths of 30 alphas down to 0.05, as multiples of the same loss's plain path.

    The designs are 250 x 2,500, 4,000 x 150, and 60 factors of five levels on 4,000
    rows. A column is the geometric mean over cells: *free* has no restriction, and
    *held* is positive, under a zero sum, or with 20 coefficients monotone. *Groups*
    have five columns, with and without an l1 term, and *ridge* has ``l1_ratio=0.05``. A
    path that is *stopped* at 3 s counts as that time.
    """
    for name, loss in product(DESIGNS, LOSSES):
        if not bench.wants(label := f"{loss}, {name}"):
            continue
        X, scores = design(name)
        y = outcome(loss, scores)
        cells = {
            cell: _time(bench, X, y, (loss, *cell))
            for cell in product(PENALTIES, RESTRICTIONS)
        }
        yield {"case": label} | _summary(cells)


def _summary(cells):
    unit = cells["plain", "free"].seconds
    ratios = {cell: timing.seconds / unit for cell, timing in cells.items()}

    def mean(penalties, restrictions):
        chosen = product(penalties, restrictions)
        return statistics.geometric_mean(ratios[cell] for cell in chosen)

    groups, free, held = PENALTIES[2:], RESTRICTIONS[:1], RESTRICTIONS[1:]
    return {
        "seconds": unit,
        "held": mean(["plain"], held),
        "ridge": mean(["ridge"], RESTRICTIONS),
        "groups, free": mean(groups, free),
        "groups, held": mean(groups, held),
        "worst": max(ratios.values()),
        "stopped": sum(timing.outcome == "over" for timing in cells.values()),
        "warned": sum(not timing.counts for timing in cells.values()),
    }
