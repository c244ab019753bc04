"""Draw the manual's pictures from its own code: python docs/figures/make.py [page.md ...]

A page adds a picture by showing ``![...](figures/name.png)`` after the ``pycon`` block that draws it. If a
block draws several figures, the pictures that follow it are the last ones, in order.
"""

import contextlib
import doctest
import io
import os
import re
import sys
import tempfile
from pathlib import Path

import matplotlib
from matplotlib import pyplot
from PIL import Image

FOLDER = Path(__file__).resolve().parent
PAGES = [FOLDER.parents[1] / "README.md", *sorted(FOLDER.parent.rglob("*.md"))]
BLOCK = re.compile(r"^```pycon\n(.*?)^```", re.DOTALL | re.MULTILINE)
PICTURE = re.compile(r"!\[[^\]]*\]\([^)]*?figures/([\w-]+\.png)\)")


def run(block, namespace):
    """Run a block's examples, and return the figures that they open."""
    pyplot.close("all")
    for example in doctest.DocTestParser().get_examples(block):
        expected_errors = [Exception] if example.exc_msg else []
        with contextlib.suppress(*expected_errors), contextlib.redirect_stdout(io.StringIO()):
            exec(example.source, namespace)
    return [pyplot.figure(number) for number in pyplot.get_fignums()]


def pictures(page):
    """The file name and the figure of each picture on a page."""
    text, namespace = page.read_text("utf-8"), {}
    if not PICTURE.search(text):
        return
    opening, *parts = BLOCK.split(text)
    for block, prose in [("", opening), *zip(parts[::2], parts[1::2], strict=True)]:
        figures, names = run(block, namespace), PICTURE.findall(prose)
        if len(names) > len(figures):
            raise SystemExit(f"{page.name} shows {names[-1]}, but the block before it does not draw it.")
        yield from zip(names, figures[len(figures) - len(names) :], strict=True)


def save(figure, path):
    figure.savefig(png := io.BytesIO(), dpi=110)
    # A palette of colours makes the file a third of the size.
    Image.open(png).convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def main(pages):
    matplotlib.use("Agg")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)  # for the files that the examples write
        for page in pages:
            for name, figure in pictures(page):
                save(figure, FOLDER / name)
                print(f"{page.name}: {name}")
        os.chdir(FOLDER)


if __name__ == "__main__":
    main([Path(name).resolve() for name in sys.argv[1:]] or PAGES)
