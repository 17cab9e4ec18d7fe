"""One point of a study: a solve with its own aim, saved if asked, and cut down to a few figures."""

from __future__ import annotations

import hashlib
import math
import os
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hubframe.core.errors import InfeasibleError, UnboundedError
from hubframe.district.district import District
from hubframe.district.options import SolveOptions
from hubframe.district.problem import Problem
from hubframe.result.result import Result
from hubframe.solving.checks.feasibility import find_violation
from hubframe.solving.program import Floats, Program, Solution, Status, StopCriteria
from hubframe.solving.router import Router
from hubframe.solving.scaling import quantity_unit

Measures = Mapping[str, Callable[[Result], float | xr.DataArray]]


@dataclass(frozen=True)
class Aim:
    """What a point minimises, if not what `solve` would."""

    carbon_weight: float = 0.0  # money for each kg, in the objective but not in the reported cost
    cleanest_of_cheapest: bool = False
    size: tuple[str, float, float] | None = None  # (component's label, 1 or -1, the most it may cost)


@dataclass(frozen=True)
class Point:
    """What a study keeps of one solve. The status is "solved", "infeasible", "unbounded" or "failed"."""

    status: str
    message: str = ""
    figures: dict[str, float] = field(default_factory=dict)
    sizes: dict[str, float] = field(default_factory=dict)
    emissions_by_building: dict[str, float] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)  # of the sizes
    arrays: dict[str, xr.DataArray] = field(default_factory=dict)  # measures with dimensions of their own


@dataclass(frozen=True)
class Task:
    """One point to solve, here or on a cluster. `make` returns its district."""

    make: Callable[[], District]
    options: Mapping[str, Any]
    measures: Measures
    folder: Path | None
    aim: Aim = Aim()

    def __call__(self, cores: int) -> Point:
        try:
            district = self.make()
            if not isinstance(district, District):
                raise TypeError(f"The function returned {repr(district)[:60]}. Let it return a District.")
            result = _StudyProblem(district, self).solve_point(cores)
        except Exception as error:  # one point's failure must not lose the others
            kinds = {InfeasibleError: "infeasible", UnboundedError: "unbounded"}
            return Point(kinds.get(type(error), "failed"), f"{type(error).__name__}: {error}")  # type: ignore[arg-type]
        figures, notes = {"cost": result.cost, "emissions": result.emissions, "gap": result.gap}, result.warnings
        arrays = {}
        for name, measure in self.measures.items():
            try:
                if isinstance(value := measure(result), xr.DataArray) and value.ndim:
                    arrays[name] = value
                else:
                    figures[name] = float(value)
            except Exception as error:
                notes.append(f"The measure {name!r} failed: {type(error).__name__}: {error}")
        sizes = {str(label): float(size) for label, size in result.dataset["size"].to_series().items()}
        units = dict(zip(sizes, result.dataset["unit"].values, strict=True))
        by_building = {str(name): float(kg) for name, kg in result.emissions_by_building.items()}
        return Point(
            "solved",
            "\n".join(notes),
            figures,
            sizes,
            by_building,
            units,
            arrays,
        )


class _StudyProblem(Problem):
    def __init__(self, district: District, task: Task) -> None:
        super().__init__(lambda: district.graph)
        self._task = task

    def solve_point(self, cores: int) -> Result:
        options = SolveOptions(cores=cores, **self._task.options).checked(self._formulation.builder.timeline)
        with options.router(in_study=True) as router:
            return self._solve(options, router)

    def _attempt(self, program: Program, router: Router, criteria: StopCriteria) -> Solution:
        aimed, folder = self._aimed(program), self._task.folder
        path = folder and folder / f"{_fingerprint(aimed, criteria, self._task.options)}.npz"
        solution = _load(path, aimed) if path else None
        if solution is None:
            solution = super()._attempt(
                aimed, router, criteria if aimed is program else replace(criteria, prices=False)
            )
            search_ended = (
                not criteria.prove and criteria.seconds_left and not router.was_hurried and solution.values is not None
            )
            if path and (solution.status is Status.SOLVED or search_ended):
                _save(path, solution)
        if aimed is program:
            return solution
        if solution.status is Status.UNBOUNDED:
            raise UnboundedError("What this point minimises can fall without end.")
        return replace(solution, duals=None)  # they would price the aim, not the cost

    def _aimed(self, program: Program) -> Program:
        aim, formulation = self._task.aim, self._formulation
        emissions = formulation.emissions.by_column(len(program.cost))
        if aim.cleanest_of_cheapest:
            return replace(program, priority=program.cost, cost=emissions)
        if aim.size is not None:
            label, sign, most = aim.size
            column = formulation.sizes[[member.label for member in formulation.builder.members].index(label)]
            return replace(program.with_row(program.cost, most), cost=sign * (np.arange(len(emissions)) == column))
        return replace(program, cost=program.cost + aim.carbon_weight * emissions) if aim.carbon_weight else program


def _fingerprint(program: Program, criteria: StopCriteria, options: Mapping[str, Any]) -> str:
    """Return a digest of all that decides the answer, so that a changed equation or series is a new point."""
    digest = hashlib.sha256(repr((criteria.gap, options.get("solver"), options.get("solver_options"))).encode())
    if not criteria.prove:
        digest.update(b"unproved")
    matrix = program.matrix
    rest = (getattr(program, each.name) for each in fields(program) if each.name not in ("matrix", "layout"))
    for value in (matrix.data, matrix.indices, matrix.indptr, *rest):
        array = np.ascontiguousarray(np.nan if value is None else value)
        if array.dtype.kind == "i":  # saved points stay valid whatever width the numbers are kept in
            array = array.astype(np.int64)
        digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()


def _save(path: Path, solution: Solution) -> None:
    """Write under another name and rename, so that a stopped study leaves no half file."""
    arrays: dict[str, Any] = {
        "values": solution.values,
        "duals": np.empty(0) if solution.duals is None else solution.duals,
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".partial", delete=False) as file:
        np.savez_compressed(file, bound=solution.bound, priority_gap=solution.priority_gap, **arrays)
    os.replace(file.name, path)


def _load(path: Path, program: Program) -> Solution | None:
    """Return the saved answer, or None if there is none that passes the checks."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            values: Floats = saved["values"]
            duals, bound, priority_gap = saved["duals"], float(saved["bound"]), float(saved["priority_gap"])
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile, zlib.error):
        return None
    if (
        values.shape != program.cost.shape
        or math.isnan(bound)
        or find_violation(program, values, quantity_unit(program))
    ):
        return None
    duals = duals if duals.shape == program.row_lower.shape else None
    return Solution(Status.SOLVED, values, duals, program.cost_of(values), bound, priority_gap, "saved")
