"""
The exact path
==============

The exact path of the diabetes data, and a tied design beside ``lars_path``.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_diabetes
from sklearn.linear_model import lars_path

from sklearn_sparseopt import ExactLassoPath

_, axes = plt.subplots(2, 2, figsize=(10, 7), layout="constrained", sharey="row")


def draw(ax, alphas, coefs, title, labels=None):
    ax.plot(alphas, coefs.T, ".-", label=labels)
    ax.set(xlabel="alpha", ylabel="coefficient", title=title)
    ax.invert_xaxis()


diabetes = load_diabetes()
for ax, constraints in zip(axes[0], [None, "zero_sum"], strict=True):
    path = ExactLassoPath(constraints=constraints).fit(diabetes.data, diabetes.target)
    title = f"Diabetes, constraints={constraints!r}"
    draw(ax, path.alphas_, path.coef_path_, title, diabetes.feature_names)
    print(f"{title}: {len(path.alphas_)} knots")
axes[0, 0].legend(ncols=3, fontsize="small")

X, y = np.eye(3), np.array([1.0, 1.0, 0.5])  # the first two enter together
path = ExactLassoPath(fit_intercept=False).fit(X, y)
with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    alphas, _, coefs = lars_path(X, y, method="lasso")
draw(axes[1, 0], path.alphas_, path.coef_path_, "A tie: ExactLassoPath")
draw(axes[1, 1], alphas, coefs, "A tie: lars_path")
print(f"Least squares is {y}; ExactLassoPath ends at {path.coef_}")
print(f"and lars_path at {coefs[:, -1]}")
plt.show()
