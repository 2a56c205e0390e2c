import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn import config_context
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_sparseopt import (
    ConstrainedLasso,
    ConstrainedLassoCV,
    ExactLassoPath,
    FusedLasso,
    KSparseRegressor,
    Lasso,
    LogContrastLogistic,
    StabilitySelection,
)
from sklearn_sparseopt.datasets import make_compositional, make_constrained

pytestmark = pytest.mark.filterwarnings("error")

X, y, coef = make_constrained(160, 40, n_informative=4, noise=0.3, random_state=0)


@pytest.mark.parametrize(
    "estimator",
    [
        ConstrainedLasso(0.15, constraints="zero_sum"),
        ConstrainedLassoCV(alphas=4, eps=0.15, cv=2, rule="1se"),
        ExactLassoPath(0.15),
        FusedLasso(0.15, tau=0.01),
        KSparseRegressor(5),
        make_pipeline(StandardScaler(), Lasso(0.15)),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_the_true_features_are_stable(estimator):
    selector = StabilitySelection(estimator, n_resamples=12, random_state=0).fit(X, y)
    assert_array_equal(selector.get_support(), coef != 0)


def test_names_come_out_of_a_pipeline():
    frame = pd.DataFrame(X).add_prefix("f")
    selector = StabilitySelection(Lasso(0.15), n_resamples=10, random_state=0)
    pipeline = make_pipeline(selector, LinearRegression()).set_output(
        transform="pandas"
    )
    assert pipeline.fit(frame, y).score(frame, y) > 0.9
    assert_array_equal(pipeline[-1].feature_names_in_, frame.columns[coef != 0])
    assert selector.set_params(threshold=0).get_support().all()


def test_sparse_counts_and_any_number_of_jobs():
    counts, labels, true = make_compositional(
        400, 300, n_informative=2, n_classes=2, random_state=0
    )
    one, two = (
        StabilitySelection(
            LogContrastLogistic(0.15), n_resamples=9, n_jobs=jobs, random_state=0
        ).fit(counts, labels)
        for jobs in (1, 2)
    )
    assert_array_equal(one.frequencies_, two.frequencies_)
    assert_array_equal(one.get_support(), true != 0)


class Spy(ClassifierMixin, BaseEstimator):
    """Keeps the features that are non-zero in the rows it is shown."""

    def fit(self, X, y, sample_weight=None):
        assert_array_equal(np.bincount(y), [4, 1])
        self.coef_ = X.sum(axis=0)
        assert_array_equal(sample_weight, np.flatnonzero(self.coef_))
        return self


@pytest.mark.parametrize("is_routed", [False, True])
def test_halves_are_complementary_stratified_and_carry_their_weights(is_routed):
    with config_context(enable_metadata_routing=is_routed):
        spy = Spy().set_fit_request(sample_weight=True) if is_routed else Spy()
        selector = StabilitySelection(spy, n_resamples=20)
        selector.fit(np.eye(10), [1, 1] + [0] * 8, sample_weight=np.arange(10))
    assert_array_equal(selector.frequencies_, 0.5)


def test_mistakes_are_named():
    with pytest.raises(ValueError, match="must have a coef_"):
        StabilitySelection(KNeighborsRegressor()).fit(X, y)
    with pytest.raises(ValueError, match="taxa in rows"):
        StabilitySelection(LogContrastLogistic()).fit(abs(X).T, y > 0)
    with pytest.raises(ValueError, match="'threshold' parameter"):
        StabilitySelection(Lasso(), threshold=60).fit(X, y)
    with pytest.raises(ValueError, match="one number for each sample"):
        StabilitySelection(Lasso()).fit(X, y, sample_weight=np.ones(80))
    with pytest.raises(ValueError, match="cannot be traced"):
        StabilitySelection(make_pipeline(PCA(), Lasso())).fit(X, y)


@pytest.mark.parametrize(
    "form", [np.asarray, lambda X: pd.DataFrame(X).add_prefix("g__")]
)
def test_a_pipeline_that_moves_columns(form):
    mover = make_column_transformer((StandardScaler(), [39]), remainder="passthrough")
    selector = StabilitySelection(
        make_pipeline(mover, Lasso(0.15)), n_resamples=4, random_state=0
    )
    assert_array_equal(selector.fit(form(X), y).get_support(), coef != 0)


def test_integer_labels_become_text_for_polars(rng):
    frame = pd.DataFrame(rng.standard_normal((40, 4)), columns=[5, 6, 7, 8])
    selector = StabilitySelection(Lasso(0.5), n_resamples=4, random_state=0)
    kept = selector.set_output(transform="polars").fit_transform(frame, 3 * frame[6])
    assert kept.columns == ["6"]


@pytest.mark.parametrize("is_routed", [False, True])
@pytest.mark.parametrize("is_paired", [False, True])
def test_halves_are_whole_groups_with_their_share_of_each_class(is_routed, is_paired):
    class Recorder(LogContrastLogistic):
        def fit(self, X, y):
            seen.append(X[:, 0].astype(int) - 1)
            return super().fit(X, y)

    seen, groups = [], np.arange(40) // 2
    X = np.c_[1 + np.arange(40), np.ones(40)]
    y = np.arange(40) % 2 if is_paired else groups < 4
    with config_context(enable_metadata_routing=is_routed):
        StabilitySelection(Recorder(), n_resamples=6).fit(
            X, y, groups=groups.astype(str)
        )
    assert len(seen) == 6
    for rows in seen:
        assert set(np.bincount(groups[rows])) == {0, 2}
        assert (len(rows), y[rows].mean()) == (20, y.mean())


@pytest.mark.parametrize("groups", [[1] * 4, [1, 2], [1, 2, None, 3]])
def test_bad_groups(groups):
    with pytest.raises(ValueError, match=r"^groups (has|must)"):
        StabilitySelection(LogContrastLogistic()).fit(
            np.eye(4), [0, 1] * 2, groups=groups
        )
