"""A short run of each soak, and proof that they can find a fault."""

import os
import time
from collections import Counter

import numpy as np
import pytest

import sklearn_sparseopt as so
from sklearn_sparseopt._solvers import effort
from sklearn_sparseopt._solvers.routing.costs import python_cost

from ..random_problems import seeds
from . import files, fits, runner
from .judge import judge
from .problems import STAND_INS, Case, no_rows, random_case

# Each of these was once certified though wrong, or overflowed.
ONCE_WRONG = [1554, 4943, 17488, 27279, 59395, 70440]


@pytest.mark.parametrize("batch", seeds(4))
def test_fits(batch):
    """A package that warned of every fit, or refused it, would never be wrong."""
    trials = {seed: fits.trial(seed) for seed in range(150 * batch, 150 * (batch + 1))}
    assert not {k: v for k, v in trials.items() if v[0] in ("wrong", "crash")}
    counts = Counter(outcome for outcome, _ in trials.values())
    assert counts["right"] >= 0.82 * len(trials), counts
    assert counts["warned"] <= 0.1 * len(trials), counts
    assert max(counts["refused"], counts["undecided"]) <= 0.07 * len(trials), counts
    easy = [v for v in trials.values() if ", plain, none, " in v[1]]
    assert sum("did not converge" in remark for _, remark in easy) <= 1 < len(easy) / 40


@pytest.mark.parametrize("seed", ONCE_WRONG)
def test_fits_that_were_once_wrong(seed):
    outcome, description = fits.trial(seed, with_hardships=False)
    assert outcome not in ("wrong", "crash"), description


def test_an_exact_path_whose_start_is_costly_to_prove_is_not_refused():
    outcome, description = fits.trial(5143)
    assert outcome == "right" and "ExactLassoPath" in description, description


def test_the_problems_include_every_hardship():
    cases = [random_case(np.random.default_rng(seed)) for seed in range(600)]
    counts = Counter(case.hardship for case in cases)
    assert len(counts) == 4 and min(counts.values()) >= 10
    assert any(
        isinstance(case.estimator, STAND_INS) and case.form == "float32"
        for case in cases
        if case.hardship == "mixed units"
    )


def test_damaged_files():
    outcomes = Counter(files.trial(seed)[0] for seed in seeds(400))
    assert set(outcomes) == {"right", "refused"}


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_judge_sees_a_small_error():
    verdicts = []
    for seed in range(100):
        case = random_case(np.random.default_rng(seed), with_hardships=False)
        if (
            case.scaling != "plain"
            or case.y.ndim > 1
            or not hasattr(case.estimator, "solver")
        ):
            continue
        alpha, points = case.estimator.alpha or 0.01, []
        for factor in 1, 1.5:
            fitted = case.estimator.set_params(alpha=factor * alpha, solver="auto")
            fitted.fit(case.X, case.y, **case.per_sample)
            points.append((np.atleast_2d(fitted.coef_), fitted.intercept_))
        best, other = (case.model(alpha).objective(*point) for point in points)
        if other > best + 1e-5 * abs(best):
            verdicts.append(judge(case.model(alpha), *points[1], gap=0.0, tol=1e-6))
    assert sum("a step lowers" in str(v) for v in verdicts) >= 0.95 * len(verdicts) > 30


@pytest.mark.parametrize("loss", ["squared_error", "huber", "sqrt", "quantile"])
def test_the_judge_sees_an_error_beside_a_large_explained_part(rng, loss):
    X, y, rows = rng.standard_normal((30, 5)), rng.standard_normal(30), no_rows(5)
    model = so.ConstrainedLasso(0.02, loss=loss, penalty_weights=np.arange(5) > 0)
    case = Case(model, X, y + 1e8 * X[:, 0], {"sample_weight": None}, loss, rows)
    model.set_params(tol=1e-5).fit(X, case.y)
    verdicts = [
        judge(case.model(0.02), model.coef_[None] + e, model.intercept_, None, 1e-5)
        for e in (0, 0.02)
    ]
    assert verdicts[0] == "" and "a step lowers" in verdicts[1]


def test_the_judge_sees_a_broken_constraint(rng):
    X, y = rng.standard_normal((9, 3)), rng.standard_normal(9)
    rows = np.ones((1, 3)), np.zeros(1), np.zeros(1)
    case = Case(
        so.ConstrainedLasso(), X, y, {"sample_weight": None}, "squared_error", rows
    )
    assert "broken" in judge(case.model(0.1), np.array([[1, -1, 1e-8]]), 0.0, 0.0, 1e-6)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(12))
def test_the_work_on_a_badly_scaled_problem_is_bounded(seed, monkeypatch):
    rng, costs, spend = np.random.default_rng(seed), [], effort.Effort.spend
    monkeypatch.setattr(
        effort.Effort, "spend", lambda *c: costs.append(c[1]) or spend(*c)
    )
    X = rng.standard_normal((8, 15)) * 10.0 ** rng.integers(-18, 19, 15)
    settings = {"constraints": "sum_to_one", "feature_groups": np.arange(15) // 3}
    so.ConstrainedLasso(0.01, loss="quantile", **settings).fit(
        X, rng.standard_normal(8)
    )
    assert 0 < sum(costs) < python_cost(6000)


def trial(seed):
    if seed == 1:
        os._exit(3)
    time.sleep(60 * (seed == 2))
    return "right", 1 / (seed - 3)


def test_the_runner_survives_crashes_and_hangs():
    outcomes = [found[1] for found in runner.run(__name__, range(5), 1, limit=2)]
    assert outcomes == ["right", "crash", "hang", "crash", "right"]
