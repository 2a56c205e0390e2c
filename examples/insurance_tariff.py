"""
Pricing a motor portfolio
=========================

A Tweedie model of the yearly cost, from a raw frame. Each factor is kept or dropped
whole, and the premium may not fall as the bonus class rises.
"""

import matplotlib.pyplot as plt

from sklearn_sparseopt import ConstrainedTweedieCV, datasets, plot
from sklearn_sparseopt.constraints import Monotone

policies = datasets.make_claims(random_state=0)
X = policies.drop(columns=["exposure", "claims", "cost"])
tariff = ConstrainedTweedieCV(
    categorical_features=["bonus", "region", "fuel", "colour"],
    feature_groups="factors",
    constraints=Monotone("bonus"),
    penalty_weights={"*": 1, "power": 0},
    alphas=20,
    eps=0.01,
).fit(X, policies.cost / policies.exposure, sample_weight=policies.exposure)

print(X.assign(premium=tariff.predict(X).round()).head())
plot.CoefficientDisplay.from_estimator(tariff)
plt.show()
