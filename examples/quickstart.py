"""
Quickstart
==========

A lasso beside scikit-learn's, then a constrained model in a grid search.
"""

import time
import warnings

import numpy as np
from scipy.optimize import LinearConstraint
from sklearn import linear_model
from sklearn.datasets import load_diabetes
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from sklearn_sparseopt import ConstrainedLasso, Lasso

diabetes = load_diabetes()
y = diabetes.target


def expand(degree):
    return PolynomialFeatures(degree, include_bias=False), StandardScaler()


X = make_pipeline(*expand(5)).fit_transform(diabetes.data)
print(f"Lasso on the diabetes data with {X.shape[1]:,} polynomial features")
for name, model in [
    ("scikit-learn", linear_model.Lasso(alpha=0.5, max_iter=10_000)),
    ("sklearn-sparseopt", Lasso(alpha=0.5)),
]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the gap tells the story
        start = time.perf_counter()
        model.fit(X, y)
        seconds = time.perf_counter() - start
    print(
        f"  {name:<18} {seconds:6.3f} s   duality gap {model.dual_gap_:8.1e}   "
        f"{np.count_nonzero(model.coef_)} non-zeros"
    )


def prior_knowledge(names):
    """Body mass (x2) counts at least twice as much as blood pressure (x3)."""
    row = 1.0 * (names == "x2") - 2.0 * (names == "x3")
    return LinearConstraint(row, lb=0)


pipeline = make_pipeline(*expand(2), ConstrainedLasso(constraints=prior_knowledge))
grid = {"constrainedlasso__alpha": np.geomspace(0.1, 10, 9)}
search = GridSearchCV(pipeline, grid).fit(diabetes.data, y)
best = search.best_estimator_[-1]
print("\nConstrainedLasso with bmi >= 2 * bp, in a Pipeline under GridSearchCV")
print(f"  alpha {best.alpha:.3g}, cross-validated R^2 {search.best_score_:.3f}")
print(f"  bmi {best.coef_[2]:.2f}, bp {best.coef_[3]:.2f}, gap {best.dual_gap_:.1e}")
