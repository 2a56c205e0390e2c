"""Which method takes a convex problem, and how much work it is allowed.

The sizes within the engine are in `_engine.admission` and `_engine.inner.choice`.

Costs are counted and not timed, so that no result depends on the machine's load. Their
unit is the time to read one entry in a pass over a dense matrix. None of these choices
affects the optimum.
"""
