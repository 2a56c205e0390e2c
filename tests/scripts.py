"""Programs that a test runs in an interpreter of their own."""

import os
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

import sklearn_sparseopt


def run_script(*parts):
    """Run the parts as one file, with two threads for BLAS, and return what it prints.

    The timeout only turns a deadlock into a failure.
    """
    environment = os.environ | {
        "OPENBLAS_NUM_THREADS": "2",
        "OMP_NUM_THREADS": "2",
        "PYTHONPATH": str(Path(sklearn_sparseopt.__file__).parents[1]),
    }
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "script.py")
        script.write_text("".join(map(textwrap.dedent, parts)), "utf-8")
        result = subprocess.run(
            [sys.executable, script],
            env=environment,
            capture_output=True,
            text=True,
            timeout=240,
        )
    assert result.returncode == 0, result.stderr
    return result.stdout
