"""What a long solve offers on the way: a kept bound, progress, the best design at Ctrl-C, and a cluster."""

import signal
import subprocess
import sys
import time
from dataclasses import replace

import pytest
from helpers import buy, over, site
from pytest import approx

import hubframe as hf
from hubframe.cases import town
from hubframe.cli import main
from hubframe.solving import progress, router
from hubframe.solving.backends import highs
from hubframe.solving.program import Solution, Status

SCRIPT = """
import signal
from hubframe.cases import town
from hubframe.solving import progress
signal.signal(signal.SIGINT, signal.default_int_handler)
progress.STALL_SECONDS = 1
district = town.centre(sized=True)
district.time = district.time[:1000]
centre = district["centre"]
centre.demand = {carrier: demand[:1000] for carrier, demand in centre.demand.items()}
centre["feed-in"].price = centre["feed-in"].price[:1000]
"""


def two_options():
    """The optimum buys the first for 5 + 10 + 20. Without its fixed cost that would be 30."""
    resale = [hf.Export("dump", hf.Carrier("heat"))]
    return site(2, buy(1, size=over(2, 1, fixed_cost=5)), buy(3, name="expensive"), *resale, demand=10)


def test_a_bound_outlasts_a_search_that_runs_out_of_time(monkeypatch):
    original = highs.Highs.__call__

    def slow(self, program, criteria, *arguments):
        solution = original(self, program, criteria, *arguments)
        if not program.has_choices:
            return solution
        time.sleep(criteria.seconds_left)
        return replace(solution, status=Status.STOPPED, bound=-float("inf"))

    monkeypatch.setattr(highs.Highs, "__call__", slow)
    with pytest.warns(hf.HubframeWarning, match="gap of 14.29%"):
        assert two_options().solve(time_limit=1).cost == approx(35)


def test_ctrl_c_offers_the_best_design(monkeypatch):
    def interrupted(self, work):
        work()
        raise KeyboardInterrupt

    monkeypatch.setattr(router.Router, "supervise", interrupted)
    with pytest.raises(KeyboardInterrupt) as caught:
        two_options().solve()
    assert isinstance(caught.value, hf.SolveInterrupted)
    assert caught.value.result.cost == approx(35)
    assert "interrupted" in caught.value.result.warnings[-1]


def test_ctrl_c_without_a_design_is_plain(monkeypatch):
    def interrupted(self, work):
        raise KeyboardInterrupt

    monkeypatch.setattr(router.Router, "supervise", interrupted)
    with pytest.raises(KeyboardInterrupt) as caught:
        two_options().solve()
    assert type(caught.value) is KeyboardInterrupt


@pytest.mark.parametrize(("wanted", "proving", "hints"), [(None, True, 1), (None, False, 0), (False, True, 0)])
def test_a_stalled_proof_says_once_what_to_do(monkeypatch, capsys, wanted, proving, hints):
    monkeypatch.setattr(progress, "STALL_SECONDS", -1)
    shown = progress.SolveProgress(wanted)
    for _ in range(4):
        shown.show("solving", Solution(Status.STOPPED, cost=1000, bound=900), proving=proving)
    printed = capsys.readouterr().err
    assert printed.count("prove=False") == printed.count("best cost 1,000.00, gap 10.00%") == hints


def test_a_gap_that_closes_is_no_stall(monkeypatch, capsys):
    monkeypatch.setattr(progress, "STALL_SECONDS", -1)
    shown = progress.SolveProgress(None)
    for bound in (500, 750, 900, 990):
        shown.show("solving", Solution(Status.STOPPED, cost=1000, bound=bound), proving=True)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"prove": False, "solver": "scip"}, "cannot tell when scip stops improving"),
        ({"prove": "no"}, "prove"),
        ({"client": 4}, "scheduler's address"),
        ({"client": "somewhere", "cores": 2}, "cores has no effect"),
        ({"client": "somewhere", "solver": "scip"}, "client has no effect"),
    ],
)
def test_options_that_would_do_nothing_are_refused(keywords, message):
    with pytest.raises(hf.InputError, match=message):
        two_options().solve(**keywords)


def test_the_town_refuses_the_options_of_the_quarter(capsys):
    assert main(["demo", "--case", "town", "--step-hours", "6"]) == 1
    assert "--step-hours belongs to the solar quarter" in capsys.readouterr().err


def test_the_demo_designs_the_town_without_the_proof(monkeypatch, tmp_path):
    asked = {}
    original = hf.District.solve
    monkeypatch.setattr(town, "district", two_options)
    monkeypatch.setattr(hf.District, "solve", lambda self, **given: asked.update(given) or original(self, **given))
    assert main(["demo", "--case", "town", "-o", str(tmp_path)]) == 0
    assert asked["prove"] is False
    assert sorted(file.name for file in tmp_path.iterdir()) == ["town.html", "town.nc"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_a_piped_run_tells_of_no_prove_and_saves_at_ctrl_c(tmp_path):
    (tmp_path / "model.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "hubframe", "run", "model.py", "--gap", "0"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("--no-prove" in line for line in iter(process.stderr.readline, ""))
            process.send_signal(signal.SIGINT)
            assert "Wrote" in process.communicate(timeout=120)[0]
            assert process.returncode == 130
        finally:
            process.kill()
    result = hf.read_result(tmp_path / "model.nc")
    assert 0 < result.gap < 0.1
    assert "interrupted" in result.warnings[-1]


@pytest.mark.slow
def test_the_house_is_proved_optimal():
    """The optimum and a bound of 4,240.5 are those of a separate model."""
    result = town.house().solve()
    assert result.cost == approx(4242.5, abs=0.1)
    assert result.gap <= 1e-3
    assert result.method == "search"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_cluster_solves_the_pieces(tmp_path):
    from distributed import Client, LocalCluster, get_task_stream

    script = {}
    exec(SCRIPT.replace("signal.signal", "").replace("progress.STALL_SECONDS", "_"), script)
    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, local_directory=tmp_path, **settings)
    with cluster, Client(cluster) as client, get_task_stream(client) as tasks:
        on_cluster = script["district"].solve(prove=False, client=client)
    assert sum("run_on_worker" in str(task["key"]) for task in tasks.data) >= 3
    here = script["district"].solve(prove=False)
    assert (on_cluster.cost, on_cluster.gap) == approx((here.cost, here.gap))
