"""The process for long calls: private to a fit, stopped by Ctrl-C, never left over."""

import _thread
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.optimize import linprog

from sklearn_sparseopt._linalg.threads import serial_blas
from sklearn_sparseopt._problem import worker
from sklearn_sparseopt._problem.worker import call_in_worker

from ..scripts import run_script

call = partial(call_in_worker, if_out_of_memory="Use fewer rows.")

# Makes every linear programme count as long. One finds this fit's feasible start.
FIT_WITH_A_PROGRAMME = """
    import numpy as np
    from scipy.optimize import LinearConstraint
    import sklearn_sparseopt as so
    from sklearn_sparseopt._problem import linear_programme as programmes

    calls, call_apart = [], programmes.call_in_worker
    programmes.call_in_worker = lambda *given: calls.append(1) or call_apart(*given)

    def fit(is_long=True):
        calls.clear()
        programmes._LARGE = 0 if is_long else np.inf
        rises = LinearConstraint(np.diff(np.eye(9), axis=0), 0.2)
        model = so.ConstrainedLasso(0, constraints=rises, bounds=(-1, 1))
        model.fit(np.eye(9), np.sin(np.arange(9)))
        assert bool(calls) == is_long
        return model.coef_.round(9).tolist()

    expected = fit(is_long=False)
"""


@pytest.fixture(autouse=True)
def started(monkeypatch):
    """The processes that a test starts. None may outlive it."""
    processes, start = [], worker._start_process
    monkeypatch.setattr(
        worker, "_start_process", lambda: processes.append(start()) or processes[-1]
    )
    yield processes
    assert all(process.returncode is not None for process in processes)


def test_one_process_serves_a_fit_and_ends_with_it(started):
    with serial_blas:
        assert call(os.getpid) == call(os.getpid) != os.getpid()
    assert len(started) == 1


def test_large_arrays_go_there_and_back(rng):
    values = rng.standard_normal((1000, 1000))
    assert_array_equal(call(partial(np.negative, values)), -values)


def test_what_a_library_prints_is_not_taken_for_the_result():
    assert call(partial(os.write, 1, b"noise\n")) == 6


def test_the_worker_does_not_import_scikit_learn():
    with serial_blas:
        assert call(partial(callable, linprog))
        assert not call(partial(eval, "'sklearn' in __import__('sys').modules"))


def test_an_error_comes_back_and_the_next_call_works():
    with serial_blas:
        with pytest.raises(ValueError, match="invalid literal"):
            call(partial(int, "x"))
        assert call(partial(int, "7")) == 7


@pytest.mark.parametrize(
    "function",
    [partial(np.empty, 2**59), partial(os._exit, 137)],
    ids=["refused", "killed"],
)
def test_running_out_of_memory_gives_the_remedy(function):
    with pytest.raises(MemoryError, match="Use fewer rows"):
        call(function)


def test_ctrl_c_kills_the_process(hears_ctrl_c, started):
    with serial_blas:
        call(os.getpid)
        threading.Timer(0.2, _thread.interrupt_main).start()
        with pytest.raises(KeyboardInterrupt):
            call(partial(time.sleep, 60))
        assert started[0].returncode not in (None, 0)


def test_each_thread_has_its_own_process():
    with ThreadPoolExecutor(2) as pool:
        assert len({*pool.map(call, [os.getpid] * 2), os.getpid()}) == 3


@pytest.mark.parametrize(
    ("name", "value"),
    [("frozen", True), ("executable", None), ("executable", "no/such/python")],
)
def test_without_an_interpreter_the_call_runs_here(monkeypatch, name, value):
    monkeypatch.setattr(sys, name, value, raising=False)
    assert call(os.getpid) == os.getpid()


def test_if_the_interpreter_fails_to_start_the_call_runs_here(monkeypatch, tmp_path):
    monkeypatch.setattr(worker.worker_program, "__file__", str(tmp_path / "missing"))
    assert call(os.getpid) == os.getpid()


def has_ended(pid):
    for _ in range(200):
        try:
            if "zombie" in Path(f"/proc/{pid}/status").read_text():
                return True
        except (FileNotFoundError, ProcessLookupError):
            return True
        time.sleep(0.1)
    return False


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux offers this")
def test_the_process_ends_when_its_parent_is_killed():
    program = (
        "import os; from functools import partial\n"
        "from sklearn_sparseopt._problem.worker import call_in_worker, serial_blas\n"
        "with serial_blas:\n"
        "    print(call_in_worker(os.getpid, ''), flush=True)\n"
        "    kill = f'import os, time; os.kill({os.getpid()}, 9); time.sleep(100)'\n"
        "    call_in_worker(partial(exec, kill), '')\n"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True)
    assert result.returncode == -9
    assert has_ended(int(result.stdout))


def test_a_fit_leaves_the_users_joblib_loop_alone():
    """The script has no ``__main__`` guard either. Folds default to threads."""
    loop = """
        import os, time
        from joblib import Parallel, delayed

        def task():
            time.sleep(0.2)
            return os.getpid()

        workers = []
        for pid in Parallel(2, return_as="generator")([delayed(task)()] * 20):
            if not workers:
                assert fit() == expected
                so.LassoCV(alphas=2, n_jobs=3).fit(np.eye(10), np.arange(10))
            workers.append(pid)
        workers += Parallel(2)(delayed(task)() for _ in range(2))
        print(len(workers), len(set(workers)) <= 2)
    """
    assert run_script(FIT_WITH_A_PROGRAMME, loop).split() == ["22", "True"]


@pytest.mark.skipif(sys.platform != "linux", reason="forks beside threads")
def test_forks_work_during_a_fit_and_after_it():
    forks = """
        import multiprocessing, os
        from sklearn_sparseopt._linalg.threads import serial_blas
        from sklearn_sparseopt._problem.worker import call_in_worker

        def fit_in_a_fork():
            with multiprocessing.get_context("fork").Pool(1) as pool:
                return pool.apply(fit) == expected

        with serial_blas:  # as inside a fit, which keeps its process between calls
            pid = call_in_worker(os.getpid, "")
            print(fit_in_a_fork(), call_in_worker(os.getpid, "") == pid)
        print(fit_in_a_fork())
    """
    assert run_script(FIT_WITH_A_PROGRAMME, forks).split() == ["True"] * 3


def test_a_fit_works_in_a_daemonic_process():
    pool = """
        import multiprocessing, os
        from sklearn_sparseopt._problem.worker import call_in_worker

        def task():
            return fit() == expected, call_in_worker(os.getpid, "") != os.getpid()

        if __name__ == "__main__":
            with multiprocessing.Pool(1) as pool:
                print(*pool.apply(task))
    """
    assert run_script(FIT_WITH_A_PROGRAMME, pool).split() == ["True", "True"]
