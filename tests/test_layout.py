"""Imports run one way, and the heavy libraries stay where they belong."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import mvglm

SOURCE = Path(mvglm.__file__).parent
LAYERS = ["__init__", "model", "results", "analyses plots", "inference", "report", "design", "core", "distributions"]
LAYERS += ["datasets progress", "errors"]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts.split()}
ONLY_IN = {"patsy": "design", "dask": "design", "matplotlib": "plots"}


def imports(node):
    """What a module imports when it runs."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import):
            yield from (alias.name for alias in child.names)
        elif isinstance(child, ast.ImportFrom):
            yield from (f"{child.module}.{alias.name}" for alias in child.names)
        elif not (isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"):
            yield from imports(child)


@pytest.mark.parametrize("part", DEPTH)
def test_imports_run_one_way(part):
    paths = [*SOURCE.glob(f"{part}.py"), *SOURCE.glob(f"{part}/*.py")]
    assert paths
    for path in paths:
        for name in imports(ast.parse(path.read_text("utf-8"))):
            library, inner, *_ = *name.split("."), None
            assert library != "mvglm" or DEPTH[inner] >= DEPTH[part], (path.name, name)
            assert ONLY_IN.get(library, part) == part and (part, library) != ("core", "pandas"), (
                path.name,
                name,
            )


def test_every_part_has_a_layer():
    assert {
        path.relative_to(SOURCE).parts[0].removesuffix(".py") for path in SOURCE.rglob("*.py")
    } == DEPTH.keys()


def test_import_loads_no_optional_library():
    code = "import sys, mvglm; print(sorted({'matplotlib', 'dask', 'tqdm'} & sys.modules.keys()))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
