"""Statuses, bounds, licences and Ctrl-C with the solvers other than HiGHS. `make test-solvers` installs them."""

import math
import subprocess
import sys
from pathlib import Path

import linopy
import numpy as np
import pandas as pd
import pytest
from helpers import boiler, buy, gas, heat, over, site
from pytest import approx

import hubframe as hf
from hubframe.solving.backends import linopy_backend
from hubframe.solving.backends.other_solvers.executables import cbc_bound, glpk_bound

SOLVERS = ["scip", "gurobi", "cplex", "xpress", "cbc", "glpk"]
pytestmark = pytest.mark.filterwarnings("ignore:Using the Community license")


@pytest.fixture(params=SOLVERS)
def solver(request):
    if request.param not in linopy.available_solvers:
        pytest.skip(f"{request.param} is not installed")
    return request.param


def only(*names):
    return pytest.mark.parametrize("solver", names, indirect=True)


def unit_commitment():
    """2 kWh of backup cost 20. Then 55 kWh of gas, 60 kW of boiler and its fixed cost of 5: 140 in all."""
    components = [buy(1, gas), boiler(size=over(2, 1, fixed_cost=5, step=10), min_load=0.2), buy(10, name="backup")]
    return site(2, *components, demand=[2, 55])


def market_split(*, may_fall_short):
    """Pick items to meet six sums exactly, which no solver manages soon. Every second item does it.

    The heat costs 100, and a shortfall 1 for each unit. So the optimum and the relaxation both cost 100.
    """
    problem = site(1, buy(1), demand=100).build()
    model = problem.model
    items = pd.RangeIndex(56, name="item")
    picked = model.add_variables(binary=True, coords=[items], name="picked")
    for number, weights in enumerate(np.random.default_rng(7).integers(1, 1000, (6, len(items))).astype(float)):
        total = (picked * pd.Series(weights, items).to_xarray()).sum()
        if may_fall_short:
            shortfall = model.add_variables(0, name=f"shortfall_{number}")
            model.objective = model.objective.expression + shortfall
            total = total + shortfall
        model.add_constraints(total == weights[::2].sum(), name=f"sum_{number}")
    return problem


def proved_bound(result):
    return result.cost * (1 - result.gap)


def test_a_linear_model_keeps_its_digits(solver):
    result = site(2, buy([1, 2], gas), boiler(efficiency=0.9), demand=[100 / 3, 1000 / 7]).solve(solver=solver)
    assert result.cost == approx((100 / 3 + 2000 / 7) / 0.9, rel=1e-12)
    assert result.gap == 0
    assert list(result.marginal_price("site", heat)) == approx([1 / 0.9, 2 / 0.9])


def test_a_model_with_integers_is_solved_silently(solver, capfd):
    result = unit_commitment().solve(solver=solver, gap=0)
    assert (result.cost, result.gap) == approx((140, 0))
    assert list(result.marginal_price("site", heat)) == approx([10, 1])
    assert capfd.readouterr() == ("", "")


def test_every_kind_of_bound_reaches_the_solver(solver):
    problem = site(1, buy(1), demand=100).build()
    model = problem.model
    free = model.add_variables(name="free")
    negative = model.add_variables(upper=-2, name="negative")
    many = model.add_variables(0, integer=True, name="many")
    few = model.add_variables(-3.5, 2.5, integer=True, name="few")
    model.add_constraints(free + many >= -4.5, name="first")
    model.add_constraints(many + few + negative <= 20, name="second")
    model.add_constraints(many - few <= 10.5, name="third")
    model.objective = model.objective.expression + free - negative + 2 * few
    # few = -3, many = 7, free = -11.5 and negative = -2
    assert problem.solve(solver=solver, gap=0).cost == approx(100 - 11.5 + 2 - 6)


@pytest.mark.parametrize("step", [None, 1])
def test_infeasible_and_unbounded_models(solver, step):
    with pytest.raises(hf.InfeasibleError, match="5 kW short"):
        site(1, buy(1, size=over(1, 1, max=5, step=step)), demand=10).solve(solver=solver)
    with pytest.raises(hf.UnboundedError, match="Export 'sale'"):
        site(1, buy(1, size=over(1, 1, step=step)), hf.Export("sale", heat, price=3)).solve(solver=solver)


@pytest.mark.slow
def test_out_of_time_without_a_design_is_not_infeasible(solver):
    with pytest.raises(hf.SolveError, match="Raise time_limit"):
        market_split(may_fall_short=False).solve(solver=solver, time_limit=1)


@pytest.mark.slow
def test_out_of_time_keeps_the_design_and_the_bound(solver):
    with pytest.warns(hf.HubframeWarning, match="stopped at a proved gap"):
        result = market_split(may_fall_short=True).solve(solver=solver, time_limit=1)
    assert proved_bound(result) == approx(100, abs=0.01)


@only("gurobi", "cplex", "xpress", "cbc", "glpk")  # SCIP divides by the bound, so it would go on
def test_a_wide_gap_is_read_and_not_assumed(solver):
    result = market_split(may_fall_short=True).solve(solver=solver, gap=0.99)
    assert proved_bound(result) == approx(100, abs=0.01)


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("scip", {"limits/absgap": 5000}),
        ("scip", {"limits/nodes": 200}),
        ("gurobi", {"MIPGapAbs": 5000}),
        ("gurobi", {"NodeLimit": 200}),
        ("cplex", {"mip.tolerances.absmipgap": 5000}),
        ("cplex", {"mip.limits.nodes": 200}),
        ("xpress", {"mipabsstop": 5000}),
        ("xpress", {"maxnode": 200}),
        ("cbc", {"allowableGap": 5000}),
        ("cbc", {"maxNodes": 200}),
    ],
    indirect=["solver"],
)
def test_a_stop_by_the_solvers_own_option_has_its_true_gap(solver, options):
    with pytest.warns(hf.HubframeWarning, match="stopped at a proved gap"):
        result = market_split(may_fall_short=True).solve(solver=solver, solver_options=options)
    assert proved_bound(result) == approx(100, abs=0.01)


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("cbc", {"increment": 5000}),
        ("cplex", {"mip.tolerances.objdifference": 5000}),
        ("xpress", {"mipaddcutoff": -5000}),
    ],
    indirect=["solver"],
)
def test_a_solver_that_skips_better_designs_proves_nothing(solver, options):
    with pytest.warns(hf.HubframeWarning, match="a better one may exist"):
        result = market_split(may_fall_short=True).solve(solver=solver, solver_options=options)
    assert result.gap == math.inf


@only("scip")
def test_a_solver_for_which_linopy_has_no_bound_has_an_infinite_gap(solver, monkeypatch):
    monkeypatch.delitem(linopy_backend.RUNNERS, solver)  # it then runs as COPT and MOSEK do
    with pytest.warns(hf.HubframeWarning, match="a better one may exist"):
        result = unit_commitment().solve(solver=solver, gap=0)
    assert result.cost == approx(140)
    assert result.gap == math.inf


@pytest.mark.parametrize(
    ("log", "bound"),
    [
        ("Cbc0005I Partial search - best objective 12 (best possible -10.5), took 9 iterations", -10.5),
        ("Cbc0011I Exiting as integer gap of 2 less than 5 or 0%\nResult - Optimal solution found\n", 10),
        ("Result - Stopped on time limit\nLower bound:     9.000\n", 8.9995),
        ("Result - Optimal solution found\n", 12),
        ("Result - Optimal solution found (within gap tolerance)\n", -math.inf),
        ("", -math.inf),
    ],
)
def test_the_bound_in_the_log_of_cbc(log, bound):
    assert cbc_bound(log, cost=12) == approx(bound)


def test_the_bound_in_the_log_of_glpk():
    start = "+     5: mip =     not found yet >=              -inf        (1; 0)\n"
    assert glpk_bound(start) == -math.inf
    assert glpk_bound(start + "+    9: >>>>>   1.200000000e+01 >=   9.000000000e+00  25.0% (3; 0)\n") == approx(9)


@only("gurobi", "cplex", "xpress")
def test_a_model_too_large_for_the_licence(solver):
    district = site(3000, buy(1, gas), boiler(size=over(3000, 1)), demand=1)
    try:
        district.solve(solver=solver)
    except hf.SolveError as error:
        message = str(error)
    else:
        pytest.skip("this licence has no size limit")
    assert f"the licence of {solver} does not allow this solve" in message


@pytest.mark.parametrize("through_linopy", [False, True])
@only("gurobi")
def test_gurobi_releases_its_licence_also_after_an_error(solver, through_linopy, monkeypatch):
    import gurobipy

    environments = []
    closed = []

    class Recorded(gurobipy.Env):
        def __enter__(self):
            environments.append(self)
            return super().__enter__()

        def __exit__(self, *exception):
            environments.remove(self)
            closed.append(self)
            return super().__exit__(*exception)

    monkeypatch.setattr(gurobipy, "Env", Recorded)
    if through_linopy:
        monkeypatch.delitem(linopy_backend.RUNNERS, solver)
    assert unit_commitment().solve(solver=solver).cost == approx(140)
    with pytest.raises(hf.SolveError):
        unit_commitment().solve(solver=solver, solver_options={"NoSuchOption": 1})
    assert closed
    assert environments == []


@only("gurobi")
def test_the_users_own_gurobi_environment_stays_open(solver):
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0}) as environment:
        for _ in range(2):
            assert unit_commitment().solve(solver=solver, solver_options={"env": environment}).cost == approx(140)


@only("gurobi", "cplex", "xpress", "cbc", "glpk")
def test_an_unknown_option_is_named(solver):
    with pytest.raises(hf.SolveError, match=r"Check solver_options \(nonsense\)"):
        unit_commitment().solve(solver=solver, solver_options={"nonsense": 1})


def test_the_log_goes_to_a_file(solver, tmp_path):
    unit_commitment().solve(solver=solver, solver_options={"log_fn": tmp_path / "solver.log"})
    assert (tmp_path / "solver.log").read_text()


CTRL_C = """
import signal, sys, threading, psutil
from test_other_solvers import market_split
signal.signal(signal.SIGINT, signal.default_int_handler)
problem = market_split(may_fall_short=True)
threading.Timer(2, signal.raise_signal, [signal.SIGINT]).start()
try:
    problem.solve(solver=sys.argv[1])
except KeyboardInterrupt as interrupt:
    for thread in threading.enumerate():
        if thread is not threading.current_thread():
            thread.join()
    print(type(interrupt).__name__, psutil.Process().children())
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize(
    ("solver", "first_line"),
    [*((name, "") for name in SOLVERS), ("cplex", "import cplex")],  # imported first, CPLEX takes Ctrl-C for itself
    indirect=["solver"],
)
def test_ctrl_c_stops_the_solver_and_keeps_its_design(solver, first_line):
    folders = [str(folder) for folder in Path(__file__).parents[:2]]
    script = f"{first_line}\nimport sys\nsys.path[:0] = {folders}\n{CTRL_C}"
    # Left alone it would run for hours.
    printed = subprocess.check_output([sys.executable, "-c", script, solver], text=True, timeout=60)
    interrupt = "KeyboardInterrupt" if solver == "glpk" else "SolveInterrupted"  # GLPK writes no design
    assert printed.strip() == f"{interrupt} []"
