"""What the labels of a model say about the rows and columns of its program."""

from __future__ import annotations

from typing import Any

import numpy as np

from hubframe.core.linopy_adapter import indicator_of, label_array, label_count, row_count, row_limits
from hubframe.model.formulation import Formulation
from hubframe.solving.program import Indices, Program


class MismatchError(Exception):
    """Two models differ in the variable or constraint that this names."""


def steps_of_columns(formulation: Formulation) -> Indices:
    """Return each column's step, or -1."""
    model = formulation.builder.model
    return _steps(formulation, model.variables, label_count(model))


def steps_of_rows(formulation: Formulation, program: Program) -> Indices:
    """Return the step of each row whose constraint runs over time, and else -1."""
    model = formulation.builder.model
    steps = _steps(formulation, model.constraints, row_count(model))
    steps = np.append(steps, steps[_mirrored_rows(formulation)])
    return np.pad(steps, (0, len(program.row_lower) - len(steps)), constant_values=-1)


def in_order_of(reference: Formulation, formulation: Formulation, program: Program) -> Program:
    """Return `program`, which was read from `formulation`, with its rows and columns matched to `reference` by name."""
    model = formulation.builder.model
    reference_model = reference.builder.model
    columns = _matched(reference_model.variables, model.variables, label_count(reference_model))
    rows = _matched(reference_model.constraints, model.constraints, row_count(reference_model))
    mirrored = _mirrored_rows(formulation)
    wanted_mirrors = rows[_mirrored_rows(reference)]
    if not np.array_equal(np.sort(wanted_mirrors), mirrored):
        raise MismatchError("an indicator constraint")
    mirrors = len(rows) + np.searchsorted(mirrored, wanted_mirrors)
    district_cap = np.arange(len(rows) + len(mirrors), len(program.row_lower))
    return program.part(np.concatenate([rows, mirrors, district_cap]), columns)


def _steps(formulation: Formulation, container: Any, count: int) -> Indices:
    steps = np.full(count, -1)
    for _, item in container.items():
        labels = item.labels
        if "time" in labels.indexes:
            by_time = np.moveaxis(label_array(item).reshape(labels.shape), labels.dims.index("time"), -1)
            steps[by_time] = formulation.builder.timeline.index.get_indexer(labels.indexes["time"])
    return steps


def _mirrored_rows(formulation: Formulation) -> Indices:
    """Return the indicator rows with a lower limit. The program repeats each, negated, after the model's rows."""
    rows = [np.empty(0, np.intp)]
    for _, constraint in formulation.builder.model.constraints.items():
        if indicator := indicator_of(constraint):
            binaries, _ = indicator
            lower, _ = row_limits(constraint)
            rows.append(label_array(constraint)[(binaries >= 0) & (lower > -np.inf)])
    return np.sort(np.concatenate(rows))


def _matched(reference: Any, container: Any, count: int) -> Indices:
    """Return, for each label of the reference's variables or constraints, the label with the same coordinates."""
    if unmatched := set(reference) ^ set(container):
        raise MismatchError(min(unmatched))
    matches = np.zeros(count, dtype=np.intp)
    for name, item in reference.items():
        wanted = item.labels
        other = container[name]
        if dict(wanted.sizes) != dict(other.labels.sizes):
            raise MismatchError(name)
        labels = other.labels.copy(data=label_array(other).reshape(other.labels.shape))
        labels = labels.reindex_like(wanted, fill_value=-1).transpose(*wanted.dims)
        if (labels < 0).any():
            raise MismatchError(name)
        matches[label_array(item)] = labels.values.ravel()
    return matches
