"""The bundled data sets, against figures that their sources print."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from mvglm import MvglmError, datasets

SHAPES = {
    "iris": (150, 5),
    "cars": (32, 7),
    "obrien_kaiser": (16, 17),
    "potthoff_roy": (27, 6),
    "chick_weight": (578, 4),
    "mothers": (5, 8),
    "wais": (2, 6),
    "shorthand": (6, 5),
    "skulls": (4, 6),
}


def summary(name):
    cells = datasets.load(name)
    means = cells.select_dtypes("float").to_numpy()
    return cells["n"].to_numpy(), means, np.array(cells.attrs["cov"])


def test_names():
    assert datasets.names() == list(SHAPES)


@pytest.mark.parametrize("name", SHAPES)
def test_is_complete_and_credited(name):
    frame = datasets.load(name)
    assert frame.shape == SHAPES[name]
    assert frame.notna().all(axis=None)
    assert frame.attrs["source"] and frame.attrs["description"]
    assert f'"{name}"' in datasets.load.__doc__


def test_five_chicks_drop_out():
    chicks = datasets.load("chick_weight")
    assert chicks.groupby("day").size().iloc[[0, -1]].tolist() == [50, 45]
    assert chicks.groupby("diet", observed=True).chick.nunique().tolist() == [20, 10, 10, 10]


def test_each_load_is_fresh():
    spoiled = datasets.load("wais")
    spoiled.loc[0, "n"] = 0
    spoiled.attrs["cov"][0][0] = 0
    fresh = datasets.load("wais")
    assert fresh.loc[0, "n"] == 37 and fresh.attrs["cov"][0][0] == 11.262


@pytest.mark.parametrize("name", ["Iris", "../errors", None, ["iris"]])
def test_an_unknown_name_lists_the_valid_ones(name):
    with pytest.raises(MvglmError, match="Choose from 'iris', 'cars', .*'skulls'"):
        datasets.load(name)


def test_an_unknown_keyword_is_refused():
    with pytest.raises(MvglmError, match="Unknown keyword 'as_frame'"):
        datasets.load("iris", as_frame=True)


def test_levels_keep_their_natural_order():
    cars = datasets.load("cars")
    counts = pd.crosstab(cars["cylinders"], cars["transmission"])
    assert list(counts.index) == ["four", "six", "eight"]
    assert counts.to_numpy().tolist() == [[3, 8], [4, 3], [12, 2]]
    assert list(datasets.load("obrien_kaiser")["treatment"].cat.categories) == ["control", "A", "B"]


@pytest.mark.parametrize("name, total", [("mothers", 128), ("wais", 49), ("shorthand", 60), ("skulls", 398)])
def test_a_summary_has_a_valid_covariance(name, total):
    n, means, cov = summary(name)
    assert n.sum() == total
    assert cov.shape[-2:] == (means.shape[1],) * 2
    assert (cov == cov.swapaxes(-1, -2)).all() and (np.linalg.eigvalsh(cov) > 0).all()


def test_mothers_give_the_printed_margins_and_epsilon():
    n, means, cov = summary("mothers")
    assert_allclose(n @ means / 128, [17.35, 12.20, 14.34, 11.72, 10.05, 16.27], atol=0.01)
    assert_allclose(means.mean(axis=1), [12.99, 15.44, 13.26, 14.04, 14.72], atol=0.01)
    V = linalg.helmert(6) @ cov @ linalg.helmert(6).T
    assert_allclose(np.trace(V) ** 2 / (5 * np.trace(V @ V)), 0.8194, atol=5e-4)


def test_wais_gives_the_printed_differences():
    _, means, cov = summary("wais")
    D = np.diff(np.eye(4), axis=0)
    assert_allclose(means[0] - means[1], [3.818, 4.153, 3.014, 3.223])
    printed = [[6.291, -4.150, -0.944], [-4.150, 10.694, -4.382], [-0.944, -4.382, 12.286]]
    assert_allclose(D @ cov @ D.T, printed, atol=2e-3)


def test_shorthand_gives_the_printed_error_matrix_and_margins():
    _, means, cov = summary("shorthand")
    assert_allclose(9 * cov.sum(axis=0), [[1333.1, 211.2], [211.2, 184.7]], rtol=2e-4)
    assert_allclose(means.reshape(2, 3, 2).mean(axis=1), [[32.13, 17.93], [35.10, 18.57]], atol=5e-3)


def test_skulls_give_the_printed_roots():
    n, means, cov = summary("skulls")
    centred = means - n @ means / n.sum()
    roots = linalg.eigvalsh(centred.T * n @ centred, 394 * cov)
    assert_allclose(roots[:0:-1], [0.123, 0.063, 0.019], atol=6e-4)
