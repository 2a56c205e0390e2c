import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_sparseopt import ConstrainedNegativeBinomial
from sklearn_sparseopt.datasets import (
    make_claims,
    make_compositional,
    make_subspaces,
    make_survival,
)


def test_counts_have_a_few_common_taxa_and_a_long_rare_tail():
    X, _, _ = make_compositional(400, 5000, density=0.013, random_state=0)
    prevalence = (X > 0).mean(axis=0)
    assert X.nnz / 400 / 5000 == pytest.approx(0.013, rel=0.05)
    assert X.data.min() >= 1
    assert 5 <= np.sum(prevalence > 0.5) <= 30
    assert np.median(prevalence) < 0.01


def test_the_signal_is_the_stated_log_contrast():
    X, y, coef = make_compositional(n_informative=5, noise=0, random_state=0)
    assert np.count_nonzero(coef) == 5
    assert_allclose(np.log(np.maximum(X.toarray(), 0.5) * 7) @ coef, y, atol=1e-12)
    assert_array_equal(
        make_compositional(n_informative=5, noise=0, random_state=0)[1], y
    )


@pytest.mark.parametrize("n_classes", [2, 4])
def test_labels_follow_the_coefficients(n_classes):
    X, y, coef = make_compositional(500, n_classes=n_classes, random_state=0)
    scores = np.log(np.maximum(X.toarray(), 0.5)) @ coef.T
    scores -= scores.mean(axis=0)
    assert np.mean((scores > 0 if n_classes == 2 else scores.argmax(axis=1)) == y) > 0.7


@pytest.mark.parametrize(
    "settings", [{"density": 0}, {"n_informative": 501}, {"n_classes": 1}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        make_compositional(**settings)


@pytest.mark.parametrize("affine", [False, True])
def test_subspaces_have_the_stated_dimension(affine):
    X, labels = make_subspaces(90, dimension=4, affine=affine, random_state=0)
    assert_array_equal(np.bincount(labels), 30)
    assert np.linalg.matrix_rank(X) == 3 * (4 + affine)
    assert np.linalg.matrix_rank(X[labels == 1] - X[labels == 1][0]) == 4


def test_survival_times_have_the_stated_hazard_and_censoring():
    X, y, coef = make_survival(20_000, 8, censoring=0.4, random_state=0)
    assert y["event"].mean() == pytest.approx(0.6, abs=0.02)
    assert y["time"] @ np.exp(X @ coef) == pytest.approx(y["event"].sum(), rel=0.03)


def test_claims_have_the_stated_dispersion_and_no_effect_of_colour():
    policies = make_claims(60_000, random_state=0)
    model = ConstrainedNegativeBinomial(
        1e-3, categorical_features=range(4), feature_groups="factors"
    )
    model.fit(policies.iloc[:, :5], policies.claims, offset=np.log(policies.exposure))
    assert model.dispersion_ == pytest.approx(0.5, abs=0.1)
    assert {name.split("_")[0] for name in model.coef_names_[model.coef_ == 0]} == {
        "colour"
    }
    assert_array_equal(policies.cost > 0, policies.claims > 0)
