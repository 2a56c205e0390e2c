from ..._linalg.gram import Gram
from ..._typing import Floats, Indices

class LazyGram(Gram):
    def __init__(self, columns: Floats, squares: Floats, first: Indices) -> None: ...
