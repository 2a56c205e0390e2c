"""
A monotone scorecard
====================

A lender wants the points for risk to rise with debt and to fall with income, band by
band. Unconstrained coefficients follow the noise in the sample instead.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import expit

from sklearn_sparseopt import ConstrainedLogistic
from sklearn_sparseopt.constraints import Monotone

rng = np.random.default_rng(0)
people = pd.DataFrame(rng.random((4000, 2)), columns=["debt", "income"])
defaults = rng.random(4000) < expit(2 * people.debt**2 - 1.5 * people.income - 1)
X = pd.get_dummies((12 * people).astype(int), columns=people.columns, dtype=float)

rules = [Monotone("debt_*"), Monotone("income_*", increasing=False)]
figure, axes = plt.subplots(1, 2, sharey=True, layout="constrained")
for name, constraints in [("free", None), ("monotone", rules)]:
    model = ConstrainedLogistic(1e-4, constraints=constraints)
    model.fit(X[:800], defaults[:800])
    print(f"{name}: held-out accuracy {model.score(X[800:], defaults[800:]):.3f}")
    for ax, points in zip(axes, model.coef_.reshape(2, -1), strict=True):
        ax.step(range(12), points, where="mid", label=name)
axes[0].set(xlabel="band of debt", ylabel="log-odds of default")
axes[1].set(xlabel="band of income")
axes[1].legend()
plt.show()
