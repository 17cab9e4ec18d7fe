"""What is sent to a cluster, and what remains if it is lost."""

import pickle
import sys
import threading
from pathlib import Path, PureWindowsPath

import pytest
from helpers import buy, site
from pytest import approx

import hubframe as hf
from hubframe.cli import main
from hubframe.solving import router
from hubframe.studies import remote, running

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")

SCRIPT = """from __future__ import annotations
import pandas as pd
import hubframe as hf

class Taxed(hf.Import):
    tax: hf.Varying = 0

def make(price):
    heat = hf.Carrier("heat")
    house = hf.Building("house", demand={heat: 4}).add(Taxed("mains", heat, price=price, tax=[1, 1]))
    return hf.District(pd.date_range("2025", periods=2, freq="h")).add(house)

district = make(1)
print("sweep", hf.sweep(make, {"price": [2]}, client=ADDRESS).cost.values.round())
print("front", hf.front(district, 2, client=ADDRESS).cost.values.round())
"""


def local_cluster(folder, *, processes):
    from distributed import LocalCluster

    settings = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(n_workers=1, threads_per_worker=1, processes=processes, local_directory=folder, **settings)


@pytest.fixture
def cluster(tmp_path):
    with local_cluster(tmp_path, processes=False) as started:
        yield started


def shop(price):
    return site(1, buy(price, emissions=1), buy(2 * price, name="clean"), demand=10)


def test_paths_are_sent_in_a_form_that_any_system_reads():
    sent = remote._pickled(Path("data/load.csv"))
    assert type(Path()).__name__.encode() not in sent
    assert pickle.loads(sent) == Path("data/load.csv")
    assert remote.folder_for_workers(PureWindowsPath("/shared/study")) == "/shared/study"


def test_what_cannot_be_sent_is_named():
    with pytest.raises(hf.InputError, match=r"cannot be sent to the cluster.*lock"):
        remote._pickled(threading.Lock())


@pytest.mark.slow
def test_a_district_is_sent_once(cluster, monkeypatch, tmp_path):
    sent = []
    pickled = remote._pickled
    monkeypatch.setattr(remote, "_pickled", lambda content: sent.append(pickled(content)) or sent[-1])
    found = hf.front(shop(1), 3, client=cluster.scheduler_address, folder=tmp_path / "points")
    assert list(found.cost) == approx([10, 15, 20])
    assert sum(b"supply" in content for content in sent) == 1
    assert len(list(tmp_path.glob("points/*.npz"))) == 3


@pytest.mark.slow
def test_a_lost_scheduler_loses_no_finished_point(cluster, monkeypatch):
    from distributed import Client

    wait = running.wait

    def close_after_the_first(*arguments):
        outcome = wait(*arguments)
        if outcome.done:
            cluster.close()
        return outcome

    monkeypatch.setattr(running, "wait", close_after_the_first)
    with Client(cluster.scheduler_address, timeout=2) as client:
        with pytest.warns(hf.HubframeWarning, match="lost its scheduler"):
            found = hf.sweep(lambda number: shop(1), {"number": range(20)}, client=client)
        with pytest.warns(hf.HubframeWarning, match="1 of 1 points failed"):
            hf.sweep(lambda number: shop(1), {"number": [0]}, client=client)
    assert set(found.status.values) == {"solved", "failed"}
    assert found.cost.mean() == approx(10)


@pytest.mark.slow
def test_the_log_of_a_solve_comes_back_from_a_cluster(cluster, monkeypatch):
    lines = []
    monkeypatch.setattr(router, "LARGE", 0)
    monkeypatch.setattr("hubframe.solving.backends.cluster.print_log", lines.append)
    assert shop(1).solve(client=cluster.scheduler_address, solver_options={"output_flag": True}).cost == approx(10)
    assert "Objective value" in "".join(lines)


@pytest.mark.slow
def test_a_script_under_the_command_line_uses_a_cluster(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "argv", list(sys.argv))
    with local_cluster(tmp_path, processes=True) as cluster:
        (tmp_path / "model.py").write_text(SCRIPT.replace("ADDRESS", repr(cluster.scheduler_address)))
        assert main(["run", str(tmp_path / "model.py")]) == 0, capsys.readouterr().err
    assert capsys.readouterr().out.startswith("sweep [16.]\nfront [8. 8.]\n")


@pytest.mark.slow
def test_a_dask_worker_that_can_start_no_process_solves_by_itself(cluster, monkeypatch):
    monkeypatch.setattr(router, "LARGE", 0)
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    result = shop(1).solve(client=cluster.scheduler_address)
    assert (result.cost, result.method) == (approx(10), "interior point")
