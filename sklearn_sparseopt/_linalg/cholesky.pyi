class Cholesky:
    size: int
    capacity: int
    def __init__(self, capacity: int) -> None: ...
