"""Run the installed scikit-learn's own tests of the classes that we stand in for.

Further arguments go to pytest. doc/migrating.rst explains the failures.
"""

import os
import sys

import pytest
from sklearn import linear_model

import sklearn_sparseopt

NAMES = sorted(set(linear_model.__all__) & set(sklearn_sparseopt.__all__))
PACKAGE = "sklearn.linear_model.tests"
MODULES = [
    *("test_coordinate_descent", "test_sparse_coordinate_descent"),
    *("test_least_angle", "test_quantile"),
]


def main():
    # scikit-learn's own solver looks its names up elsewhere, so it is not affected.
    for name in NAMES:
        setattr(linear_model, name, getattr(sklearn_sparseopt, name))
    tests = [f"{PACKAGE}.{module}" for module in MODULES]
    options = ["-q", "--tb=line", "-rf", "-p", "no:cacheprovider", "-c", os.devnull]
    return pytest.main([*options, "--pyargs", *tests, *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
