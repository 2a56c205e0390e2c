"""A family's speed-ups as a chart: a line for each suite, and a dot for each case."""

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from . import results

_WON, _LOST = "#1f77b4", "#d62728"
# Text stays text, and the file is the same each time.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "", "font.size": 9}


def _draw_suite(ax, place, rows):
    ratios = np.array([results.speed_up(row) for row in rows])
    is_bound = np.array([results.is_lower_bound(row) for row in rows])
    heights = place + 0.22 * np.sin(
        2.4 * np.arange(len(rows))
    )  # so that dots stay apart
    colours = np.where(ratios < 1, _LOST, _WON)
    for marker, chosen, label in (
        ("o", ~is_bound, "a case"),
        (">", is_bound, "at least"),
    ):
        ax.scatter([], [], 16, _WON, marker, label=None if place else label)
        if chosen.any():
            ax.scatter(ratios[chosen], heights[chosen], 16, colours[chosen], marker)
    label = None if place else "geometric mean"
    mean = [results.mean_speed_up(rows)] * 2
    ax.plot(mean, [place - 0.38, place + 0.38], "k", label=label)


def draw(suites, path):
    """`suites` maps names to rows that meet peers."""
    with mpl.rc_context(_STYLE):
        figure = Figure((7, 1 + 0.35 * len(suites)), layout="constrained")
        ax = figure.subplots()
        for place, rows in enumerate(suites.values()):
            _draw_suite(ax, place, rows)
        ax.axvline(1, color="0.6", zorder=0)
        ax.set(xscale="log", xlabel="The fastest peer's time over ours")
        ax.set_yticks(range(len(suites)), suites)
        ax.set_ylim(len(suites) - 0.5, -0.5)
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
        figure.legend(loc="outside upper right", ncols=3, frameon=False)
        figure.savefig(path, metadata={"Date": None, "Creator": None})
