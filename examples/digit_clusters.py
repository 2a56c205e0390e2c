"""
Clustering digits
=================

Handwritten digits, each of which lies near a subspace of its own.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.cluster import KMeans
from sklearn.datasets import load_digits
from sklearn.metrics import adjusted_rand_score

from sklearn_sparseopt import SparseSubspaceClustering

digits = load_digits()
model = SparseSubspaceClustering(10, random_state=0)
for clusterer in (KMeans(10, n_init=10, random_state=0), model):
    agreement = adjusted_rand_score(digits.target, clusterer.fit_predict(digits.data))
    print(f"{type(clusterer).__name__}: adjusted Rand index {agreement:.2f}")

rng = np.random.default_rng(0)
rows = [np.hstack(rng.choice(digits.images[model.labels_ == k], 20)) for k in range(10)]
plt.imshow(np.vstack(rows), cmap="gray_r")
plt.gca().set(title="Random members of each cluster, a row each", xticks=[], yticks=[])
plt.show()
