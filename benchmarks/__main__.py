"""Run benchmark suites, and write their results as JSON. See doc/benchmarks.rst."""

import argparse
import inspect
import os
import time

from . import data, results
from .harness import Bench
from .suites import SUITES, USUAL_CAP


def parse_options():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    names = f"all, or some of: {', '.join(SUITES)}"
    parser.add_argument("suites", nargs="*", default=["clone"], help=names)
    parser.add_argument("--only", nargs="+", default=(), help="words in case names")
    parser.add_argument("--cap", type=float, help="seconds allowed a peer")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--output", default="build/benchmarks", help="a folder")
    parser.add_argument(
        "--no-race", action="store_true", help="let slower peers run on to the cap"
    )
    options = parser.parse_args()
    if unknown := set(options.suites) - {"all", *SUITES}:
        parser.error(f"no such suite: {', '.join(sorted(unknown))}")
    return options


def run(name, bench, options):
    """With --only, the other cases' earlier results stay."""
    suite, start = SUITES[name], time.perf_counter()
    bench.cap = options.cap or getattr(suite, "cap", USUAL_CAP)
    header = results.environment() | {"cap": bench.cap}
    earlier = results.load(options.output, name)["rows"] if options.only else []
    rows = {row["case"]: row for row in earlier}
    print(f"\n{name}: {inspect.getdoc(suite).splitlines()[0]}")
    for row in suite(bench):
        rows[row["case"]] = (
            row | {"needs_shared": True} if data.is_real(row["case"]) else row
        )
        results.save(options.output, name, header, rows.values())
        print(results.in_words(row), flush=True)
    if mean := results.mean_speed_up(row for row in rows.values() if "times" in row):
        print(f"The fastest peer's time over ours, geometric mean: {mean:.2f}")
    print(f"{len(rows)} cases in {time.perf_counter() - start:.0f} s", flush=True)


def main():
    options = parse_options()
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):  # read by the spawned workers
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["NUMBA_THREADING_LAYER"] = "workqueue"  # OpenMP's would abort at a fork
    if not data.HAS_SHARED:
        print(f"No data in {data.SHARED}: running the other cases only.")
    bench = Bench(options.repeats, not options.no_race, options.only)
    for name in SUITES if "all" in options.suites else options.suites:
        run(name, bench, options)


if __name__ == "__main__":
    main()
