from ..._typing import Floats

class Tableau:
    def __init__(self, rows: Floats) -> None: ...
