"""The script that draws the manual's pictures."""

import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "docs/figures"
MAKE = runpy.run_path(str(FOLDER / "make.py"))


def test_a_picture_is_the_figure_of_the_block_before_it(tmp_path):
    code = ">>> from matplotlib import pyplot\n>>> figures = [pyplot.figure(name) for name in 'abc']"
    block = f"```pycon\n{code}\n```\n"
    page = tmp_path / "page.md"
    page.write_text(f"{block}![One](figures/one.png)\n![Two](../figures/two.png)\n")
    assert {name: figure.get_label() for name, figure in MAKE["pictures"](page)} == {
        "one.png": "b",
        "two.png": "c",
    }
    page.write_text(f"{block}\n```pycon\n>>> 1\n1\n```\n![One](figures/one.png)\n")
    with pytest.raises(SystemExit, match="does not draw it"):
        list(MAKE["pictures"](page))
