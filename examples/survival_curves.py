"""
Survival curves from a sparse Cox model
=======================================

Five of 200 features change the hazard, and a third of the times are censored.
Cross-validation chooses alpha. The model then draws a curve for each new subject.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_sparseopt import ConstrainedCoxCV
from sklearn_sparseopt.datasets import make_survival

X, y, true = make_survival(600, 200, random_state=0)
model = ConstrainedCoxCV(alphas=30, eps=0.05).fit(X[:400], y[:400])
print(f"Held-out concordance: {model.score(X[400:], y[400:]):.2f}")

times, ranked = np.linspace(0, 4, 200), X[400:][np.argsort(model.predict(X[400:]))]
for name, subject in {"low": 20, "middle": 100, "high": 180}.items():
    (curve,) = model.predict_survival(ranked[[subject]], times)
    (line,) = plt.step(times, curve, where="post", label=f"{name} risk")
    plt.plot(
        times, np.exp(-times * np.exp(ranked[subject] @ true)), ":", c=line.get_c()
    )
plt.gca().set(
    xlabel="time", ylabel="probability of no event", title="Dotted: the truth"
)
plt.legend()
plt.show()
