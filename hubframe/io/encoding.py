"""Detect the encoding of a text file, and decode it."""

from __future__ import annotations

import codecs
import re
import warnings
from pathlib import Path

from hubframe.core.errors import HubframeWarning, InputError

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
SAMPLE_BYTES = 2000
ENCODING_ADVICE = (
    "Pass its code page as encoding=, such as 'cp1252' (Western), 'cp1250' (Central European) or 'cp1251'."
)

# What text in other encodings looks like when it is decoded as Windows-1252.
UTF8_ACCENT = re.compile("[ÂÃ][\xa0-\xbf]")
NON_WESTERN_TEXT = re.compile(r"\ufffd|[\xa1-\xff]{4}")
# The characters that this allows are the same in the Western and the Central European code page.
AMBIGUOUS_CHARACTER = re.compile(r"(?<!m)[²³]|[^\0-\x7fäöüÄÖÜßéÉáíóúâîôçë€°µ§©²³\xa0\u2013\u2014\u2018-\u201e]")


def detect_unicode(content: bytes) -> str | None:
    """Return the encoding that a byte-order mark or the zero bytes of UTF-16 show, or None."""
    sample = content[:SAMPLE_BYTES]
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if sample.startswith(mark):
            return encoding
    if sample.count(0) > len(sample) / 4:
        return "utf-16-be" if sample[::2].count(0) > sample[1::2].count(0) else "utf-16-le"
    return None


def decode(content: bytes, file: Path, encoding: str | None) -> str:
    """Decode by the byte-order mark, or else by `encoding`, or else as UTF-8 or Windows-1252."""
    stated_encoding = detect_unicode(content) or encoding
    try:
        text = content.decode(stated_encoding or "utf-8")
    except LookupError:
        raise InputError(f"{file}: the encoding {encoding!r} is unknown. {ENCODING_ADVICE}") from None
    except UnicodeError as error:
        if stated_encoding:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{file}, line {line}: this is not {stated_encoding}. {ENCODING_ADVICE}") from None
        text = _decode_windows_1252(content, file)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{file} is not a text file. Save it as CSV or as .xlsx.")
    return text


def _decode_windows_1252(content: bytes, file: Path) -> str:
    """A file does not state its code page, so raise or warn wherever another one would give different text."""
    text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        return text
    if UTF8_ACCENT.search(text):
        as_utf8 = content.decode(errors="replace")
        line = as_utf8.count("\n", 0, as_utf8.index("\ufffd")) + 1
        raise InputError(
            f"{file}, line {line}: the file is UTF-8 but has an invalid character here. Type that character again."
        )
    if non_western := NON_WESTERN_TEXT.search(text):
        line = text.count("\n", 0, non_western.start()) + 1
        raise InputError(f"{file}, line {line}: this is neither UTF-8 nor Western text. {ENCODING_ADVICE}")
    if ambiguous := AMBIGUOUS_CHARACTER.search(text):
        excerpt = text[max(ambiguous.start() - 8, 0) : ambiguous.end() + 8]
        message = f"{file} states no encoding and was read as Windows-1252, which gives {excerpt!r}. {ENCODING_ADVICE}"
        warnings.warn(message, HubframeWarning, stacklevel=2)
    return text
