"""Saved solutions of a study's points, so that a study that was stopped can resume."""

from __future__ import annotations

import hashlib
import math
import os
import tempfile
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from hubframe.solving.checks.feasibility import find_violation
from hubframe.solving.program import Floats, Program, Solution, Status, StopCriteria
from hubframe.solving.scaling import quantity_unit

UNREADABLE = (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile, zlib.error)


def cache_file(folder: Path, program: Program, criteria: StopCriteria, options: Mapping[str, Any]) -> Path:
    """Name a point's file by a digest of all that decides its answer. A changed equation or series is a new point."""
    digest = hashlib.sha256(repr((criteria.gap, options.get("solver"), options.get("solver_options"))).encode())
    if not criteria.prove:
        digest.update(b"unproved")
    matrix = program.matrix
    others = [getattr(program, field.name) for field in fields(program) if field.name not in ("matrix", "layout")]
    for value in (matrix.data, matrix.indices, matrix.indptr, *others):
        array = np.ascontiguousarray(np.nan if value is None else value)
        if array.dtype.kind == "i":  # saved points stay valid whatever width the integers have
            array = array.astype(np.int64)
        digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    return folder / f"{digest.hexdigest()}.npz"


def save_solution(path: Path, solution: Solution) -> None:
    """Write under another name and then rename, so that a stopped study leaves no incomplete file."""
    arrays: dict[str, Any] = {
        "bound": solution.bound,
        "priority_gap": solution.priority_gap,
        "values": solution.values,
        "duals": np.empty(0) if solution.duals is None else solution.duals,
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".partial", delete=False) as file:
        np.savez_compressed(file, **arrays)
    os.replace(file.name, path)


def load_solution(path: Path, program: Program) -> Solution | None:
    """Return the saved solution, or None if there is none that passes the checks."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            values: Floats = saved["values"]
            duals = saved["duals"]
            bound = float(saved["bound"])
            priority_gap = float(saved["priority_gap"])
    except UNREADABLE:
        return None
    if values.shape != program.cost.shape or math.isnan(bound):
        return None
    if find_violation(program, values, quantity_unit(program)):
        return None
    if duals.shape != program.row_lower.shape:
        duals = None
    return Solution(Status.SOLVED, values, duals, program.cost_of(values), bound, priority_gap, "saved")
