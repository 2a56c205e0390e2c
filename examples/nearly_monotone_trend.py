"""
A nearly monotone trend
=======================

A rising trend with one real dip, which isotonic regression has to flatten.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.isotonic import IsotonicRegression

from sklearn_sparseopt import NearlyIsotonicCurve

x = np.linspace(0, 10, 250)
trend = 0.4 * x - 1.5 * np.exp(-((x - 6) ** 2))
y = trend + 0.25 * np.random.default_rng(0).standard_normal(len(x))

curve = NearlyIsotonicCurve().fit(x, y)
print(f"Mallows' Cp chose tau = {curve.tau_:.2f} among {len(curve.taus_)} knots")

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
left.plot(x, y, ".", color="0.75")
left.plot(x, IsotonicRegression().fit_transform(x, y), label="isotonic")
left.plot(x, curve.predict(x), label="nearly isotonic")
left.set(xlabel="x", ylabel="y")
left.legend()
right.semilogx(curve.taus_[1:], curve.cp_path_[1:])
right.axvline(curve.tau_, color="k", linestyle="--")
right.set(xlabel="tau", ylabel="Mallows' Cp")
plt.show()
