"""
A spline that must rise and level off
=====================================

A B-spline is increasing if its coefficients are. It is concave if its coefficients are
concave when each stands at its Greville point, the mean of the inner knots of its basis
function. Evenly spaced knots make those points evenly spaced too, so ``Concave`` then
needs no ``x``. Here the knots follow the doses, most of which are low, so it does.

Constraining the coefficients smooths a dose-response curve with no parameter to tune,
and leaves a second effect free.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer

from sklearn_sparseopt import ConstrainedLasso
from sklearn_sparseopt.constraints import Concave, Monotone


def response(table):
    return 2 * table["dose"] / (table["dose"] + 0.1) + np.sin(6 * table["age"]) / 2


rng = np.random.default_rng(0)
X = pd.DataFrame(rng.random((300, 2)), columns=["dose", "age"])
X["dose"] **= 2
y = response(X) + rng.normal(scale=0.4, size=len(X))
grid = pd.DataFrame(
    {"dose": np.linspace(X["dose"].min(), X["dose"].max(), 200), "age": 0.5}
)

splines = SplineTransformer(n_knots=20, knots="quantile")
basis = splines.fit(X).bsplines_[0]
greville = np.convolve(basis.t[1:-1], np.ones(basis.k) / basis.k, mode="valid")
rules = [Monotone("dose_*"), Concave("dose_*", x=greville)]

plt.plot(grid["dose"], response(grid), "k--", label="truth")
shapes = {"free": None, "rising, concave": rules}
for label, constraints in shapes.items():
    model = make_pipeline(splines, ConstrainedLasso(1e-4, constraints=constraints))
    curve = model.set_output(transform="pandas").fit(X, y).predict(grid)
    plt.plot(grid["dose"], curve, label=label)
    print(f"{label}: the shape is off by {np.std(curve - response(grid)):.3f}")
plt.xlabel("dose")
plt.ylabel("response at age 0.5")
plt.legend()
plt.show()
