"""A suite's results as a JSON file with a row for each case, and their summaries.

A row has a `case`, `needs_shared` if a clone lacks its data, and any named numbers. One
that meets peers also has their `times`, and the `outcomes` of those that did not
finish.
"""

import datetime
import json
import os
import platform
import statistics
from contextlib import suppress
from importlib import metadata
from pathlib import Path

PUBLISHED = Path(__file__).with_name("results")
_PACKAGES = """
    scikit-learn numpy scipy celer skglm adelie spams-bin c-lasso abess glum
    scikit-survival piqp clarabel osqp daqp okridge l0bnb skein-glm pybiglasso
    dask dask-glm
"""


def environment():
    processor, versions = platform.machine(), {}
    with suppress(OSError, IndexError):
        text = Path("/proc/cpuinfo").read_text("utf-8")
        processor = text.split("model name")[1].splitlines()[0].strip("\t :")
    for name in _PACKAGES.split():
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    machine = f"{processor}, {os.cpu_count()} cores, {platform.system()}"
    return {
        "date": str(datetime.date.today()),
        "machine": machine,
        "versions": versions,
    }


def rounded(value):
    if isinstance(value, dict):
        return {key: rounded(entry) for key, entry in value.items()}
    return float(f"{value:.4g}") if isinstance(value, float) else value


def load(folder, suite):
    path = Path(folder, f"{suite}.json")
    return json.loads(path.read_text("utf-8")) if path.exists() else {"rows": []}


def save(folder, suite, header, rows):
    fields = [
        f"{json.dumps(key)}: {json.dumps(value)}" for key, value in header.items()
    ]
    lines = ",\n".join(json.dumps(rounded(row), allow_nan=False) for row in rows)
    Path(folder).mkdir(parents=True, exist_ok=True)
    text = ",\n".join([*fields, f'"rows": [\n{lines}\n]'])
    Path(folder, f"{suite}.json").write_text(f"{{\n{text}\n}}\n", "utf-8")


def fastest_peer(row):
    """Its name, or None. A peer that was stopped counts as that time."""
    able = [k for k in row["times"] if row["outcomes"].get(k, "over") == "over"]
    return min((k for k in able if k != "ours"), key=row["times"].get, default=None)


def speed_up(row):
    """None if no peer ran. A wrong answer of ours is as good as infinitely slow."""
    if (peer := fastest_peer(row)) is None:
        return None
    if row["outcomes"].get("ours") in ("wrong", "failed"):
        return 1e-9
    return row["times"][peer] / row["times"]["ours"]


def is_lower_bound(row):
    return row["outcomes"].get(fastest_peer(row)) == "over"


def mean_speed_up(rows):
    ratios = list(filter(None, map(speed_up, rows)))
    return statistics.geometric_mean(ratios) if ratios else None


def figure(value):
    """Three digits, with an exponent only for the very small."""
    if not isinstance(value, float):
        return (
            "-" if value is None else f"{value:,}" if isinstance(value, int) else value
        )
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"


def time_of(row, name):
    outcome, seconds = row["outcomes"].get(name), figure(row["times"][name])
    return {None: f"{seconds} s", "over": f"over {seconds} s"}.get(outcome, outcome)


def measures(row):
    """The named numbers."""
    own = "case", "needs_shared", "times", "outcomes"
    return {key: value for key, value in row.items() if key not in own}


def in_words(row):
    parts = [f"{name} {time_of(row, name)}" for name in row.get("times", ())]
    parts += [f"{name} {figure(value)}" for name, value in measures(row).items()]
    head = f"{figure(speed_up(row)):>6}x  " if "times" in row else ""
    return f"{row['case']:<26}{head}{', '.join(parts)}"
