"""Wald errors of Cox models, against those that `record_coxph.py` recorded."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import sklearn_sparseopt as so

from . import data

THEIRS = json.loads(Path(__file__).with_name("coxph.json").read_text("utf-8"))
WEIGHTS, STRATA = {"sample_weight": data.WEIGHTS / 0.7}, {"strata": data.STRATA}
FIT_PARAMS = {
    "weights": WEIGHTS,
    "strata": STRATA,
    "everything": WEIGHTS | STRATA | {"offset": data.OFFSET},
}
ERRORS = {"robust": {"robust": True}, "clustered": {"groups": data.SUBJECTS}}


@pytest.mark.filterwarnings("ignore:groups has only 12 clusters")
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("case", [case for case in THEIRS if case != "version"])
def test_estimates_and_errors(case, form):
    name, ties, errors = case.split(", ")
    X, params = form(data.X[:, 2:]), FIT_PARAMS.get(name, {})
    y = pd.DataFrame({"event": data.HAS_DIED, "time": data.TIMES})
    y = y.assign(start=data.STARTS) if name in ("late entry", "everything") else y
    model = so.ConstrainedCox(1e-4, ties=ties).fit(X, y, **params)
    found = so.inference.wald(model, X, y, **ERRORS.get(errors, {}), **params)
    assert_allclose([*found.estimate, *found.standard_error], THEIRS[case], rtol=1e-6)
