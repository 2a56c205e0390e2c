"""
Filtering a trend
=================

A charge on each change of slope gives straight pieces, and chooses where they meet.
Under the quantile loss, the same constraint traces a band round the data.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse
from sklearn.model_selection import KFold

from sklearn_sparseopt import ConstrainedLasso, ConstrainedLassoCV
from sklearn_sparseopt.constraints import Polynomial, Soft

days = np.arange(400)
truth = np.interp(days, [0, 120, 190, 320, 399], [0, 3, 1, 1.5, 4])
y = np.random.default_rng(0).normal(truth, 0.2 + days / 1000)

# Each day has its own coefficient. The lasso is off, so alpha only sets the charge.
X = sparse.eye_array(len(days))
settings = {"constraints": Soft(Polynomial(degree=1)), "penalty_weights": 0}
folds = KFold(5, shuffle=True, random_state=0)
model = ConstrainedLassoCV(alphas=15, cv=folds, **settings).fit(X, y)
knots = days[1:-1][np.abs(np.diff(model.coef_, 2)) > 1e-9]
print(f"Cross-validation chose alpha = {model.alpha_:.3g}, with knots on days {knots}")

band = [
    ConstrainedLasso(0.1, loss="quantile", quantile=q, **settings).fit(X, y).predict(X)
    for q in (0.1, 0.9)
]
_, axes = plt.subplots(figsize=(8, 4), layout="constrained")
axes.plot(days, y, ".", color="0.7")
axes.fill_between(days, *band, alpha=0.2, label="10% to 90% quantile")
axes.plot(
    days, model.predict(X), "o-", markevery=knots.tolist(), label="trend and knots"
)
axes.set(xlabel="day", ylabel="y")
axes.legend()
plt.show()
