"""Worker processes and threads: their number, their errors and log, and their end."""

import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import highspy
import psutil
import pytest
from helpers import buy, heat, over, site
from pytest import approx

import hubframe as hf
from hubframe.solving import router
from hubframe.solving.backends import cores, highs, lifeline, workers

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def stored():
    """Both hours' 10 kWh are bought in the first for 20, and the tank costs 10."""
    return site(2, buy([1, 5]), hf.Storage("tank", heat, size=over(2, 1)), demand=10)


@pytest.fixture
def all_large(monkeypatch):
    monkeypatch.setattr(router, "LARGE", 0)


@pytest.mark.parametrize(
    ("groups", "files", "count"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/", {"cpu.max": "6400000 100000"}, 16),
        ("0::/job/step", {"job/cpu.max": "50000 100000", "job/step/cpu.max": "max 100000"}, 1),
        ("3:cpu,cpuacct:/host", {"cpu,cpuacct/cpu.cfs_quota_us": "200", "cpu,cpuacct/cpu.cfs_period_us": "100"}, 2),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 16),
        ("nonsense", {}, 16),
    ],
)
def test_the_default_cores_respect_a_quota(monkeypatch, tmp_path, groups, files, count):
    for name, text in {"groups": groups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(cores, "OWN_GROUPS", tmp_path / "groups")
    monkeypatch.setattr(cores, "GROUP_ROOT", tmp_path)
    assert cores.core_count() == count


def runs_with(threads):
    """HiGHS refuses to run if it is asked for another number of threads than its pool has."""
    solver = highs.new_solver()
    solver.setOptionValue("threads", threads)
    return solver.run() != highspy.HighsStatus.kError


def test_cores_limit_the_threads_of_highs(monkeypatch):
    seen = []
    load = highs.load
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(highs, "load", lambda program: seen.append((runs_with(2), runs_with(3))) or load(program))
    assert stored().solve(cores=3).cost == approx(30)
    assert set(seen) == {(False, True)}
    assert highs.threads_for(64) == 0


def test_the_users_own_number_of_threads_wins(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    assert stored().solve(cores=1, solver_options={"threads": 2}).cost == approx(30)


def test_a_thread_can_change_its_number_of_threads():
    def change():
        for threads in (2, 3):
            highs.use_threads(threads)
        return runs_with(3)

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(change).result()


def test_the_log_of_a_worker_is_shown(all_large, capsys):
    assert stored().solve(solver_options={"output_flag": True}).cost == approx(30)
    assert capsys.readouterr().out.count("Objective value") >= 1


@pytest.mark.parametrize(
    ("boot", "words"),
    [
        ("import no_such_solver", "(?s)exit status is 1.*No module named 'no_such_solver'"),
        pytest.param("import os; os.kill(os.getpid(), 9)", "ran out of memory", marks=posix_only),
    ],
)
def test_the_cause_of_a_workers_end_is_given(all_large, monkeypatch, boot, words):
    monkeypatch.setattr(workers, "BOOT", boot)
    with pytest.raises(hf.SolveError, match=words):
        stored().solve()


def test_an_error_in_a_worker_keeps_its_traceback():
    pool = workers.Workers(1)
    try:
        with pytest.raises(TypeError) as caught:
            pool.run(os.path.join, "folder", kill_at=math.inf, listen=print)
    finally:
        pool.close()
    assert "in join" in caught.value.__notes__[0]


@pytest.mark.parametrize("executable", ["/nowhere/python", "/host/program"])
def test_without_workers_the_fast_method_runs_here(all_large, monkeypatch, executable):
    monkeypatch.setattr(sys, "executable", executable)
    result = stored().solve()
    assert (result.cost, result.method) == (approx(30), "interior point")


HOLDS_THE_LOCK = """
import math
from hubframe.solving.backends.workers import Workers
work = "import ctypes, os; callback(os.getpid()); ctypes.PyDLL(None).sleep(600)"
class Call:
    def __reduce__(self):
        return eval, (f"lambda callback: exec({work!r})",)
Workers(1).run(Call(), kill_at=math.inf, listen=lambda pid: print(pid, flush=True))
"""


@posix_only
@pytest.mark.slow
def test_a_worker_that_holds_pythons_lock_ends_with_its_parent():
    with subprocess.Popen([sys.executable, "-c", HOLDS_THE_LOCK], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.terminate()
    for survivor in psutil.wait_procs([worker], timeout=10)[1]:
        status = survivor.status()
        survivor.kill()
        assert status == psutil.STATUS_ZOMBIE


def test_windows_is_asked_to_end_the_worker_with_its_parent():
    kernel = Mock(**{"OpenProcess.return_value": 77})
    lifeline._end_with_process(kernel, 1234)
    _, parent, callback, *_ = kernel.RegisterWaitForSingleObject.call_args.args
    assert (kernel.OpenProcess.call_args.args[2], parent.value, callback) == (1234, 77, kernel.TerminateProcess)
