"""Install the project into .venv, then run the quickstart, the tests or Sphinx.

python scripts/run.py quickstart
python scripts/run.py test [pytest arguments]
python scripts/run.py oldest [pytest arguments]    on the oldest supported libraries
python scripts/run.py doc
"""

import hashlib
import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTEST = ["-m", "pytest", "--numprocesses=auto"]
TASKS = {
    "quickstart": (".", ["examples/quickstart.py"]),
    "test": (".[test]", PYTEST),
    "doc": (".[doc]", ["-m", "sphinx", "--fail-on-warning", "doc", "build/html"]),
}

BUILD_VARIABLES = [
    *("CC", "CFLAGS", "CPPFLAGS"),
    *("SPARSEOPT_BOUNDSCHECK", "SPARSEOPT_SANITIZE"),
]

# What `oldest` runs unless its arguments name other tests, and the tools for that.
# pyarrow 21 does not import beside NumPy 1.
OLDEST_TESTS = [
    *("tests/estimators", "tests/migration", "tests/released"),
    *("tests/split/test_inputs.py", "tests/split/test_searches.py"),
    "tests/test_package.py",  # with scikit-learn's own checks of every estimator
]
OLDEST_TOOLS = [
    *("clarabel", "cvxpy", "hypothesis", "polars", "pyarrow<21"),
    *("pytest", "pytest-xdist", "statsmodels"),
]


def environment(folder):
    """The interpreter of a virtual environment, which is made if need be."""
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True)
    return python


def call(python, *arguments):
    if status := subprocess.call([python, *arguments], cwd=ROOT):
        sys.exit(status)


def fingerprint():
    """A digest of the compiled kernels, and of all that their build depends on."""
    digest = hashlib.sha256(str(ROOT).encode())
    files = [ROOT / "setup.py", ROOT / "pyproject.toml"]
    for suffix in "pyx", "pxd", "c", "h", "so", "pyd":
        files += sorted((ROOT / "sklearn_sparseopt").rglob(f"*.{suffix}"))
    for path in files:
        digest.update(path.name.encode() + path.read_bytes())
    for name in BUILD_VARIABLES:
        digest.update(f"{name}={os.environ.get(name)}".encode())
    return digest.hexdigest()


def install_project(requirement):
    python = environment(ROOT / ".venv")
    install, stamp = ("-m", "pip", "install", "--quiet"), ROOT / ".venv" / "kernels.txt"
    if stamp.exists() and stamp.read_text() == fingerprint():
        # Under its name pip finds the project installed, and adds only the extras.
        call(python, *install, requirement.replace(".", "sklearn-sparseopt", 1))
        return python
    print("Installing into .venv; compiling takes a few minutes.", flush=True)
    call(python, *install, "--editable", requirement)
    stamp.write_text(fingerprint())
    return python


def oldest_requirements(project):
    """What users install, with each lower bound of pyproject.toml as a pin."""
    requirements = list(project["dependencies"])
    for extra in ("plot", "progress", "datasets", "io", "dask"):
        requirements += project["optional-dependencies"][extra]
    return [requirement.replace(">=", "==") for requirement in requirements]


def run_on_oldest(arguments):
    """Test in build/oldest, with the kernels that were compiled for .venv.

    One build must serve every supported NumPy and SciPy, as a wheel does.
    """
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    version = project["requires-python"].removeprefix(">=")
    if not sys.version.startswith(f"{version}."):
        sys.exit(f"Run this with Python {version}: the oldest libraries need it.")
    kernels = (ROOT / "sklearn_sparseopt" / "_engine").iterdir()
    if not any(path.suffix in (".so", ".pyd") for path in kernels):
        install_project(".")
    python = environment(ROOT / "build" / "oldest")
    print("Installing the oldest supported libraries into build/oldest.", flush=True)
    requirements = oldest_requirements(project) + OLDEST_TOOLS
    call(python, "-m", "pip", "install", "--quiet", *requirements)
    os.environ["PYTHONPATH"] = str(ROOT)
    names_tests = any(argument.startswith("tests") for argument in arguments)
    call(python, *PYTEST, *([] if names_tests else OLDEST_TESTS), *arguments)


def main():
    task, *arguments = sys.argv[1:] or [None]
    if task == "oldest":
        run_on_oldest(arguments)
    elif task in TASKS:
        requirement, command = TASKS[task]
        call(install_project(requirement), *command, *arguments)
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main()
