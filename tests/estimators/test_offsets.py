"""An offset is a column whose coefficient is held at one, in every model."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.base import clone, is_classifier
from sklearn.metrics import r2_score
from sklearn.model_selection import KFold, cross_val_score

import sklearn_sparseopt as so
from sklearn_sparseopt.constraints import GroupSums

from ..estimators_under_test import GENERAL, data_for, is_a, name_of, outcome

OFFSET = np.random.default_rng(3).normal(0.2, 0.3, 40)
SEARCHES = [model for model in GENERAL if is_a(model, "CV")]


def with_a_held_column(model, X):
    """The Constrained model that has the offset as a last column, and its data."""
    settings, size = model.get_params(), X.shape[1]
    name = type(model).__name__.replace("LogContrast", "Constrained")
    other = getattr(so, name.replace("Regressor", "Lasso"))()
    other.set_params(**{k: settings[k] for k in other.get_params().keys() & settings})
    if is_a(model, "LogContrast"):
        X = np.log(np.where(X > 0, X, 0.5) / 0.5)
    if settings.get("constraints", True):
        other.constraints = GroupSums({"all": slice(size)}, total=0)
    other.bounds = [None] * size + [1], [None] * size + [1]
    return other.set_params(penalty_weights=[1] * size + [0]), np.c_[X, OFFSET]


@pytest.mark.parametrize("model", GENERAL, ids=name_of)
def test_fits_predictions_and_held_out_scores(model):
    X, y = data_for(model)
    model = clone(model).fit(X, y, offset=OFFSET)
    other, wider = with_a_held_column(model, X)
    assert_allclose(model.coef_, other.fit(wider, y).coef_[..., :-1], atol=2e-5)
    predict = getattr(model, "decision_function", model.predict)
    assert_allclose(
        predict(X, offset=OFFSET), outcome(other, wider), rtol=1e-4, atol=1e-4
    )
    if is_a(model, "CV"):
        assert_allclose(model.cv_scores_, other.cv_scores_, rtol=1e-4)
    else:
        path = model.path(X, y, alphas=[1, model.alpha], offset=OFFSET)
        assert_allclose(path.coefs[:, 1], model.coef_.ravel(), atol=2e-5)
    if is_classifier(model) or is_a(model, "Cox"):
        assert model.score(X, y, offset=OFFSET) == pytest.approx(other.score(wider, y))
    if is_a(model, "Cox"):
        found = model.predict_survival(X, [99.5, 101], offset=OFFSET)
        assert_allclose(found, other.predict_survival(wider, [99.5, 101]), atol=1e-4)
    with pytest.warns(match="fitted with offset and is scored without"):
        model.score(X, y)


@pytest.mark.parametrize("search", SEARCHES, ids=name_of)
def test_a_scorer_sees_the_held_out_offset(search):
    X, y = data_for(search)
    search = clone(search).set_params(
        cv=KFold(2), scoring=lambda m, X, y: m.score(X, y)
    )
    model = search.fit(X, y, offset=OFFSET)._model().set_params(alpha=search.alphas_[1])
    with config_context(enable_metadata_routing=True):
        model.set_fit_request(offset=True).set_score_request(offset=True)
        expected = cross_val_score(model, X, y, cv=KFold(2), params={"offset": OFFSET})
    assert_allclose(search.cv_scores_[1], expected, atol=1e-4)


@pytest.mark.parametrize("solver", ["auto", "newton"])
def test_logistic_and_cox_models_agree_with_statsmodels(solver):
    options = {"alpha": 0, "tol": 1e-12, "solver": solver}
    X, y = data_for(model := so.ConstrainedLogistic(**options))
    expected = sm.Logit(y, sm.add_constant(X[:, 1:4]), offset=5 * OFFSET).fit(disp=0)
    model.fit(X[:, 1:4], y, offset=5 * OFFSET)
    assert_allclose(model.coef_[0], expected.params[1:], atol=1e-5)
    X, y = data_for(model := so.ConstrainedCox(**options))
    expected = sm.PHReg(y["f1"], X[:, :3], y["f0"], offset=OFFSET, ties="efron").fit()
    assert_allclose(
        model.fit(X[:, :3], y, offset=OFFSET).coef_, expected.params, atol=1e-5
    )


@pytest.mark.parametrize("offset", [OFFSET, np.c_[OFFSET, -OFFSET]])
def test_several_targets(offset):
    X, y = data_for(model := so.ConstrainedLassoCV(alphas=3, tol=1e-10))
    Y = np.c_[y, y[::-1]]
    rest = Y - offset.reshape(40, -1)
    expected = clone(model).fit(X, rest)
    assert_allclose(model.fit(X, Y, offset=offset).cv_scores_, expected.cv_scores_)
    assert_allclose(Y - model.predict(X, offset), rest - expected.predict(X), atol=1e-8)
    assert model.score(X, Y, offset=offset) == pytest.approx(
        r2_score(rest, expected.predict(X))
    )


def test_what_cannot_take_an_offset_says_so():
    X, y = data_for(so.Lasso())
    with pytest.raises(ValueError, match=r"offset .* y has 3 classes"):
        so.ConstrainedLogistic().fit(X, np.arange(40) % 3, offset=OFFSET)
    with pytest.raises(ValueError, match=r"offset .* y has 3 classes"):
        so.ConstrainedLogistic().fit(X, np.arange(40) % 3).predict(X, OFFSET)
    with pytest.raises(ValueError, match=r"NaN or infinity, in row 0\.$"):
        so.ConstrainedLasso().fit(X, y, offset=np.r_[np.nan, OFFSET[1:]])
    with pytest.raises(ValueError, match="so pass offset to debias"):
        so.inference.debias(so.ConstrainedLasso().fit(X, y, offset=OFFSET), X, y)
