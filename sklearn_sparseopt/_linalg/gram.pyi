from .._typing import Floats

class Gram:
    @staticmethod
    def whole(matrix: Floats) -> Gram: ...
