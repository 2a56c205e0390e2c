from .._typing import Floats

class Gram:
    @staticmethod
    def whole(matrix: Floats) -> Gram: ...
    @staticmethod
    def lazy(columns: Floats, squares: Floats) -> Gram: ...
