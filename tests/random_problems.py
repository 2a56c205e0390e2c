"""Seeded small problems, most of them degenerate in some way."""

import os

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint


def seeds(count):
    """`count` seeds, times ``SPARSEOPT_SEEDS`` for a longer run."""
    return range(count * int(os.environ.get("SPARSEOPT_SEEDS", "1")))


def random_design(rng, n=None, p=None):
    n, p = n or rng.choice([3, 8, 20, 50]), p or rng.choice([2, 6, 15, 40, 130])
    kind = rng.integers(5)
    if kind == 0:
        return rng.integers(2, size=(n, p)).astype(float)
    if kind == 1:
        return rng.integers(-2, 3, size=(n, p)).astype(float)
    X = rng.standard_normal((n, p))
    if kind == 2:
        X = np.cumsum(X, axis=1) / np.sqrt(p)
    if kind == 3 and p >= 6:
        X[:, 1], X[:, 2], X[:, 3] = X[:, 0], -X[:, 0], X[:, 4] + X[:, 5]
        X[:, -1] = rng.choice([0.0, 2.0])
    return X


def random_target(rng, X):
    true = rng.standard_normal(X.shape[1]) * (rng.random(X.shape[1]) < 0.3)
    y = X @ true + rng.standard_normal(len(X)) + 1
    return np.round(y) if rng.random() < 0.4 else y


def random_rows(rng, point):
    """Equalities and inequalities that `point` meets, often with no slack."""
    q, p = rng.choice([1, 2, 5, 9]), len(point)
    kind = rng.integers(4)
    if kind == 0:
        C = rng.standard_normal((q, p))
    elif kind == 1:
        C = rng.integers(-1, 2, size=(q, p)).astype(float)
    elif kind == 2:
        C = (rng.integers(q, size=p) == np.arange(q)[:, None]).astype(float)
    else:
        C = np.diff(np.eye(p), axis=0)[:q]
    if rng.random() < 0.3:
        C = np.vstack([C, C[0] + C[-1]])
    lower, upper = C @ point, C @ point
    if rng.random() < 0.65:
        lower = lower - rng.choice([0, 0, 0.5, np.inf], len(C))
        upper = upper + rng.choice([0, 0, 0.5, np.inf], len(C))
    return LinearConstraint(sparse.csr_array(C) if kind == 3 else C, lower, upper)


def random_restrictions(rng, p, with_rows=True):
    """Feasible values for `constraints`, `bounds` and `penalty_weights`."""
    point = rng.integers(-2, 3, size=p) * (rng.random(p) < rng.choice([0, 0.3])) / 2
    settings = {}
    if with_rows:
        settings["constraints"] = random_rows(rng, point)
    if rng.random() < 0.5:
        settings["bounds"] = (
            point - rng.choice([0, 0.5, 1, np.inf], p),
            point + rng.choice([0, 0.5, 1, np.inf], p),
        )
    if rng.random() < 0.4:
        settings["penalty_weights"] = rng.choice([0, 0.5, 1, 1, 1, 1, 3], p)
    return settings


def random_weights(rng, n):
    if rng.random() < 0.7:
        return None
    return np.append([1.0, 2.0], rng.integers(4, size=n - 2))


def random_lasso(seed, with_rows):
    """``X``, ``y``, sample weights, and the arguments of a ConstrainedLasso."""
    rng = np.random.default_rng(seed)
    X = random_design(rng)
    y = random_target(rng, X)
    settings = random_restrictions(rng, X.shape[1], with_rows)
    top = np.abs(X.T @ y).max() / len(y)
    settings["alpha"] = top * rng.choice([0, 1e-3, 0.02, 0.02, 0.2, 0.2, 2])
    settings["l1_ratio"] = rng.choice([1, 1, 1, 1, 0.5, 0])
    settings["fit_intercept"] = bool(rng.integers(2))
    return X, y, random_weights(rng, len(y)), settings


def random_robust_lasso(seed, loss):
    X, y, weights, settings = random_lasso(30_000 + seed, with_rows=seed % 2 == 0)
    y[0] += 20 * (seed % 4 < 2)
    settings["alpha"] /= 3
    return (
        X,
        y,
        weights,
        settings
        | {
            "loss": loss,
            "delta": [0.05, 0.5, 3][seed % 3],
            "quantile": [0.5, 0.1, 0.5, 0.75, 0.98][seed % 5 * (loss == "quantile")],
        },
    )


def random_survival(rng, scores):
    """Often with ties, and with late entry."""
    n = len(scores)
    y = np.empty(n, [("event", bool), ("time", float), ("start", float)])
    y["event"], y["time"] = rng.random(n) < 0.7, rng.exponential(np.exp(-scores))
    y["event"][0] = True
    if rng.random() < 0.6:
        y["time"] = np.ceil(y["time"] * rng.choice([1, 5]))
    y["start"] = np.floor(y["time"] * rng.uniform(-0.5, 1, n) * 4) / 4
    return y if rng.random() < 0.5 else y[["event", "time"]]


def random_amounts(rng, means, family):
    """Amounts or overdispersed counts, the first one positive, and a setting."""
    amounts = rng.gamma(1.5, means * rng.choice([0.3, 1, 20]))
    if family == "negative binomial":
        dispersion = ["auto", "auto", 0.01, 0.5, 8.0][rng.integers(5)]
        return np.append(1, rng.poisson(amounts)[1:]), {"dispersion": dispersion}
    power = rng.choice([1.02, 1.3, 1.5, 1.97, 2, 2])
    amounts[1:] *= (power == 2) | (rng.random(len(means) - 1) < 0.6)
    return amounts, {"power": power}


def random_likelihood(seed, family):
    """``X``, ``y``, the arguments of `fit`, and those of a constrained estimator."""
    rng = np.random.default_rng(50_000 + seed)
    X = random_design(rng, rng.choice([8, 20, 50]), rng.choice([2, 6, 15, 40]))
    (n, p), scores = X.shape, random_target(rng, X)
    scores = (scores - scores.mean()) / (scores.std() or 1)
    settings = random_restrictions(rng, p, with_rows=seed % 2)
    settings["alpha"] = rng.choice([0, 1e-3, 0.01, 0.01, 0.05, 0.05, 0.5])
    settings["l1_ratio"] = rng.choice([1, 1, 1, 0.5, 0])
    settings["standardize"] = rng.random() < 0.3
    if rng.random() < 0.25:
        settings["feature_groups"] = rng.integers(1 + p // 3, size=p)
        settings["group_ratio"] = rng.choice([1, 0.5])
    given = {"sample_weight": random_weights(rng, n)}
    if family == "cox":
        given["strata"] = rng.integers(rng.choice([1, 3]), size=n)
        settings["ties"] = rng.choice(["efron", "breslow"])
        return X, random_survival(rng, scores), given, settings
    settings["fit_intercept"] = rng.random() < 0.7
    if family in ("tweedie", "negative binomial"):
        given["offset"] = rng.standard_normal(n) * rng.integers(2)
        y, own = random_amounts(rng, np.exp(scores + given["offset"]), family)
        return X, y, given, settings | own
    if family == "poisson":
        given["offset"] = rng.standard_normal(n) * rng.integers(2)
        y = rng.poisson(np.exp(scores + given["offset"] + rng.choice([-1, 0, 3])))
        return X, np.append(1, y[1:]), given, settings
    cuts = [0] if family == "logistic" else [-1, 1]
    y = np.digitize(2 * scores + rng.logistic(size=n), cuts)
    return X, np.append([0, 1], y[2:]), given, settings


def random_sparse(rng, shape, density):
    """The same CSC matrix with any SciPy, and with 32-bit indices for scikit-learn."""
    count = int(density * np.prod(shape))
    places = tuple(rng.integers(size, size=count, dtype=np.int32) for size in shape)
    return sparse.csc_array((rng.uniform(0.5, 1, count), places), shape=shape)
