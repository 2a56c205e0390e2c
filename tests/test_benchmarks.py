"""The harness's verdicts, and that the published figures are those of the results."""

import time
from pathlib import Path

import pytest

from benchmarks import data, lasso, page, results
from benchmarks.harness import Bench, Contender, Timing, versus
from benchmarks.suites import SUITES


def approach(tol, target):
    return target * (1 + tol)


def hang(tol, target):
    time.sleep(100)


def fail(tol, target):
    raise ArithmeticError


def test_verdicts():
    bench = Bench()
    bench.pose(lambda found: found / 3 - 1, target=3.0)
    assert bench.time(Contender("", hang), limit=0.2, warms=False) == Timing(
        0.2, "over"
    )
    assert bench.time(Contender("", approach, (1e-3, 1e-7, 1e-9))).tol == 1e-7
    assert bench.time(Contender("", approach, (1e-3, 1e-5))).outcome == "wrong"
    assert bench.time(Contender("", fail), warms=False).outcome == "failed"


def test_only_right_or_stopped_peers_count(tmp_path):
    peers = {
        "a": Timing(0.1, "wrong"),
        "b": Timing(8.0, "over"),
        "c": Timing(0, "failed"),
    }
    rows = [
        versus("x", Timing(1.0), peers),
        versus("y", Timing(1.0), {"a": Timing(0.5)}),
    ]
    results.save(tmp_path, "suite", {"cap": 8}, rows)
    rows = results.load(tmp_path, "suite")["rows"]
    assert list(map(results.is_lower_bound, rows)) == [True, False]
    assert results.mean_speed_up(rows) == pytest.approx(2)


def test_every_suite_has_results_in_which_we_were_right():
    assert {path.stem for path in results.PUBLISHED.iterdir()} == set(SUITES)
    for name in SUITES:
        for row in results.load(results.PUBLISHED, name)["rows"]:
            assert "ours" not in row.get("outcomes", ()), (name, row["case"])


def test_the_pages_are_made_from_the_results():
    for path, text in page.texts().items():
        found = (Path(__file__).parents[1] / path).read_text("utf-8")
        assert found == text, "run python -m benchmarks.page"


def test_the_clone_suite_needs_no_shared_data(monkeypatch, tmp_path):
    monkeypatch.setattr(data, "SHARED", tmp_path)
    for name in lasso.CLONE:
        X, y = data.load(name.rstrip("0123456789"))
        assert X.shape[0] == len(y) >= 60
