"""What holds for every public name, and for the examples and the manual."""

import doctest
import pickle
import pickletools
import re
import runpy
from graphlib import TopologicalSorter
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, clone
from sklearn.datasets import make_blobs
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import column_or_1d, estimator_checks, get_tags
from sklearn.utils.estimator_checks import parametrize_with_checks

import sklearn_sparseopt
from benchmarks import data
from sklearn_sparseopt import (
    ConstrainedLasso,
    CountFilter,
    KSparseRegressorCV,
    Lasso,
    LogContrastLogistic,
    StabilitySelection,
)
from sklearn_sparseopt._checks import survival

from .estimators_under_test import EVERY, data_for, is_a, name_of

ROOT = Path(__file__).parents[1]


def public_objects(module=sklearn_sparseopt):
    for name in module.__all__:
        member = getattr(module, name)
        yield from public_objects(member) if hasattr(member, "__all__") else [member]


def quick(kind):
    """An instance at its defaults, but for those that multiply the number of fits."""
    if kind is StabilitySelection:
        return kind(Lasso(0.01), n_resamples=4)
    if kind is KSparseRegressorCV:
        return kind(3, cv=2)
    if kind is sklearn_sparseopt.LassoLarsCV:
        return kind(cv=2)
    return kind(alphas=3, eps=0.02, cv=2) if kind.__name__.endswith("CV") else kind()


ESTIMATORS = [
    quick(member)
    for member in public_objects()
    if isinstance(member, type) and issubclass(member, BaseEstimator)
]
# The checks skip a one-feature estimator, so the curve has tests of its own.
CHECKED = [e for e in ESTIMATORS if get_tags(e).input_tags.two_d_array]
VARIANTS = [
    ConstrainedLasso(0.01, solver="newton", tol=1e-10),
    ConstrainedLasso(0.01, bounds=(-5, 5), l1_ratio=0.5),
    ConstrainedLasso(0.01, loss="huber"),
    ConstrainedLasso(0.01, loss="sqrt", tol=1e-10),
    ConstrainedLasso(0.01, loss="quantile"),
    LogContrastLogistic(log_transform=False),
    sklearn_sparseopt.SparseSubspaceClustering(2, graph="consensus"),
]


def saved_tables():
    if not data.HAS_SHARED:
        pytest.skip("no real data: set SPARSEOPT_SHARED to the folder that holds it")
    return data.SHARED / "data" / "as_saved"


def non_negative_blobs(*arguments, **options):
    X, y = make_blobs(*arguments, **options)
    return X - X.min(), y


def from_numbers(y, check_survival=survival.check_survival, **options):
    """The checks know only a numeric y, so it stands for the times of events."""
    if getattr(getattr(y, "dtype", None), "names", None):
        return check_survival(y, **options)
    times = column_or_1d(y, dtype=float, warn=True)
    return check_survival(pd.DataFrame({"event": True, "time": times}), **options)


@parametrize_with_checks(CHECKED + VARIANTS)
def test_scikit_learn_checks(estimator, check, monkeypatch):
    if get_tags(estimator).input_tags.positive_only:
        # Two checks forget this tag, and draw negative entries.
        monkeypatch.setattr(estimator_checks, "make_blobs", non_negative_blobs)
    if is_a(estimator, "Cox"):
        estimator = clone(estimator).set_params(ties="breslow")  # repeats are no ties
        monkeypatch.setattr(survival, "check_survival", from_numbers)
    check(estimator)


def test_every_estimator_is_under_test():
    assert {*map(type, EVERY), CountFilter} == set(map(type, ESTIMATORS))


@pytest.mark.parametrize("estimator", EVERY, ids=name_of)
def test_in_a_pipeline_in_a_parallel_grid_search(estimator):
    X, y = data_for(estimator)
    steps, scoring = [FunctionTransformer(), estimator], None
    if hasattr(estimator, "threshold"):
        steps.append(Ridge())
    elif hasattr(estimator, "n_clusters"):
        scoring = "adjusted_rand_score"
        y = y > 100
    keys = "tol", "tau", "alpha", "threshold", "eps"
    name = next(key for key in keys if hasattr(estimator, key))
    grid = {f"{type(estimator).__name__.lower()}__{name}": [1e-6, 1e-3]}
    one, two = (
        GridSearchCV(
            make_pipeline(*steps),
            grid,
            scoring=scoring,
            cv=2,
            n_jobs=jobs,
            error_score="raise",
        ).fit(X, y)
        for jobs in (1, 2)
    )
    assert_allclose(*(search.cv_results_["mean_test_score"] for search in (one, two)))
    assert_allclose(pickle.loads(pickle.dumps(two)).predict(X), one.predict(X))


@pytest.mark.parametrize("estimator", [*EVERY, CountFilter()], ids=name_of)
def test_pickles_name_no_private_module(estimator):
    stored = pickle.dumps(clone(estimator).fit(*data_for(estimator)))
    words = [word for _, word, _ in pickletools.genops(stored) if isinstance(word, str)]
    assert {word for word in words if "sparseopt" in word} == {"sklearn_sparseopt"}


EXEMPLIFIED = [member for member in public_objects() if ">>>" in member.__doc__]
PAGES = [ROOT / "README.rst", *sorted(ROOT.glob("doc/*.rst"))]


def test_every_estimator_has_an_example():
    assert set(map(type, ESTIMATORS)) <= set(EXEMPLIFIED)


@pytest.mark.parametrize("member", EXEMPLIFIED, ids=lambda member: member.__name__)
def test_docstring_examples(member):
    test = doctest.DocTestParser().get_doctest(member.__doc__, {}, "docstring", None, 0)
    result = doctest.DocTestRunner().run(test)
    assert result.attempted > 0
    assert result.failed == 0


@pytest.mark.parametrize(
    "page", [p for p in PAGES if ">>>" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_manual_examples(page, monkeypatch):
    if page.stem == "loading":
        monkeypatch.chdir(saved_tables())
    result = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert result.attempted > 0
    assert result.failed == 0


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize(
    "script", sorted(ROOT.glob("examples/*.py")), ids=lambda p: p.name
)
def test_examples_run(script, capsys, monkeypatch):
    if "fetch_" in script.read_text("utf-8"):
        monkeypatch.setenv("SPARSEOPT_DATA", str(saved_tables()))
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


FLOORS = [
    *["_linalg", "_engine", "_problem", "_solvers", "_methods", "sklearn"],
    *["_checks", "_fitting", "_estimators", "plot"],
]


@pytest.mark.parametrize("floor", [name for name in FLOORS if name[0] == "_"])
def test_imports_only_go_down(floor):
    above = "|".join(FLOORS[FLOORS.index(floor) + 1 :])
    sources = list(Path(sklearn_sparseopt.__file__).parent.glob(f"{floor}/**/*.p[yx]*"))
    sources = [path for path in sources if path.suffix != ".pyc"]
    assert sources
    for path in sources:
        # A module of a floor may share its name with a public one, as prox does.
        dots = len(path.parts) - path.parts.index(floor)
        public = (
            rf"\.{{{dots}}}(datasets|inference|io|optimize|plot|prox)|sklearn_sparseopt"
        )
        upward = rf"^\s*(from|import) (\.*({above})|{public})\b"
        assert not re.search(upward, path.read_text("utf-8"), re.MULTILINE), path


def test_imports_form_no_circle():
    """Not even among those that only a type checker follows."""
    package = Path(sklearn_sparseopt.__file__).parent
    imported = {}
    for path in package.rglob("*.py"):
        found = re.findall(
            r"^\s*from (\.+)([\w.]+) import", path.read_text("utf-8"), re.M
        )
        imported[path] = {
            path.parents[len(dots) - 1].joinpath(*name.split(".")).with_suffix(".py")
            for dots, name in found
        }
    assert set(TopologicalSorter(imported).static_order()) >= set(imported)
