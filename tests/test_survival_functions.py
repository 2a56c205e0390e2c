"""The Cox models in scikit-survival's tools, and beside its own Cox model."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_sparseopt as so

X, y, _ = so.datasets.make_survival(200, 6, random_state=0)
y = np.rec.fromarrays([y["event"] > 0, y["time"].round(1) + 0.1], names="event,time")
METHODS = ["predict_survival_function", "predict_cumulative_hazard_function"]


@pytest.fixture
def theirs():
    return pytest.importorskip("sksurv.linear_model").CoxPHSurvivalAnalysis()


@pytest.mark.parametrize("method", METHODS)
def test_the_curves_are_scikit_survivals(theirs, method):
    ours = so.ConstrainedCox(0, ties="breslow", tol=1e-12).fit(X, y)
    assert_array_equal(ours.unique_times_, theirs.fit(X, y).unique_times_)
    predictions = [getattr(model, method) for model in (ours, theirs)]
    assert_allclose(
        *(predict(X, True) for predict in predictions), rtol=1e-5, atol=1e-9
    )
    for own, other in zip(*(predict(X[:3]) for predict in predictions), strict=True):
        assert_allclose(own([0.1, 0.75, 2]), other([0.1, 0.75, 2]), rtol=1e-5)
        assert_allclose(own.a * own.y + own.b, other(own.x), rtol=1e-5, atol=1e-9)
        assert (own.domain, np.ndim(own(1))) == (other.domain, 0)


@pytest.mark.parametrize(
    "model", [so.ConstrainedCox(0), so.ConstrainedCoxCV(alphas=[0])], ids=repr
)
def test_the_integrated_brier_scorer_takes_a_pipeline(theirs, model):
    from sksurv.metrics import as_integrated_brier_score_scorer as scored

    ours, other = (
        scored(make_pipeline(StandardScaler(), last), times=np.arange(0.25, 2, 0.2))
        .fit(X[:150], y[:150])
        .score(X[150:], y[150:])
        for last in (model.set_params(ties="breslow", tol=1e-12), theirs)
    )
    assert ours == pytest.approx(other, rel=1e-6)
    assert -0.2 < ours < 0


def test_they_agree_with_predict_survival_at_any_time():
    given = {"strata": X[:, 5] > 0, "offset": X[:, 4] / 3}
    model = so.LogContrastCox(0.05).fit(np.exp(X), y, **given)
    model, times = pickle.loads(pickle.dumps(model)), [-1, 0, 0.3 - 1e-12, 0.55, 1e9]
    expected = model.predict_survival(np.exp(X), times, **given)
    survival, hazard = (getattr(model, name)(np.exp(X), **given) for name in METHODS)
    assert_allclose([function(times) for function in survival], expected)
    assert_allclose([np.exp(-function(times)) for function in hazard], expected)
    with pytest.raises(NotFittedError):
        so.ConstrainedCox().predict_survival_function(X)


def test_an_older_pickle_has_the_times_of_its_events():
    model = so.ConstrainedCox().fit(X, y)
    expected = model.predict_survival_function(X[:1])[0](y["time"])
    del model.unique_times_
    function = pickle.loads(pickle.dumps(model)).predict_survival_function(X[:1])[0]
    assert_allclose(function(y["time"]), expected)
