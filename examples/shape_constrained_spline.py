"""
A spline that must rise and level off
=====================================

A B-spline is increasing or concave if its coefficients are. Constraining them smooths a
dose-response curve with no parameter to tune, and leaves a second effect free.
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
y = response(X) + rng.normal(scale=0.4, size=len(X))
grid = pd.DataFrame({"dose": np.linspace(0, 1, 200), "age": 0.5})

plt.plot(grid["dose"], response(grid), "k--", label="truth")
shapes = {"free": None, "rising, concave": [Monotone("dose_*"), Concave("dose_*")]}
for label, constraints in shapes.items():
    model = make_pipeline(
        SplineTransformer(n_knots=20), ConstrainedLasso(1e-4, constraints=constraints)
    )
    curve = model.set_output(transform="pandas").fit(X, y).predict(grid)
    plt.plot(grid["dose"], curve, label=label)
    print(f"{label}: the shape is off by {np.std(curve - response(grid)):.3f}")
plt.xlabel("dose")
plt.ylabel("response at age 0.5")
plt.legend()
plt.show()
