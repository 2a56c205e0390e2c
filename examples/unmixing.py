"""
Unmixing every pixel of an image
================================

Each pixel's spectrum is a mixture of a few pure ones, with shares that are non-negative
and sum to one. With the pixels as the columns of ``y``, one call fits them all.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.special import softmax

from sklearn_sparseopt import ConstrainedLasso

rng, side = np.random.default_rng(0), 100
bands = np.linspace(0, 1, 120)[:, np.newaxis]
library = np.exp(-(((bands - np.linspace(0.1, 0.9, 8)) / 0.08) ** 2))

# The scene holds three of the library's eight materials.
present, shares = [1, 2, 5], np.zeros((8, side, side))
fields = gaussian_filter(rng.standard_normal((3, side, side)), (0, 6, 6))
shares[present] = softmax(60 * fields, axis=0)
pixels = library @ shares.reshape(8, -1)
pixels += rng.normal(scale=0.05, size=pixels.shape)

model = ConstrainedLasso(
    alpha=0, constraints="sum_to_one", positive=True, fit_intercept=False
)
found = model.fit(library, pixels).coef_.T.reshape(shares.shape)
print(f"Mean error of a share: {np.abs(found - shares).mean():.4f}")
print(f"Largest duality gap of {side**2:,} pixels: {model.dual_gap_.max():.1e}")

_, axes = plt.subplots(2, 3, layout="constrained")
for row, images, name in zip(axes, (shares, found), ("true", "found"), strict=True):
    for ax, material in zip(row, present, strict=True):
        ax.imshow(images[material], vmin=0, vmax=1)
        ax.set(title=f"material {material}, {name}", xticks=[], yticks=[])
plt.show()
