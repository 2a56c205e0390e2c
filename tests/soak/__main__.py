"""Fit seeded degenerate problems, or read damaged files, and list every fault."""

import argparse
import os
import sys
from collections import Counter

from .runner import run

FAULTS = ["wrong", "crash", "hang", "slow"]


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("subject", choices=["fits", "chunks", "files"])
    parser.add_argument("--count", type=int, default=100_000, help="of trials")
    parser.add_argument("--first", type=int, default=0, help="seed")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--limit", type=float, default=60, help="seconds until a hang")
    parser.add_argument(
        "--show", nargs="+", default=[], help="further outcomes to list"
    )
    options = parser.parse_args()
    for library in ("OMP", "OPENBLAS", "MKL"):  # read by the workers
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["POLARS_MAX_THREADS"] = "1"
    seeds, counts = range(options.first, options.first + options.count), Counter()
    module = f"{__package__}.{options.subject}"
    for seed, outcome, description in run(module, seeds, options.jobs, options.limit):
        counts[outcome] += 1
        if outcome in FAULTS + options.show:
            print(f"{outcome} {seed}: {description}", flush=True)
    print(", ".join(f"{count:,} {outcome}" for outcome, count in counts.most_common()))
    sys.exit(any(counts[outcome] for outcome in FAULTS))


if __name__ == "__main__":
    main()
