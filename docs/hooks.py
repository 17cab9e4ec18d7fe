"""MkDocs hooks: pages for the files that the manual links to, and the equations and the API from the code."""

import inspect
import itertools
import json
import re
import textwrap
from pathlib import Path

from mkdocs.structure.files import File, Files

import hubframe

ROOT = Path(__file__).parent.parent
CREDITS = "hubframe/cases/rheinfelden/README.md"
# The reference's sections, by package.
GROUPS = {
    "district": "Districts",
    "components": "Buildings, networks and components",
    "core": "Time, sizes, subclassing and errors",
    "result": "Results",
    "technologies": "The catalogue",
    "pipes": "Heat networks",
    "ground": "Boreholes",
    "thermal_mass": "Buildings as physics",
    "studies": "Studies",
    "stock": "A building stock",
    "io": "Files",
    "report": "Reports",
}
BY_HAND = {"STEEL_PIPES", "Ratios", "Varying", "carriers", "loads", "plots", "ranges", "size_limits"}  # in api.md


def on_files(files: Files, config: object) -> Files:
    for example in sorted((ROOT / "examples").glob("*.py")):
        page = f"# {example.name}\n\n```python\n{example.read_text()}```\n"
        files.append(File.generated(config, f"examples/{example.stem}.md", content=page))
    files.append(File.generated(config, CREDITS, content=(ROOT / CREDITS).read_text()))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    markdown = re.sub(r"\]\(\.\./(examples/\w+)\.py\)", r"](\1.md)", markdown).replace(
        f"](../{CREDITS}", f"]({CREDITS}"
    )
    for mark, text in (("<!-- equations -->", _equations), ("<!-- api -->", _reference)):
        if mark in markdown:
            markdown = markdown.replace(mark, text())
    return markdown


def on_page_content(html: str, **_: object) -> str:
    """Drop the "::" with which docstrings introduce their equations."""
    return html.replace("<p>::</p>", "").replace(" ::</p>", "</p>").replace("::</p>", ":</p>")


def _reference() -> str:
    """Return an entry for each public name, grouped by what it is for."""
    named = {name: getattr(hubframe, name) for name in hubframe.__all__}
    groups: dict[str, list[str]] = {title: [] for title in GROUPS.values()}
    for name, item in named.items():
        if name not in BY_HAND:
            groups[GROUPS[item.__module__.split(".")[1]]].append(_entry(name, item))
    return "\n\n".join(f"## {title}\n\n" + "\n\n".join(entries) for title, entries in groups.items())


def _entry(name: str, item: object) -> str:
    parts, options = [f"### {name}"], {"heading_level": 4}
    if inspect.isclass(item):
        bases = [base for base in item.__mro__[1:] if base.__module__.startswith("hubframe")]
        hidden = list(itertools.takewhile(lambda base: base.__name__ not in hubframe.__all__, bases))
        if issubclass(item, hubframe.Parameters) and item.fields:
            parts.append(_signature(name, item.fields))
        if len(bases) > len(hidden):
            parts.append(f"A kind of [`{(base := bases[len(hidden)].__name__)}`](#{base.lower()}).")
        # A subclass' hooks are described where they are first defined.
        known = {member for base in bases[len(hidden) :] for member in vars(base)} | set(getattr(item, "fields", ()))
        members = [each for base in (item, *hidden) for each in vars(base) if each[0] != "_" and each not in known]
        options |= {"members": list(dict.fromkeys(members)) or False, "inherited_members": bool(members)}
        if item in (hubframe.Timeline, hubframe.Limits, hubframe.HeatPumpCurve):
            parts.append(_call(name, item))
    else:
        parts.append(_call(name, item))
    return "\n\n".join([*parts, f"::: hubframe.{name}\n    options: {json.dumps(options)}"])


def _signature(name: str, fields: dict) -> str:
    words = {True: [], False: []}
    for key, field in fields.items():
        if not field.derived:
            words[field.positional].append(key + _default(field.default))
    return _code(name, words[True] + ["*"] * bool(words[False]) + sorted(words[False], key=lambda word: "=" in word))


def _call(name: str, item: object) -> str:
    signature = inspect.signature(item)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return _code(name, [str(signature.replace(parameters=bare, return_annotation=signature.empty))[1:-1]])


def _default(value: object) -> str:
    if value is inspect.Parameter.empty:
        return ""
    if isinstance(value, hubframe.Carrier):
        return f"=carriers.{value.name}"
    return "=STEEL_PIPES" if value is hubframe.STEEL_PIPES else f"={value!r}"


def _code(name: str, arguments: list[str]) -> str:
    return "```text\n" + textwrap.fill(f"{name}({', '.join(arguments)})", 90, subsequent_indent="    ") + "\n```"


def _equations() -> str:
    """Return each class' docstring up to its parameters, where it has equations."""
    from hubframe.components.link import Link

    named = {name: getattr(hubframe, name) for name in hubframe.__all__} | {"Link": Link}
    named["Stock.mix"] = hubframe.Stock.mix
    order = ["core", "components", "technologies", "ground", "thermal_mass", "pipes", "stock"]
    found = []
    for name, item in named.items():
        if callable(item) and "::\n" in (text := inspect.cleandoc(item.__doc__ or "")):
            text = re.sub(r"(^| )::$|::$", lambda mark: "" if mark[1] is not None else ":", text, flags=re.MULTILINE)
            body = textwrap.dedent(re.split(r"\n(?:Attributes|Args):", text)[0])
            found.append((order.index(item.__module__.split(".")[1]), f"## {name}\n\n{body}"))
    return "\n\n".join(page for _, page in sorted(found))
