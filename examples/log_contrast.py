"""
A log-contrast path
===================

From a count table to a path and a named list of taxa.
"""

import numpy as np
from sklearn.model_selection import train_test_split

from sklearn_sparseopt import LogContrastLogistic
from sklearn_sparseopt.datasets import make_compositional

counts, is_ill, true = make_compositional(
    600, 20_000, density=0.01, n_classes=2, random_state=0
)
names = np.array([f"OTU{j:05}" for j in range(counts.shape[1])])
status = np.where(is_ill, "ill", "healthy")
X, X_test, y, y_test = train_test_split(counts, status, random_state=0)
print(f"{X.shape[0]} samples of {X.shape[1]:,} taxa, {X.nnz:,} non-zero counts")

path = LogContrastLogistic().path(X, y, alphas=12, eps=0.05)
print("\n   alpha   taxa   duality gap")
sizes = np.count_nonzero(path.coefs, axis=0)
for alpha, size, gap in zip(path.alphas, sizes, path.dual_gaps, strict=True):
    print(f"{alpha:8.4f} {size:6} {gap:13.0e}")

alpha = path.alphas[sizes <= 8][-1]
model = LogContrastLogistic(alpha).fit(X, y)
print(f"\nAt alpha {alpha:.4f}, held-out accuracy is {model.score(X_test, y_test):.2f}")
print("taxon       log-odds of 'ill' per log count   true")
truth = dict(zip(names, true, strict=True))
for name, coef in model.selected_taxa(names).items():
    print(f"{name} {coef:34.2f} {truth[name]:6.2f}")
