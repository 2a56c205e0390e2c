"""The Tweedie and negative binomial models, against statsmodels and scikit-learn."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from sklearn.linear_model import TweedieRegressor
from sklearn.metrics import d2_tweedie_score, mean_tweedie_deviance
from sklearn.model_selection import KFold

import sklearn_sparseopt as so
from sklearn_sparseopt._fitting import dispersion

rng = np.random.default_rng(0)
X, OFFSET = rng.standard_normal((300, 4)), rng.normal(0, 0.5, 300)
WEIGHTS, FOLDS = rng.integers(1, 4, 300), list(KFold(3).split(X))
AMOUNTS = rng.gamma(2, np.exp(X @ [0.5, -0.3, 0, 0] + OFFSET))
COUNTS = rng.poisson(AMOUNTS)


def amounts(power):
    return AMOUNTS if power == 2 else AMOUNTS * (COUNTS > 0)


def glm(y, family, columns=X):
    options = {"offset": OFFSET, "freq_weights": WEIGHTS}
    return sm.GLM(y, np.c_[np.ones(300), columns], family, **options).fit(tol=1e-13)


@pytest.mark.parametrize("solver", ["auto", "newton"])
@pytest.mark.parametrize(
    ("model", "y", "family"),
    [
        *(
            (
                so.ConstrainedTweedie(0, power=p),
                amounts(p),
                sm.families.Tweedie(var_power=p),
            )
            for p in (1.2, 1.5, 2)
        ),
        (so.ConstrainedTweedie(0, power=1), COUNTS, sm.families.Poisson()),
        (
            so.ConstrainedNegativeBinomial(0, dispersion=0.7),
            COUNTS,
            sm.families.NegativeBinomial(alpha=0.7),
        ),
        (
            so.ConstrainedNegativeBinomial(0, dispersion=0),
            COUNTS,
            sm.families.Poisson(),
        ),
    ],
)
def test_the_unpenalised_fit_and_its_score(model, y, family, solver):
    model = clone(model).set_params(tol=1e-12, solver=solver).fit(X, y, WEIGHTS, OFFSET)
    full, null = glm(y, family), glm(y, family, X[:, :0])
    assert_allclose([model.intercept_, *model.coef_], full.params, atol=1e-6)
    assert_allclose(model.predict(X, OFFSET), full.fittedvalues, rtol=1e-5)
    expected = 1 - full.deviance / null.deviance
    assert model.score(X, y, WEIGHTS, OFFSET) == pytest.approx(expected)


@pytest.mark.parametrize("power", [1.5, 2])
def test_a_ridge_model_is_scikit_learns(power):
    y, options = amounts(power), {"power": power, "tol": 1e-12}
    model = so.ConstrainedTweedie(0.3, l1_ratio=0, **options).fit(X, y, WEIGHTS)
    expected = TweedieRegressor(alpha=0.3, **options).fit(X, y, WEIGHTS)
    assert_allclose(model.coef_, expected.coef_, atol=1e-6)
    assert model.score(X, y) == pytest.approx(
        d2_tweedie_score(y, model.predict(X), power=power)
    )
    exported = model.to_sklearn()
    assert type(exported) is TweedieRegressor
    assert exported.score(X, y) == pytest.approx(model.score(X, y))


@pytest.mark.parametrize("unit", [1e-9, 1e12])
@pytest.mark.parametrize("power", [1.5, 2])
def test_the_currency_only_moves_the_intercept(power, unit):
    model = so.ConstrainedTweedie(0.05, power=power, tol=1e-10).fit(X, amounts(power))
    other = clone(model).set_params(alpha=0.05 * unit ** (2 - power))
    assert_allclose(other.fit(X, amounts(power) * unit).coef_, model.coef_, atol=1e-5)


@pytest.mark.parametrize("scale", [1, 300])
def test_the_dispersion_is_that_of_maximum_likelihood(scale):
    y = np.random.default_rng(1).poisson(scale * AMOUNTS)
    model = so.ConstrainedNegativeBinomial(0, tol=1e-12).fit(X, y, WEIGHTS, OFFSET)
    found = [model.intercept_, *model.coef_, model.dispersion_]
    rows = np.arange(300).repeat(WEIGHTS)
    oracle = sm.NegativeBinomial(y[rows], sm.add_constant(X[rows]), offset=OFFSET[rows])
    expected = oracle.fit(np.round(found, 1), method="newton", tol=1e-12, disp=0).params
    assert_allclose(found, expected, atol=1e-6)


def test_counts_that_vary_little_give_the_poisson_model():
    y = np.rint(np.exp(1 + X[:, 0] / 3))
    model = so.ConstrainedNegativeBinomial(tol=1e-10).fit(X, y)
    assert model.dispersion_ == 0
    assert_allclose(
        model.coef_, so.ConstrainedPoisson(tol=1e-10).fit(X, y).coef_, atol=1e-6
    )


def test_a_path_has_each_fits_dispersion():
    model = so.ConstrainedNegativeBinomial(penalty_weights=[0, 1, 1, 1], tol=1e-10)
    path = model.path(X, COUNTS, alphas=20, eps=0.1, offset=OFFSET)
    assert not path.coefs[1:, 0].any() and path.coefs[1:, 1].any()
    for k in 0, 19:
        model.set_params(alpha=path.alphas[k]).fit(X, COUNTS, offset=OFFSET)
        assert path.dispersions[k] == pytest.approx(model.dispersion_, rel=1e-5)
        assert_allclose(path.coefs[:, k], model.coef_, atol=1e-5)


def test_a_dispersion_that_still_moves_is_reported(monkeypatch):
    monkeypatch.setattr(dispersion, "_MOST_ROUNDS", 1)
    with pytest.warns(match="dispersion did not converge"):
        so.ConstrainedNegativeBinomial().fit(X, COUNTS)


def test_a_dispersion_that_is_fitted_away_is_reported():
    wide = np.c_[X, np.random.default_rng(1).standard_normal((300, 400))][:60]
    with pytest.warns(UserWarning, match="dispersion fell to zero.* on 60 samples"):
        assert so.ConstrainedNegativeBinomial().fit(wide, COUNTS[:60]).dispersion_ == 0


def log_likelihood(model, X, y):
    r = 1 / model.dispersion_
    return stats.nbinom.logpmf(y, r, r / (r + model.predict(X))).mean()


def negated_deviance(model, X, y):
    return -mean_tweedie_deviance(y, model.predict(X), power=model.power)


@pytest.mark.parametrize("by_scorer", [False, True])
@pytest.mark.parametrize(
    ("kind", "scorer"),
    [
        (so.ConstrainedTweedieCV, negated_deviance),
        (so.ConstrainedNegativeBinomialCV, log_likelihood),
    ],
)
def test_each_fold_is_a_fit_of_its_own(kind, scorer, by_scorer):
    options = {"cv": FOLDS, "scoring": scorer if by_scorer else None, "tol": 1e-12}
    search = kind(alphas=[0.2, 0.01], **options).fit(X, COUNTS)
    fits = [
        [
            (kind._base(a, tol=1e-12).fit(X[i], COUNTS[i]), X[j], COUNTS[j])
            for i, j in FOLDS
        ]
        for a in search.alphas_
    ]
    assert_allclose(
        search.cv_scores_, [[scorer(*f) for f in row] for row in fits], 1e-6
    )


@pytest.mark.parametrize(
    ("model", "y", "message"),
    [
        (so.ConstrainedTweedie(power=2), [1, 0, 2], "zero in row 1.*Gamma.*below 2"),
        (so.ConstrainedTweedieCV(power=2, cv=2), [1, 0, 2], "zero in row 1"),
        (so.ConstrainedTweedie(), [1, 2, -5], "negative values, in row 2.*Tweedie"),
        (so.ConstrainedTweedie(), [0, 0, 0], "zero in every sample"),
        (so.ConstrainedTweedie(power=3), [1, 2, 3], "'power'.*from 1 to 2"),
        (so.ConstrainedNegativeBinomial(), [-1, 2, 3], "negative binomial model needs"),
        (so.ConstrainedNegativeBinomial(dispersion=-1), [1, 2, 3], "'dispersion'"),
    ],
)
def test_bad_input_is_named(model, y, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X[:3], y)


def test_a_gamma_model_takes_a_zero_that_has_no_weight():
    """So the cost of a claim can be fitted on all policies, weighted by claims."""
    y, paid = AMOUNTS * (COUNTS > 0), COUNTS > 0
    search = so.ConstrainedTweedieCV(power=2, alphas=[0.02], tol=1e-10).fit(
        X, y, COUNTS
    )
    model = so.ConstrainedTweedie(0.02, power=2, tol=1e-10).fit(
        X[paid], y[paid], COUNTS[paid]
    )
    assert_allclose(search.coef_, model.coef_, atol=1e-6)
    expected = model.score(X[paid], y[paid], COUNTS[paid])
    assert search.score(X, y, COUNTS) == pytest.approx(expected)
