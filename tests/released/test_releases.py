"""Every recorded release's programs and pickles work with this version."""

import json
import pickle

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import sklearn_sparseopt as so

from ..estimators_under_test import outcome
from .record import FOLDER, signatures

RELEASES = sorted(path.parent for path in FOLDER.glob("*/signatures.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def positional(arguments):
    return [argument for argument in arguments if "POSITIONAL" in argument[1]]


def test_this_version_is_recorded():
    assert FOLDER / so.__version__ in RELEASES


@each_release
def test_released_calls_still_work(release):
    current = signatures()
    for path, old in json.loads((release / "signatures.json").read_text()).items():
        new = current[path]
        assert positional(new)[: len(positional(old))] == positional(old), path
        assert all(argument in new for argument in old), path
        added = [argument for argument in new if argument not in old]
        assert all(default or "VAR" in kind for _, kind, default in added), path


@each_release
def test_released_pickles_open_whole(release):
    stored = pickle.loads((release / "fitted.pickle").read_bytes())
    for fit in stored["fits"]:
        model, X = fit["model"], fit["X"]
        assert_allclose(outcome(model, X), fit["outcome"], rtol=1e-9, atol=1e-12)
        refitted = clone(model).fit(X, fit["y"])
        assert all(hasattr(refitted, name) for name in vars(model) if name[0] != "_")
        assert all(hasattr(model, name) for name in vars(refitted) if name[0] != "_")
    for path, coefs in stored["paths"]:
        assert_array_equal(path.coefs, coefs)


def test_an_argument_newer_than_the_pickle_gets_its_default():
    model = so.ConstrainedLasso(0.5)
    del model.delta
    assert pickle.loads(pickle.dumps(model)).get_params()["delta"] == 1.345
