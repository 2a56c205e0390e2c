"""The README's commands compile the kernels once."""

import pytest

from scripts import run


@pytest.fixture
def installs(monkeypatch, tmp_path):
    """The last two arguments of each call of pip, in an empty checkout."""
    (tmp_path / "sklearn_sparseopt").mkdir()
    (tmp_path / ".venv").mkdir()
    for name in "setup.py", "pyproject.toml":
        (tmp_path / name).touch()
    for name in "loop.pyx", "loop.so":
        (tmp_path / "sklearn_sparseopt" / name).touch()
    calls = []
    monkeypatch.setattr(run, "ROOT", tmp_path)
    monkeypatch.setattr(run, "environment", lambda folder: "python")
    monkeypatch.setattr(run, "call", lambda *arguments: calls.append(arguments[-2:]))
    return calls


def test_a_second_command_installs_only_its_extras(installs):
    run.install_project(".")
    run.install_project(".[test]")
    assert installs == [("--editable", "."), ("--quiet", "sklearn-sparseopt[test]")]


@pytest.mark.parametrize("change", ["source", "kernel", "compiler"])
def test_a_change_is_compiled_again(installs, monkeypatch, change):
    run.install_project(".")
    if change == "source":
        (run.ROOT / "sklearn_sparseopt" / "loop.pyx").write_text("pass")
    elif change == "kernel":
        (run.ROOT / "sklearn_sparseopt" / "loop.so").unlink()
    else:
        monkeypatch.setenv("CC", "another")
    run.install_project(".")
    assert installs == [("--editable", ".")] * 2
