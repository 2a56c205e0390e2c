"""Shapes that start from a dropped reference level, and shapes of splines."""

import pickle
import runpy
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.preprocessing import SplineTransformer

from sklearn_sparseopt import ConstrainedLasso, ExactLassoPath
from sklearn_sparseopt.constraints import Concave, Convex, Monotone

from . import oracle

DOSES = ["dose_5", "dose_20", "age"]


@pytest.mark.parametrize(("from_zero", "fitted"), [(True, 2), (False, [3, 1, 2])])
def test_a_dropped_level_takes_part_in_the_order(from_zero, fitted):
    X = pd.get_dummies(pd.Series([0, 1, 2]), prefix="a", drop_first=True)
    model = ConstrainedLasso(0, constraints=Monotone("a_*", from_zero=from_zero))
    assert_allclose(model.fit(X, [3, 1, 2]).predict(X), fitted)


@pytest.mark.parametrize("size", [1, 2, 7, 120])  # over 50 rows take another route
@pytest.mark.parametrize("shape", ["rising", "falling", "convex", "concave"])
@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_runs_from_zero_match_clarabel(rng, size, shape, form):
    levels, x = (
        np.arange(4 * size + 4) % (size + 1),
        np.cumsum(1 + rng.random(size + 1)),
    )
    X, sign = np.eye(size + 1)[levels, 1:], 1 if shape in ("rising", "convex") else -1
    y = sign * (5.0 * (levels == 0) * (1 if shape.endswith("ing") else -1))
    y += sign * (levels / size) ** 2 + rng.normal(0, 0.3, len(y))
    w, b = cp.Variable(size), cp.Variable()
    steps = cp.diff(cp.hstack([np.zeros(1), w]))
    if shape.endswith("ing"):
        rule, limits = (
            Monotone(increasing=sign > 0, from_zero=True),
            [sign * steps >= 0],
        )
    else:
        rule = (Convex if sign > 0 else Concave)(x=x, from_zero=True)
        limits = [sign * cp.diff(steps / np.diff(x)) >= 0] if size > 1 else []
    loss = cp.sum_squares(y - X @ w - b) / (2 * len(y))
    oracle.minimize(loss + 1e-3 * cp.norm1(w), limits)
    for model in (ConstrainedLasso(1e-3, tol=1e-11), ExactLassoPath(1e-3)):
        model.set_params(constraints=rule).fit(form(X), y)
        assert_allclose(model.coef_, w.value, atol=1e-5)


@pytest.mark.parametrize(
    "x",
    [
        [1, 5, 21],
        pd.Series([1, 5, 21]),
        {"dose_20": 21, "dose_0": 1, "dose_5": 5, "age": 3},
        pd.Series({"dose_20": 21, "dose_0": 1, "dose_5": 5}),
    ],
    ids=["list", "default index", "dict", "Series"],
)
def test_x_says_where_the_zero_stands(x):
    rows = Convex("dose_*", x=x, from_zero=True)(DOSES).A.toarray()
    assert_allclose(rows, [[-1 / 4 - 1 / 16, 1 / 16, 0]])


def test_without_x_the_zero_is_one_step_before_the_run():
    assert_allclose(Concave("dose_*", from_zero=True)(DOSES).A.toarray(), [[-2, 1, 0]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": [5, 20]}, "3 strictly increasing numbers, one for the zero"),
        ({"x": {"dose_5": 5, "dose_20": 20}}, "exactly one label .* has 0"),
        ({"x": {"a": 0, "b": 1, "dose_5": 5, "dose_20": 20}}, "one label .* has 2"),
        ({"from_zero": "yes"}, "from_zero must be True or False"),
    ],
)
def test_a_zero_without_a_place_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        Convex("dose_*", **{"from_zero": True} | options)(DOSES)


@pytest.mark.parametrize("kind", [Monotone, Convex, Concave])
def test_a_pickle_from_before_from_zero_works(kind):
    old = kind()
    del old.from_zero
    rule = pickle.loads(pickle.dumps(old))
    assert repr(rule) == repr(kind())
    assert_allclose(rule(DOSES).A.toarray(), kind()(DOSES).A.toarray())


def fitted_spline(knots, make_rule, degree):
    """The slopes of a spline that is fitted to a straight line and a kink."""
    x = np.linspace(0, 1, 401)[:, np.newaxis]
    splines = SplineTransformer(degree=degree, knots=np.c_[knots]).fit(x)
    t, X = splines.bsplines_[0].t, splines.transform(x)
    greville = np.convolve(t[1:-1], np.ones(degree) / degree, mode="valid")
    model = ConstrainedLasso(0, constraints=make_rule(greville), tol=1e-12)
    y = np.maximum(x[:, 0], 4 * x[:, 0] - 2.4)
    return np.diff(model.fit(X, y).predict(X)) * 400


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_concave_spline_needs_even_knots_or_greville_points(degree):
    even, uneven = np.linspace(0, 1, 7), [0, 0.4, 0.7, 0.85, 0.9, 0.95, 1]

    def largest_rise_in_slope(knots, make_rule):
        return np.diff(fitted_spline(knots, make_rule, degree)).max()

    assert largest_rise_in_slope(even, lambda _: Concave()) < 1e-8
    assert largest_rise_in_slope(uneven, lambda x: Concave(x=x)) < 1e-8
    assert largest_rise_in_slope(uneven, lambda _: Concave()) > 1e-2
    falling = fitted_spline(uneven, lambda _: Monotone(increasing=False), degree)
    assert falling.max() < 1e-8


def test_the_curve_of_the_spline_example_rises_and_is_concave(monkeypatch):
    monkeypatch.setattr("matplotlib.pyplot.show", lambda: None)
    example = Path(__file__).parents[1] / "examples" / "shape_constrained_spline.py"
    curve = runpy.run_path(str(example))["curve"]
    assert np.ptp(curve) > 0.5
    assert np.diff(curve).min() > -1e-9 and np.diff(curve, 2).max() < 1e-9
