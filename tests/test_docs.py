"""The manual's examples run and print what they show, and its reference lists every public name."""

import doctest
import inspect
import re
import runpy
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from matplotlib import pyplot

import mvglm
from mvglm.report import Analysis

ROOT = Path(__file__).parents[1]
PAGES = [
    path
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if "```py" in path.read_text("utf-8")
]
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


@pytest.fixture(autouse=True)
def _screen(tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    with pd.option_context("display.width", 120, "display.max_columns", 20):
        yield
    pyplot.close("all")


def assert_passes(text, name):
    example = doctest.DocTestParser().get_doctest(text, {}, name, name, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=FLAGS).run(example)
    assert attempted and not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    blocks = re.findall(r"^```pycon\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    assert_passes("\n".join(re.sub(r"\n\n+", "\n", block) for block in blocks), page.name)


def public_objects():
    for module in (mvglm, mvglm.datasets, mvglm.distributions):
        for name in module.__all__:
            if not inspect.ismodule(getattr(module, name)):
                yield f"{module.__name__}.{name}", getattr(module, name)


EXAMPLES = {name: found.__doc__ for name, found in public_objects() if ">>>" in found.__doc__}


@pytest.mark.parametrize("name", EXAMPLES)
def test_docstring(name):
    assert_passes(EXAMPLES[name], name)


def test_quickstart(capsys):
    runpy.run_path(str(ROOT / "docs/examples/quickstart.py"))
    assert "cylinders:transmission" in capsys.readouterr().out


def test_the_reference_lists_every_public_name():
    listed = set(
        re.findall(r"^\.\. auto\w+:: ([\w.]+)", (ROOT / "docs/reference.md").read_text("utf-8"), re.MULTILINE)
    )
    answers = {f"{kind.__module__}.{kind.__name__}": kind for kind in Analysis.__subclasses__()}
    public = dict(public_objects()) | answers
    assert listed - public.keys() == {
        "mvglm.report.Analysis",
        "mvglm.report.Summary",
        "mvglm.distributions.laws.NullLaw",
    }
    assert public.keys() <= listed
    for name, found in public.items():
        members = (
            [m for key, m in vars(found).items() if not key.startswith("_")] if inspect.isclass(found) else []
        )
        assert all(inspect.getdoc(getattr(m, "__func__", m)) for m in [found, *members]), name
