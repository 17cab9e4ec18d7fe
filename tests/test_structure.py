"""Imports point down the list of layers, and technologies use only public names."""

import ast
import re
from pathlib import Path

import networkx as nx
import pytest

import hubframe

PACKAGE = Path(hubframe.__file__).parent
LAYERS = [
    "__main__",
    "cli",
    "cases",
    "__init__",
    "plots",
    "report",
    "stock",
    "studies",
    "pipes",
    "ground",
    "thermal_mass",
    "technologies",
    "carriers",
    "loads",
    "ranges",
    "district",
    "diagnosis",
    "model",
    "result",
    "io",
    "solving",
    "components",
    "core",
]
MODULES = sorted(PACKAGE.rglob("*.py"))


def layer(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for parts in ((prefix + alias.name + ".").split(".") for alias in node.names):
                if parts[0] == "hubframe":
                    yield parts[1] if parts[1] in LAYERS else "__init__"


def test_imports_point_down():
    upwards = [
        (str(path), target)
        for path in MODULES
        for target in imported_layers(path)
        if LAYERS.index(target) < LAYERS.index(layer(path))
    ]
    assert upwards == []


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions and under TYPE_CHECKING count too."""
    names = {module_name(path) for path in MODULES}
    imports = nx.DiGraph()
    for path in MODULES:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module in names:
                for alias in node.names:
                    submodule = f"{node.module}.{alias.name}"
                    imports.add_edge(module_name(path), submodule if submodule in names else node.module)
    assert imports.number_of_edges() > len(MODULES)
    assert next(nx.simple_cycles(imports), None) is None


def test_one_module_uses_the_internals_of_linopy():
    internals = re.compile(
        r"from linopy\b|linopy\.(constants|constraints\.CSR|csr|options|solvers)|linopy\.LinearExpression\("
        r"|\.(range|label_index|binary_var|solver_scaling|solver_model|assign_result)\b(?!_|\()"
    )
    assert [path.name for path in MODULES if internals.search(path.read_text())] == ["linopy_adapter.py"]


def test_every_built_in_constraint_declares_its_meaning():
    """Otherwise the message of an infeasible model would suggest relaxing physics."""
    calls = [
        (path, node)
        for path in MODULES
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and getattr(node.func, "attr", None) in ("add_constraint", "add_limit")
    ]
    undeclared = [
        (path.name, call.lineno)
        for path, call in calls
        if not {"parameter", "definition", "implied"} & {keyword.arg for keyword in call.keywords}
    ]
    assert calls
    assert undeclared == []


def test_solving_knows_no_components():
    assert {target for path in MODULES if layer(path) == "solving" for target in imported_layers(path)} == {
        "solving",
        "core",
    }


@pytest.mark.parametrize("package", ["components", "technologies", "ground", "thermal_mass"])
def test_built_in_technologies_use_nothing_private(package):
    nodes = [
        (path, node) for path in MODULES if layer(path) == package for node in ast.walk(ast.parse(path.read_text()))
    ]
    own = {node.name for _, node in nodes if isinstance(node, ast.FunctionDef)}
    private = [
        (path.name, node.attr)
        for path, node in nodes
        if isinstance(node, ast.Attribute) and node.attr.startswith("_") and not node.attr.endswith("__")
        if ast.unparse(node.value) != "self" and node.attr not in own
    ]
    assert private == []


def test_built_in_technologies_import_only_public_names():
    """The exceptions are two constants of nature, and the error for a missing extra."""
    public = {*hubframe.__all__, *hubframe.ranges.__all__, "GRAVITY", "KELVIN", "import_extra"}
    catalogue = ("technologies", "ground", "thermal_mass")
    private = [
        (path.name, alias.name)
        for path in [*(path for path in MODULES if layer(path) in catalogue), PACKAGE / "pipes" / "pipework.py"]
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("hubframe")
        if f"{node.module}.".split(".")[1] not in catalogue
        for alias in node.names
        if alias.name not in public
    ]
    assert private == []
