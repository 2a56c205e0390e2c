"""
Ten spikes from 200 measurements
================================

The experiment of Orban, "Computing a sparse projection into a box", with its three
trust-region methods.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_sparseopt.datasets import make_sparse_signal
from sklearn_sparseopt.optimize import least_squares_sparse, minimize_sparse

A, b, signal = make_sparse_signal(random_state=0)
start = np.zeros(len(signal))


def loss(x):
    residual = A @ x - b
    return residual @ residual / 2, A.T @ residual


results = {
    "L-SR1": minimize_sparse(loss, start, 10, jac=True, method="sr1"),
    "L-BFGS": minimize_sparse(loss, start, 10, jac=True, method="bfgs"),
    "LMTR": least_squares_sparse(lambda x: A @ x - b, start, 10, jac=lambda x: A),
}

_, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.5), layout="constrained")
left.plot(signal, color="0.6", label="true")
found = np.flatnonzero(results["LMTR"].x)
left.plot(found, results["LMTR"].x[found], "o", color="C2", label="recovered")
for (name, result), marker in zip(results.items(), "ox+", strict=True):
    error = np.linalg.norm(result.x - signal) / np.linalg.norm(signal)
    print(f"{name}: {result.nit} iterations, relative error {error:.4f}")
    middle.plot(found, abs(result.x - signal)[found], marker, fillstyle="none")
    right.semilogy(result.history["fun"], marker=marker, label=name)
left.set(title="Signal", xlabel="entry")
middle.set(title="Absolute error of each spike", xlabel="entry")
right.set(title="Objective", xlabel="outer iteration")
left.legend()
right.legend()
plt.show()
