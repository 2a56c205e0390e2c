"""
From a stool study to its stable taxa
=====================================

Colorectal cancer against healthy controls, in the data of Baxter et al. The first run
downloads 0.4 MB.
"""

import matplotlib.pyplot as plt

from sklearn_sparseopt import (
    LogContrastLogistic,
    LogContrastLogisticCV,
    StabilitySelection,
    plot,
)
from sklearn_sparseopt.datasets import fetch_baxter

counts, diagnosis = fetch_baxter(return_X_y=True)
X, y = counts[diagnosis != "adenoma"], diagnosis[diagnosis != "adenoma"]

model = LogContrastLogisticCV(alphas=30, eps=0.05, scoring="roc_auc", rule="1se")
model.fit(X, y)
stable = StabilitySelection(LogContrastLogistic(model.alpha_), random_state=0).fit(X, y)
print("Stable taxa:", *stable.get_feature_names_out())

_, axes = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")
plot.CrossValidationDisplay.from_estimator(model, ax=axes[0, 0])
plot.PathDisplay.from_estimator(model, X, y, ax=axes[0, 1])
plot.CoefficientDisplay.from_estimator(model, max_features=15, ax=axes[1, 0])
plot.StabilityDisplay.from_estimator(stable, max_features=15, ax=axes[1, 1])
plt.show()
