from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import LinearConstraint, linprog
from sklearn.datasets import load_diabetes
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LassoLarsIC, lars_path
from sklearn.preprocessing import scale

from benchmarks import data
from benchmarks.lasso import objective
from sklearn_sparseopt import ConstrainedLasso, ExactLassoPath
from sklearn_sparseopt._methods.homotopy.tracer import Tracer

from ..oracle import normalized
from ..random_problems import random_restrictions, random_weights, seeds


def degenerate_design(rng):
    n, p = [(6, 8), (4, 12), (12, 6), (15, 25)][rng.integers(4)]
    kind = rng.integers(4)
    if kind == 0:
        return rng.integers(2, size=(n, p)) * 1.0
    if kind == 1:
        return rng.integers(-2, 3, size=(n, p)) * 1.0
    if kind == 2:
        return np.hstack([np.eye(3)[rng.integers(3, size=n)] for _ in range(p // 3)])
    X = rng.integers(-1, 2, size=(n, p // 2)) * 1.0
    return np.c_[X, X[:, 0], -X[:, 1], X[:, 0] + X[:, 2], (X[:, 1] + X[:, 2]) / 2]


def subdifferential(model, alpha, coef):
    p, size = len(coef), np.abs(coef).max()
    lam = alpha * (
        np.ones(p) if model.penalty_weights is None else model.penalty_weights
    )
    lower, upper = model.bounds or (-np.inf, np.inf)
    assert np.all((lower <= coef) & (coef <= upper))
    left = np.where(coef <= lower, -np.inf, np.where(coef > 0, lam, -lam))
    return left, np.where(coef >= upper, np.inf, np.where(coef < 0, -lam, lam)), size


def violation(model, X, y, weights, alpha, unit):
    """The optimality conditions' least violation over all multipliers, in `unit`."""
    coef = model.coef_at(alpha)
    residual = normalized(weights, len(y)) * (y - model.predict(X, alpha))
    assert not model.fit_intercept or abs(residual.sum()) <= 1e-10 * np.abs(y).max()
    left, right, size = subdifferential(model, alpha, coef)
    corr = X.T @ residual
    excess = np.r_[corr - right, left - corr] / unit
    if (rows := model.constraints) is None:
        return excess.max()
    C = sparse.csr_array(rows.A).toarray()
    values, margin = C @ coef, 1e-9 * size
    assert np.all((rows.lb - margin <= values) & (values <= rows.ub + margin))
    low = np.where(values <= rows.lb + margin, -np.inf, 0)
    high = np.where(values >= rows.ub - margin, np.inf, 0)
    finite = np.isfinite(excess)
    forces = np.r_[C.T, -C.T][finite]
    # HiGHS works to 1e-7, so the programme is posed in millionths of the unit.
    result = linprog(
        np.eye(1, 1 + len(C))[0],
        A_ub=-np.c_[np.ones(len(forces)), forces],
        b_ub=-1e6 * excess[finite],
        bounds=np.r_[[[0, np.inf]], np.c_[low, high]],
    )
    return result.fun / 1e6


def assert_exact(model, X, y, weights=None):
    alphas = model.alphas_
    assert np.all(np.diff(alphas) < 0)
    assert alphas[-1] == model.alpha
    unit = alphas[0] or np.abs(X.T @ y).max() + np.abs(X @ model.coef_).max() or 1.0
    for alpha in np.r_[2 * alphas[0], alphas, (alphas[1:] + alphas[:-1]) / 2]:
        assert violation(model, X, y, weights, alpha, unit) <= 1e-9
    assert model.optimality_residual_ <= 1e-9 * unit


def rescaled(settings, scale):
    if "bounds" in settings:
        settings["bounds"] = tuple(scale * side for side in settings["bounds"])
    if rows := settings.get("constraints"):
        settings["constraints"] = LinearConstraint(
            rows.A, scale * rows.lb, scale * rows.ub
        )
    return settings


def degenerate_problem(seed, kind):
    rng = np.random.default_rng(seed)
    X, scale = degenerate_design(rng), rng.choice([1, 1e-8, 1e8])
    y, settings = scale * rng.integers(-3, 4, size=len(X)), {}
    if kind == "zero sum":
        settings = {"constraints": LinearConstraint(np.ones(X.shape[1]), 0, 0)}
    elif kind != "plain":
        settings = rescaled(random_restrictions(rng, X.shape[1], kind == "rows"), scale)
    return (
        X,
        y,
        random_weights(rng, len(y)),
        settings | {"fit_intercept": seed % 2 == 0},
    )


@pytest.mark.parametrize("kind", ["plain", "bounds", "zero sum", "rows"])
@pytest.mark.parametrize("seed", seeds(60))
def test_degenerate_problems(seed, kind):
    X, y, weights, settings = degenerate_problem(seed, kind)
    given = sparse.csr_array(X) if seed % 5 == 0 else X
    assert_exact(ExactLassoPath(**settings).fit(given, y, weights), X, y, weights)


@pytest.mark.parametrize("constraints", [None, LinearConstraint(np.ones(1500), 0, 0)])
@pytest.mark.parametrize("seed", seeds(4))
def test_degenerate_problems_on_a_working_set(seed, constraints):
    rng = np.random.default_rng(seed)
    X, y = rng.integers(2, size=(10, 1500)) * 1.0, rng.integers(9, size=10) * 1.0
    assert_exact(ExactLassoPath(constraints=constraints).fit(X, y), X, y)


@pytest.mark.parametrize("shape", [(60, 12), (25, 40), (70, 2500), (3000, 200)])
def test_generic_knots_equal_lars(shape):
    X, y = data.correlated(*shape, 0.6, n_true=8)
    alphas, _, coefs = lars_path(X, y, method="lasso", max_iter=5000)
    model = ExactLassoPath(fit_intercept=False).fit(X, y)
    assert_allclose(model.alphas_, alphas, atol=1e-10)
    assert_allclose(model.coef_path_, coefs, atol=1e-7)
    assert_array_equal(model.df_path_, np.sum(np.abs(coefs) > 1e-12, axis=0))


def test_columns_of_very_different_scales():
    X, y = data.correlated(40, 9, 0.5, n_true=4)
    scales = 10.0 ** np.arange(-4, 5)
    plain = ExactLassoPath().fit(X, y)
    weighted = ExactLassoPath(penalty_weights=scales).fit(X * scales, y)
    assert_allclose(weighted.coef_path_ * scales[:, None], plain.coef_path_, atol=1e-9)
    assert_allclose(ExactLassoPath().fit(X * scales, y).coef_ * scales, plain.coef_)


@pytest.mark.parametrize("seed", [1088, 1090, 1628])
def test_correlations_at_rounding_level_make_no_knot(seed):
    X, y, weights, settings = degenerate_problem(seed, "bounds")
    assert list(ExactLassoPath(**settings).fit(X, y, weights).alphas_) == [0]


def test_the_worst_case_has_all_its_pieces():
    X, y = np.ones((1, 1)), np.ones(1)
    for p in range(1, 7):
        model = ExactLassoPath(fit_intercept=False).fit(X, y)
        assert len(model.alphas_) == (3**p + 1) // 2  # the first piece is the zero one
        e = 0.5 * p * model.alphas_[-2] / (2 * y @ y + 1)
        X, y = np.block([[X, 2 * e * y[:, None]], [np.zeros(p), e]]), np.append(y, 1)


@pytest.mark.parametrize("n_features", [15, 3000])  # in one batch, and in several
@pytest.mark.parametrize("constraints", ["zero_sum", "sum_to_one"])
def test_every_knot_is_a_kink_and_matches_a_single_fit(constraints, n_features):
    X, y = data.correlated(40, n_features, 0.5, n_true=5)
    settings = {"constraints": constraints, "bounds": (-0.6, 0.7)}
    model = ExactLassoPath(**settings).fit(X, y)
    slopes = np.diff(model.coef_path_) / np.diff(model.alphas_)
    assert np.abs(np.diff(slopes, prepend=0)).max(axis=0).min() > 1e-6
    for alpha in (0 if n_features < len(y) else 0.003, 0.03, 0.3):
        single = ConstrainedLasso(alpha, tol=1e-13, **settings).fit(X, y)
        assert_allclose(model.coef_at(alpha), single.coef_, atol=1e-9)
        assert_allclose(model.predict(X, alpha), single.predict(X), atol=1e-9)


@pytest.mark.parametrize("batch", [2, 256])
@pytest.mark.parametrize("seed", seeds(10))
def test_a_turn_of_the_multipliers_alone_is_no_knot(monkeypatch, seed, batch):
    """Tied neighbours enter together, and the tracer stops for each of them first."""
    monkeypatch.setattr(Tracer, "_length_of_batch", lambda tracer, width: batch)
    X, y = data.correlated(30, 12, 0.3, n_true=6, seed=seed)
    increasing = LinearConstraint(np.diff(np.eye(12), axis=0), 0, np.inf)
    model = ExactLassoPath(constraints=increasing, bounds=(-0.3, 0.4)).fit(X, y)
    assert_exact(model, X, y)
    slopes = np.diff(model.coef_path_) / np.diff(model.alphas_)
    assert np.all(np.abs(np.diff(slopes, prepend=0)).max(axis=0) > 1e-6)


def test_the_end_of_a_wide_path_is_basis_pursuit(rng):
    X, true = rng.standard_normal((40, 100)), np.zeros(100)
    true[:5] = 1, -2, 3, 1, -1
    model = ExactLassoPath(fit_intercept=False).fit(X, X @ true)
    assert_allclose(model.coef_, true, atol=1e-10)
    assert model.df_path_[-1] == 5


def test_degrees_of_freedom_are_the_divergence_of_the_fit():
    X, y = data.correlated(20, 9, 0.3, n_true=6)
    rows = [
        LinearConstraint(np.eye(9)[0] - np.eye(9)[1], ub=0.1),
        "zero_sum",
        "zero_sum",
    ]
    for alpha in (0.01, 0.2):
        model = ExactLassoPath(alpha, constraints=rows, bounds=(-0.5, 2))
        nudged = [model.fit(X, y + 1e-6 * step).predict(X) for step in np.eye(20)]
        divergence = np.trace(nudged - model.fit(X, y).predict(X)) / 1e-6
        assert model.df_path_[-1] + 1 == pytest.approx(divergence, abs=1e-4)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_criteria_equal_scikit_learns(criterion):
    X, y = load_diabetes(return_X_y=True)
    ours, theirs = ExactLassoPath(criterion=criterion), LassoLarsIC(criterion).fit(X, y)
    assert_allclose(ours.fit(X, y).criterion_, theirs.criterion_)
    assert ours.alpha_ == pytest.approx(theirs.alpha_)
    assert_allclose(ours.predict(X), theirs.predict(X))
    counts = np.arange(len(y)) % 3
    repeated = ours.fit(X.repeat(counts, axis=0), y.repeat(counts)).criterion_
    assert_allclose(ours.fit(X, y, counts).criterion_, repeated)


def test_a_variance_that_cannot_be_estimated_is_asked_for():
    X, y = data.correlated(30, 40, 0.5)
    with pytest.raises(ValueError, match=r"too few .* Pass it as noise_variance"):
        ExactLassoPath(criterion="bic").fit(X, y)
    with pytest.raises(ValueError, match=r"perfectly.* noise_variance"):
        ExactLassoPath(criterion="bic").fit(X[:, :3], X[:, 0])
    assert ExactLassoPath(criterion="bic", noise_variance=1).fit(X, y).alpha_ > 0


def test_alphas_by_the_list_and_outside_the_range():
    X, y = data.correlated(30, 10, 0.5, n_true=4)
    model = ExactLassoPath(0.1).fit(X, y)
    assert model.coef_at([0.5, 0.1, np.inf]).shape == (10, 3)
    assert_array_equal(model.coef_at(model.alphas_), model.coef_path_)
    assert_allclose(model.predict(X, [0.5, 0.1])[:, 1], model.predict(X))
    for alpha in (0.05, [0.2, -1], np.nan):
        with pytest.raises(ValueError, match=r"computed range, from 0\.1"):
            model.coef_at(alpha)
    empty = ExactLassoPath(100).fit(X, y)
    assert (list(empty.alphas_), empty.coef_.any()) == ([100], False)


def test_max_knots_gives_the_valid_part():
    X, y = data.correlated(30, 40, 0.5)
    whole = ExactLassoPath().fit(X, y)
    with pytest.warns(ConvergenceWarning, match="max_knots"):
        part = ExactLassoPath(max_knots=7).fit(X, y)
    assert_allclose(part.coef_path_, whole.coef_path_[:, :7], atol=1e-12)
    assert part.alpha_ == pytest.approx(whole.alphas_[6])
    assert ExactLassoPath(max_knots=len(whole.alphas_)).fit(X, y).alpha_ == 0


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("constraints", [None, "zero_sum"])
def test_columns_whose_squares_underflow_end_in_a_warning(rng, constraints):
    X = rng.standard_normal((20, 3000))
    y = X[:, :8].sum(axis=1)
    X[:, ::2] = 0
    with pytest.warns(ConvergenceWarning, match="double precision"):
        ExactLassoPath(constraints=constraints).fit(1e-160 * X, y)


def test_the_limit_of_precision_gives_the_valid_part(rng):
    X, y = np.linspace(0, 1, 60)[:, None] ** np.arange(22), rng.standard_normal(60)
    with pytest.warns(ConvergenceWarning, match="double precision"):
        model = ExactLassoPath(fit_intercept=False).fit(X, y)
    assert 0 < model.alpha_ < 1e-4 * model.alphas_[0]
    single = ConstrainedLasso(model.alpha_, fit_intercept=False).fit(X, y)
    ours, best = (objective(X, y, model.alpha_, fit.coef_) for fit in (model, single))
    assert ours == pytest.approx(best, rel=1e-6)
    for above, below in pairwise(model.alphas_):
        assert (
            violation(model, X, y, None, (above + below) / 2, model.alphas_[0]) <= 1e-9
        )


@pytest.mark.parametrize(
    "settings",
    [{"criterion": "cp"}, {"max_knots": 0}, {"noise_variance": 0}, {"alpha": -1}],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        ExactLassoPath(**settings).fit(np.eye(3), [1, 2, 3])


@pytest.mark.shared
@pytest.mark.parametrize("name", ["mpg7", "housing7"])
def test_the_path_passes_through_the_reference_optima(name):
    X, y = data.design(name)
    rows = [row for row in data.reference("lasso") if row["design"] == name]
    model = ExactLassoPath(rows[-1]["alpha"], fit_intercept=False).fit(X, y)
    for row in rows:
        found = objective(X, y, row["alpha"], model.coef_at(row["alpha"]))
        assert found == pytest.approx(row["objective"], rel=1e-9)


@pytest.fixture
def rows_by_batch(monkeypatch):
    """For each batch of knots, the number of rows that it was traced on."""
    counts, advance = [], Tracer.advance

    def counted(tracer, max_knots):
        batch = advance(tracer, max_knots)
        counts.append(tracer.problem.design.n_samples)
        return batch

    monkeypatch.setattr(Tracer, "advance", counted)
    return counts


@pytest.mark.parametrize(("noise", "n_rows"), [(1.0, 41), (1e-4, 2000)])
def test_tall_data_is_compressed_only_if_well_conditioned(rows_by_batch, noise, n_rows):
    X, y = data.correlated(2000, 40, 0.5, n_true=10)
    X[:, 1] = X[:, 0] + noise * X[:, 1]
    zero_sum = LinearConstraint(np.ones((1, 40)), 0, 0)
    model = ExactLassoPath(constraints=zero_sum).fit(X, y)
    assert set(rows_by_batch) == {n_rows}
    for alpha in model.alphas_:
        assert violation(model, X, y, None, alpha, len(y) * model.alphas_[0]) < 1e-8


@pytest.mark.parametrize("is_scaled", [False, True])
def test_tall_data_is_compressed_if_its_dependence_is_exact(
    rows_by_batch, rng, is_scaled
):
    X = np.hstack([np.eye(5)[rng.integers(5, size=50_000)] for _ in range(3)])
    X = np.c_[scale(X) if is_scaled else X, X[:, 0]]
    y = X @ rng.standard_normal(16) + rng.standard_normal(len(X))
    model = ExactLassoPath().fit(X, y)
    assert set(rows_by_batch) == {12 + 1} and model.alphas_[-1] == 0
    for alpha in model.alphas_:
        residual = y - model.predict(X, alpha)
        corr, coef = X.T @ residual / len(y), model.coef_at(alpha)
        assert np.abs(corr).max() <= alpha + 1e-10
        assert_allclose(corr[coef != 0], alpha * np.sign(coef[coef != 0]), atol=1e-10)


def test_a_near_copy_is_not_taken_for_an_exact_one(rng):
    column, hidden, noise = rng.standard_normal((3, 1000))
    with pytest.warns(ConvergenceWarning, match="dependent"):
        ExactLassoPath().fit(np.c_[column, column + 1e-9 * hidden], hidden + noise)


@pytest.mark.parametrize(
    ("alpha", "first_and_last"),
    [(0.3, [2000, 2000]), (0.01, [2000, 601]), (0.0, [601, 601])],
)
def test_tall_data_is_compressed_only_for_a_long_path(
    rows_by_batch, alpha, first_and_last
):
    X, y = data.correlated(2000, 600, 0.5, n_true=10)
    model = ExactLassoPath(alpha, fit_intercept=False).fit(X, y)
    assert [rows_by_batch[0], rows_by_batch[-1]] == first_and_last
    options = {"Gram": "auto", "alpha_min": alpha, "max_iter": 5000}
    alphas, _, coefs = lars_path(X, y, method="lasso", **options)
    assert_allclose(model.alphas_[:-1], alphas[:-1], atol=1e-10)
    assert_allclose(model.coef_path_[:, :-1], coefs[:, :-1], atol=1e-7)
    assert violation(model, X, y, None, alpha, model.alphas_[0]) < 1e-9


def test_discarded_knots_do_not_crowd_out_the_next_columns(rows_by_batch):
    """Batches that end after a knot or two would each cost a pass over X."""
    X, y = data.correlated(60, 1500, 0.7, seed=4)
    ExactLassoPath(fit_intercept=False).fit(X, y)
    assert len(rows_by_batch) <= 4
