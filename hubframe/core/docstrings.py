"""Complete lists of arguments in docstrings. Each class describes only the fields that it introduces."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Mapping

WIDTH = 100
SIZE_UNIT = "size unit"  # in a description, it stands for the unit of the class
_SECTION = r"^(?:{}):\n((?: {{4}}.*(?:\n|$))+)"
_ARGUMENTS = re.compile(_SECTION.format("Args") + r"\n*", re.MULTILINE)
_DESCRIPTIONS = re.compile(_SECTION.format("Args|Attributes"), re.MULTILINE)
_LATER_SECTION = re.compile(r"^(?:Attributes|Raises|References|Examples?):$", re.MULTILINE)


def described_arguments(docstring: str | None) -> dict[str, str]:
    """Return the description of each name under "Args:" or "Attributes:"."""
    sections = "".join(_DESCRIPTIONS.findall(inspect.cleandoc(docstring or "")))
    entries = re.findall(r"^ {4}(\w+)(?: \(.*?\))?:(.*(?:\n {5,}.*)*)", sections, re.MULTILINE)
    return {name: " ".join(text.split()) for name, text in entries}


def with_arguments(docstring: str | None, descriptions: Mapping[str, str]) -> str:
    """Return the docstring with `descriptions` as its "Args:" section."""
    text = _ARGUMENTS.sub("", inspect.cleandoc(docstring or ""))
    entries = [
        textwrap.fill(f"{name}: {description}", WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8)
        for name, description in descriptions.items()
    ]
    later_section = _LATER_SECTION.search(text)
    split = later_section.start() if later_section else len(text)
    paragraphs = [text[:split].rstrip(), "\n".join(["Args:", *entries]), text[split:]]
    return "\n\n".join(paragraph for paragraph in paragraphs if paragraph)
