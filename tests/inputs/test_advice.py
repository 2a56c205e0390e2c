"""A message advises only what the estimator at hand can do."""

import re

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

import sklearn_sparseopt as so
from sklearn_sparseopt._estimators import k_sparse
from sklearn_sparseopt._fitting import base, reporting
from sklearn_sparseopt._fitting.reporting import Miss
from sklearn_sparseopt._linalg import memory
from sklearn_sparseopt._problem.solution import Solution

from ..estimators_under_test import EVERY, data_for, is_a, name_of

ARGUMENTS = {name for model in EVERY for name in model.get_params()}
IS_ILL = np.arange(40) % 2
TABLE = pd.DataFrame(
    np.random.default_rng(0).integers(10, 20, (40, 4)), columns=list("abcd")
)


def advice_on_separation(call, *data):
    with pytest.warns(ConvergenceWarning, match="no finite optimum") as caught:
        call(*data)
    return str(caught[0].message).split("mean nothing. ")[1]


@pytest.mark.parametrize(
    "call",
    [
        so.LogContrastLogistic(covariates="ward").fit,
        so.LogContrastLogistic(covariates="ward", taxonomy=list("ppqq")).fit,
        so.LogContrastLogisticCV(covariates="ward", alphas=[0.1], cv=2).fit,
        lambda X, y: so.LogContrastLogistic(covariates="ward").path(X, y, alphas=[0.1]),
    ],
    ids=["fit", "taxonomy", "cv", "path"],
)
def test_a_covariate_can_be_neither_penalised_nor_bounded(call):
    advice = advice_on_separation(call, TABLE.assign(ward=IS_ILL), IS_ILL)
    assert advice.startswith("Drop these covariates")


def test_a_taxon_can_be_penalised_but_not_bounded():
    X = TABLE.assign(a=TABLE["a"] * 100**IS_ILL)
    model = so.LogContrastLogistic(penalty_weights=[0, 0, 1, 1])
    assert advice_on_separation(model.fit, X, IS_ILL) == "Penalise or drop them."
    model = so.ConstrainedLogistic(penalty_weights=[0, 0, 1, 1])
    assert advice_on_separation(model.fit, X, IS_ILL) == "Penalise, bound or drop them."


def test_the_filter_has_no_log_transform():
    with pytest.raises(
        ValueError, match=r"^Negative values in data.*filter the counts"
    ):
        so.CountFilter().fit(-TABLE)
    with pytest.raises(ValueError, match="set log_transform=False"):
        so.LogContrastLogistic().fit(-TABLE, IS_ILL)


@pytest.mark.parametrize(
    "model",
    [m for m in EVERY if not isinstance(m, so.NearlyIsotonicCurve)],
    ids=name_of,
)
def test_a_memory_error_names_only_arguments_that_the_model_has(model, monkeypatch):
    monkeypatch.setattr(memory, "_physical_memory", lambda: 0)
    with pytest.raises(MemoryError) as caught:
        clone(model).fit(*data_for(model))
    remedy = str(caught.value).rpartition("GiB. ")[2]
    assert remedy
    assert ARGUMENTS.intersection(re.findall(r"\w+", remedy)) <= set(model.get_params())


@pytest.mark.parametrize(
    "model",
    [m for m in EVERY if "max_iter" in m.get_params() and not is_a(m, "Lars")],
    ids=name_of,
)
def test_a_stalled_fit_names_only_arguments_that_the_model_has(model, monkeypatch):
    """No data stall every model, so the warning is handed a stalled solve."""
    real, stalled = reporting.warn_of_misses, Miss(0.1, 1.0, 1.0, True, 0.0)
    for module in (base, k_sparse):
        monkeypatch.setattr(
            module, "warn_of_misses", lambda _, *others: real([stalled], *others)
        )
    if is_a(model, "KSparse"):  # it asks before it reports
        monkeypatch.setattr(Solution, "proves", lambda *_: False)
    with pytest.warns(ConvergenceWarning, match="did not converge") as caught:
        clone(model).fit(*data_for(model))
    for warning in caught:
        advised = re.findall(r"[Ii]ncrease (\w+)", str(warning.message))
        assert advised and set(advised) <= set(model.get_params())
