"""
Smoothing counts over a map
===========================

Small districts have too few claims for a rate of their own. A charge on the difference
between neighbours merges them into zones, and keeps the edges between zones sharp.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.tri import Triangulation
from scipy import sparse

from sklearn_sparseopt import ConstrainedPoisson
from sklearn_sparseopt.constraints import Equal, Soft

rng = np.random.default_rng(0)
east, north = rng.random((2, 600))
is_city = np.hypot(east - 0.35, north - 0.6) < 0.2
rates = np.where(is_city, 0.2, np.where(east > 0.7, 0.05, 0.1))
exposure = rng.gamma(2, 40, len(rates))
claims = rng.poisson(rates * exposure)

# The graph is a list of pairs of columns, and each district has a column.
neighbours = Triangulation(east, north).edges.tolist()
X = sparse.eye_array(len(rates))
zones = Soft(Equal(graph=neighbours), tau=1.5 / len(rates))
model = ConstrainedPoisson(alpha=0, constraints=zones)
model.fit(X, claims, offset=np.log(exposure))
print(f"{len(rates)} districts merged into {len(np.unique(model.coef_))} zones")

smoothed = model.predict(X, offset=np.zeros(len(rates)))
maps = {"True rate": rates, "Claims over exposure": claims / exposure, "Fit": smoothed}
figure, panels = plt.subplots(1, 3, figsize=(11, 3.5), layout="constrained")
for panel, (title, values) in zip(panels, maps.items(), strict=True):
    dots = panel.scatter(east, north, c=values, s=25, vmin=0, vmax=0.25)
    panel.set(title=title, aspect="equal", xticks=[], yticks=[])
figure.colorbar(dots, ax=panels, label="claims a year")
plt.show()
