import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.text import Text

from mvglm import MultivariateGLM, datasets

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def fit():
    return lambda formula, data, **options: MultivariateGLM.from_formula(formula, data, **options).fit()


@pytest.fixture
def iris():
    return datasets.load("iris")


@pytest.fixture
def cars():
    return datasets.load("cars")


@pytest.fixture
def drawn():
    """The points of each line of a panel, or of those with a label."""
    return lambda ax, label=None: [
        np.asarray(line.get_xydata()) for line in ax.lines if label in (None, line.get_label())
    ]


@pytest.fixture
def words():
    """All the text of a figure, on one line."""
    return lambda figure: " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())
