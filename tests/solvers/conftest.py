import pytest

from sklearn_sparseopt._solvers.route import Route


@pytest.fixture
def alone(monkeypatch):
    """Fail if the first method has to hand the work over."""
    monkeypatch.delattr(Route, "move_on")


@pytest.fixture
def methods(monkeypatch):
    """The subproblem solvers that fits have begun, in order."""
    begun, begin = [], Route.begin

    def noting(*arguments):
        begun.append(begin(*arguments))
        return begun[-1]

    monkeypatch.setattr(Route, "begin", noting)
    return begun
