"""Find and read a file, and write a file completely or not at all."""

from __future__ import annotations

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

from hubframe.core.errors import InputError, suggest
from hubframe.core.size_limits import size_limits

FilePath: TypeAlias = str | os.PathLike[str]


def as_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{repr(path)[:60]} is not a file name. Give a path.")
    return Path(path).expanduser()


def existing_file(path: FilePath, size_limit: str = "file_bytes") -> Path:
    """Return the path of a file that exists and is within the named size limit."""
    file = as_path(path)
    if file.is_dir():
        raise InputError(f"{file} is a folder. Name a file in it.")
    if not file.is_file():
        similar = [sibling.name for sibling in file.parent.glob("*") if sibling.suffix.lower() == file.suffix.lower()]
        hint = suggest(file.name, similar) if similar else f"The folder searched was {file.absolute().parent}."
        raise InputError(f"There is no file {file}. {hint}")
    size_limits.check(size_limit, file.stat().st_size, f"{file} has {{}} bytes", "Split it")
    return file


def read_bytes(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}. Close any program that has it open.") from None


def check_writable(path: FilePath) -> None:
    """Raise the `InputError` that writing to `path` would raise."""
    with _temporary_file(path) as (temporary, _):
        temporary.touch()


@contextlib.contextmanager
def atomic_write(path: FilePath) -> Iterator[Path]:
    """Yield a temporary path to write to, which then replaces `path`. If writing fails, the old file stays."""
    with _temporary_file(path) as (temporary, target):
        yield temporary
        with temporary.open("rb+") as stream:
            os.fsync(stream.fileno())
        os.replace(temporary, target)


@contextlib.contextmanager
def _temporary_file(path: FilePath) -> Iterator[tuple[Path, Path]]:
    """Yield a temporary path in the same folder as `path`, and the resolved `path`."""
    target = as_path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is a folder or a device. Name a file.")
    temporary = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary, target
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(
            f"{path} cannot be written: {reason}. Close any program that has it open, or name another file."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
