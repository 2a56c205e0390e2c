"""A limit on all the work for one strength, which nested solves share.

Each method has limits of its own. But methods repeat by rounds, stand in for each other
and pose problems of their own, so on a problem that rounding defeats, those multiply.
"""


class Effort:
    """In the unit of `routing`: entries of a dense pass."""

    def __init__(self, full: float) -> None:
        self.full = self.left = full

    def spend(self, cost: float) -> None:
        self.left -= cost

    @property
    def is_spent(self) -> bool:
        return self.left <= 0
