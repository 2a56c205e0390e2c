from functools import lru_cache

import numpy as np
import pytest

from benchmarks import data
from benchmarks.lasso import objective
from sklearn_sparseopt import ConstrainedLasso

pytestmark = pytest.mark.shared
design = lru_cache(maxsize=1)(data.design)
ROWS = data.reference("lasso")
SMALL = [row for row in ROWS if row["design"] in ("riboflavin", "reuters", "gasoline")]


def name(row):
    return f"{row['design']}-{row['fraction']}"


def relative_error(row, **settings):
    X, y = design(row["design"])
    model = ConstrainedLasso(row["alpha"], fit_intercept=False, **settings).fit(X, y)
    return abs(objective(X, y, row["alpha"], model.coef_) / row["objective"] - 1)


@pytest.mark.parametrize("row", ROWS, ids=name)
def test_reference_optima(row):
    assert relative_error(row) <= 1e-6
    assert relative_error(row, tol=1e-10) <= 1e-9


@pytest.mark.parametrize("solver", ["newton", "active_set", "cd"])
@pytest.mark.parametrize("row", SMALL, ids=name)
def test_reference_optima_by_name(row, solver):
    assert relative_error(row, solver=solver) <= 1e-6


def test_path_through_a_pooled_design():
    X, y = design("mg10")
    rows = [row for row in ROWS if row["design"] == "mg10"]
    grid = np.geomspace(10 * rows[0]["alpha"], rows[1]["alpha"], 41)
    coefs = ConstrainedLasso(fit_intercept=False).path(X, y, alphas=grid).coefs
    for row, coef in zip(rows, coefs.T[[20, 40]], strict=True):
        assert objective(X, y, row["alpha"], coef) == pytest.approx(row["objective"])
