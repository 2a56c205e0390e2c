"""Write the manual's two pages of figures, their charts, and the README's table."""

import inspect
import re
import statistics
import textwrap
from pathlib import Path

from . import charts, results
from .results import figure
from .suites import FAMILIES

ROOT = Path(__file__).parents[1]
_MOST_ROWS = 9  # a longer table is summed up
_IN_FULL = ["grid"]  # whose rows are too unlike each other for that
_HEADLINES = {
    "Lasso": "lasso",
    "Elastic-net paths": "elastic_net",
    "Many constraints": "constraints",
    "Group lasso": "group_lasso",
    "Logistic": "logistic_lasso",
    "Poisson": "poisson",
    "Cox": "cox",
    "Quantile": "quantile",
    "Quantile, few columns": "narrow_quantile",
    "Zero-sum logistic paths": "zero_sum_logistic",
}
_MEASUREMENTS = """\
Memory, accuracy and growth
===========================

These suites have no peer that solves the same problem. :doc:`benchmarks` gives the
commands, the method and the machine. *Passes* are our time in multiples of one ``X.T @
r``, and *MB* is our peak memory beyond the input.
"""


def _stored(name):
    return results.load(results.PUBLISHED, name)


def _wrapped(text, first="", rest=""):
    options = {
        "initial_indent": first,
        "subsequent_indent": rest,
        "break_on_hyphens": False,
    }
    return textwrap.fill(" ".join(text.split()), 100, **options)


def _heading(title):
    return f"{title}\n{'-' * len(title)}"


def _table(header, rows):
    lines = [header, *([figure(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    rule = ["=" * width for width in widths]
    lines = [rule, header, rule, *lines[1:], rule]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _mean(rows):
    if not rows:
        return "none"
    return "≥ " * any(map(results.is_lower_bound, rows)) + figure(
        results.mean_speed_up(rows)
    )


def _in_a_clone(name):
    rows = _stored("clone" if name == "lasso" else name)["rows"]
    return _mean([row for row in rows if not row.get("needs_shared")])


def _raced(rows):
    """Without the cases in which no peer was accurate."""
    return [row for row in rows if results.speed_up(row) is not None]


def _lost(rows):
    return [row for row in _raced(rows) if results.speed_up(row) < 1]


def _peers(rows):
    names = {name for row in rows for name in row["times"]} - {"ours"}
    return ", ".join(sorted(names, key=str.lower))


def _summary(name, rows):
    cap = f"{_stored(name)['cap']:g} s"
    least = min(map(results.speed_up, _raced(rows)))
    return (
        f"``{name}``",
        len(rows),
        _mean(rows),
        _in_a_clone(name),
        least,
        cap,
        _peers(rows),
    )


def _loss_in_words(name, row):
    peer = results.fastest_peer(row)
    times = f"{results.time_of(row, 'ours')}, and {peer} {results.time_of(row, peer)}"
    return _wrapped(f"``{name}``, {row['case']}: {times}", "- ", "  ")


def _faults(name, rows):
    """Peers' wrong answers and failures, which do not count."""
    cases = {}
    for row in rows:
        for peer, outcome in row["outcomes"].items():
            if outcome != "over":
                verb = "failed" if outcome == "failed" else "stayed inaccurate"
                cases.setdefault(f"{peer} {verb}", []).append(row["case"])
    return "".join(
        f" {fault} on {'; '.join(labels)}." for fault, labels in cases.items()
    )


def _chart_path(title):
    return f"figures/{re.sub('[^a-z]+', '_', title.lower())}.svg"


def _suites_of(title, meets_peers):
    found = {suite: _stored(suite.__name__)["rows"] for suite in FAMILIES[title]}
    return {
        s: rows
        for s, rows in found.items()
        if rows and ("times" in rows[0]) == meets_peers
    }


def _comparisons(title):
    suites = _suites_of(title, meets_peers=True)
    named = [(suite.__name__, rows) for suite, rows in suites.items()]
    yield _heading(title)
    yield f".. image:: {_chart_path(title)}\n   :alt: The speed-up of each case"
    header = ["Suite", "Cases", "Speed-up", "In a clone", "Least", "Cap", "Peers"]
    yield _table(header, [_summary(*pair) for pair in named])
    for suite, rows in suites.items():
        text = inspect.getdoc(suite) + _faults(suite.__name__, rows)
        yield f"``{suite.__name__}``\n{_wrapped(text, '   ', '   ')}"
    losses = [_loss_in_words(name, row) for name, rows in named for row in _lost(rows)]
    yield "Lost cases:\n\n" + "\n".join(losses) if losses else "No case is lost."


def _range(values):
    numbers = [value for value in values if isinstance(value, float)]
    return (
        min(numbers),
        statistics.geometric_mean(x for x in numbers if x > 0),
        max(numbers),
    )


def _measurements(title):
    yield _heading(title)
    for suite, rows in _suites_of(title, meets_peers=False).items():
        yield _wrapped(f"``{suite.__name__}``: {inspect.getdoc(suite)}")
        names = list(
            dict.fromkeys(name for row in rows for name in results.measures(row))
        )
        lines = [[row["case"], *(row.get(name, "") for name in names)] for row in rows]
        if len(rows) <= _MOST_ROWS or suite.__name__ in _IN_FULL:
            yield _table(["Case", *names], lines)
        else:
            ranges = map(_range, list(zip(*lines, strict=True))[1:])
            lines = zip(["least", "geometric mean", "greatest"], *ranges, strict=True)
            yield _table([f"Of {len(rows)} cases", *names], lines)


def _environment():
    stored = _stored("lasso")
    versions = ", ".join(map(" ".join, stored["versions"].items()))
    return _wrapped(
        f"The lasso suite was measured on {stored['date']} ({stored['machine']}), "
        f"with {versions}. Each file of results gives its own date and versions."
    )


def _page(head, sections, meets_peers):
    titles = [title for title in FAMILIES if _suites_of(title, meets_peers)]
    parts = [head.rstrip(), *(part for title in titles for part in sections(title))]
    return "\n\n".join(parts) + "\n"


def _lost_of(rows):
    return f"{len(_lost(rows))} of {len(rows)}"


def _everyday_table():
    rows, lines = _stored("everyday")["rows"], []
    for kind in "Lasso", "ElasticNet", "LassoCV":
        own = [row for row in rows if row["case"].startswith(f"{kind},")]
        lines.append([f"``{kind}``", _mean(own), _lost_of(own)])
    lines.append(["All three", _mean(rows), _lost_of(rows)])
    return _table(["Against scikit-learn's", "Speed-up", "Cases lost"], lines)


def _headline_table():
    lines = []
    for title, name in _HEADLINES.items():
        rows = _stored(name)["rows"]
        lines.append([title, _mean(rows), _in_a_clone(name), _lost_of(rows)])
    return _table(["Model", "Speed-up", "In a clone", "Cases lost"], lines)


def _readme():
    """With a new table in place of the paragraph after each mark."""
    mark = ".. benchmarks.page\n\n"
    head, *parts = (ROOT / "README.rst").read_text("utf-8").split(mark)
    for table, part in zip([_everyday_table(), _headline_table()], parts, strict=True):
        head += mark + table + part[part.index("\n\n") :]
    return head


def texts():
    """Each file's text, by its path in the checkout."""
    method = Path(__file__).with_name("method.rst").read_text("utf-8")
    method = method.format(environment=_environment())
    return {
        "doc/benchmarks.rst": _page(method, _comparisons, meets_peers=True),
        "doc/measurements.rst": _page(_MEASUREMENTS, _measurements, meets_peers=False),
        "README.rst": _readme(),
    }


def main():
    for path, text in texts().items():
        (ROOT / path).write_text(text, "utf-8", newline="\n")
    for title in FAMILIES:
        if suites := _suites_of(title, meets_peers=True):
            named = {suite.__name__: _raced(rows) for suite, rows in suites.items()}
            charts.draw(named, ROOT / "doc" / _chart_path(title))


if __name__ == "__main__":
    main()
