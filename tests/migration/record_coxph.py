"""Write coxph.json, with the fits of R's survival package. It needs Rscript.

python -m tests.migration.record_coxph
"""

from itertools import product
from pathlib import Path

from .record_glmnet import record

PREAMBLE = """
library(survival)
# The coefficients, and then their standard errors.
fit <- function(...) {
    found <- eval.parent(substitute(coxph(..., eps = 1e-11)))
    c(coef(found), sqrt(diag(vcov(found))))
}
"""
MODELS = {
    "plain": "Surv(TIMES, HAS_DIED) ~ X[, 3:5]",
    "weights": "Surv(TIMES, HAS_DIED) ~ X[, 3:5], weights = WEIGHTS / 0.7",
    "strata": "Surv(TIMES, HAS_DIED) ~ X[, 3:5] + strata(STRATA)",
    "late entry": "Surv(STARTS, TIMES, HAS_DIED) ~ X[, 3:5]",
    "everything": "Surv(STARTS, TIMES, HAS_DIED) ~ X[, 3:5] + strata(STRATA)"
    " + offset(OFFSET), weights = WEIGHTS / 0.7",
}
ERRORS = {
    "model": "robust = FALSE",
    "robust": "robust = TRUE, id = seq_along(TIMES)",
    "clustered": "cluster = SUBJECTS",
}
CALLS = {
    f"{model}, {ties}, {errors}": f"fit({MODELS[model]}, ties = '{ties}', "
    f"{ERRORS[errors]})"
    for model, ties, errors in product(MODELS, ["efron", "breslow"], ERRORS)
}

if __name__ == "__main__":
    record("survival", PREAMBLE, CALLS, Path(__file__).with_name("coxph.json"))
