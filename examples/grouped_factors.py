"""
Selecting whole factors with the group lasso
============================================

Twelve factors of five levels each are coded as dummy columns, and three of them matter.
The lasso picks levels from most factors. The group lasso keeps or drops each one whole.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.preprocessing import OneHotEncoder

from sklearn_sparseopt import ConstrainedLassoCV

rng = np.random.default_rng(0)
X = OneHotEncoder().fit_transform(rng.integers(5, size=(250, 12)))
factors = np.arange(12).repeat(5)
effects = rng.standard_normal((12, 5)) * (np.arange(12) % 4 == 1)[:, np.newaxis]
true = (effects - effects.mean(axis=1, keepdims=True)).ravel()
y = X @ true + rng.standard_normal(250)

figure, axes = plt.subplots(2, sharex=True, sharey=True, layout="constrained")
for ax, name, groups in zip(
    axes, ["lasso", "group lasso"], [None, factors], strict=True
):
    coef = ConstrainedLassoCV(feature_groups=groups, rule="1se").fit(X, y).coef_
    print(f"The {name} uses the factors {np.unique(factors[coef != 0]).tolist()}.")
    ax.bar(np.arange(60), coef, label="fitted")
    ax.plot(true, "k.", label="true")
    ax.set(title=name, ylabel="coefficient")
ax.set_xticks(5 * np.arange(12) + 2, np.arange(12))
ax.set_xlabel("factor")
ax.legend()
plt.show()
