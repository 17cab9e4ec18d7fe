"""The fast route: parts, workers, the interior-point method, and its fall back to HiGHS."""

import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import psutil
import pytest
from helpers import buy, heat, hours, over, power, seeds, site
from pytest import approx
from random_districts import random_district

import hubframe as hf
from hubframe.cases import solar_quarter
from hubframe.solving import parts, progress, router
from hubframe.solving.backends import interior_point, workers
from hubframe.solving.methods import rounding


@pytest.fixture
def eager(monkeypatch):
    """Send even tiny models down the fast route, within this process."""
    monkeypatch.setattr(router, "LARGE", 0)
    monkeypatch.setattr(router, "COLUMNS_PER_INTEGER", 1)
    monkeypatch.setattr(parts, "BATCH_COLUMNS", 20)
    monkeypatch.setattr(workers.Workers, "warm_up", lambda *arguments: None)
    monkeypatch.setattr(
        workers.Workers, "run", lambda self, function, *arguments, kill_at, listen: function(*arguments, listen)
    )


def outcome(district, **keywords):
    try:
        return district.solve(gap=1e-5, **keywords)
    except (hf.InfeasibleError, hf.UnboundedError) as error:
        return type(error)


@pytest.mark.filterwarnings("ignore::hubframe.HubframeWarning")
@pytest.mark.parametrize("seed", seeds(20, quick=(9, 13, 14, 15)))
def test_the_fast_route_agrees_with_highs(eager, seed):
    scale = [1e-3, 1, 1e3, 1e6][seed % 4]
    scenario = ["plain", "capped", "cleanest", "infeasible", "unbounded"][seed % 5]
    district = random_district(seed, scale, steps=24)
    keywords = {"objective": "emissions"} if scenario == "cleanest" else {}
    if scenario == "capped":
        ends = [district.solve(solver="highs", objective=aim).emissions for aim in ("cost", "emissions")]
        keywords["max_emissions"] = np.mean(ends)
    if scenario == "infeasible":
        district["B0"].max_emissions = 0.01 * scale
    if scenario == "unbounded":
        district["B0"].add(hf.Export("sale", power, price=5))
    fast = outcome(district, **keywords)
    plain = outcome(district, solver="highs", **keywords)
    if scenario in ("infeasible", "unbounded"):
        assert fast is plain is {"infeasible": hf.InfeasibleError, "unbounded": hf.UnboundedError}[scenario]
        return
    assert fast.cost == approx(plain.cost, rel=1e-3 if scenario == "cleanest" else 3e-5)
    assert fast.gap <= 1e-5
    assert plain.method == "HiGHS"
    if scenario != "cleanest":
        assert fast.cost * (1 - fast.gap) <= plain.cost * (1 + 2e-6)
    assert bool(fast.warnings) <= bool(plain.warnings)


@pytest.mark.parametrize("seed", range(8))
def test_the_interior_point_method_needs_no_fallback_on_linear_districts(eager, seed):
    district = random_district(seed, [1e-3, 1, 1e3, 1e6][seed % 4], steps=48)
    for building in district.items[:-1]:
        for size in (component.size for component in building.components if component.size):
            size.step = None
            size.required = True
    for connection in district["pipes"].connections:
        connection.optional = False
    fast = district.solve()
    plain = district.solve(solver="highs")
    assert "HiGHS" not in fast.method
    assert fast.cost == approx(plain.cost, rel=2e-6)
    assert list(fast.sizes == 0) == list(plain.sizes == 0)


def sunny(**keywords):
    """Four days of free sun that exceeds the need, a lossy store, a free dump and a unit that does not pay."""
    sun = hf.Source("sun", heat, profile=np.tile([1, 1, 0, 0], 4), size=50)
    store = hf.Storage("store", heat, size=over(16, 0.1, **keywords), charge_efficiency=0.9, discharge_efficiency=0.9)
    return site(16, sun, store, buy(1, size=over(16, 5)), hf.Export("dump", heat), demand=4.5)


def test_an_interior_answer_is_clean(eager):
    result = sunny().solve()
    assert result.method == "interior point"
    assert result.sizes["site"].to_dict() == {"sun": 50, "store": approx(10), "supply": 0, "dump": 0}
    assert (result.charge("site", "store") * result.discharge("site", "store")).max() == 0


def test_interior_prices_equal_those_of_a_vertex(eager):
    demand = np.random.default_rng(0).uniform(1, 9, 24)
    district = site(24, buy(np.linspace(1, 2, 24)), hf.Storage("store", heat, size=7, loss=0.01), demand=demand)
    fast, plain = (district.solve(solver=solver).marginal_price("site", heat) for solver in ("auto", "highs"))
    assert list(fast) == approx(list(plain), rel=1e-6)


def test_rounding_down_may_be_infeasible(eager):
    result = site(2, buy(0, size=over(2, 1, step=4)), hf.Storage("store", heat, size=1), demand=[7, 9.5]).solve(gap=0)
    assert (result.method, result.cost) == ("interior point", approx(12))


@pytest.mark.parametrize("fault", [lambda values: values * np.nan, lambda values: values + 1, np.zeros_like])
@pytest.mark.parametrize("part", [0, 1])
def test_a_failure_of_the_interior_point_method_proves_nothing(eager, monkeypatch, fault, part):
    original = interior_point._piqp
    monkeypatch.setattr(
        interior_point,
        "_piqp",
        lambda *arguments: [fault(array) if n == part else array for n, array in enumerate(original(*arguments))],
    )
    result = sunny(step=3).solve()
    assert (result.method, result.cost) == ("HiGHS as the fallback", approx(1.2))


def test_infeasibility_is_proved_by_a_bound_without_highs(eager, monkeypatch):
    monkeypatch.setattr(router.Router, "_highs", None)
    with pytest.raises(hf.InfeasibleError, match="short"):
        site(4, buy(1, size=2), hf.Storage("store", heat, size=9, loss=0.1), demand=[1, 1, 3, 3]).solve()


def test_highs_closes_a_gap_that_limited_branching_leaves(eager, monkeypatch):
    monkeypatch.setattr(rounding, "MAX_SOLVES", 2)
    units = [buy(0, name=str(step), size=over(2, 1 + step / 1000, step=step)) for step in (7, 11, 13)]
    result = site(2, *units, demand=[3, 30.5]).solve(gap=0)
    assert (result.method, result.cost, result.gap) == ("HiGHS as the fallback", approx(31 + 0.049 + 0.121 + 0.169), 0)


def two_homes():
    homes = [
        hf.Building(name, demand={heat: [1, 3] * 6}).add(buy(1, size=over(12, 1)), hf.Storage("store", heat, size=5))
        for name in "AB"
    ]
    return hf.District(hours(12)).add(*homes)


def test_parts_are_found_in_the_matrix(eager):
    """A user's constraint joins what the graph keeps apart."""
    problem = two_homes().build()
    apart = problem.solve()
    assert (apart.cost, apart.method) == (approx(52), "interior point for 2 of 2 parts")
    problem.model.add_constraints(problem.model["Import.size"].sum() >= 10)
    joined = problem.solve()
    assert (joined.cost, joined.method) == (approx(58), "interior point")
    assert list(joined.seconds.index) == ["build", "read", "solve", "collect"]


def test_an_infeasible_part_outweighs_an_unbounded_one(eager):
    district = two_homes()
    district["A"].add(buy(0, name="free"), hf.Export("sale", heat, price=1))
    district["B"]["supply"].size = 1
    with pytest.raises(hf.InfeasibleError, match="Building 'B'"):
        district.solve()


def test_the_gap_holds_for_the_whole_when_parts_offset_each_other(eager):
    """Rounding up to 1001 is within 1 % of that part's cost, but not of the total of 10.5."""
    units = [buy(0, name="unit", size=over(2, 1, step=7)), buy(0, name="exact", size=over(2, 1.01, step=0.5))]
    seller = hf.Building("seller").add(hf.Source("pv", power, profile=1, size=1), hf.Export("sale", power, price=492))
    result = site(2, *units, demand=[1, 994.2]).add(seller).solve(gap=0.01)
    assert result.cost == approx(994 + 0.505 - 984)


def test_options_for_highs_send_the_model_there(eager):
    assert two_homes().solve(solver_options={"presolve": "off"}).method == "HiGHS"


@pytest.mark.parametrize(("wanted", "shown"), [(True, True), (False, False), (None, False)])
def test_progress_shows_only_where_it_is_wanted(monkeypatch, capsys, wanted, shown):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    original = router.Router.__call__
    monkeypatch.setattr(router.Router, "__call__", lambda *arguments: time.sleep(0.3) or original(*arguments))
    site(1, buy(1), demand=1).solve(progress=wanted)
    printed = capsys.readouterr()
    assert printed.out == ""
    assert ("solving" in printed.err and printed.err.endswith(" \r")) if shown else printed.err == ""


def test_progress_shows_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    progress.ProgressLine(None).show("solving")
    assert "solving" in capsys.readouterr().err


@pytest.mark.slow
def test_workers_serve_a_script_without_a_main_guard(tmp_path):
    script = tmp_path / "study.py"
    script.write_text("""
import numpy as np, pandas as pd, hubframe as hf
print("started")
class Quota(hf.Import):
    @classmethod
    def formulate(cls, fleet):
        super().formulate(fleet)
        fleet.add_constraint("quota", fleet.flow.sum("time") <= 1000)
heat = hf.Carrier("heat")
parts = [Quota("cheap", heat, price=1), hf.Import("expensive", heat, price=2), hf.Storage("tank", heat, size=5)]
homes = [hf.Building(name, demand={heat: 1}).add(*parts) for name in "AB"]
result = hf.District(pd.date_range("2025", periods=3000, freq="h")).add(*homes).solve()
print(round(result.cost), result.method)
""")
    (tmp_path / "piqp.py").write_text("raise SystemExit('a file in the working folder must not be imported')")
    run = subprocess.run([sys.executable, "-P", script], capture_output=True, text=True, cwd=tmp_path, check=True)
    assert (run.stdout, run.stderr) == ("started\n10000 interior point for 2 of 2 parts\n", "")


def test_without_worker_processes_highs_solves_in_this_one(monkeypatch):
    monkeypatch.setattr(router, "LARGE", 0)
    monkeypatch.setattr(sys, "executable", "/nowhere/python")
    assert sunny().solve().cost == approx(1)


def test_a_worker_that_dies_is_reported(monkeypatch):
    monkeypatch.setattr(router, "LARGE", 0)
    monkeypatch.setattr(workers, "BOOT", "raise SystemExit(1)")
    with pytest.raises(hf.SolveError, match="process ended without an answer"):
        sunny().solve()


def test_a_design_found_before_the_time_ran_out_is_kept(eager, monkeypatch):
    """The worker is killed at the limit, so only what it has reported is kept."""

    def run(self, function, program, criteria, start, *, kill_at, listen):
        solution = function(program, criteria, start)
        if program.has_choices:
            listen(replace(solution, bound=0.9 * solution.cost))
            time.sleep(criteria.seconds_left)
            raise workers.WorkerLostError
        return solution

    monkeypatch.setattr(workers.Workers, "run", run)
    with pytest.warns(hf.HubframeWarning, match="gap of 10.00%"):
        assert sunny(step=3).solve(solver="highs", time_limit=1).cost == approx(1.2)


@pytest.mark.slow
def test_the_time_limit_ends_the_workers():
    """The interior-point method would need minutes, and cannot be interrupted."""
    before = psutil.Process().children()
    with pytest.raises(hf.SolveError, match="before it found any feasible design"):
        solar_quarter.district("central").solve(time_limit=8)
    assert psutil.Process().children() == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("layout", "keywords", "cost"),
    [
        ("one-tank", {}, 52_052.8),
        ("two-tanks", {}, 55_142.1),
        ("two-tanks", {"buildings": ["B4"], "whole_units": False}, 9_147.18),
        ("two-tanks", {"buildings": ["B4"]}, 9_162.13),
    ],
)
def test_the_full_year_optima(layout, keywords, cost):
    result = solar_quarter.district(layout, **keywords).solve(gap=1e-5)
    assert result.cost == approx(cost, rel=1e-5)
    assert "HiGHS" not in result.method


@pytest.mark.parametrize("efficiency", [1, 0.95])
def test_a_large_interior_answer_has_no_overlap(efficiency):
    data = solar_quarter.load(step_hours=3)
    sun = hf.SolarThermal("sun", irradiance=data.weather["roof_w_m2"], efficiency=0.5, size=hf.Invest(300, 20))
    tank = hf.Storage("tank", heat, size=hf.Invest(10, 20), loss=0.005, charge_efficiency=efficiency)
    result = site(data.weather.index, buy(0.2), sun, tank, demand=data.space_heating["B4"]).solve()
    assert result.method == "interior point"
    assert (result.charge("site", tank) * result.discharge("site", tank)).max() == 0
