"""Only the import changes."""

import inspect
import sys
from copy import deepcopy
from functools import partial

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import linear_model
from sklearn.base import clone
from sklearn.model_selection import GroupKFold

import sklearn_sparseopt
from benchmarks.data import correlated
from sklearn_sparseopt import ConstrainedLasso, Lasso, LassoCV, lasso_path

from ..oracle import minimize

X, y = correlated(60, 12, 0.5, n_true=4)
TIGHT = {"tol": 1e-13, "max_iter": 10**5}
FORMS = {
    "dense": X,
    "float32": X.astype(np.float32),
    "sparse": sparse.csc_matrix(X),
    "sparse float32": sparse.csc_matrix(X.astype(np.float32)),
    "frame": pd.DataFrame(X, columns=list("abcdefghijkl")),
    "frame float32": pd.DataFrame(X.astype(np.float32)),
}
NAMES = [
    tasks + model + search
    for tasks in ("", "MultiTask")
    for model in ("Lasso", "ElasticNet")
    for search in ("", "CV")
]
Y = np.c_[y, X[:, 0] + np.sin(np.arange(60)), 3 - y + X[:, 5]]
pytestmark = pytest.mark.filterwarnings("ignore:Objective did not converge")


def resolve(module, name):
    for part in name.split("."):
        module = getattr(module, part)
    return inspect.signature(module).parameters


@pytest.mark.parametrize(
    "name",
    ["lasso_path", "enet_path"]
    + [name + part for name in NAMES for part in ("", ".fit", ".path")],
)
def test_every_argument_is_accepted_with_its_default(name):
    ours = resolve(sklearn_sparseopt, name)
    for argument, theirs in resolve(linear_model, name).items():
        assert ours[argument].kind == theirs.kind
        changed_lately = "alphas" in argument and sklearn.__version__[:3] != "1.9"
        assert changed_lately or ours[argument].default == theirs.default


def test_constrained_lasso_accepts_every_argument():
    arguments = linear_model.Lasso(0.1).get_params()
    assert_allclose(
        ConstrainedLasso(**arguments).fit(X, y).coef_,
        Lasso(**arguments).fit(X, y).coef_,
    )


def in_float64(form):
    """The same values, on which scikit-learn's own rounding does not blur the test."""
    return FORMS[form].astype(np.float64)


def assert_same_attributes(ours, theirs, precise):
    """Shapes and dtypes are those of `theirs`, and values those of `precise`."""
    names = [n for n in dir(theirs) if n.endswith("_") and not n.startswith("_")]
    assert "coef_" in names
    for name in names:
        mine, expected = getattr(ours, name), getattr(theirs, name)
        value = getattr(precise, name)
        if sparse.issparse(expected):
            mine, expected, value = mine.toarray(), expected.toarray(), value.toarray()
        assert np.shape(mine) == np.shape(expected), name
        if name not in ("n_iter_", "feature_names_in_"):
            assert_allclose(mine, value, atol=1e-4, rtol=1e-4, err_msg=name)
        if name in ("coef_", "intercept_"):
            assert np.asarray(mine).dtype == np.asarray(expected).dtype, name


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("target", [y, y[:, None], np.c_[y, -y + 1]], ids=np.shape)
@pytest.mark.parametrize("settings", [{}, {"fit_intercept": False, "positive": True}])
def test_lasso_sets_every_attribute(form, target, settings):
    data = FORMS[form], target, 1 + np.arange(60)
    ours = Lasso(0.1, **settings).fit(*data)
    theirs = linear_model.Lasso(0.1, tol=1e-7, **settings).fit(*data)
    precise = clone(theirs).fit(in_float64(form), *data[1:])
    assert_same_attributes(ours, theirs, precise)
    mine, expected = ours.predict(data[0]), theirs.predict(data[0])
    assert (mine.shape, mine.dtype) == (expected.shape, expected.dtype)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "weights", [None, 1.0 + np.arange(60) % 3], ids=["plain", "weighted"]
)
def test_lasso_cv_sets_every_attribute(form, weights):
    ours = LassoCV(cv=3, n_jobs=2, eps=0.02).fit(FORMS[form], y, weights)
    theirs = linear_model.LassoCV(cv=3, eps=0.02, tol=1e-7)
    precise = clone(theirs).fit(in_float64(form), y, sample_weight=weights)
    theirs.fit(FORMS[form], y, sample_weight=weights)
    assert_same_attributes(ours, theirs, precise)


def test_lasso_cv_grid_arguments():
    assert len(LassoCV(n_alphas=7).fit(X, y).alphas_) == 7
    assert len(LassoCV(alphas=6).fit(X, y).alphas_) == 6
    assert list(LassoCV(alphas=[0.1, 1, 0.5]).fit(X, y).alphas_) == [1, 0.5, 0.1]
    with pytest.raises(ValueError, match="MultiTaskLassoCV"):
        LassoCV().fit(X, np.c_[y, y])


def test_lasso_cv_routes_groups():
    groups, cv, weights = np.arange(60) % 4, GroupKFold(4), np.arange(60)
    expected = LassoCV(cv=list(cv.split(X, y, groups))).fit(X, y, weights)
    with pytest.raises(ValueError, match="enable_metadata_routing"):
        LassoCV(cv=cv).fit(X, y, groups=groups)
    with sklearn.config_context(enable_metadata_routing=True):
        assert_allclose(
            LassoCV(cv=cv).fit(X, y, weights, groups=groups).mse_path_,
            expected.mse_path_,
        )


@pytest.mark.parametrize("name", ["lasso_path", "Lasso.path"])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"alphas": [0.1, 1.0, 0.01], "coef_init": np.ones(12)},
        {"eps": 0.1, "positive": True, "alphas": [0.5, 0.2], "return_n_iter": True},
        {
            "precompute": X.T @ X,
            "Xy": X.T @ y,
            "selection": "random",
            "random_state": 0,
        },
    ],
)
@pytest.mark.parametrize("form", ["dense", "sparse"])
def test_paths_equal_scikit_learns(name, settings, form):
    ours = lasso_path if name == "lasso_path" else Lasso.path
    theirs = linear_model.lasso_path if name == "lasso_path" else linear_model.enet_path
    mine = ours(FORMS[form], y, **settings, **TIGHT)
    expected = theirs(FORMS[form], y, **settings, **TIGHT)
    assert len(mine) == len(expected)
    for found, wanted in zip(mine[:3], expected[:3], strict=True):
        assert_allclose(found, wanted, atol=1e-7)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "path", [lasso_path, partial(Lasso.path, l1_ratio=1)], ids=["function", "method"]
)
@pytest.mark.parametrize("form", [np.asarray, sparse.csc_matrix])
@pytest.mark.parametrize("is_rough", [False, True])
def test_the_gaps_of_a_path_are_upper_bounds(path, form, is_rough):
    wide, target = correlated(60, 2000, 0.9, n_true=30)
    settings = {"tol": 0.9, "max_iter": 1} if is_rough else TIGHT
    alphas, coefs, gaps = path(form(wide), target, alphas=[0.1, 0.001], **settings)

    def goal(w, alpha):
        return cp.sum_squares(target - wide @ w) / (2 * 60) + alpha * cp.norm1(w)

    found = [goal(w, alpha).value for w, alpha in zip(coefs.T, alphas, strict=True)]
    best = np.array([minimize(goal(cp.Variable(2000), alpha)) for alpha in alphas])
    assert np.all(found - best <= gaps + 1e-9 * best)
    if is_rough:  # or gaps of zero would pass
        assert np.any(found - best > 1e-6 * best)
    else:
        assert np.all(gaps <= 1e-10 * best)


def test_path_options():
    assert lasso_path(FORMS["float32"], y, n_alphas=5)[1].dtype == np.float32
    assert lasso_path(X, y, alphas=4)[1].shape == (12, 4)
    with pytest.raises(ValueError, match="Unexpected parameters"):
        lasso_path(X, y, tolerance=1)
    with pytest.raises(ValueError, match="coef_init"):
        lasso_path(X, y, coef_init=[1.0])


@pytest.mark.parametrize("name", ["lasso_path", "enet_path"])
@pytest.mark.parametrize("form", ["dense", "sparse"])
@pytest.mark.parametrize("settings", [{}, {"alphas": [1, 0.1], "coef_init": X[:3]}])
def test_multi_task_paths(name, form, settings):
    ours = getattr(sklearn_sparseopt, name)(FORMS[form], Y, **settings, **TIGHT)
    settings = deepcopy(settings)  # scikit-learn may write to its start
    theirs = getattr(linear_model, name)(X, Y, **settings, **TIGHT)
    for found, wanted in zip(ours, theirs, strict=True):
        assert_allclose(found, wanted, atol=1e-6)


def both(name, **settings):
    return [getattr(m, name)(**settings) for m in (sklearn_sparseopt, linear_model)]


def target_of(name):
    return Y if "Multi" in name else y


@pytest.mark.parametrize("form", ["dense", "float32", "frame"])
@pytest.mark.parametrize("name", NAMES)
def test_a_stand_in_is_and_acts_as_its_original(name, form):
    settings = {"cv": 3, "eps": 0.02} if "CV" in name else {"alpha": 0.1}
    settings |= {"l1_ratio": [0.3, 0.9]} if "NetCV" in name else {}
    ours, theirs = both(name, tol=1e-9, max_iter=5000, **settings)
    assert isinstance(ours, type(theirs))
    precise = clone(theirs).fit(in_float64(form), target_of(name))
    for model in ours, theirs:
        model.fit(FORMS[form], target_of(name))
    assert_same_attributes(ours, theirs, precise)


@pytest.mark.parametrize("name", NAMES)
def test_scikit_learns_solver_is_never_called(name):
    called = set()
    sys.setprofile(lambda frame, *_: called.add(frame.f_code.co_name))
    try:
        both(name)[0].fit(X, target_of(name))
    finally:
        sys.setprofile(None)
    assert "solve_path" in called and not called & {"enet_path", "_path_residuals"}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "settings",
    [
        {"tol": -1},
        {"max_iter": "many"},
        {"selection": "best"},
        {"fit_intercept": "no"},
        {"alpha": -1},
        {"l1_ratio": 2},
        {"eps": 0},
        {"cv": "five"},
        {"alphas": [1, -1]},
        {"alphas": [1, "2"]},
    ],
    ids=str,
)
def test_bad_parameters_raise_scikit_learns_errors(name, settings):
    errors = []
    for model in both(name):
        with pytest.raises((ValueError, TypeError)) as caught:
            model.set_params(**settings).fit(X, target_of(name))
        errors.append(caught.type)
    assert errors[0] is errors[1]


@pytest.mark.parametrize("name", [n for n in NAMES if "Multi" in n or "CV" in n])
def test_the_wrong_number_of_tasks_is_refused(name):
    with pytest.raises(ValueError, match=r"-task outputs, use (Multi|Elastic|Lasso)"):
        both(name)[0].fit(X, y if "Multi" in name else Y)


@pytest.mark.parametrize("form", ["dense", "sparse"])
def test_weights_on_tasks_repeat_their_rows(form):
    weights = np.arange(60) % 3
    ours, theirs = both("MultiTaskElasticNet", alpha=0.2, **TIGHT)
    ours.fit(FORMS[form], Y, weights)
    theirs.fit(X.repeat(weights, axis=0), Y.repeat(weights, axis=0))
    assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-6)
