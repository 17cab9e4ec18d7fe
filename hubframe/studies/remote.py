"""Sending a study's points to a Dask cluster."""

from __future__ import annotations

import contextlib
import io
import pickle
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path, PosixPath, PurePath, WindowsPath
from typing import Any

from hubframe.core.errors import InputError, import_extra
from hubframe.core.warning_filters import ignoring
from hubframe.district.district import District
from hubframe.studies.points import Point, Task


class StudyCluster:
    """The connection of one study. What its points share, such as the district, is sent once.

    Args:
        client: A Dask client, or a scheduler's address.
    """

    def __init__(self, client: Any) -> None:
        self._owns_client = isinstance(client, str)
        if self._owns_client:
            client = import_extra("distributed", "cluster").Client(client, set_as_default=False)
        self._client = client
        self._executor = client.get_executor(pure=False)
        self._sent: dict[Callable[..., District], Any] = {}

    @property
    def is_lost(self) -> bool:
        return bool(self._client.status != "running")

    def submit(self, task: Task) -> Future[Point]:
        """Start a task. If the scheduler has gone, the future is a cancelled one."""
        try:
            if not self.is_lost:
                # The function and the measures come from the shared part.
                own_part = _pickled(replace(task, make=District, measures={}))
                future: Future[Point] = self._executor.submit(_solve_point, self._shared_part(task), own_part)
                return future
        except Exception:
            if not self.is_lost:
                raise
        future = Future()
        future.cancel()
        return future

    def _shared_part(self, task: Task) -> Any:
        if task.make not in self._sent:
            # Scattered data would be lost with its worker. The scheduler can repeat a task.
            with ignoring(UserWarning, "Sending large graph"):
                self._sent[task.make] = self._client.submit(bytes, _pickled((task.make, task.measures)), pure=False)
        return self._sent[task.make]

    def close(self) -> None:
        self._sent.clear()
        if self._owns_client:
            with contextlib.suppress(OSError, RuntimeError):  # the scheduler may have gone
                self._client.close()


def folder_for_workers(folder: PurePath) -> str:
    """Return a folder as text that any system reads. On Windows, `absolute` would put a drive before "/shared"."""
    return (folder if folder.root else Path(folder).absolute()).as_posix()


def _pickled(content: object) -> bytes:
    cloudpickle: Any = import_extra("cloudpickle", "cluster")

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: Any) -> Any:
            if type(value) in (WindowsPath, PosixPath):  # neither can be made on the other's system
                return Path, (value.as_posix(),)
            return super().reducer_override(value)

    file = io.BytesIO()
    try:
        Pickler(file).dump(content)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"client: the study cannot be sent to the cluster ({error}). "
            "Create open files, connections and locks inside the function that uses them."
        ) from error
    return file.getvalue()


def _solve_point(shared_part: bytes, own_part: bytes) -> Point:
    """Solve on a Dask worker. Each point unpickles a copy of its own, which it may edit."""
    make, measures = pickle.loads(shared_part)
    task: Task = replace(pickle.loads(own_part), make=make, measures=measures)
    if task.folder is not None and not Path(task.folder).root:
        raise InputError(f"folder: the cluster's workers have no {task.folder}. Give the path as they see it.")
    return task(cores=1)
