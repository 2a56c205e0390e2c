"""
Effects that fade with the lag
==============================

Time-lagged regression in which an input's effect can only fade with the lag.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import lfilter
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from sklearn_sparseopt import Lasso, NearlyIsotonicRegressor

rng = np.random.default_rng(0)
n_lags = 40
signal = lfilter([1], [1, -0.7], rng.standard_normal(150 + n_lags))
X = np.lib.stride_tricks.sliding_window_view(signal, n_lags)[:, ::-1]  # column = lag
true = np.maximum(1 - np.arange(n_lags) / 15, 0) ** 2
y = X @ true + 3 * rng.standard_normal(len(X))

models = {
    "lasso": Lasso(),
    "ordered lasso": NearlyIsotonicRegressor(
        tau=np.inf, increasing=False, positive=True
    ),
}
plt.plot(true, "k--", label="true")
for name, model in models.items():
    grid = {"alpha": np.geomspace(0.01, 3, 12)}
    coef = (
        GridSearchCV(model, grid, cv=TimeSeriesSplit()).fit(X, y).best_estimator_.coef_
    )
    print(
        f"{name}: distance from the true coefficients {np.linalg.norm(coef - true):.2f}"
    )
    plt.plot(coef, ".-", label=name)
plt.gca().set(xlabel="lag", ylabel="coefficient", title="An effect that fades")
plt.legend()
plt.show()
