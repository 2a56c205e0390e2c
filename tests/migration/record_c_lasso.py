"""Write c_lasso.json, with c-lasso's own fits. It needs NumPy below 1.24.

python -m tests.migration.record_c_lasso
"""

import json
from importlib.metadata import version
from pathlib import Path

import numpy as np
from classo import classo_problem

from .data import LOGS, PENALTY_WEIGHTS, RESPONSE, TWO_SUMS

SQUARED = {"concomitant": False}
HUBER = {"concomitant": False, "huber": True, "rho": 0.5}
FORMULATIONS = {
    "default": {},
    "default, intercept": {"intercept": True},
    "squared": SQUARED,
    "squared, intercept": SQUARED | {"intercept": True},
    "huber": HUBER,
    "huber, intercept": HUBER | {"intercept": True},
    "weights": SQUARED | {"w": PENALTY_WEIGHTS},
}
# The path algorithm is c-lasso's exact method, but here it misses the optimum: other
# methods of its own reach a lower objective.
METHODS = {
    "weights": "P-PDS",
    "weights, unscaled": "P-PDS",
    "huber, intercept, unscaled": "DR",
}


def pose(formulation, C=None):
    problem = classo_problem(LOGS, RESPONSE, C)
    problem.model_selection.StabSel = False
    vars(problem.formulation).update(formulation)
    return problem


def fit(name, formulation, C=None, lam=0.06, rescaled_lam=True):
    problem = pose(formulation, C)
    problem.model_selection.LAMfixed = True
    settings = problem.model_selection.LAMfixedparameters
    settings.lam, settings.rescaled_lam = lam, rescaled_lam
    settings.numerical_method = METHODS.get(name, "Path-Alg")
    problem.solve()
    return {name: problem.solution.LAMfixed.beta}


def path():
    problem = pose(SQUARED)
    problem.model_selection.PATH = True
    problem.model_selection.PATHparameters.lambdas = np.array([0.2, 0.1, 0.01])
    problem.solve()
    return problem.solution.PATH.BETAS


def main():
    fits = {}
    for name, formulation in FORMULATIONS.items():
        fits |= fit(name, formulation)
        fits |= fit(f"{name}, unscaled", formulation, lam=3.0, rescaled_lam=False)
    fits |= fit("two sums", SQUARED, TWO_SUMS) | {"path": path()}
    lines = [f'"version": "{version("c-lasso")}"']
    lines += [f'"{k}": {json.dumps(np.round(v, 9).tolist())}' for k, v in fits.items()]
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    Path(__file__).with_name("c_lasso.json").write_text(text, "utf-8")


if __name__ == "__main__":
    main()
