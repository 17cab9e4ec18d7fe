"""What a solver is given, and what it answers."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from hubframe.solving.program import Flags, Floats, Indices, Program

POLL_SECONDS = 0.05  # between two checks for Ctrl-C
INTEGER_TOLERANCE = 1e-6


@dataclass(frozen=True)
class StandardForm:
    """A program that every solver reads alike: each row has one limit, and the last column carries the offset.

    Attributes:
        senses: For each row, "E" for equal to its limit, "L" for less or equal, or "G" for greater or equal.
        rows: For each row, its number in the program. A row with two different limits appears twice.
    """

    matrix: scipy.sparse.csr_array
    senses: NDArray[np.str_]
    limits: Floats
    rows: Indices
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags

    @classmethod
    def of(cls, program: Program) -> StandardForm:
        is_equation = program.row_lower == program.row_upper
        equal = np.flatnonzero(is_equation)
        less = np.flatnonzero(~is_equation & np.isfinite(program.row_upper))
        greater = np.flatnonzero(~is_equation & np.isfinite(program.row_lower))
        rows = np.concatenate([equal, less, greater])
        senses = np.repeat(["E", "L", "G"], [len(equal), len(less), len(greater)])
        limits = np.where(senses == "G", program.row_lower[rows], program.row_upper[rows])
        offset_column = scipy.sparse.csr_array((len(rows), 1))
        matrix = scipy.sparse.hstack([program.matrix[rows], offset_column], format="csr")
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        integer = program.integer & (program.lower < program.upper)
        # GLPK refuses an integer whose bounds are not whole.
        lower = np.where(integer, np.ceil(program.lower - INTEGER_TOLERANCE), program.lower)
        upper = np.where(integer, np.floor(program.upper + INTEGER_TOLERANCE), program.upper)
        # The gap is relative to the whole cost, and solvers disagree on the sign of a constant in a file.
        cost = np.append(program.cost, program.offset)
        return cls(
            matrix, senses, limits, rows, cost, np.append(lower, 1), np.append(upper, 1), np.append(integer, False)
        )

    @property
    def has_integers(self) -> bool:
        return bool(self.integer.any())


@dataclass(frozen=True)
class Job:
    """One run of a solver.

    Attributes:
        options: The solver's own, with the gap and the time limit among them.
        folder: For its files. It is deleted after the run.
        cancelled: Returns whether the solver should stop now.
        log_file: Where the user wants the solver's log.
    """

    form: StandardForm
    options: Mapping[str, Any]
    deadline: float
    folder: Path
    cancelled: Callable[[], bool]
    log_file: str | None


class Ending(Enum):
    OPTIMAL = auto()  # by the solver's own tolerances, so only the bound tells the gap
    LIMIT = auto()  # of time, nodes or anything else
    INTERRUPTED = auto()  # by `Job.cancelled`, or because the solver took Ctrl-C for itself
    INFEASIBLE = auto()
    MAYBE_UNBOUNDED = auto()  # unbounded, unless it is infeasible


@dataclass(frozen=True)
class Answer:
    """How a run ended. It has `values` only if they are feasible, and a `bound` only if the solver states one."""

    ending: Ending
    values: Floats | None = None
    duals: Floats | None = None
    bound: float = -math.inf


class LicenceError(Exception):
    """The solver has no licence for this run."""


class StatusError(Exception):
    """The solver ended in a way that is none of the `Ending`s. The message has the solver's words."""
