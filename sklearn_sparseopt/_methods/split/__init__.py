"""Fits on data in chunks. Passes summarise the data, and the engine solves the summary.

`driver` chooses between three summaries, each of which is an ordinary `Problem`.
"""
