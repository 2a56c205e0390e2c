from .matrix import Matrix

class IntervalSums(Matrix):
    def __init__(self, source: Matrix) -> None: ...
