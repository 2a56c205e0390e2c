"""Insurance tariffs from data frames with factors, beside glum."""

from functools import partial

import numpy as np
from sklearn.metrics import mean_tweedie_deviance

from . import data
from .harness import Contender, capped
from .lasso_peers import ladder

POWERS = {"Poisson": 1, "Gamma": 2, "Tweedie": 1.5}
SHARES = {"motor_claims": [0.1, 0.01], "portfolio": [0.01]}  # of alpha_max
LEVELS = [22, 2, 3, 5, 8, 12, 20, 30, 50, 150]  # of the generated factors


def motor_claims():
    """The rating factors, and each policy's exposure, claims and their cost."""
    import pandas as pd

    table = pd.read_csv(data.SHARED / "data" / "motor_claims.csv.gz")
    names = ["bm", "coverage", "sex", "fuel", "use", "fleet", "postcode"]
    numbers = table[["ageph", "power", "agec", "long", "lat"]]
    X = table[names].astype("category").join((numbers - numbers.mean()) / numbers.std())
    return X, *(table[name].to_numpy(float) for name in ("expo", "nclaims", "amount"))


def portfolio(n_samples=600_000):
    """As `motor_claims`. Half the factors have no effect, and `bm` a rising one."""
    import pandas as pd

    rng, columns, scores = np.random.default_rng(0), {}, np.zeros(n_samples)
    for k, count in enumerate(LEVELS):
        codes = rng.choice(count, n_samples, p=rng.dirichlet(np.full(count, 3.0)))
        effects = rng.normal(0, 0.2, count) * (k % 2 == 0)
        scores += (effects if k else np.sort(effects))[codes]
        columns[f"factor{k}" if k else "bm"] = pd.Categorical(codes)
    for k in range(3):
        columns[f"number{k}"] = rng.standard_normal(n_samples)
        scores += 0.1 * k * columns[f"number{k}"]
    exposure = rng.uniform(0.1, 1, n_samples)
    claims = rng.poisson(0.2 * exposure * np.exp(scores)) * 1.0
    cost = rng.gamma(1.5 * claims, 800 * np.exp(scores / 2))
    return pd.DataFrame(columns), exposure, claims, cost


def _target(family, X, exposure, claims, cost):
    """Claims a year, the cost of a claim, or the cost of a year; with their weights."""
    if family == "Gamma":
        rows = cost > 0
        return X[rows], cost[rows] / claims[rows], claims[rows]
    return X, (claims if family == "Poisson" else cost) / exposure, exposure


def _model(power, alpha, by_factor=False, tol=1e-6):
    from sklearn_sparseopt import ConstrainedPoisson, ConstrainedTweedie
    from sklearn_sparseopt.constraints import Monotone

    kind = (
        ConstrainedPoisson if power == 1 else partial(ConstrainedTweedie, power=power)
    )
    model = kind(alpha, categorical_features="from_dtype", tol=tol)
    if by_factor:
        model.set_params(feature_groups="factors", constraints=Monotone("bm"))
    return model


def ours(tol, X, y, weights, power, alpha, by_factor=False):
    model = _model(power, alpha, by_factor, tol).fit(X, y, weights)
    return model.coef_, model.intercept_


def glum(tol, X, y, weights, power, alpha):
    from glum import GeneralizedLinearRegressor, TweedieDistribution

    family = {1: "poisson", 2: "gamma"}.get(power) or TweedieDistribution(power)
    options = {"l1_ratio": 1, "gradient_tol": tol * alpha, "max_iter": 1000}
    model = GeneralizedLinearRegressor(
        alpha=alpha, family=family, link="log", **options
    )
    model.fit(X, y, sample_weight=weights)
    return model.coef_, model.intercept_


OURS = Contender("ours", ours, (1e-6,))
BY_FACTOR = Contender("ours", partial(ours, by_factor=True), (1e-6,))
GLUM = Contender("glum", glum, ladder(-1, 6), "glum")


def objective(X, y, weights, power, alpha, result):
    """Both packages list each factor's levels in its place, and drop none."""
    coef, logs, first = result[0], np.full(len(X), result[1]), 0
    for _, column in X.items():
        if column.dtype == "category":
            logs += coef[first:][column.cat.codes]
            first += len(column.cat.categories)
        else:
            logs += coef[first] * column.to_numpy()
            first += 1
    deviance = mean_tweedie_deviance(
        y, np.exp(logs), sample_weight=weights, power=power
    )
    return deviance / 2 + alpha * np.abs(coef).sum()


def _cases(bench):
    """Each label, with its inputs."""
    for name, shares in SHARES.items():
        if name == "motor_claims" and not data.HAS_SHARED:
            continue
        table = motor_claims() if name == "motor_claims" else portfolio()
        for family, power in POWERS.items():
            X, y, weights = _target(family, *table)
            top = _model(power, 1).path(X, y, alphas=1, sample_weight=weights).alphas[0]
            for share in shares:
                if bench.wants(label := f"{name}, {family} {share}"):
                    inputs = {"X": X, "y": y, "weights": weights, "power": power}
                    yield label, inputs | {"alpha": share * top}


def _pose(bench, error, inputs):
    small = {name: inputs[name][:3000] for name in ("X", "y", "weights")}
    bench.pose(error, small, **inputs)


def _excess(value, best, result):
    return value(result) / best - 1


@capped(20)
def frames(bench):
    """Poisson, Gamma and Tweedie lassos, from a frame with factors to the fit.

    ``motor_claims`` has 163,212 policies and 617 levels, and ``portfolio`` 600,000
    generated ones and 302 levels. The Gamma model takes only those with a claim. The
    number is alpha, as a share of alpha_max.
    """

    def timed():
        for label, inputs in _cases(bench):
            value = partial(objective, *inputs.values())
            _pose(bench, partial(_excess, value, value(ours(1e-10, **inputs))), inputs)
            yield label, bench.time(OURS), None

    return bench.compare(timed(), [GLUM])


def whole_factors(bench):
    """The fits of ``frames``, and the same with each factor a group and one monotone.

    *Grouped* is that fit's time over the plain one's. *Memory* is the plain fit's peak
    beyond its input, over the size of the frame. A factor takes one or two bytes a row
    there, so *per entry* also gives that peak in bytes for each cell of the frame.
    """
    for label, inputs in _cases(bench):
        _pose(bench, lambda result: 0.0, inputs)
        plain, peak, X = bench.time(OURS).seconds, bench.peak_memory(OURS), inputs["X"]
        yield {
            "case": label,
            "seconds": plain,
            "grouped": bench.time(BY_FACTOR).seconds / plain,
            "memory": peak / float(X.memory_usage(index=False, deep=True).sum()),
            "per entry": peak / X.size,
        }


SUITES = [frames, whole_factors]
