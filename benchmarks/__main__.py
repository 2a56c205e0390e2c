"""Run benchmark suites and print their tables. See doc/benchmarks.rst."""

import argparse
import os

from . import (
    clustering,
    constrained,
    data,
    exact_path,
    groups,
    lasso,
    likelihoods,
    log_contrast,
    nearly_isotonic,
    paths,
    proofs,
    shapes,
    studies,
    subsets,
    variants,
)
from .harness import Bench

MODULES = [
    lasso,
    paths,
    variants,
    groups,
    likelihoods,
    shapes,
    constrained,
    log_contrast,
    studies,
    nearly_isotonic,
    exact_path,
    clustering,
    subsets,
    proofs,
]
SUITES = {suite.__name__: suite for module in MODULES for suite in module.SUITES}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"of: {', '.join(SUITES)}")
    parser.add_argument("--only", nargs="+", default=(), help="words in case names")
    parser.add_argument("--cap", type=float, default=30, help="seconds allowed a peer")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument(
        "--no-race", action="store_true", help="let slower peers run on to the cap"
    )
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(sorted(unknown))}")
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):  # read by the spawned workers
        os.environ[f"{library}_NUM_THREADS"] = "1"
    if not data.HAS_SHARED:
        print(f"No data in {data.SHARED}: running the generated cases only.")
    bench = Bench(options.cap, options.repeats, not options.no_race, options.only)
    for name in options.suites or ["lasso"]:
        print(f"\n{name}: {SUITES[name].__doc__}")
        SUITES[name](bench)


if __name__ == "__main__":
    main()
