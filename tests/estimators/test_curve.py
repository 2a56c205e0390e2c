import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.isotonic import IsotonicRegression
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline

from sklearn_sparseopt import NearlyIsotonicCurve

from ..oracle import minimize
from ..random_problems import seeds


def random_points(seed):
    """Unsorted, with ties in ``x`` and often in ``y``."""
    rng = np.random.default_rng(seed)
    n = rng.choice([4, 12, 60])
    x = np.append([-1.0, n], rng.integers(n, size=n - 2))
    y = rng.integers(4, size=n) * 1.0 if seed % 2 else rng.standard_normal(n) + x / n
    return x, y, rng.choice([0.5, 1, 3], n) if seed % 3 else np.ones(n)


def with_a_dip(n=400):
    x = np.linspace(0, 1, n)
    truth = 4 * x - 2 * np.exp(-(((x - 0.6) / 0.06) ** 2))
    return x, truth + 0.2 * np.random.default_rng(0).standard_normal(n), truth


@pytest.mark.parametrize("seed", seeds(30))
def test_against_clarabel(seed):
    x, y, weights = random_points(seed)
    levels, which = np.unique(x, return_inverse=True)
    tau, sign = [0.05, 0.7, 4][seed % 3], 1 if seed % 4 else -1

    def goal(z):
        return weights @ cp.square(y - z[which]) / 2 + tau * cp.sum(
            cp.pos(-sign * cp.diff(z))
        )

    z = NearlyIsotonicCurve(tau, increasing=sign > 0).fit(x, y, weights).predict(levels)
    best = minimize(goal(cp.Variable(len(levels))))
    assert goal(cp.Constant(z)).value == pytest.approx(best, abs=1e-8)


@pytest.mark.parametrize("seed", seeds(40))
def test_the_path_has_every_knot(seed):
    """The heap of merges against the dynamic programme: they share no code."""
    x, y, weights = random_points(seed)
    curve = NearlyIsotonicCurve(noise_variance=0.3).fit(x, y, weights)
    levels, taus = np.unique(x), np.append(curve.taus_, 10 * curve.taus_[-1] + 1)
    fits = np.array([curve.predict(levels, tau) for tau in taus])
    middles = [curve.predict(levels, tau) for tau in (taus[:-1] + taus[1:]) / 2]
    assert_allclose(middles, (fits[:-1] + fits[1:]) / 2, atol=1e-10)
    pieces = 1 + np.sum(np.abs(np.diff(fits[:-1])) > 1e-10, axis=1)
    assert np.all(np.diff(pieces) < 0)
    pieces[0] = len(levels)  # equal neighbours are fitted apart at tau = 0
    assert_array_equal(curve.df_path_, pieces)
    squares = np.array(
        [weights @ (y - curve.predict(x, tau)) ** 2 for tau in taus[:-1]]
    )
    cp_path = squares - squares[0] + 0.3 * (2 * pieces - len(levels))
    assert_allclose(curve.cp_path_, cp_path, atol=1e-9)
    assert curve.tau_ in curve.taus_
    if len(set(y)) == len(y):
        assert curve.cp_path_[curve.taus_ == curve.tau_] == curve.cp_path_.min()


@pytest.mark.parametrize("tau", [1e3, 1e18, np.inf])
@pytest.mark.parametrize("increasing", [True, False, "auto"])
def test_large_tau_is_isotonic_regression(tau, increasing):
    x, y, _ = with_a_dip()
    x, weights = -np.round(x, 2), np.arange(400) % 3
    settings = {"increasing": increasing, "out_of_bounds": "clip"}
    ours = NearlyIsotonicCurve(tau, **settings).fit(x, y, weights)
    theirs = IsotonicRegression(**settings).fit(x, y, weights)
    assert_allclose(ours.X_thresholds_, theirs.X_thresholds_)
    new = np.linspace(-2, 1, 77)
    assert_allclose(ours.predict(new), theirs.predict(new), atol=1e-12)


def test_ties_pool_by_weight():
    curve = NearlyIsotonicCurve(100).fit([0, 0, 1], [1, 1, 0])
    assert_allclose(curve.predict([0, 0.5, 1]), 2 / 3)


def test_auto_keeps_a_real_dip_and_drops_the_noise():
    x, y, truth = with_a_dip()
    curve = NearlyIsotonicCurve().fit(x, y)
    errors = [
        np.mean((curve.predict(x, tau) - truth) ** 2) for tau in (None, 0, np.inf)
    ]
    assert curve.noise_variance_ == pytest.approx(0.04, rel=0.2)
    assert errors[0] < min(errors[1:]) / 2
    assert not hasattr(curve.set_params(tau=1).fit(x, y), "taus_")


@pytest.mark.parametrize("tau", ["auto", 0.5])
def test_weights_repeat_rows_and_scales_carry_over(rng, tau):
    x, y, _ = with_a_dip(60)
    counts = rng.integers(4, size=60)
    curve = NearlyIsotonicCurve(tau).fit(x, y, counts)
    expected = clone(curve).fit(x.repeat(counts), y.repeat(counts)).predict(x)
    assert_allclose(curve.predict(x), expected, atol=1e-12)
    for scale, shift in [(1e-8, 0), (1e8, 0), (1, 1e9)]:
        curve.set_params(tau=tau if tau == "auto" else tau * scale)
        found = curve.fit(x * scale, y * scale + shift, counts).predict(x * scale)
        assert_allclose((found - shift) / scale, expected, atol=1e-5)


@pytest.mark.parametrize("y", [[3], [2, 1], [5, 5, 5, 5]])
def test_very_few_points(y):
    curve = NearlyIsotonicCurve().fit(np.arange(len(y)), y)
    assert_allclose(curve.predict([-1, 0.5, 9]), np.mean(y))


def test_out_of_bounds():
    curve = NearlyIsotonicCurve(0).fit([1, 2], [3, 4])
    assert_array_equal(curve.predict([0, 1.5, 5]), [3, 3.5, 4])
    assert_array_equal(
        curve.set_params(out_of_bounds="nan").predict([0, 2]), [np.nan, 4]
    )
    with pytest.raises(ValueError, match="outside the training range, 1 to 2"):
        curve.set_params(out_of_bounds="raise").predict([0])


def test_clone_pickle_and_inputs_left_alone():
    x, y, _ = with_a_dip()
    curve = NearlyIsotonicCurve(noise_variance=0.04).fit(x, y)
    expected = curve.predict([0.3, 0.6], tau=0.1)
    assert_array_equal(y, with_a_dip()[1])
    x[:], y[:] = 0, 0
    assert_array_equal(
        pickle.loads(pickle.dumps(curve)).predict([0.3, 0.6], 0.1), expected
    )
    assert clone(curve).get_params() == curve.get_params()
    with pytest.raises(NotFittedError):
        clone(curve).predict([0.3])


def test_in_a_pipeline_and_a_grid_search():
    x, y, _ = with_a_dip()
    frame, cv = pd.DataFrame({"dose": x}), KFold(shuffle=True, random_state=0)
    search = GridSearchCV(
        NearlyIsotonicCurve(), {"tau": [0, 0.5, np.inf]}, cv=cv, n_jobs=2
    )
    assert (
        search.fit(frame, y).best_params_
        == search.fit(x, y).best_params_
        == {"tau": 0.5}
    )
    pipeline = make_pipeline(NearlyIsotonicCurve(), LinearRegression())
    assert pipeline.fit(frame, y).score(frame, y) > 0.95
    pipeline.set_output(transform="pandas")
    assert list(pipeline[0].transform(frame)) == ["nearlyisotoniccurve0"]
    with pytest.raises(ValueError, match="feature names should match"):
        pipeline[0].predict(frame.rename(columns={"dose": "time"}))


@pytest.mark.parametrize(
    ("settings", "arguments", "message"),
    [
        ({"tau": -1}, ([1, 2], [1, 2]), "'tau' parameter"),
        ({"tau": np.nan}, ([1, 2], [1, 2]), "'tau' parameter"),
        ({"out_of_bounds": "wrap"}, ([1, 2], [1, 2]), "'out_of_bounds' parameter"),
        ({}, (np.eye(2), [1, 2]), "use NearlyIsotonicRegressor"),
        ({}, ([1, np.nan], [1, 2]), "X contains NaN"),
        ({}, ([1, 2], [1, np.inf]), "y contains infinity"),
        ({}, ([1, 2], [1, 1e200]), "too large"),
        ({}, ([1, 2], [1]), "inconsistent numbers"),
        ({}, ([], []), "0 sample"),
        ({}, ([1, 2], None), "requires y"),
        ({}, ([1, 2], [1, 2], [1, -1]), "Negative values"),
    ],
)
def test_bad_input_is_refused(settings, arguments, message):
    with pytest.raises(ValueError, match=message):
        NearlyIsotonicCurve(**settings).fit(*arguments)
