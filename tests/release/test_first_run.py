"""Kernels are compiled ahead of their use, and each by one process."""

import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import psutil
import pytest

from xvoxel_occ import compiling
from xvoxel_occ.kernels import dispatcher, listing, processes
from xvoxel_occ.kernels.claims import claimed


def test_the_list_of_kernels_is_that_of_a_solve(tmp_path):
    recorder = Path(__file__).parents[1] / "kernel_listing.py"
    subprocess.run([sys.executable, recorder, tmp_path / "listing"], check=True)
    recorded, listed = (set(file.read_text().splitlines()) for file in (tmp_path / "listing", listing.FILE))
    assert recorded == listed, "The kernels have changed. Run `make kernels`."


@pytest.mark.parametrize(
    "entry",
    [
        ("gone.kernel", []),
        ("arrays.gone", []),
        ("arrays.argsort", [{"arrays.Gone": []}]),
        ("arrays.argsort", ["int64"]),
        ("arrays.argsort", ["int64", "int64"]),
    ],
)
def test_an_outdated_entry_is_passed_over(entry):
    assert not dispatcher.prepare(listing.Entry("deflection", *entry))


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Makes the same kernel, as each of several processes would have it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(listing, "entries", list)

    def twice(x):
        return 2 * x

    return lambda: compiling.compiled(twice, stored=True)


def test_a_kernel_that_another_has_claimed_is_waited_for_and_loaded(new_kernel, monkeypatch):
    mine, theirs = new_kernel(), new_kernel()
    claim = claimed(theirs.store.lock_file)
    assert claim.__enter__()
    assert not mine.compile_if_unclaimed((numba.int64,))

    def let_the_other_finish(seconds):
        claim.__exit__(None, None, None)
        assert theirs.compile_if_unclaimed((numba.int64,))

    monkeypatch.setattr(dispatcher.time, "sleep", let_the_other_finish)
    assert mine(21) == 42
    assert [sum(kernel.stats.cache_misses.values()) for kernel in (mine, theirs)] == [0, 1]


def test_a_claim_that_is_never_given_up_is_overruled(new_kernel, monkeypatch):
    monkeypatch.setattr(dispatcher, "_PATIENCE", 0)
    kernel = new_kernel()
    with claimed(kernel.store.lock_file):
        assert kernel(21) == 42


def test_the_users_own_functions_are_compiled_as_always(new_kernel):
    """They share with kernels what numba has compiled of NumPy."""
    assert compiling.compiled(lambda count: np.ones(count).sum(), stored=True)(3) == 3
    assert numba.njit(lambda count: np.ones(count).sum())(4) == 4
    assert numba.cfunc("int64(int64)")(lambda x: x + 1).ctypes(1) == 2


def test_a_compiling_process_ends_when_its_parent_is_killed(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    program = (
        "import pathlib, sys; from xvoxel_occ.kernels import processes; processes.CORES = 2; "
        "processes.start(pathlib.Path(sys.argv[1])); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program, tmp_path], **pipes) as parent:
        parent.stdout.readline()
        child = psutil.Process(parent.pid).children(recursive=True)[-1]
        assert "xvoxel_occ.precompile" in child.cmdline()
        parent.kill()
    _, alive = psutil.wait_procs([child], timeout=5)
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in alive)


def test_an_application_that_embeds_python_is_not_started_again(tmp_path, monkeypatch):
    started = []
    monkeypatch.setattr(processes, "CORES", 2)
    monkeypatch.setattr(processes, "_first_start", processes.threading.Lock())
    monkeypatch.setattr(subprocess, "Popen", lambda *arguments, **options: started.append(arguments))
    monkeypatch.setattr(sys, "executable", "FreeCAD.exe")
    processes.start(tmp_path)
    assert not started
