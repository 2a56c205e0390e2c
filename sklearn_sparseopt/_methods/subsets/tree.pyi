class Tree:
    lower_bound: float
    n_nodes: int
    is_stopped: bool
