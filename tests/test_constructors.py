"""What an editor or a type checker sees of a class without running it."""

import ast
import copy
import inspect
import pickle
import re
import runpy
from pathlib import Path

import pytest

import sklearn_sparseopt as so

from .estimators_under_test import EVERY, name_of
from .test_package import public_objects

SCRIPT = Path(__file__).parents[1] / "scripts" / "constructors.py"
CLASSES = [member for member in public_objects() if isinstance(member, type)]


class Own(so.ConstrainedLasso):
    pass


@pytest.mark.skipif(not SCRIPT.exists(), reason="needs the repository's scripts")
def test_the_source_is_in_step_with_the_shared_text():
    script = runpy.run_path(str(SCRIPT))
    assert not list(script["outdated"]()), "run python scripts/constructors.py"
    source = (script["ESTIMATORS"] / "poisson.py").read_text("utf-8")
    for old in ("tol: float = 1e-6", "The largest duality gap", "The rounds used"):
        assert old in source
        assert script["rewritten"](source.replace(old, old + "0")) == source


@pytest.mark.parametrize("kind", CLASSES, ids=lambda kind: kind.__name__)
def test_the_docstring_stands_in_the_source(kind):
    (found,) = ast.parse(inspect.getsource(kind)).body
    assert ast.get_docstring(found) == inspect.cleandoc(kind.__doc__)


@pytest.mark.parametrize("model", EVERY, ids=name_of)
def test_each_argument_is_in_the_source_and_documented(model):
    source, arguments = inspect.getsource(type(model)), model.get_params(deep=False)
    assert set(re.findall(r"self\.(\w+) = \1\n", source)) == set(arguments)
    section = (
        inspect.getdoc(model).split("Parameters\n----------\n")[1].split("\n\n")[0]
    )
    heads = re.findall(r"^(\w[\w, ]*?)(?: :.*)?$", section, re.MULTILINE)
    assert sorted(", ".join(heads).split(", ")) == sorted(arguments)


def test_the_arguments_that_matter_come_first():
    names = list(inspect.signature(so.ConstrainedLasso).parameters)
    assert names[:3] == ["alpha", "constraints", "bounds"]
    assert names[-4:] == ["precompute", "copy_X", "random_state", "selection"]


@pytest.mark.parametrize("kind", [so.ConstrainedLasso, Own])
def test_copies_and_pickles_keep_their_class(kind):
    model = kind(0.5)
    for other in pickle.loads(pickle.dumps(model)), copy.copy(model):
        assert type(other) is kind and other.alpha == 0.5


def test_a_path_pickles_under_its_public_name():
    path = so.ConstrainedLasso().path([[0], [1]], [0, 1], alphas=2)
    assert b"_fitting" not in pickle.dumps(path)
    assert pickle.loads(pickle.dumps(path)).alphas.tolist() == path.alphas.tolist()
