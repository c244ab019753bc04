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


@pytest.fixture
def bars():
    """The limits of the intervals in a panel of profiles, as lines × levels × 2."""

    def limits(ax):
        own = [bars for bars in ax.collections if bars.get_label() != "_subjects"]
        return np.array([np.array(bars.get_segments())[:, :, 1] for bars in own])

    return limits


@pytest.fixture
def growth():
    """Potthoff and Roy's children, with a row for each visit."""
    wide = datasets.load("potthoff_roy")
    long = wide.melt(["subject", "sex"], var_name="age", value_name="distance")
    return long.assign(age=long.age.str.removeprefix("age_").astype(int))


@pytest.fixture
def fit_long():
    def fit(formula, data, fitting=None, **options):
        model = MultivariateGLM.from_long(formula, data, subject="subject", within="age", **options)
        return model.fit(**fitting or {})

    return fit
