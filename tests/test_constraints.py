"""The helpers that build constraints from column names."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import LinearConstraint
from sklearn.isotonic import isotonic_regression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer

from sklearn_sparseopt import ConstrainedLasso, ExactLassoPath
from sklearn_sparseopt.constraints import Concave, Convex, GroupSums, Monotone

from . import oracle

NAMES = np.array(["age_1", "age_2", "age_10", "dose", "sex"], dtype=object)
X = pd.DataFrame(np.random.default_rng(1).standard_normal((40, 5)), columns=NAMES)
y = X @ [3, 1, 2, -1, 2]


def rows_of(helper, names=NAMES):
    found = helper(names)
    return found.A.toarray().tolist(), found.lb.tolist(), found.ub.tolist()


@pytest.mark.parametrize("increasing", [True, False])
def test_monotone_is_isotonic_regression(rng, increasing):
    values, rule = rng.standard_normal(30), Monotone(increasing=increasing)
    model = ConstrainedLasso(0, constraints=rule, fit_intercept=False)
    expected = isotonic_regression(values, increasing=increasing)
    assert_allclose(model.fit(np.eye(30), values).coef_, expected, atol=1e-12)


@pytest.mark.parametrize(("kind", "sign"), [(Convex, 1), (Concave, -1)])
def test_curvature_on_an_uneven_grid(rng, kind, sign):
    x = np.sort(rng.random(25))
    values = sign * np.abs(x - 0.5) + 0.1 * rng.standard_normal(25)
    model = ConstrainedLasso(0, constraints=kind(x=x), fit_intercept=False)
    model.fit(np.eye(25), values)
    slopes = np.diff(np.eye(25), axis=0) / np.diff(x)[:, np.newaxis]
    model.constraints = LinearConstraint(sign * np.diff(slopes, axis=0), 0)
    best = oracle.lasso_optimum(model, np.eye(25), values)
    assert oracle.fitted_objective(model, np.eye(25), values) == pytest.approx(best)
    assert (model.constraints.A @ model.coef_).min() > -1e-9


@pytest.mark.parametrize(
    "columns",
    [
        "age_*",
        ["age_1", "age_2", "age_10"],
        pd.Index(["age_1", "age_2", "age_10"]),
        [0, 1, -3],
        np.arange(3),
        range(3),
        slice(3),
        [True, True, True, False, False],
        pd.Series([False, False, True, True, True], NAMES[::-1]),
    ],
    ids=str,
)
def test_ways_to_choose_columns(columns):
    assert rows_of(Monotone(columns))[0] == [[-1, 1, 0, 0, 0], [0, -1, 1, 0, 0]]


def test_integers_are_labels_where_the_columns_have_them():
    frame = X.set_axis([2, 0, 1, 7, 9], axis=1)
    model = ConstrainedLasso(0, constraints=Monotone([2, 0])).fit(frame, y)
    assert model.coef_[0] == pytest.approx(model.coef_[1]) != model.coef_[2]


def test_a_run_too_short_to_bend_is_no_constraint():
    model = ConstrainedLasso(0, constraints=[Convex([0, 1]), Monotone("sex")]).fit(X, y)
    assert_allclose(model.coef_, [3, 1, 2, -1, 2])


@pytest.mark.parametrize(
    "groups",
    [
        {"age": "age_*", "other": ["dose"]},
        ["age", "age", "age", "other", None],
        pd.Series(
            ["age", "other", pd.NA, "age", "age", "x"], [*NAMES[[2, 3, 4, 0, 1]], "?"]
        ),
    ],
    ids=["dict", "list", "Series"],
)
def test_ways_to_name_groups(groups):
    helper = GroupSums(
        groups, lower=-1, upper={"other": 2, "age": None}, total={"age": 5}
    )
    assert rows_of(helper) == ([[1, 1, 1, 0, 0], [0, 0, 0, 1, 0]], [5, -1], [5, 2])


@pytest.mark.parametrize("kind", [ConstrainedLasso, ExactLassoPath])
def test_named_constraints_follow_the_columns(kind):
    rules = [Monotone(list(NAMES[:3])), GroupSums({"a": ["dose", "sex"]}, total=0)]
    model = kind(0.01, constraints=rules).fit(X, y)
    assert (
        np.diff(model.coef_[:3]).min() > -1e-12 and abs(model.coef_[3:].sum()) < 1e-12
    )
    other = pickle.loads(pickle.dumps(model)).fit(X[NAMES[::-1]], y)
    assert_allclose(other.coef_[::-1], model.coef_, atol=1e-10)


def test_in_a_grid_search_over_the_width(rng):
    frame = pd.DataFrame(rng.random((200, 2)), columns=["dose", "age"])
    target = np.sqrt(frame["dose"]) + np.sin(9 * frame["age"]) + rng.normal(0, 0.3, 200)
    steps = SplineTransformer(), ConstrainedLasso(1e-4, constraints=Monotone("dose_*"))
    pipeline = make_pipeline(*steps).set_output(transform="pandas")
    grid = {"splinetransformer__n_knots": [8, 12]}
    model = GridSearchCV(pipeline, grid, cv=2).fit(frame, target).best_estimator_[-1]
    dose, age = np.diff(model.coef_.reshape(2, -1))
    assert_array_equal([dose.min() > -1e-12, age.min() < -0.1], True)


@pytest.mark.parametrize(
    ("helper", "message"),
    [
        (Monotone(["age_1", "age_3"]), "does not have: 'age_3'"),
        (Monotone([0, 5]), "does not have: 5[.]"),
        (Monotone([[0, 1]]), "does not have"),
        (Monotone("weight_*"), "chooses no column"),
        (Monotone([]), "chooses no column"),
        (Monotone([0, -5]), "'age_1' twice"),
        (Monotone({0, 1}), "takes a list"),
        (Monotone(slice("age_1", "dose")), "slice of positions"),
        (Monotone([True, False]), "must have 5 entries"),
        (Monotone(increasing="no"), "True or False"),
        (Convex(x=[1, 2, 3]), "5 strictly increasing"),
        (Concave("age_*", x=[1, 1, 2]), "3 strictly increasing"),
        (GroupSums(list("aabbc")), "needs a total"),
        (GroupSums(list("aab"), total=0), "each of the 5 columns"),
        (GroupSums({}, total=0), "no groups"),
        (GroupSums({"age_1": "young"}, total=0), "from columns to groups"),
        (GroupSums({"a": "age_*", "b": "b_*"}, total=0), "group 'b' .* no column"),
        (GroupSums(list("aabbc"), upper={"d": 1}), "names no group: 'd'"),
        (GroupSums(list("aabbc"), upper=[1, 2, 3]), "a number, or a dict"),
        (GroupSums(list("aabbc"), total=2, upper={"b": 1}), "infeasible.*group 'b'"),
        (GroupSums(pd.DataFrame({"g": list("aabbc")}), total=0), "a list or Series"),
        (GroupSums(set("abcde"), total=0), "a list or Series"),
    ],
)
def test_bad_helpers_are_refused(helper, message):
    with pytest.raises(ValueError, match=message):
        ConstrainedLasso(constraints=helper).fit(X, y)


def test_a_repeated_label_is_refused():
    with pytest.raises(ValueError, match="several columns labelled 'a'"):
        Monotone(["a", "b"])(["a", "b", "a"])


def test_integers_mean_the_same_in_every_group():
    with pytest.raises(ValueError, match="labels throughout"):
        GroupSums({"a": [0, 1], "b": [2, 3]}, total=0)(np.arange(1, 6))


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_abscissae_go_by_label(kind):
    x = kind({"age_10": 10, "age_1": 1, "age_2": 2})
    assert rows_of(Convex("age_*", x=x))[0] == [[1, -1.125, 0.125, 0, 0]]
