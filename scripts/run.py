"""Install the project into .venv, then run the quickstart, the tests or Sphinx.

python scripts/run.py quickstart
python scripts/run.py test [pytest arguments]
python scripts/run.py doc
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHON = ROOT / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
TASKS = {
    "quickstart": (".", ["examples/quickstart.py"]),
    "test": (".[test]", ["-m", "pytest", "--numprocesses=auto"]),
    "doc": (".[doc]", ["-m", "sphinx", "--fail-on-warning", "doc", "build/html"]),
}


def call(*arguments):
    if status := subprocess.call([PYTHON, *arguments], cwd=ROOT):
        sys.exit(status)


def main():
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(__doc__)
    requirement, command = TASKS[sys.argv[1]]
    if not PYTHON.exists():
        venv.create(ROOT / ".venv", with_pip=True)
    print("Installing into .venv; compiling takes a minute or two.", flush=True)
    call("-m", "pip", "install", "--quiet", "--editable", requirement)
    call(*command, *sys.argv[2:])


if __name__ == "__main__":
    main()
