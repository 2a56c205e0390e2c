import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import Bounds, least_squares, minimize, rosen, rosen_der
from scipy.sparse.linalg import aslinearoperator
from scipy.special import expit

from sklearn_sparseopt._methods.subsets.curvature_models import QUASI_NEWTON
from sklearn_sparseopt.datasets import make_sparse_signal
from sklearn_sparseopt.optimize import least_squares_sparse, minimize_sparse

METHODS = ["sr1", "bfgs", "r2", "lm"]


def solve(method, residual, jacobian, x0, k, **options):
    if method == "lm":
        return least_squares_sparse(residual, x0, k, jac=jacobian, **options)
    return minimize_sparse(
        lambda x: residual(x) @ residual(x) / 2,
        x0,
        k,
        jac=lambda x: jacobian(x).T @ residual(x),
        method=method,
        **options,
    )


def recover(method, seed=0, form=np.asarray, **options):
    A, b, signal = make_sparse_signal(random_state=seed)
    result = solve(
        method, lambda x: A @ x - b, lambda x: form(A), 0 * signal, 10, **options
    )
    return result, signal


@pytest.mark.parametrize(
    ("method", "published"), [("sr1", 10), ("bfgs", 16), ("lm", 4), ("r2", None)]
)
def test_the_experiment_of_the_paper(method, published):
    errors, counts = [], []
    for seed in range(8):
        result, signal = recover(method, seed)
        assert result.success
        assert_array_equal(result.x != 0, signal != 0)
        errors.append(np.linalg.norm(result.x - signal) / np.linalg.norm(signal))
        counts.append(result.nit)
    assert 0.012 <= np.mean(errors) <= 0.019
    assert published is None or 0.6 <= np.mean(counts) / published <= 1.4


@pytest.mark.parametrize(
    "form", [sparse.coo_array, sparse.csc_matrix, aslinearoperator]
)
def test_any_form_of_jacobian(form):
    assert_allclose(recover("lm", form=form)[0].x, recover("lm")[0].x, atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_non_linear_least_squares_within_bounds(method, rng):
    A, signal, seen = rng.standard_normal((120, 60)) / 3, np.zeros(60), []
    signal[[3, 20, 41]] = [1.5, -0.8, 0.6]
    b = np.tanh(A @ signal) + 0.01 * rng.standard_normal(120)

    def residual(x):
        seen.append(x)
        return np.tanh(A @ x) - b

    def jacobian(x):
        return A / np.cosh(A @ x)[:, None] ** 2

    x0 = np.full(60, 1.25)  # neither sparse nor within the bounds
    result = solve(method, residual, jacobian, x0 * (A.T @ b), 3, bounds=Bounds(-1, 1))
    exact = least_squares(
        lambda z: np.tanh(A[:, signal != 0] @ z) - b, np.zeros(3), bounds=(-1, 1)
    )
    assert result.success
    assert_allclose(result.x[signal != 0], exact.x, atol=1e-4)
    assert result.x[3] == 1
    assert all(np.count_nonzero(x) <= 3 and np.abs(x).max() <= 1 for x in seen)
    assert (np.diff(result.history["fun"]) <= 0).all()


@pytest.mark.parametrize("method", METHODS[:3])
def test_a_logistic_loss(method, rng):
    X, signal = rng.standard_normal((600, 80)), np.zeros(80)
    signal[:4] = [2, -2, 1.5, -1.5]
    signs = np.sign(X @ signal + rng.logistic(size=600))

    def loss(w, X):
        margins = signs * (X @ w)
        return np.logaddexp(0, -margins).mean(), -(signs * expit(-margins)) @ X / 600

    result = minimize_sparse(loss, np.zeros(80), 4, jac=True, method=method, args=(X,))
    exact = minimize(loss, np.zeros(4), (X[:, :4],), jac=True, tol=1e-10)
    assert_allclose(result.x, np.r_[exact.x, np.zeros(76)], atol=1e-4)
    assert_allclose(result.jac, loss(result.x, X)[1])


@pytest.mark.parametrize("method", ["sr1", "bfgs"])
def test_a_function_that_is_not_convex(method):
    result = minimize_sparse(
        rosen, [-1.2, 1], 5, jac=rosen_der, method=method, tol=1e-9
    )
    assert result.success
    assert_allclose(result.x, 1, atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_trial_value_shortens_the_step(method, bad):
    def residual(x):
        return np.exp(5 * x) - [3, 1] if x[0] < 0.25 else np.full(2, bad)

    result = solve(method, residual, lambda x: np.diag(5 * np.exp(5 * x)), [0, 0], 1)
    assert result.success
    assert result.history["ratio"][0] == -np.inf
    assert method == "r2" or result.history["radius"][1] < 1
    assert_allclose(result.x, [np.log(3) / 5, 0], atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("x0", [[0, 0], [5, 0]])
def test_a_wrong_gradient_is_no_success(method, x0):
    result = solve(method, lambda x: x - [1, 2], lambda x: -np.eye(2), x0, 2)
    assert not result.success
    assert "check that jac" in result.message


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_the_scale_of_the_function_does_not_matter_without_atol(method, scale):
    A = scale * np.array([[2.0, 1, 0], [0, 1, 1], [0, 0, 1]])
    result = solve(
        method, lambda x: A @ (x - [3, 0, 0]), lambda x: A, [0, 0, 0], 1, atol=0
    )
    assert result.success
    assert_allclose(result.x, [3, 0, 0], atol=1e-4)


def test_callbacks_limits_and_the_table(capsys):
    points = []

    def stop(intermediate_result):
        if intermediate_result.nit == 2:
            raise StopIteration

    result, _ = recover("sr1", callback=points.append, verbose=1)
    assert len(capsys.readouterr().err.splitlines()) == result.nit + 2
    assert len(points) == len(result.history["radius"]) == result.nit
    assert_array_equal(points[-1], result.x)
    assert result.criticality <= 1e-6 * (1 + result.history["criticality"][0])
    for options, status in [({"callback": stop}, 99), ({"maxiter": 2}, 0)]:
        result, _ = recover("sr1", **options)
        assert (result.nit, result.status, result.success) == (2, status, False)


@pytest.mark.parametrize("name", QUASI_NEWTON)
def test_quasi_newton_models_meet_the_secant_equation(name, rng):
    root, model = rng.standard_normal((12, 12)), QUASI_NEWTON[name](12)
    for step in rng.standard_normal((8, 12)):
        model.learn(step, root @ root.T @ step)
        assert_allclose(model.times(step), root @ root.T @ step)
        dense = np.array([model.times(unit) for unit in np.eye(12)])
        assert_allclose(model.norm, np.linalg.norm(dense, 2))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"k": -1}, "'k' parameter"),
        ({"x0": [np.nan, 0]}, "x0 contains NaN"),
        ({"jac": None}, "jac must be a function"),
        ({"jac": lambda x: x[:1]}, r"jac must return shape \(2,\)"),
        ({"fun": lambda x: x}, "least_squares_sparse"),
        ({"fun": lambda x: np.nan}, "not finite at x0"),
        ({"bounds": (1, 2)}, "exclude zero for 2"),
        ({"method": "lm"}, "'method' parameter"),
    ],
)
def test_bad_input_is_refused(changes, message):
    arguments = {"fun": lambda x: x @ x, "x0": [1, 2], "k": 1, "jac": lambda x: 2 * x}
    with pytest.raises(ValueError, match=message):
        minimize_sparse(**arguments | changes)


@pytest.mark.parametrize("method", METHODS[:3])
def test_a_poor_start_or_a_far_optimum_does_not_stop_it_early(method):
    options = {"jac": True, "method": method}
    steep = minimize_sparse(
        lambda x: (np.sum(np.exp(x) - 2 * x), np.exp(x) - 2), [40, 0], 2, **options
    )
    assert_allclose(steep.x, np.log(2), atol=1e-2)
    flat = minimize_sparse(
        lambda x: (np.sum((x / 1e7 - 1) ** 2), 2e-7 * (x / 1e7 - 1)),
        [0, 0],
        2,
        **options,
    )
    assert_allclose(flat.x, 1e7, rtol=1e-4)


def test_variables_of_different_scales_do_not_stop_it_early():
    J = np.diag([1e6, 1])
    result = least_squares_sparse(lambda x: J @ (x - 1), [0, 0], 2, jac=lambda x: J)
    assert result.success
    assert_allclose(result.x, 1, atol=1e-5)
