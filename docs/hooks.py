"""MkDocs hooks: pages for the files that the manual links to, and the equations and the API from the code."""

import inspect
import itertools
import json
import re
import textwrap
from pathlib import Path

from mkdocs.structure.files import File, Files

import hubframe
from hubframe.components.link import Link
from hubframe.core.docstrings import described_arguments

ROOT = Path(__file__).parent.parent
CREDITS = "hubframe/cases/rheinfelden/README.md"
CONTRIBUTING = "CONTRIBUTING.md"
# The reference's sections, by package.
GROUPS = {
    "district": "Districts",
    "components": "Buildings, networks and components",
    "core": "Time, sizes, subclassing and errors",
    "result": "Results",
    "technologies": "The catalogue",
    "pipes": "Heat networks",
    "ground": "Boreholes",
    "thermal_mass": "Building physics",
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
    for notebook in sorted((ROOT / "examples").glob("*.ipynb")):
        files.append(File.generated(config, f"examples/{notebook.stem}.md", content=_notebook_page(notebook)))
    files.append(File.generated(config, CREDITS, content=(ROOT / CREDITS).read_text()))
    contributing = (ROOT / CONTRIBUTING).read_text().replace("](docs/", "](")
    files.append(File.generated(config, CONTRIBUTING, content=contributing))
    return files


def _notebook_page(notebook: Path) -> str:
    blocks = []
    for cell in json.loads(notebook.read_text())["cells"]:
        source = "".join(cell["source"])
        blocks.append(
            f"```python\n{source}\n```" if cell["cell_type"] == "code" else source.replace("](../docs/", "](../")
        )
    return "\n\n".join(blocks)


def on_page_markdown(markdown: str, **_: object) -> str:
    markdown = re.sub(r"\]\(\.\./(examples/\w+)\.(?:py|ipynb)\)", r"](\1.md)", markdown)
    for outside_docs in (CREDITS, CONTRIBUTING):
        markdown = markdown.replace(f"](../{outside_docs}", f"]({outside_docs}")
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
    parts = [f"### {name}"]
    if item.__name__ != name:
        return f"### {name}\n\nAnother name for [`{item.__name__}`](#{item.__name__})."
    options = {"heading_level": 4}
    if not inspect.isclass(item) or item in (hubframe.Timeline, hubframe.Limits, hubframe.HeatPumpCurve):
        parts.append(_call(name, item))
    if inspect.isclass(item):
        bases = [base for base in item.__mro__[1:] if base.__module__.startswith("hubframe")]
        private_bases = list(itertools.takewhile(lambda base: base.__name__ not in hubframe.__all__, bases))
        public_bases = bases[len(private_bases) :]
        if issubclass(item, hubframe.Parameters) and item.fields:
            parts.append(_signature(name, item.fields))
        if public_bases:
            base_name = public_bases[0].__name__
            parts.append(f"A subclass of [`{base_name}`](#{base_name.lower()}), whose arguments it takes too.")
        # A method is described where it is first defined.
        described = set(getattr(item, "fields", ())).union(*map(vars, public_bases))
        members = [member for base in (item, *private_bases) for member in vars(base)]
        members = [member for member in dict.fromkeys(members) if member[0] != "_" and member not in described]
        options |= {"members": members or False, "inherited_members": bool(members)}
        parts += _private_arguments(item, private_bases)
    return "\n\n".join([*parts, f"::: hubframe.{name}\n    options: {json.dumps(options)}"])


def _private_arguments(item: type, private_bases: list[type]) -> list[str]:
    """Return a table of the arguments that come from base classes which have no entry of their own."""
    descriptions = described_arguments(item.__doc__)
    rows = [
        f"| `{name}` | {descriptions[name]} |"
        for name, field in getattr(item, "fields", {}).items()
        if not field.derived and field.declarations[0][1] in private_bases
    ]
    return ["\n".join(["| Argument | Description |", "| --- | --- |", *rows])] if rows else []


def _signature(name: str, fields: dict) -> str:
    settable = {key: field for key, field in fields.items() if not field.derived}
    positional = [key + _default(field.default) for key, field in settable.items() if field.positional]
    keywords = [key + _default(field.default) for key, field in settable.items() if not field.positional]
    keywords.sort(key=lambda keyword: "=" in keyword)
    return _code(name, [*positional, "*", *keywords] if keywords else positional)


def _call(name: str, item: object) -> str:
    signature = inspect.signature(item)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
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
    named = {name: getattr(hubframe, name) for name in hubframe.__all__} | {"Link": Link}
    named["Stock.mix"] = hubframe.Stock.mix
    order = ["core", "components", "technologies", "ground", "thermal_mass", "pipes", "stock"]
    sections = []
    for name, item in named.items():
        text = inspect.cleandoc(item.__doc__ or "")
        if callable(item) and "::\n" in text:
            text = re.sub(r"(^| )::$|::$", lambda mark: "" if mark[1] is not None else ":", text, flags=re.MULTILINE)
            body = textwrap.dedent(re.split(r"\n(?:Attributes|Args|References|Examples):", text)[0])
            sections.append((order.index(item.__module__.split(".")[1]), f"## {name}\n\n{body}"))
    return "\n\n".join(page for _, page in sorted(sections))
