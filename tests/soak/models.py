"""The package's convex objectives in plain NumPy, as the manual states them."""

from dataclasses import dataclass, field

import numpy as np
from scipy import linalg
from scipy.special import expit, logsumexp, softmax, xlogy


@dataclass
class ResidualLoss:
    """Scores have a row for each sample and a column for each output."""

    name: str
    y: np.ndarray
    weights: np.ndarray  # they sum to one
    delta: float = np.inf
    quantile: float = 0.5

    def value(self, eta):
        return self.of_residuals(self.y - eta)

    def of_residuals(self, r):
        if self.name == "quantile":
            return np.sum(self.weights @ (r * (self.quantile - (r < 0))))
        if self.name == "sqrt":
            return np.sqrt(np.sum(self.weights @ r**2))
        slopes = np.clip(r, -self.delta, self.delta) if self.name == "huber" else r
        return np.sum(self.weights @ (slopes * (r - slopes / 2)))


@dataclass
class ClassLoss:
    labels: np.ndarray
    weights: np.ndarray

    def _scores(self, eta):
        return np.c_[0 * eta, eta] if eta.shape[1] == 1 else eta

    def value(self, eta):
        scores = self._scores(eta)
        own = scores[np.arange(len(eta)), self.labels, np.newaxis]
        return self.weights @ logsumexp(scores - own, axis=1)

    def derivatives(self, eta):
        shares, last = softmax(self._scores(eta), axis=1), slice(-eta.shape[1], None)
        slopes = shares - np.eye(shares.shape[1])[self.labels]
        blocks = ((np.diag(p) - np.outer(p, p))[last, last] for p in shares)
        hessian = linalg.block_diag(*map(np.multiply, self.weights, blocks))
        return (self.weights[:, np.newaxis] * slopes[:, last]).ravel(), hessian


@dataclass
class PoissonLoss:
    y: np.ndarray
    weights: np.ndarray
    offset: np.ndarray

    def value(self, eta):
        eta, y = eta[:, 0] + self.offset, self.y
        return self.weights @ (np.exp(eta) - y * eta - y + xlogy(y, y))

    def derivatives(self, eta):
        means = np.exp(eta[:, 0] + self.offset)
        return self.weights * (means - self.y), np.diag(self.weights * means)


@dataclass
class TweedieLoss(PoissonLoss):
    power: float

    def value(self, eta):
        eta, y, a, b = eta[:, 0] + self.offset, self.y, self.power - 1, 2 - self.power
        if b == 0:
            return self.weights @ (y * np.exp(-eta) + eta - np.log(y) - 1)
        falling = y * np.exp(np.where(y > 0, -a * eta, 0))
        return self.weights @ (falling / a + np.exp(b * eta) / b - y**b / (a * b))

    def derivatives(self, eta):
        eta, a, b = eta[:, 0] + self.offset, self.power - 1, 2 - self.power
        falling = self.y * np.exp(np.where(self.y > 0, -a * eta, 0))
        rising = np.exp(b * eta)
        curvatures = self.weights * (b * rising + a * falling)
        return self.weights * (rising - falling), np.diag(curvatures)


@dataclass
class NegativeBinomialLoss(PoissonLoss):
    failures: float  # one over the dispersion

    def value(self, eta):
        eta, y, r = eta[:, 0] + self.offset, self.y, np.longdouble(self.failures)
        logs = np.logaddexp(0, eta - np.log(r)) - np.log1p(y / r)
        return self.weights @ ((y + r) * logs - y * eta + xlogy(y, y))

    def derivatives(self, eta):
        shares = expit(eta[:, 0] + self.offset - np.log(self.failures))
        expected = self.weights * (self.y + self.failures) * shares
        return expected - self.weights * self.y, np.diag(expected * (1 - shares))


class CoxLoss:
    """The risk sets are listed one by one, each as a row of logged shares."""

    def __init__(self, y, weights, strata, ties):
        start = y["start"] if "start" in y.dtype.names else -np.inf
        self.events, sets, sizes = weights * y["event"], [], []
        for stratum, time in set(zip(strata, y["time"], strict=True)):
            at_risk = (strata == stratum) & (start < time) & (time <= y["time"])
            failing = at_risk & y["event"] & (y["time"] == time)
            for k in range(count := failing.sum()):
                left = 1 - (ties == "efron") * failing * k / count
                sets.append(np.where(at_risk, np.log(len(y) * weights * left), -np.inf))
                sizes.append(weights[failing].mean())
        self.sets, self.sizes = np.array(sets), np.array(sizes)

    def value(self, eta):
        totals = logsumexp(self.sets + eta[:, 0], axis=1)
        return self.sizes @ totals - self.events @ eta[:, 0]

    def derivatives(self, eta):
        shares = softmax(self.sets + eta[:, 0], axis=1)
        expected = self.sizes @ shares
        hessian = np.diag(expected) - (shares.T * self.sizes) @ shares
        return expected - self.events, hessian


@dataclass
class Model:
    """Coefficients have a row for each output, and each row has these restrictions."""

    X: np.ndarray
    loss: object
    has_intercept: bool
    l1: np.ndarray
    ridge: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    rows: tuple  # a matrix, and its lower and upper limits
    groups: list = field(default_factory=list)  # positions in coef.ravel(), and factors
    soft: list = field(default_factory=list)  # as `rows`, each with its charge
    falls: float = 0.0
    rises: float = 0.0
    offset: object = 0.0  # a column; the other losses hold their own

    def scores(self, coef, intercept):
        return self.X @ np.longdouble(coef).T + intercept + self.offset

    def noise(self, coef, intercept):
        """A bound on the rounding error of `objective`."""
        terms = np.abs(self.X) @ np.abs(coef.T) + np.abs(intercept)
        error, eta = (
            4 * np.finfo(np.longdouble).eps * terms,
            self.scores(coef, intercept),
        )
        if not isinstance(self.loss, ResidualLoss):
            return 1e-14 + error.max()
        sizes = np.abs(self.loss.y - eta)
        error += 4 * np.finfo(np.longdouble).eps * sizes
        rises = (
            self.loss.of_residuals(s * (sizes + error))
            - self.loss.of_residuals(s * sizes)
            for s in (1, -1)
        )
        return max(rises)

    def objective(self, coef, intercept):
        """In extended precision, where the platform has it."""
        coef = np.longdouble(coef)
        steps = np.diff(coef)
        return (
            self.loss.value(self.scores(coef, intercept))
            + np.sum(self.l1 * np.abs(coef) + self.ridge * coef**2 / 2)
            + sum(
                np.hypot.reduce(k * coef.flat[at], initial=0) for at, k in self.groups
            )
            + np.sum(np.maximum(self.rises * steps, -self.falls * steps))
            + sum(charge * _misses(rows, coef).sum() for *rows, charge in self.soft)
        )

    def violations(self, coef):
        return _misses(self.rows, coef)


def _misses(rows, coef):
    matrix, lower, upper = rows
    values = coef @ matrix.T
    return np.maximum(lower - values, values - upper).clip(0)
