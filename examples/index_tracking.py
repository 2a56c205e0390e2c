"""
Tracking an index with a few assets
===================================

An index of 40 stocks is to be followed with a few of them, fully invested, with no
short sale and at most 30% in any one. Each portfolio is proven best on the training
year.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_sparseopt import KSparseRegressor

rng = np.random.default_rng(0)
market, sectors = rng.normal(0, 0.01, (500, 1)), rng.normal(0, 0.006, (500, 5))
returns = market * rng.uniform(0.6, 1.4, 40) + sectors.repeat(8, axis=1)
returns += rng.normal(0, 0.008, returns.shape)
index = returns @ rng.dirichlet(np.full(40, 0.5))

plt.plot(np.cumprod(1 + index[250:]), "k", label="index")
for k in (4, 8):
    model = KSparseRegressor(
        k, bounds=(0, 0.3), constraints="sum_to_one", fit_intercept=False, exact=True
    )
    tracked = model.fit(returns[:250], index[:250]).predict(returns[250:])
    error = np.std(tracked - index[250:]) * 250**0.5
    print(f"{k} assets: tracking error {error:.1%}, gap {model.optimality_gap_:.0e}")
    plt.plot(np.cumprod(1 + tracked), label=f"{k} assets")
plt.gca().set(xlabel="day of the next year", ylabel="value")
plt.legend()
plt.show()
