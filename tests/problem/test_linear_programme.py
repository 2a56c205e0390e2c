import numpy as np
import pytest
from scipy.optimize import OptimizeResult

from sklearn_sparseopt._problem import linear_programme
from sklearn_sparseopt._problem.linear_programme import minimize_linear

ONE = np.ones(1)


def test_only_infeasibility_gives_none():
    assert minimize_linear(ONE, A_ub=[[-1]], b_ub=[-2]) == 2
    assert minimize_linear(ONE, A_ub=[[1]], b_ub=[-2]) is None


@pytest.mark.parametrize(
    ("cost", "entry"), [(ONE, 1e16), (-ONE, 1)], ids=["refused", "unbounded"]
)
def test_other_endings_are_errors(cost, entry):
    with pytest.raises(FloatingPointError, match="Rescale"):
        minimize_linear(cost, A_ub=[[-entry]], b_ub=[-2])


@pytest.mark.parametrize("status", [1, 4], ids=["limit", "numerical"])
def test_a_failed_attempt_is_repeated(monkeypatch, status):
    failed = OptimizeResult(success=False, status=status, message="")
    results = [OptimizeResult(success=True, x=ONE), failed]
    monkeypatch.setattr(linear_programme, "linprog", lambda *_, **__: results.pop())
    assert minimize_linear(ONE) == 1


def test_a_large_programme_runs_in_a_worker(monkeypatch):
    calls, call = [], linear_programme.call_in_worker
    monkeypatch.setattr(linear_programme, "_LARGE", 0)
    monkeypatch.setattr(
        linear_programme, "call_in_worker", lambda *job: calls.append(1) or call(*job)
    )
    assert minimize_linear(ONE, A_ub=[[-1]], b_ub=[-2]) == pytest.approx(2)
    assert calls
