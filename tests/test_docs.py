"""The manual's examples run and print what they show, and its reference lists every public name."""

import doctest
import inspect
import re
import runpy
from functools import cached_property
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from matplotlib import pyplot

import mvglm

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
    """Each public class and function, and each public member of those classes, by its dotted name."""
    for module in (mvglm, mvglm.answers, mvglm.datasets, mvglm.distributions):
        for name in module.__all__:
            public = getattr(module, name)
            if not inspect.ismodule(public):
                yield f"{module.__name__}.{name}", public
            for owner in getattr(public, "__mro__", ()):
                for key, member in vars(owner).items() if owner.__module__.startswith("mvglm") else ():
                    member = getattr(member, "__func__", member)
                    is_documented = inspect.isfunction(member) or isinstance(
                        member, (property, cached_property)
                    )
                    if (
                        is_documented
                        and key[0] != "_"
                        and inspect.getattr_static(public, key) is vars(owner)[key]
                    ):
                        yield f"{module.__name__}.{name}.{key}", member


PUBLIC = dict(public_objects())
DISTINCT = dict({id(public): (name, public) for name, public in PUBLIC.items()}.values())
FUNCTIONS = [name for name, public in DISTINCT.items() if inspect.isfunction(public)]


@pytest.mark.parametrize(
    "name", [name for name, public in DISTINCT.items() if ">>>" in (public.__doc__ or "")]
)
def test_docstring_example(name):
    assert_passes(PUBLIC[name].__doc__, name)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_on_one_function_is_enough(name):
    text = inspect.getdoc(PUBLIC[name])
    entries = " ".join(re.findall(r"^([\w, *]+) : ", text.partition("Parameters\n---")[2], re.MULTILINE))
    parameters = set(inspect.signature(PUBLIC[name]).parameters) - {"self", "cls"}
    assert parameters <= set(re.findall(r"\w+", entries))
    assert "Examples\n---" in text


def test_everything_public_is_described():
    assert [name for name, public in DISTINCT.items() if not inspect.getdoc(public)] == []


def test_every_class_of_answer_is_exported():
    def leaves(kind):
        return {leaf for child in kind.__subclasses__() for leaf in leaves(child) or {child}}

    own = {kind for kind in leaves(mvglm.answers.Analysis) if kind.__module__.startswith("mvglm")}
    assert own <= set(PUBLIC.values())


def test_the_reference_lists_every_public_name():
    text = (ROOT / "docs/reference.md").read_text("utf-8")
    listed = set(re.findall(r"^\.\. auto\w+:: ([\w.]+)", text, re.MULTILINE))
    by_task = "mvglm.MultivariateGLMResults."
    outer = {name for name, public in PUBLIC.items() if name.rpartition(".")[0] not in PUBLIC}
    assert listed == outer | {name for name in PUBLIC if name.startswith(by_task)}


def test_each_picture_appears_once():
    text = "".join(page.read_text("utf-8") for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")])
    shown = re.findall(r"\((?:docs/)?figures/(.*?)\)", text)
    assert sorted(shown) == sorted(path.name for path in (ROOT / "docs/figures").glob("*.png"))


def test_quickstart(capsys):
    runpy.run_path(str(ROOT / "docs/examples/quickstart.py"))
    assert "cylinders:transmission" in capsys.readouterr().out
