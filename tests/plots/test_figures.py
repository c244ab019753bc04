"""What holds for every plot."""

import io
import subprocess
import sys

import matplotlib
import pytest
from matplotlib import pyplot

from mvglm import DataError, MultivariateGLM, MvglmError
from mvglm.plots import style

FORMULA = "sepal_length + petal_length ~ species"
PLOTS = {
    "profiles": lambda res, **ax: res.plot_profiles(**ax),
    "ellipses": lambda res, **ax: res.plot_ellipses(**ax),
    "he": lambda res, **ax: res.plot_he(**ax),
    "residuals": lambda res, **ax: res.plot_residuals("scatter", **ax),
    "discriminant": lambda res, **ax: res.discriminant().plot(**ax),
}


@pytest.mark.parametrize("usetex", [False, True])
@pytest.mark.parametrize("plot", PLOTS)
def test_labels_are_plain_text_and_settings_stay(fit, iris, plot, usetex):
    levels = ["_first", r"$\frac$", r"5% & \$6"]
    iris["species"] = iris.species.cat.rename_categories(levels)
    iris = iris.rename(columns={"sepal_length": "$a_^$", "petal_length": "_b", "species": "$g^$"})
    res = fit("`$a_^$` + _b ~ `$g^$`", iris)
    with matplotlib.rc_context({"text.usetex": usetex, "svg.fonttype": "none"}):
        before = dict(matplotlib.rcParams)
        PLOTS[plot](res).savefig(svg := io.StringIO(), format="svg")
        assert dict(matplotlib.rcParams) == before
    shown = ["$a_^$", "_b"] + (levels if plot not in ("he", "residuals") else [])
    assert all(f">{label}".replace("&", "&amp;") in svg.getvalue() for label in shown)


@pytest.mark.parametrize("own", [False, True])
@pytest.mark.parametrize("plot", PLOTS)
def test_the_legend_and_the_caption_are_inside_the_figure_and_off_the_data(fit, iris, plot, own):
    options = {} if own else {"ax": pyplot.subplots()[1]}
    figure = PLOTS[plot](fit(FORMULA, iris), **options)
    (ax,) = figure.axes
    assert pyplot.get_fignums() == [figure.number] and options.get("ax", ax) is ax
    figure.draw_without_rendering()
    box = figure.get_tightbbox().transformed(figure.dpi_scale_trans)
    assert (box.min >= -1).all() and (box.max <= figure.bbox.max + 1).all()
    for legend in filter(None, [*figure.legends, ax.get_legend()]):
        assert not legend.get_window_extent().overlaps(ax.bbox)


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_legend_outlasts_tight_layout(fit, iris):
    figure, ax = pyplot.subplots()
    fit(FORMULA, iris).plot_ellipses(ax=ax).tight_layout()
    assert figure.get_tightbbox().x1 <= figure.get_figwidth()


@pytest.mark.parametrize("plot", ["profiles", "ellipses", "he"])
def test_chunks_give_the_same_figure(fit, iris, drawn, plot):
    chunked = MultivariateGLM.from_chunks(FORMULA, [iris[:70], iris[70:]]).fit()
    for a, b in zip(*(drawn(PLOTS[plot](res).axes[0]) for res in (chunked, fit(FORMULA, iris))), strict=True):
        assert a == pytest.approx(b)
    with pytest.raises(DataError, match="needs the rows"):
        chunked.plot_residuals()


def test_no_two_groups_look_alike():
    looks = [style.marked_line(g) for g in range(style.MOST_GROUPS)]
    for other in ("marker", "linestyle"):
        assert len({(look["color"], look[other]) for look in looks}) == len(looks)
    assert len({(look["marker"], look["linestyle"]) for look in looks}) == len(looks)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("plot_he", {"ax": True}, "needs 3. Leave out ax"),
        ("plot_profiles", {"ax": True}, "needs 2. Leave out ax"),
        ("plot_residuals", {"ax": True}, "needs 10. Leave out ax"),
        ("plot_ellipses", {"ax": [1]}, "one matplotlib Axes"),
        ("plot_he", {"responses": ["mpg", "mpg"]}, "twice"),
        ("plot_he", {"terms": []}, "terms must list"),
        ("plot_he", {"terms": "cylinder"}, "Did you mean 'cylinders'"),
        ("plot_he", {"alpha": 5}, "alpha"),
        ("plot_ellipses", {"responses": ["mpg", "hq"]}, "Unknown response"),
        ("plot_profiles", {"by": "wt"}, "covariate"),
        ("plot_profiles", {"intervals": "morey"}, "Unknown intervals"),
        ("plot_profiles", {"subjects": "id"}, "True or False"),
        ("plot_residuals", {"kind": "box"}, "Unknown kind"),
    ],
)
def test_bad_input_names_its_cause_and_leaves_no_figure(fit, cars, method, options, message):
    if options.get("ax") is True:
        options = {"ax": matplotlib.figure.Figure().add_subplot()}
    with pytest.raises(MvglmError, match=message):
        getattr(fit("mpg + hp + qsec ~ cylinders * transmission + wt", cars), method)(**options)
    assert not pyplot.get_fignums()


def test_matplotlib_is_optional():
    script = f"""
import sys, mvglm
res = mvglm.MultivariateGLM.from_formula({FORMULA!r}, mvglm.datasets.load("iris")).fit()
assert "matplotlib" not in sys.modules
sys.modules["matplotlib"] = None
for plot in res.plot_profiles, res.plot_ellipses, res.plot_he, res.plot_residuals, res.discriminant().plot:
    try:
        plot()
    except ImportError as error:
        print(error)
"""
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert printed.count("pip install matplotlib") == 5


@pytest.mark.parametrize("plot", PLOTS)
def test_a_factor_is_shown_without_its_coding(fit, iris, words, plot):
    text = words(PLOTS[plot](fit("sepal_length + petal_length ~ C(species, Sum)", iris)))
    assert "C(" not in text and (plot == "residuals" or "species" in text)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("plot", PLOTS)
def test_long_labels_leave_the_axes_their_room(fit, iris, plot):
    filler = "and how strongly do you agree with that " * 8
    iris["species"] = iris.species.cat.rename_categories(lambda level: f"{filler}{level} {filler}")
    iris = iris.rename(columns={name: f"{name} {filler}end" for name in iris})
    figure = PLOTS[plot](fit("`{0}` + `{2}` ~ `{4}`".format(*iris), iris))
    figure.draw_without_rendering()
    assert (figure.axes[0].bbox.size / figure.dpi > 2.2).all() and figure.get_figwidth() < 9
    for legend in figure.legends:
        assert len({text.get_text() for text in legend.get_texts()}) == len(legend.get_texts())
