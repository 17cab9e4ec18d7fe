"""Solving a study's points on the local cores or on a Dask cluster, and putting them into a table."""

from __future__ import annotations

import json
import math
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.errors import HubframeWarning, InputError, SolveError
from hubframe.core.timeline import Timeline
from hubframe.core.warning_filters import kept_filters
from hubframe.district.district import District
from hubframe.district.options import SolveOptions, refuse_unknown
from hubframe.solving.backends.cluster import check_client
from hubframe.solving.backends.cores import core_count
from hubframe.solving.backends.workers import kept_workers
from hubframe.solving.progress import ProgressLine
from hubframe.studies.points import STATUS_OF_ERROR, Measures, Point, PointObjective, Task
from hubframe.studies.remote import StudyCluster, folder_for_workers

RESERVED_NAMES = ("cost", "emissions", "gap", "size", "status", "message", "component")
LOST = "The cluster lost its scheduler, or cancelled this point. Solve it again. folder= keeps the finished ones."


class Runner:
    """The options that all studies share, which `sweep` describes. Other `options` go to `solve`.

    Run tasks in a `with` block, which ends the connection to a cluster.
    """

    def __init__(
        self,
        *,
        measures: Measures | None = None,
        folder: str | os.PathLike[str] | None = None,
        client: Any = None,
        cores: int | None = None,
        progress: bool | None = None,
        **options: Any,
    ) -> None:
        # A wrong option is refused now, and not once for each point.
        SolveOptions(cores=cores, progress=progress, **options).checked(Timeline.periods([1], weights=[1])).router()
        self.options = options
        self.measures = dict(measures or {})
        for name, measure in self.measures.items():
            if name in RESERVED_NAMES or not callable(measure):
                raise InputError(
                    f"measures: {name!r} must be a function of a result, under a name not in {RESERVED_NAMES}."
                )
        if client is not None:
            check_client(client, cores)
        self._folder = None
        if folder is not None:
            path = Path(folder)
            if path.exists() and not path.is_dir():
                raise InputError(f"folder: {path.absolute()} is a file. Name a folder.")
            self._folder = str(path.absolute()) if client is None else folder_for_workers(path)
        self._cluster: StudyCluster | None = None
        self._client = client
        self._cores = cores or core_count()
        self._progress = progress

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._cluster is not None:
            self._cluster.close()

    @classmethod
    def of(cls, study: Callable[..., Any], options: Mapping[str, Any]) -> Runner:
        """Return the runner for the `options` that `study` was given."""
        refuse_unknown(study, options, "measures", "folder")
        return cls(**options)

    def refuse(self, study: str, *names: str) -> None:
        """Refuse options of `solve` that the study sets itself."""
        if given := [name for name in names if name in self.options]:
            raise InputError(f"{study} sets {given[0]} itself. Drop it.")

    def task(
        self,
        make: Callable[..., District],
        point_objective: PointObjective | None = None,
        arguments: tuple[Any, ...] = (),
        **options: Any,
    ) -> Task:
        """Return the task for the district `make(*arguments)`. `options` are added to the study's."""
        all_options = {**self.options, **options, "progress": self._progress}
        return Task(make, all_options, self.measures, self._folder, point_objective, arguments)

    def run(self, tasks: Sequence[Task]) -> list[Point]:
        """Solve all tasks. None raises: a failure is a point with its status and message."""
        with kept_filters():
            if self._client is None:
                return self._run_here(tasks)
            self._cluster = self._cluster or StudyCluster(self._client)
            return self._collect([self._cluster.submit(task) for task in tasks])

    def _run_here(self, tasks: Sequence[Task]) -> list[Point]:
        cores_per_task = max(self._cores // max(len(tasks), 1), 1)
        # Threads are enough, and need no __main__ guard: large solves run in worker processes anyway.
        pool = ThreadPoolExecutor(self._cores)
        with kept_workers():
            try:
                return self._collect([pool.submit(task, cores_per_task) for task in tasks])
            finally:
                pool.shutdown(wait=False, cancel_futures=True)

    def _collect(self, futures: Sequence[Future[Point]]) -> list[Point]:
        line = ProgressLine(self._progress)
        try:
            waiting = {future for future in futures if not future.done()}
            # Dask never ends a future whose result was on its way when the scheduler went.
            while waiting and not (self._cluster and self._cluster.is_lost):
                line.show(f"{len(futures) - len(waiting)} of {len(futures)} points done")
                waiting = wait(waiting, 0.2, FIRST_COMPLETED).not_done
        finally:
            line.clear()
            for future in futures:
                future.cancel()
        return [_point_of(future) for future in futures]

    def table(self, points: Sequence[Point], coords: Mapping[str, pd.Index]) -> xr.Dataset:
        """Return the points, in the order of the grid `coords`, as a dataset. Warn if any has no plain answer."""
        dims = tuple(coords)
        shape = tuple(len(index) for index in coords.values())
        units: dict[str, str] = {}
        for point in points:
            units |= point.units
        components = list(units)

        arrays: dict[str, Any] = {}
        for name in ("cost", "emissions", "gap", *self.measures):
            arrays[name] = (dims, np.reshape([point.figures.get(name, math.nan) for point in points], shape))
        sizes = [[point.sizes.get(label, math.nan) for label in components] for point in points]
        arrays["size"] = ((*dims, "component"), np.reshape(sizes, (*shape, len(components))))
        for name in ("status", "message"):
            arrays[name] = (dims, np.array([getattr(point, name) for point in points], dtype=object).reshape(shape))
        table = xr.Dataset(arrays, {**coords, "component": np.array(components, dtype=object)})
        table["size"].attrs["units_by_component"] = json.dumps(units)
        for name in dict.fromkeys(name for point in points for name in point.arrays):
            measure = _on_grid([point.arrays.get(name) for point in points], coords).rename(name)
            table = table.drop_vars(name).merge(measure, join="outer")
        warn_of(points)
        return table


def _point_of(future: Future[Point]) -> Point:
    if future.cancelled():
        return Point("failed", LOST)
    error = future.exception()
    return future.result() if error is None else Point("failed", f"{type(error).__name__}: {error}")


def _on_grid(arrays: Sequence[xr.DataArray | None], coords: Mapping[str, pd.Index]) -> xr.DataArray:
    """Lay the points' arrays out on the grid, with NaN where one has no such label or no answer."""
    blank = xr.full_like(next(array for array in arrays if array is not None), math.nan, dtype=float)
    filled = [blank if array is None else array.transpose(*blank.dims) for array in arrays]
    aligned = xr.align(*filled, join="outer")
    values = np.reshape([array.values for array in aligned], (*map(len, coords.values()), *aligned[0].shape))
    return xr.DataArray(values, {**coords, **aligned[0].indexes}, (*coords, *blank.dims))


def warn_of(points: Sequence[Point]) -> None:
    """Warn of failures, and of results with warnings. That a point is infeasible is an answer."""
    if messages := [point.message for point in points if point.message and point.status != "infeasible"]:
        text = f"{len(messages)} of {len(points)} points failed or have warnings. The first: {messages[0]}"
        warnings.warn(text, HubframeWarning, stacklevel=4)


def require_solved(point: Point) -> Point:
    """Return a point that the rest of a study depends on, or raise why it has no answer."""
    if point.status != "solved":
        error_of_status = {status: error for error, status in STATUS_OF_ERROR.items()}
        raise error_of_status.get(point.status, SolveError)(f"The study cannot begin. {point.message}")
    return point
