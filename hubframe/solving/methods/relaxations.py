"""The two linear programs that a MILP gives: with its integers relaxed, and with its integers fixed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hubframe.solving.program import Floats, Program


def without_choices(program: Program) -> Program:
    """Return the linear relaxation that needs no big M: every option is available, and no fixed cost is paid."""
    relaxed = program.without_rows((program.indicator >= 0) | program.implied)
    return replace(relaxed, integer=np.zeros_like(program.integer))


def with_integers_fixed(program: Program, values: Floats) -> Program:
    """Return the linear program that is left once the integers are those of `values`."""
    return program.fixing(program.integer, values[program.integer].round()).without_rows(program.implied)
