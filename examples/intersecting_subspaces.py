"""
Intersecting subspaces
======================

Three crossing planes, which methods that look for round or connected groups miss.
"""

import matplotlib.pyplot as plt
from sklearn.cluster import KMeans, SpectralClustering
from sklearn.metrics import adjusted_rand_score

from sklearn_sparseopt import SparseSubspaceClustering
from sklearn_sparseopt.datasets import make_subspaces

X, y = make_subspaces(450, 8, n_subspaces=3, dimension=2, noise=0.01, random_state=0)
for label in range(3):  # move the planes so that all pass through one point
    X[y == label] += 1 - X[y == label].mean(axis=0)

models = [
    KMeans(3, random_state=0),
    SpectralClustering(3, affinity="nearest_neighbors", random_state=0),
    SparseSubspaceClustering(3, random_state=0),
]
_, axes = plt.subplots(
    1, 3, figsize=(12, 4.5), layout="constrained", subplot_kw={"projection": "3d"}
)
for ax, model in zip(axes, models, strict=True):
    labels = model.fit_predict(X)
    agreement = adjusted_rand_score(y, labels)
    title = f"{type(model).__name__}\nadjusted Rand index {agreement:.2f}"
    print(title.replace("\n", ": "))
    ax.scatter(*X[:, :3].T, c=labels, s=8, cmap="tab10", vmax=9)
    ax.set(title=title, xticks=[], yticks=[], zticks=[])
plt.show()
