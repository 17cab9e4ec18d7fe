"""Reading a file's bytes and text, and writing a file whole or not at all."""

from __future__ import annotations

import codecs
import contextlib
import os
import re
import uuid
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

from hubframe.core.errors import HubframeWarning, InputError, suggest
from hubframe.core.size_limits import size_limits

FilePath: TypeAlias = str | os.PathLike[str]

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
NAME_ENCODING = "Pass its code page as encoding=, such as 'cp1252' (Western), 'cp1250' (Central European) or 'cp1251'."


def as_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{repr(path)[:60]} is no file name. Give a path.")
    return Path(path).expanduser()


def existing(path: FilePath, limit: str = "file_bytes") -> Path:
    """Return the path of a file that is there and not too large."""
    file = as_path(path)
    if file.is_dir():
        raise InputError(f"{file} is a folder. Name a file in it.")
    if not file.is_file():
        beside = [each.name for each in file.parent.glob("*") if each.suffix.lower() == file.suffix.lower()]
        hint = suggest(file.name, beside) if beside else f"It was looked for in {file.absolute().parent}."
        raise InputError(f"There is no file {file}. {hint}")
    size_limits.hold(limit, file.stat().st_size, f"{file} has {{}} bytes", "Split it")
    return file


def read_bytes(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}. Close any program that has it open.") from None


def unicode_mark(content: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    start = content[:2000]
    marked = next((name for mark, name in MARKS.items() if start.startswith(mark)), None)
    if marked is None and start.count(0) > len(start) / 4:
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    return marked


def decoded(content: bytes, file: Path, encoding: str | None) -> str:
    """Return the text, by its byte-order mark, else by `encoding`, else as UTF-8 or Windows-1252."""
    marked = unicode_mark(content)
    try:
        text = content.decode(marked or encoding or "utf-8")
    except LookupError:
        raise InputError(f"{file}: the encoding {encoding!r} is unknown. {NAME_ENCODING}") from None
    except UnicodeError as error:
        if marked or encoding:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{file}, line {line}: this is not {marked or encoding}. {NAME_ENCODING}") from None
        text = _western(content, file)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{file} is not a text file. Save it as CSV or as .xlsx.")
    return text


def _western(content: bytes, file: Path) -> str:
    """Read Windows-1252. No file says which code page it has, so speak up wherever that could matter."""
    text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        return text
    if re.search("[ÂÃ][\xa0-\xbf]", text):  # how UTF-8's accents look in this code page
        line = (spoilt := content.decode(errors="replace")).count("\n", 0, spoilt.index("\ufffd")) + 1
        raise InputError(f"{file}, line {line}: the file is UTF-8 but for a character here. Type that one again.")
    if foreign := re.search(r"\ufffd|[\xa1-\xff]{4}", text):
        line = text.count("\n", 0, foreign.start()) + 1
        raise InputError(f"{file}, line {line}: this is neither UTF-8 nor Western text. {NAME_ENCODING}")
    # These letters are the same in the Western and the Central European code page.
    if doubtful := re.search(r"(?<!m)[²³]|[^\0-\x7fäöüÄÖÜßéÉáíóúâîôçë€°µ§©²³\xa0\u2013\u2014\u2018-\u201e]", text):
        word = text[max(doubtful.start() - 8, 0) : doubtful.end() + 8]
        message = f"{file} names no encoding and was read as Windows-1252, which gives {word!r}. {NAME_ENCODING}"
        warnings.warn(message, HubframeWarning, stacklevel=2)
    return text


def check_writable(path: FilePath) -> None:
    """Raise now the `InputError` that writing to `path` would raise later."""
    with _draft_for(path) as (draft, _):
        draft.touch()


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a path to write to, which then takes the place of `path`. If that fails, the old file stays."""
    with _draft_for(path) as (draft, target):
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        os.replace(draft, target)


@contextlib.contextmanager
def _draft_for(path: FilePath) -> Iterator[tuple[Path, Path]]:
    target = as_path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is a folder or a device. Name a file.")
    draft = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft, target
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(
            f"{path} cannot be written: {reason}. Close any program that has it open, or name another file."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
