"""The compiled losses against their formulas in SciPy."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import entr, expit, huber, log_expit, log_softmax, softmax

from sklearn_sparseopt._checks.survival import check_survival
from sklearn_sparseopt._problem.cox_loss import CoxLoss
from sklearn_sparseopt._problem.logistic_losses import LogisticLoss, MultinomialLoss
from sklearn_sparseopt._problem.losses import SquaredLoss
from sklearn_sparseopt._problem.poisson_loss import PoissonLoss
from sklearn_sparseopt._problem.risk_sets import RiskSets
from sklearn_sparseopt._problem.robust_losses import HuberLoss, SquareRootLoss
from sklearn_sparseopt.datasets import make_survival

from ..oracle import cox_loss
from ..random_problems import random_survival, seeds

N = 600  # more than two blocks of the kernels


def test_exp_and_log_keep_their_digits_at_every_margin():
    margins = np.r_[0, np.geomspace(1e-12, 690, 400), -np.geomspace(1e-12, 1e5, 400)]
    loss = LogisticLoss(np.ones(1, dtype=int), np.ones(1))
    found = [(loss.value(m), loss.dual_point(m)[0]) for m in margins[:, None]]
    assert_allclose(found, np.c_[-log_expit(margins), expit(-margins)], rtol=1e-15)


def test_the_logistic_loss(rng):
    labels, unit, scores = (
        rng.integers(2, size=N),
        rng.uniform(0.1, 2, N),
        rng.normal(0, 9, N),
    )
    loss, p = LogisticLoss(labels, unit), expit(scores)
    expected = -log_expit(np.where(labels, scores, -scores)) @ unit**2
    assert loss.value(scores * unit) == pytest.approx(expected, rel=1e-14)
    theta = loss.dual_point(scores * unit)
    assert_allclose(theta, (labels - p) * unit, atol=1e-15)
    assert loss.compiled(len(theta)).dual_value(theta) == pytest.approx(
        (entr(p) + entr(1 - p)) @ unit**2
    )
    assert loss.compiled(len(theta)).dual_value(-theta) == -np.inf


def test_the_multinomial_loss(rng):
    labels, unit = rng.integers(4, size=N), rng.uniform(0.1, 2, N)
    scores, is_true = rng.normal(0, 9, (4, N)) + 1e3, labels == np.arange(4)[:, None]
    loss, p, eta = (
        MultinomialLoss(labels, unit, 4),
        softmax(scores, axis=0),
        scores * unit,
    )
    expected = -(log_softmax(scores, axis=0) * is_true).sum(axis=0) @ unit**2
    assert loss.value(eta.ravel()) == pytest.approx(expected, rel=1e-12)
    theta = loss.dual_point(eta.ravel())
    assert_allclose(theta, ((is_true - p) * unit).ravel(), atol=1e-12)
    assert loss.compiled(len(theta)).dual_value(theta) == pytest.approx(
        entr(p).sum(axis=0) @ unit**2
    )
    theta[labels[0] * N] /= 2
    assert loss.compiled(len(theta)).dual_value(theta) == -np.inf


def test_hubers_loss(rng):
    y, eta, delta = rng.normal(0, 3, N + 7), rng.normal(size=N + 7), rng.random(N + 7)
    assert HuberLoss(y, -1.0, 1.0, delta).value(eta) == pytest.approx(
        huber(delta, y - eta).sum()
    )


def test_the_poisson_loss_keeps_its_digits_on_large_counts(rng):
    y = rng.poisson(np.geomspace(0.1, 1e9, N)) * 1.0
    offset, unit = np.log(y + 0.5), rng.uniform(0.1, 2, N)
    scores = rng.standard_normal(N) / np.sqrt(y + 1)
    loss, logs = (
        PoissonLoss(y, offset, unit, False),
        scores + np.log1p(0.5 / (y + 1e-99)),
    )
    expected = np.where(y > 0, y * (np.expm1(logs) - logs), np.exp(scores) / 2)
    assert loss.value(scores * unit) == pytest.approx(expected @ unit**2, rel=1e-8)


@pytest.mark.parametrize("spread", [1, 1000])
@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("seed", seeds(6))
def test_the_cox_loss_at_any_range_of_scores(seed, ties, spread):
    rng = np.random.default_rng(seed)
    y = check_survival(random_survival(rng, rng.standard_normal(70)))
    y["stratum"], unit = rng.integers(1 + seed % 3, size=70), rng.uniform(0.2, 2, 70)
    loss, scores = CoxLoss(y, unit, ties), spread * rng.standard_normal(70)
    expected = cox_loss(cp.Constant(scores), y, unit**2, y["stratum"], ties).value
    assert -loss.log_likelihood(scores) == pytest.approx(expected, rel=1e-12)
    eta, vectors = scores * unit, rng.standard_normal((6, 70))
    products = loss.curvature(eta, 0).times(vectors)
    for v, product in zip(vectors, products, strict=True):
        up, down = eta + 1e-4 * v, eta - 1e-4 * v
        slope = (loss.value(down) - loss.value(up)) / 2e-4
        assert slope == pytest.approx(loss.dual_point(eta) @ v, abs=1e-4)
        change = (loss.dual_point(down) - loss.dual_point(up)) / 2e-4
        assert_allclose(product, change, atol=1e-4)


def test_right_censored_rows_need_one_node_for_each_time(rng):
    y = check_survival(make_survival(1000, random_state=0)[1])
    y["stratum"] = rng.integers(7, size=1000)
    sets = RiskSets(y, np.ones(1000), "efron")
    assert len(sets.node_times) <= len(sets.times)
    assert len(sets.piece_samples) <= 1000


@pytest.mark.parametrize(
    "name", ["squared", "huber", "sqrt", "logistic", "multinomial", "poisson"]
)
def test_gradient_hessian_and_conjugate_agree_with_the_value(rng, name):
    y, unit = rng.standard_normal(N), rng.uniform(0.5, 2, N)
    loss = {
        "squared": SquaredLoss(y),
        "huber": HuberLoss(y, -1.0, 0.5, unit),
        "sqrt": SquareRootLoss(y),
        "poisson": PoissonLoss(rng.poisson(2, N) * 1.0, y, unit, True),
        "logistic": LogisticLoss((y > 0) * 1, unit),
        "multinomial": MultinomialLoss(np.arange(N // 3) % 3, unit[: N // 3], 3),
    }[name]
    eta, v = rng.standard_normal((2, N))
    up, down, theta = eta + 1e-6 * v, eta - 1e-6 * v, loss.dual_point(eta)
    assert (loss.value(down) - loss.value(up)) / 2e-6 == pytest.approx(theta @ v, 1e-5)
    change = (loss.dual_point(down) - loss.dual_point(up)) / 2e-6
    assert_allclose(loss.curvature(eta, 0).times(v), change, atol=1e-6)
    if loss.is_curved:  # the others write their slacks without a conjugate
        dual = loss.compiled(N).dual_value(theta)
        assert dual == pytest.approx(loss.value(eta) + theta @ eta)
