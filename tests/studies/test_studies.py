"""Fronts, sweeps and alternatives; saving and resuming; a cluster."""

import os
import sys
import time

import numpy as np
import pytest
from helpers import buy, heat, hours, over, site
from pytest import approx

import hubframe as hf
from hubframe.district import strategy
from hubframe.solving import progress


def choices():
    """10 kWh from supplies of (price, kg): two equally cheap, one between, two equally clean."""
    supplies = {"filthy": (1, 5), "dirty": (1, 3), "middle": (2, 1.5), "clean": (6, 1), "dear": (9, 1)}
    return site(1, *(buy(price, name=name, emissions=kg) for name, (price, kg) in supplies.items()), demand=10)


def test_a_front_has_lexicographic_ends_and_even_caps():
    found = hf.front(choices(), 5)
    assert list(found.emissions) == approx([30, 25, 20, 15, 10])
    assert list(found.cost) == approx([10, 10 + 10 / 3, 10 + 20 / 3, 20, 60])
    assert found["size"].sel(point=3, component="site/middle") == approx(10)


def test_an_unreachable_cap_is_a_marked_point():
    found = hf.front(choices(), shares=[0.1, 0.5])
    assert list(found.status.values) == ["solved", "solved", "infeasible", "solved"]
    assert list(found.cost) == approx([10, 20, np.nan, 60], nan_ok=True)
    assert "least possible is 10 kg" in found.message.values[2]


def test_caps_for_each_building_cost_more_than_one_for_all():
    homes = [
        hf.Building(name, demand={heat: 10}).add(buy(1, name="dirty", emissions=1), buy(price, name="clean"))
        for name, price in (("A", 2), ("B", 4))
    ]
    district = hf.District(hours(1)).add(*homes)
    assert [hf.front(district, 3, per_building=each).cost[1] for each in (False, True)] == approx([30, 40])
    assert homes[0].max_emissions is None


def test_no_point_of_a_front_with_steps_is_dominated():
    """Under a loose cap, the unit that is bought anyway could run less at no saving."""
    unit = buy(1, name="unit", size=over(1, fixed_cost=7))
    found = hf.front(site(1, buy(1, emissions=1), unit, demand=10), 4)
    assert (
        list(zip(found.cost.values, found.emissions.values, strict=True)) == [approx((10, 10))] + [approx((17, 0))] * 3
    )


def test_a_weighted_front_flips_between_corners():
    """Normalised, the corners are (0, 1), (0.2, 0.25) and (1, 0): they change at weights 15/19 and 5/21."""
    found = hf.weighted_front(choices(), [1, 0.8, 0.78, 0.25, 0.23, 0])
    assert list(found.cost) == approx([10, 10, 20, 20, 60, 60])
    assert list(found.emissions) == approx([30, 30, 15, 15, 10, 10])


def test_a_front_of_an_infeasible_district_raises():
    with pytest.raises(hf.InfeasibleError, match="5 kW short"):
        hf.front(site(1, buy(1, size=5), demand=10))


def shop(price, load):
    return site(2, buy(price, size=10), demand=load)


def test_a_sweep_is_labelled_by_its_grid():
    measures = {"peak": lambda result: result.flow("site", "supply", heat).max()}
    found = hf.sweep(
        shop, {"price": [1, 3], "load": {"low": [1, 2], "high": [4, 9], "too high": [0, 11]}}, measures=measures
    )
    assert found.cost.dims == ("price", "load")
    assert found.cost.sel(price=3).to_series().to_dict() == approx(
        {"low": 9, "high": 39, "too high": np.nan}, nan_ok=True
    )
    assert (found.peak.sel(price=1, load="high"), found.status.sel(price=1, load="too high")) == (
        approx(9),
        "infeasible",
    )


def test_one_failing_point_loses_no_others():
    with pytest.warns(hf.HubframeWarning, match="1 of 3 points failed.*ZeroDivisionError"):
        found = hf.sweep(lambda share: shop(1 / share, 1), {"share": [1, 0, 2]})
    assert list(found.cost) == approx([2, np.nan, 1], nan_ok=True)


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda: hf.sweep(shop, {"prize": [1], "load": [1]}), "does not fit the function"),
        (lambda: hf.sweep(shop, {"price": 1, "load": [1]}), "Give a list"),
        (lambda: hf.sweep(shop, {"price": [1], "load": [[1, 2]]}), "cannot be labels"),
        (lambda: hf.sweep(shop, {"price": [1, 1], "load": [1]}), "distinct values"),
        (lambda: hf.sweep(shop, {"price": [1], "load": [1]}, gaps=0.1), "Did you mean 'gap'"),
        (lambda: hf.sweep(shop, {"price": [1], "load": [1]}, client=4), "scheduler's address"),
        (lambda: hf.front(choices(), objective="emissions"), "sets objective itself"),
        (lambda: hf.front(choices(), 3, shares=[0.5]), "points or shares"),
        (lambda: hf.front(choices().solve()), "takes a District"),
        (lambda: hf.weighted_front(choices(), [50]), "at most 1"),
        (lambda: hf.alternatives(choices(), 5), "5 % is 0.05"),
    ],
)
def test_bad_studies(act, words):
    with pytest.raises(hf.InputError, match=words):
        act()


def test_alternatives():
    """The best is 10 kW of A for 10. With 1 more to spend, B can take 2 kW from it, or A can have 1 to spare."""
    units = buy(0, name="A", size=over(1, 1)), buy(0, name="B", size=over(1, 1.5)), buy(9, name="free", size=over(1))
    found = hf.alternatives(site(1, *units, demand=10), 0.1).loc["site"]
    assert found.to_numpy() == approx(np.array([[8, 10, 11], [0, 0, 2], [0, 0, np.inf]]))


@pytest.fixture
def solves(monkeypatch):
    calls, honest = [], strategy.solve_program
    monkeypatch.setattr(strategy, "solve_program", lambda *arguments: calls.append(1) or honest(*arguments))
    return calls


def test_a_study_resumes_and_never_reuses_a_changed_model(tmp_path, solves):
    limit = 8

    class Limited(hf.Import):
        @classmethod
        def formulate(cls, fleet):
            super().formulate(fleet)
            fleet.add_constraint("limit", fleet.flow <= limit)

    def costs(*prices, **options):
        solves.clear()
        grid = {"price": prices}
        found = hf.sweep(
            lambda price: site(1, Limited("x", heat, price=price), buy(9), demand=10), grid, folder=tmp_path, **options
        )
        return [*found.cost.values, len(solves)]

    assert costs(1, 2) == approx([26, 34, 2])
    assert costs(1, 2, 3) == approx([26, 34, 42, 1])
    assert costs(1, gap=0.1) == approx([26, 1])
    limit = 5
    assert costs(1) == approx([50, 1])
    assert {path.suffix for path in tmp_path.iterdir()} == {".npz"}


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:100], lambda data: data[:70] + bytes(30) + data[100:], lambda data: b"text"],
)
def test_a_damaged_point_is_solved_again(tmp_path, solves, damage):
    hf.sweep(shop, {"price": [2], "load": [1]}, folder=tmp_path)
    (path,) = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert (hf.sweep(shop, {"price": [2], "load": [1]}, folder=tmp_path).cost.item(), len(solves)) == (approx(4), 2)


def test_progress_counts_points(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    hf.sweep(shop, {"price": [1, 2], "load": [1]}, progress=True)
    assert "of 2 points done" in capsys.readouterr().err


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(hf.HubframeError, match=r"hubframe\[cluster\]"):
        hf.sweep(shop, {"price": [1], "load": [1]}, client="tcp://127.0.0.1:1")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_cluster_that_loses_a_worker_gives_the_serial_numbers(tmp_path):
    from distributed import Client, LocalCluster

    class Quota(hf.Import):
        quota: float

        @classmethod
        def formulate(cls, fleet):
            super().formulate(fleet)
            fleet.add_constraint("quota", fleet.flow.sum("time") <= fleet.quota)

    here, ended = os.getpid(), tmp_path / "ended"

    def make(quota):
        if os.getpid() != here:
            (tmp_path / f"worker {os.getpid()}").touch()
            time.sleep(0.3)
            if quota == 4 and not ended.exists():
                ended.touch()
                os._exit(1)
        home = hf.Building("home", demand={hf.carriers.heat: 5})
        home.add(Quota("cheap", hf.carriers.heat, price=1, quota=quota), hf.Import("dear", hf.carriers.heat, price=3))
        return hf.District(hf.Timeline.periods([1, 1], weights=[1])).add(home)

    grid = {"quota": range(8)}
    settings = {
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
        "local_directory": tmp_path,
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **settings) as cluster:
        with Client(cluster) as client:
            on_cluster = hf.sweep(make, grid, client=client)
        by_address = hf.sweep(make, {"quota": [2]}, client=cluster.scheduler_address)
    assert ended.exists()
    assert len(list(tmp_path.glob("worker *"))) >= 2
    assert on_cluster.identical(hf.sweep(make, grid, cores=1))
    assert [*on_cluster.cost.values, by_address.cost.item()] == approx([*(30 - 2 * np.arange(8)), 26])
