"""Record a release: its public signatures, and a pickle of each fitted estimator.

Run ``python -m tests.released.record`` once for each release. It never overwrites.
"""

import inspect
import json
import pickle
from pathlib import Path

from scipy.optimize import Bounds, LinearConstraint
from sklearn.base import clone

import sklearn_sparseopt as so

from ..estimators_under_test import EVERY, LOG_LINK, data_for, is_a, outcome

FOLDER = Path(__file__).parent


def _callables(module):
    for name in module.__all__:
        member, path = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(member):
            yield from _callables(member)
            continue
        yield path, member
        for method, value in inspect.getmembers(member) * inspect.isclass(member):
            function = value.fget if isinstance(value, property) else value
            is_ours = "sparseopt" in (getattr(function, "__module__", None) or "")
            if is_ours and not method.startswith("_"):
                yield f"{path}.{method}", function


def signatures():
    """For each public callable, the name, kind and default of each argument."""
    return {
        path: [
            [
                name,
                argument.kind.name,
                None if argument.default is argument.empty else repr(argument.default),
            ]
            for name, argument in inspect.signature(function).parameters.items()
        ]
        for path, function in _callables(so)
    }


def _fitted():
    restricted = so.ConstrainedLasso(
        0.02, constraints=[LinearConstraint([1] * 6, ub=0)], bounds=Bounds(-1, 1)
    )
    knotted = so.ExactLassoPath(criterion="bic"), so.NearlyIsotonicCurve()
    for model in [*EVERY, restricted, *knotted]:
        X, y = data_for(model, 16, 6)
        model = clone(model)
        if is_a(model, *LOG_LINK):  # rounding can defeat 1e-12 on so few large counts
            model.set_params(tol=1e-9)
        model.fit(X, y)
        yield {"model": model, "X": X, "y": y, "outcome": outcome(model, X)}


def main():
    folder = FOLDER / so.__version__
    folder.mkdir()
    lines = (f" {json.dumps(k)}: {json.dumps(v)}" for k, v in signatures().items())
    (folder / "signatures.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    X, y = data_for(so.Lasso(), 16, 6)
    paths = (
        so.ConstrainedLasso().path(X, y, alphas=3),
        so.KSparseRegressor(2).path(X, y),
    )
    stored = {"fits": list(_fitted()), "paths": [(p, p.coefs) for p in paths]}
    (folder / "fitted.pickle").write_bytes(pickle.dumps(stored, protocol=4))


if __name__ == "__main__":
    main()
