"""Checks on the solver's answer, limits, interrupts and other solvers."""

import signal
import subprocess
import sys
import time
from dataclasses import replace

import highspy
import numpy as np
import pytest
from helpers import boiler, buy, gas, heat, over, site
from pytest import approx

import hubframe as hf
from hubframe.solving.backends.highs import Highs
from hubframe.solving.program import Status


def tampered(monkeypatch, change):
    original = Highs.__call__
    monkeypatch.setattr(Highs, "__call__", lambda *arguments, **keywords: change(original(*arguments, **keywords)))


@pytest.mark.parametrize(("factor", "words"), [(0.99, "the balance of 'heat' at 2025-01-01 01:00"), (np.nan, "NaN")])
def test_a_wrong_answer_from_the_solver_is_caught(monkeypatch, factor, words):
    tampered(monkeypatch, lambda solution: replace(solution, values=solution.values * factor))
    with pytest.raises(hf.SolveError, match=f"failed the check.*{words}"):
        site(2, buy(1), demand=[0, 10]).solve(solver="highs")


@pytest.mark.parametrize(
    ("option", "working", "step", "cost"),
    [("solver", "ipm", None, 20), ("simplex_strategy", 4, None, 20), ("presolve", "off", 4, 23)],
)
def test_a_failure_of_highs_is_tried_again_in_other_ways(monkeypatch, option, working, step, cost):
    """10 kW of size at 1.5 and 5 of running cost; in units of 4 kW it takes 12."""
    original = highspy.Highs.run
    monkeypatch.setattr(
        highspy.Highs, "run", lambda solver: getattr(solver.getOptions(), option) == working and original(solver)
    )
    district = site(1, buy(0.5, size=over(1, 1.5, step=step)), demand=10)
    assert district.solve(gap=0).cost == approx(cost)
    with pytest.raises(hf.SolveError, match="HiGHS ended with the status 'Not Set'"):  # a user's options hold
        district.solve(solver_options={option: getattr(highspy.HighsOptions(), option)})


def test_a_limit_with_no_feasible_point_raises():
    """linopy would report this as "ok", with zeros."""
    components = [buy(np.arange(50) % 7), hf.Storage("tank", heat, size=over(50, 1), loss=0.1)]
    with pytest.raises(hf.SolveError, match="before it found any feasible design"):
        site(50, *components, demand=1).solve(time_limit=1e-9)


def knapsack():
    """Whole units of awkward sizes, at nearly one price."""
    random = np.random.default_rng(1)
    steps = random.uniform(50, 100, 25)
    costs = random.uniform(1, 1.01, 25)
    units = [buy(0, name=str(n), size=over(1, costs[n], step=steps[n], max=steps[n])) for n in range(25)]
    return site(1, *units, demand=777.7)


def test_a_stopped_solve_returns_its_best_design_with_an_honest_gap():
    best = knapsack().solve(gap=0).cost
    with pytest.warns(hf.HubframeWarning, match="stopped at a proved gap"):
        result = knapsack().solve(gap=0, solver_options={"mip_max_improving_sols": 1})
    assert result.sizes.sum() >= 777.7
    assert result.cost * (1 - result.gap) <= best < result.cost


def test_a_design_survives_when_there_is_no_time_for_prices(monkeypatch):
    tampered(monkeypatch, lambda solution: solution if solution.duals is None else type(solution)(Status.STOPPED))
    result = site(1, buy(0, size=over(1, 1, step=4)), demand=10).solve(solver="highs")
    assert result.cost == approx(12)
    with pytest.raises(hf.SolveError, match="no marginal prices"):
        result.marginal_price("site", heat)


def test_the_gap_is_relative_to_the_whole_cost():
    """Sales cancel most of the cost, so 1 % of the purchases would be far more than 1 % of the total."""
    district = knapsack()
    district["site"].add(hf.Source("pv", gas, profile=1, size=1, curtail=False), hf.Export("sale", gas, price=770))
    result = district.solve(gap=0.01)
    assert result.gap <= 0.01
    assert result.cost <= district.solve(gap=0).cost / 0.99


def test_solving_prints_nothing(capfd):
    for solver in ("auto", "highs"):
        site(1, buy(1, size=over(1, 1, step=2)), demand=1).solve(solver=solver)
    assert capfd.readouterr() == ("", "")


def test_another_solver():
    components = [buy(1, gas), boiler(size=over(2, 1, fixed_cost=5, step=10), min_load=0.2), buy(10, name="backup")]
    result = site(2, *components, demand=[2, 55]).solve(solver="scip", gap=0)
    assert (result.cost, result.gap) == approx((20 + 55 + 60 + 5, 0))
    assert list(result.marginal_price("site", heat)) == approx([10, 1])


def test_another_solver_fails_in_the_same_words():
    with pytest.raises(hf.InfeasibleError, match="5 kW short"):
        site(1, buy(1, size=5), demand=10).solve(solver="scip")
    with pytest.raises(hf.UnboundedError, match="Export 'sale'"):
        site(1, buy(1), hf.Export("sale", heat, price=2)).solve(solver="scip")
    with pytest.raises(hf.InputError, match="Did you mean 'limits/nodes'"):
        site(1, buy(1), demand=1).solve(solver="scip", solver_options={"limits/node": 1})
    with pytest.raises(hf.InputError, match="mindopt is not installed"):
        site(1, buy(1), demand=1).solve(solver="mindopt")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_ctrl_c_stops_a_solve(solver):
    script = """
import signal, sys, psutil
from hubframe.cases import solar_quarter
signal.signal(signal.SIGINT, signal.default_int_handler)
problem = solar_quarter.district("central").build()
print("built", flush=True)
try:
    problem.solve(solver=sys.argv[1], gap=0)
except KeyboardInterrupt:
    print("interrupted", psutil.Process().children())
"""
    with subprocess.Popen([sys.executable, "-c", script, solver], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "built\n"
            time.sleep(8)
            process.send_signal(signal.SIGINT)
            # Left alone it would run for many minutes.
            assert process.communicate(timeout=60)[0] == "interrupted []\n"
            assert process.returncode == 0
        finally:
            process.kill()
