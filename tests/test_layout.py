"""Imports run one way, the heavy libraries stay where they belong, and what is private stays private."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import mvglm

SOURCE = Path(mvglm.__file__).parent
LAYERS = [
    "__init__",
    "model answers",
    "results",
    "analyses",
    "plots",
    "inference",
    "report",
    "design",
    "core",
]
LAYERS += ["distributions", "datasets progress", "errors"]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts.split()}
ONLY_IN = {"patsy": "design.formula", "dask": "design", "matplotlib": "plots", "docx": "report"}
DOCUMENTED = {"_getframe", "_replace", "_asdict", "_fields"}  # Python's own, for all their underscores


def module_name(path):
    return ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__")


TREES = {module_name(path): ast.parse(path.read_text("utf-8")) for path in SOURCE.rglob("*.py")}


def imports(node, annotations=True):
    """The dotted names that a module imports anywhere; without ``annotations``, only those that run."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import):
            yield from (alias.name for alias in child.names)
        elif isinstance(child, ast.ImportFrom):
            assert not child.level
            yield from (f"{child.module}.{alias.name}" for alias in child.names)
        elif annotations or not (isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"):
            yield from imports(child, annotations)


def own_imports(tree):
    """The modules of the package that a module imports."""
    for name in imports(tree):
        if name.startswith("mvglm."):
            name = name.removeprefix("mvglm.")
            yield name if name in TREES else name.rpartition(".")[0] or "__init__"


GRAPH = {module: set(own_imports(tree)) for module, tree in TREES.items()}


def test_every_part_has_a_layer():
    assert {module.partition(".")[0] for module in TREES} == DEPTH.keys()


def test_imports_run_down_the_layers():
    upward = [
        (module, other)
        for module, others in GRAPH.items()
        for other in others
        if DEPTH[other.partition(".")[0]] < DEPTH[module.partition(".")[0]]
    ]
    assert not upward


@pytest.mark.parametrize("depth", [1, 2, 3], ids=["layers", "folders", "modules"])
def test_there_is_no_cycle(depth):
    def cut(module):
        return ".".join(module.split(".")[:depth])

    graph = {}
    for module, others in GRAPH.items():
        graph.setdefault(cut(module), set()).update({cut(other) for other in others} - {cut(module)})
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def test_plots_only_draw_what_they_are_handed():
    used = {
        other.partition(".")[0] for module in GRAPH if module.startswith("plots") for other in GRAPH[module]
    }
    assert not used & {"inference", "design"}


def test_libraries_stay_in_their_homes():
    for module, tree in TREES.items():
        for library in {name.partition(".")[0] for name in imports(tree, annotations=False)}:
            assert module.startswith(ONLY_IN.get(library, "")), (module, library)
            assert not (module.startswith("core") and library == "pandas"), module


def is_private(name):
    return (
        isinstance(name, str) and name.startswith("_") and not name.endswith("__") and name not in DOCUMENTED
    )


def foreign_private_names(tree):
    """The private names that a module imports, or reads from anything but itself and its own classes."""
    defined, read = set(), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef):
            for member in node.body:
                defined.add(
                    getattr(member, "name", None) or getattr(getattr(member, "target", None), "id", None)
                )
        elif isinstance(node, ast.Attribute):
            if ast.unparse(node.value) not in ("self", "cls", "super()"):
                read.add(node.attr)
            elif isinstance(node.ctx, ast.Store):
                defined.add(node.attr)
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
            read.add(getattr(node.args[1], "value", None))
    imported = {piece for name in imports(tree) for piece in name.split(".")}
    return {name for name in (read - defined) | imported if is_private(name)}


def test_no_module_reads_anothers_private_names():
    assert {module: names for module, tree in TREES.items() if (names := foreign_private_names(tree))} == {}


def test_the_search_for_private_names_finds_them():
    code = "from a import _b\nclass C:\n _own: int\n"
    code += " def f(self, x): return self._c, x._own, x._d, getattr(x, '_e')"
    assert foreign_private_names(ast.parse(code)) == {"_b", "_d", "_e"}


def test_import_loads_no_optional_library():
    code = "import sys, mvglm; print(sorted({'matplotlib', 'dask', 'tqdm', 'docx'} & sys.modules.keys()))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
