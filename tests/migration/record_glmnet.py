"""Write glmnet.json, with glmnet's own fits. It needs Rscript and glmnet 5.

python -m tests.migration.record_glmnet
"""

import json
import subprocess
from pathlib import Path

import numpy as np

from . import data

PREAMBLE = """
suppressMessages({library(glmnet); library(survival)})
glmnet.control(thresh = 1e-20, maxit = 1e7, epsnr = 1e-12, mxitnr = 1000)
# The intercept, if there is one, and the coefficients; class by class.
fit <- function(..., lambda = 0.1) {
    found <- coef(glmnet(..., lambda = lambda))
    unlist(lapply(if (is.list(found)) found else list(found), as.vector))
}
relaxed <- function(..., lambda) {
    glmnet.control(thresh = 1e-14)  # a Cox refit cannot reach less
    on.exit(glmnet.control(thresh = 1e-20))
    found <- eval.parent(substitute(glmnet(..., lambda = lambda * 2:1, relax = TRUE)))
    as.vector(coef(found, s = lambda, gamma = 0.25))
}
"""
SURVIVAL = "Surv(TIMES, HAS_DIED)"
CALLS = {
    "lasso": "fit(X, Y, lambda = 0.5)",
    "not standardized": "fit(X, Y, lambda = 0.5, standardize = FALSE)",
    "no intercept": "fit(X, Y, lambda = 0.5, intercept = FALSE)",
    "weights": "fit(X, Y, lambda = 0.5, weights = WEIGHTS)",
    "penalty.factor": "fit(X, Y, lambda = 0.5, penalty.factor = PENALTY_WEIGHTS)",
    "limits": "fit(X, Y, lambda = 0.5, lower.limits = -1, upper.limits = 3)",
    "net": "fit(X, Y, lambda = 0.5, alpha = 0.3)",
    "ridge": "fit(X, Y, lambda = 0.5, alpha = 0)",
    "net, weights": "fit(X, Y, lambda = 0.5, alpha = 0.3, weights = WEIGHTS)",
    "net, no intercept": "fit(X, Y, lambda = 0.5, alpha = 0.3, intercept = FALSE)",
    "net, limits": "fit(X, Y, lambda = 0.5, alpha = 0.3, lower.limits = -1,"
    " upper.limits = 3, penalty.factor = PENALTY_WEIGHTS)",
    "six rows": "fit(cbind(1:6, c(2, 1, 4, 3, 7, 5)), c(10, 30, 20, 50, 40, 70),"
    " lambda = 2, alpha = 0.5)",
    "binomial": "fit(X, IS_HIGH, 'binomial', alpha = 0.5)",
    "multinomial": "fit(X, CLASSES, 'multinomial', alpha = 0.5)",
    "poisson": "fit(X, EVENTS, 'poisson', alpha = 0.5, offset = OFFSET)",
    "cox": f"fit(X, {SURVIVAL}, 'cox', alpha = 0.5, cox.ties = 'breslow')",
    "cox, efron": f"fit(X, {SURVIVAL}, 'cox', alpha = 0.5, cox.ties = 'efron')",
    "cox, strata": f"fit(X, stratifySurv({SURVIVAL}, STRATA), 'cox', alpha = 0.5,"
    " cox.ties = 'breslow')",
    "mgaussian": "fit(X, TWO_TARGETS, 'mgaussian', lambda = 0.5, alpha = 0.3)",
    "relax": "relaxed(X, Y, lambda = 1, weights = WEIGHTS, upper.limits = 4)",
    "relax, binomial": "relaxed(X, IS_HIGH, 'binomial', lambda = 0.15)",
    "relax, poisson": "relaxed(X, EVENTS, 'poisson', lambda = 0.4)",
    "relax, cox": f"relaxed(X, {SURVIVAL}, 'cox', lambda = 0.15, cox.ties = 'efron')",
    "grid": "glmnet(X, Y, nlambda = 5, lambda.min.ratio = 0.05)$lambda",
    "cv": "with(cv.glmnet(X, Y, foldid = FOLDS, lambda = 4 * 0.8^(0:19)),"
    " c(lambda.min, lambda.1se, cvm))",
}


def assignment(name, values):
    numbers = ", ".join(map(repr, values.ravel("F").tolist()))
    form = (
        f"matrix(c({numbers}), {len(values)})" if values.ndim > 1 else f"c({numbers})"
    )
    return f"{name} <- {form}".replace(", ", ",\n")  # R limits a line's length


def record(package, preamble, calls, path):
    """Write the numbers that each of the R `calls` gives, on the arrays of `data`."""
    arrays = {k: v for k, v in vars(data).items() if isinstance(v, np.ndarray)}
    program = [preamble, f"writeLines(format(packageVersion('{package}')))"]
    program += [assignment(k, v) for k, v in arrays.items() if not k.startswith("_")]
    program += [f"cat(sprintf('%.10g', {call}), '\\n')" for call in calls.values()]
    version, *rows = subprocess.check_output(
        ["Rscript", "-"], input="\n".join(program) + "\n", text=True
    ).splitlines()
    lines = [f'"version": "{version}"']
    for name, row in zip(calls, rows, strict=True):
        lines.append(f'"{name}": {json.dumps(list(map(float, row.split())))}')
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    record("glmnet", PREAMBLE, CALLS, Path(__file__).with_name("glmnet.json"))
