"""
Six models at a glance
======================

One small problem for each family, with the data or the truth in grey.
"""

import matplotlib.pyplot as plt
import numpy as np

import sklearn_sparseopt as so
from sklearn_sparseopt.constraints import Concave, Monotone
from sklearn_sparseopt.datasets import make_compositional, make_subspaces

rng = np.random.default_rng(0)
_, axes = plt.subplots(2, 3, figsize=(10, 4.4), layout="constrained")
panels = iter(axes.flat)


def panel(name, purpose):
    print(f"{name}: {purpose}")
    ax = next(panels)
    ax.set(xticks=[], yticks=[])
    ax.set_title(f"{name}\n{purpose}", fontsize=10)
    return ax


def show_coefficients(ax, true, found):
    ax.vlines(np.arange(len(true)), 0, true, color="0.75", linewidth=4)
    ax.axhline(0, color="0.75", linewidth=1)
    ax.plot(found.nonzero()[0], found[found != 0], "o", markersize=4)


X = rng.standard_normal((60, 40))
true = np.zeros(40)
true[[4, 13, 21, 30, 35]] = 3, -2, 1.5, -1, 2.2
y = X @ true + rng.standard_normal(60)

path = so.ExactLassoPath(0.02).fit(X, y)
ax = panel("Lasso, ExactLassoPath", "few features, at every alpha")
ax.plot(-np.log(path.alphas_), path.coef_path_.T)

x = np.linspace(0, 1, 100)
dose = x / (x + 0.15)
noisy = dose + 0.08 * rng.standard_normal(100)
shape = so.ConstrainedLasso(0, constraints=[Monotone(), Concave()], fit_intercept=False)
ax = panel("ConstrainedLasso", "sums, bounds and shapes")
ax.plot(x, noisy, ".", color="0.75")
ax.plot(x, shape.fit(np.eye(100), noisy).coef_)

counts, ph, effects = make_compositional(200, 60, density=0.5, random_state=0)
ax = panel("LogContrastRegressor", "ratios of microbiome counts")
show_coefficients(
    ax, effects, so.LogContrastRegressorCV(rule="1se").fit(counts, ph).coef_
)

noisy = 3 * x - 1.3 * np.exp(-150 * (x - 0.6) ** 2) + 0.2 * rng.standard_normal(100)
ax = panel("NearlyIsotonicCurve", "a trend that mostly rises")
ax.plot(x, noisy, ".", color="0.75")
ax.plot(x, so.NearlyIsotonicCurve().fit(x, noisy).predict(x))

ax = panel("KSparseRegressor", "the best k features, proven")
show_coefficients(ax, true, so.KSparseRegressor(5, exact=True).fit(X, y).coef_)

points, line = make_subspaces(
    300, 6, n_subspaces=3, dimension=1, noise=0.01, random_state=1
)
for k in range(3):  # so that the lines cross
    points[line == k] -= points[line == k].mean(axis=0) - 0.3 * rng.standard_normal(6)
labels = so.SparseSubspaceClustering(3, random_state=0).fit_predict(points)
ax = panel("SparseSubspaceClustering", "points near lines and planes")
ax.scatter(*points[:, :2].T, c=labels, s=6, cmap="tab10", vmax=9)
plt.show()
