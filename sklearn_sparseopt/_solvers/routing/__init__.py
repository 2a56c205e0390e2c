"""Every choice of a method, a size or a limit in a convex fit, with its reason.

Costs are counted and not timed, so that no result depends on the machine's load. Their
unit is the time to read one entry in a pass over a dense matrix. None of these choices
affects the optimum.
"""
