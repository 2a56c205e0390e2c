"""The innermost loops, for each instruction set."""
