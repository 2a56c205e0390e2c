"""Problems built round a chosen optimum, with their objectives in 60 digits.

The optimum, its residual, the multipliers and a subgradient of the penalty are drawn
first. The columns are then tilted until those meet the optimality conditions. No solver
takes part. The optimum's entries are whole numbers, so it is exactly feasible.
"""

from dataclasses import dataclass
from decimal import Decimal, localcontext

import numpy as np

from sklearn_sparseopt._checks.survival import check_survival
from sklearn_sparseopt._problem.chain import Chain
from sklearn_sparseopt._problem.constraints import Constraints
from sklearn_sparseopt._problem.cox_loss import CoxLoss
from sklearn_sparseopt._problem.design import Block
from sklearn_sparseopt._problem.elastic_net import ElasticNet
from sklearn_sparseopt._problem.groups import Groups
from sklearn_sparseopt._problem.logistic_losses import LogisticLoss, MultinomialLoss
from sklearn_sparseopt._problem.losses import SquaredLoss
from sklearn_sparseopt._problem.poisson_loss import PoissonLoss
from sklearn_sparseopt._problem.problem import Problem
from sklearn_sparseopt._problem.robust_losses import (
    HuberLoss,
    QuantileLoss,
    SquareRootLoss,
)

N, P, LAM = 12, 8, 2.0
RESIDUAL_LOSSES = ["squared", "huber", "sqrt", "quantile"]
LIKELIHOODS = ["logistic", "multinomial", "poisson", "cox"]
exact = np.vectorize(lambda x: Decimal(float(x)), otypes=[object])


@dataclass
class Known:
    problem: Problem
    coef: np.ndarray
    theta: np.ndarray
    multipliers: np.ndarray
    columns: np.ndarray
    loss: object  # these two take and give Decimals
    penalty: object

    def excess(self, coef):
        """The objective at `coef`, less that at the optimum."""
        with localcontext(prec=60):
            values = [
                self.loss(exact(self.columns) @ w) + self.penalty(w)
                for w in (exact(coef), exact(self.coef))
            ]
            return values[0] - values[1]


def _residual_loss(rng, name):
    """A residual, a subgradient there, and the loss as a function of ``y``."""
    r, ones = rng.standard_normal(N), np.ones(N)
    if name == "squared":
        return r, r, SquaredLoss, lambda r: r @ r / 2
    if name == "sqrt":
        theta = r * np.sqrt(N / (r @ r))
        return r, theta, SquareRootLoss, lambda r: (N * (r @ r)).sqrt()
    if name == "huber":

        def huber(r):
            return sum(x * x / 2 if abs(x) < 1 else abs(x) - Decimal("0.5") for x in r)

        return r, r.clip(-1, 1), lambda y: HuberLoss(y, -1.0, 1.0, ones), huber
    r[:3] = 0
    theta = np.where(r == 0, rng.uniform(-0.7, 0.2, N), 0.25 - (r < 0))

    def pinball(r):
        return sum(max(x, -3 * x) for x in r) / 4

    return r, theta, lambda y: QuantileLoss(y, 0.25, ones), pinball


def _log_sum_exp(values):
    top = max(values)
    return top + sum((x - top).exp() for x in values).ln()


def _likelihood(rng, name):
    """The loss; and its formula, up to a constant."""
    if name == "poisson":
        y = rng.poisson(3, N)
        loss = PoissonLoss(y * 1.0, np.zeros(N), np.ones(N), False)
        return loss, lambda eta: sum(x.exp() for x in eta) - exact(y) @ eta
    if name == "logistic":
        y = rng.integers(2, size=N)
        return LogisticLoss(y, np.ones(N)), lambda eta: sum(
            _log_sum_exp([Decimal(0), x]) for x in eta * exact(1 - 2 * y)
        )
    if name == "multinomial":
        y = rng.integers(3, size=N // 3)
        return MultinomialLoss(y, np.ones(N // 3), 3), lambda eta: sum(
            _log_sum_exp(row) - row[k]
            for row, k in zip(eta.reshape(3, -1).T, y, strict=True)
        )
    events = np.append(True, rng.random(N - 1) < 0.7)
    y = check_survival(
        np.rec.fromarrays([events, np.arange(1.0, N + 1)], names="event,time")
    )
    return CoxLoss(y, np.ones(N), "efron"), lambda eta: sum(
        _log_sum_exp(eta[i:]) - eta[i] for i in np.flatnonzero(events)
    )


def _elastic_net(rng, w):
    """The penalty, a subgradient at `w`, and its formula. The last entry is fixed."""
    weights, ratio = rng.choice([0, 1, 1, 3], P), rng.choice([1, 1, 0.5])
    lower, upper = (
        w + side * rng.choice([0, 2, np.inf, np.inf], P) for side in (-1, 1)
    )
    lower[0], upper[0], lower[-1], upper[-1] = -np.inf, np.inf, w[-1], w[-1]
    weights[0] *= rng.random() < 0.5 and ratio == 1  # the first may be huge
    signs = np.where(w == 0, rng.uniform(-1, 1, P), np.sign(w))
    slopes = LAM * weights * (ratio * signs + (1 - ratio) * w)
    slopes += rng.random(P) * (1.0 * (w == upper) - (w == lower))
    net = ElasticNet.build(P, weights=weights, lower=lower, upper=upper, l1_ratio=ratio)
    l1, ridge = exact(LAM * weights * ratio), exact(LAM * weights * (1 - ratio))
    return net, slopes, lambda w: l1 @ abs(w) + ridge @ (w * w) / 2


def _groups(rng, w):
    pairs, share = w.reshape(-1, 2), rng.choice([1, 0.5])
    norms = np.linalg.norm(pairs, axis=1, keepdims=True)
    units = np.where(norms > 0, pairs / np.maximum(norms, 1), 0.5).ravel()
    slopes = LAM * (share * units + (1 - share) * np.sign(w))
    penalty = Groups(ElasticNet.build(P), np.arange(P) // 2, np.ones(P // 2), share)
    radius, l1 = exact([LAM * share, LAM * (1 - share)])

    def value(w):
        return radius * sum((g @ g).sqrt() for g in w.reshape(-1, 2)) + l1 * sum(abs(w))

    return penalty, slopes, value


def _chain(rng, w):
    steps = np.where(np.diff(w) == 0, rng.uniform(-1, 1, P - 1), np.sign(np.diff(w)))
    slopes = LAM * np.sign(w) - np.diff(np.r_[0, steps, 0])
    penalty = Chain(P, 1.0, falls=True, rises=True, positive=False)
    return penalty, slopes, lambda w: Decimal(LAM) * sum(abs(w)) + sum(abs(np.diff(w)))


def _rows(rng, w):
    """Rows that hold at `w`, the last a copy of the first; and their multipliers."""
    matrix = rng.integers(-1, 2, size=(3, P)) * (np.arange(P) > 0) * 1.0
    matrix = np.vstack([matrix, matrix[0]])
    rooms = np.array([[0, np.inf, 1, 0], [0, 0, 1, 0]])
    rows = Constraints.build(matrix, matrix @ w - rooms[0], matrix @ w + rooms[1])
    return rows, np.array([rng.standard_normal(), rng.random(), 0, 0])


def known_optimum(rng, loss, penalty, with_rows, explained=1):
    """The first coefficient is `explained` times the others' size."""
    w = rng.integers(-2, 3, size=P) * (rng.random(P) < 0.6) * 1.0
    w[0], w[-1] = explained, 1
    build = {"net": _elastic_net, "groups": _groups, "chain": _chain}[penalty]
    penalty, slopes, penalty_formula = build(rng, w)
    rows, multipliers = _rows(rng, w) if with_rows else (Constraints.none(P), [])
    if loss in LIKELIHOODS:
        loss, formula = _likelihood(rng, loss)
        theta = loss.dual_point(eta := rng.standard_normal(N))
    else:
        residual, theta, make_loss, of_residual = _residual_loss(rng, loss)
    A = rng.standard_normal((N, P))
    misses = slopes + multipliers @ rows.matrix - theta @ A
    A += np.outer(theta, misses / (theta @ theta))
    if isinstance(loss, str):
        y = A @ w + residual
        loss, formula = make_loss(y), lambda eta: of_residual(exact(y) - eta)
    else:  # the fixed coefficient's column is an offset
        A[:, -1] += eta - A @ w
    design = Block(np.ascontiguousarray(A.T), np.linalg.norm(A, axis=0))
    problem = Problem(design, loss, penalty.at(LAM), rows)
    return Known(problem, w, theta, np.array(multipliers), A, formula, penalty_formula)
