"""MkDocs hooks: pages for the repository's files that the manual links to, and the equations from the code."""

import inspect
import re
import textwrap
from pathlib import Path

from mkdocs.structure.files import File, Files

import hubframe

ROOT = Path(__file__).parent.parent
CREDITS = "hubframe/cases/rheinfelden/README.md"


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
    return markdown.replace("<!-- equations -->", _equations()) if "<!-- equations -->" in markdown else markdown


def _equations() -> str:
    """Return each class' docstring up to its parameters, where it has equations."""
    from hubframe.components.link import Link

    named = {name: getattr(hubframe, name) for name in hubframe.__all__} | {"Link": Link}
    named["Stock.mix"] = hubframe.Stock.mix
    order = ["core", "components", "technologies", "ground", "thermal_mass", "pipes", "studies"]
    found = []
    for name, item in named.items():
        if callable(item) and "::\n" in (text := inspect.cleandoc(item.__doc__ or "")):
            text = re.sub(r"(^| )::$|::$", lambda mark: "" if mark[1] is not None else ":", text, flags=re.MULTILINE)
            body = textwrap.dedent(re.split(r"\n(?:Attributes|Args):", text)[0])
            found.append((order.index(item.__module__.split(".")[1]), f"## {name}\n\n{body}"))
    return "\n\n".join(page for _, page in sorted(found))
