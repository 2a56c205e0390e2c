import pytest

from sklearn_sparseopt._solvers.sieve import Sieve


@pytest.fixture
def alone(monkeypatch):
    """Fail if the general sieve has to finish the work."""
    monkeypatch.delattr(Sieve, "_working_set")
