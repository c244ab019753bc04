"""Loads the cases that tests/reference/reference.R wrote, fits them, and compares tables."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mvglm
from mvglm import datasets

REFERENCE = Path(__file__).parent / "reference"
RTOL = 1e-9


def load(file, *topics):
    """The cases of some topics in a reference file."""
    found = json.loads((REFERENCE / f"{file}.json").read_text())
    return [case for topic in topics for case in found[topic]]


def each(cases):
    """Parametrise a test by ``case``."""
    return pytest.mark.parametrize("case", cases, ids=[case["name"] for case in cases])


def each_variant(cases, field, argument):
    """Parametrise a test by ``case``, and by the keys (``argument``) and values (``expected``) of a field."""
    params = [
        pytest.param(case, int(key) if key.isdigit() else key, expected, id=f"{case['name']}-{key}")
        for case in cases
        for key, expected in case[field].items()
    ]
    return pytest.mark.parametrize(["case", argument, "expected"], params)


def rows(case):
    """The data of a case."""
    name = case["data"]
    data = datasets.load(name) if name in datasets.names() else pd.read_csv(REFERENCE / f"{name}.csv")
    if "without" in case:
        data = data[~np.all([data[factor] == level for factor, level in case["without"].items()], axis=0)]
    return data


def formula(case):
    """The formula of a case."""
    return " + ".join(case["responses"]) + " ~ " + case["rhs"]


def fit(case):
    """The fitted model of a case."""
    options = {key: case[key] for key in ("weights", "freq_weights", "within", "measures") if key in case}
    return mvglm.MultivariateGLM.from_formula(formula(case), rows(case), **options).fit()


def assert_close(actual, expected, rtol=RTOL, atol=0.0, label=""):
    """Compare in shape and value. With no ``atol``, a tiny p-value must be right in its own digits."""
    actual, expected = np.asarray(actual, float), np.asarray(expected, float)
    assert actual.shape == expected.shape, label
    np.testing.assert_allclose(actual, expected, rtol=rtol, atol=atol, err_msg=label)


def assert_sscp(actual, expected):
    """Compare cross-product matrices, each entry on the scale of its row and column."""
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    assert_close(np.asarray(actual) / scale, expected / scale, rtol=0, atol=RTOL)


def _key(labels):
    """A row's labels, whatever the order of the factors in a term's name."""
    labels = labels if isinstance(labels, tuple) else (labels,)
    return tuple(":".join(sorted(str(label).split(":"))) for label in labels)


def assert_table(actual, expected, index, *, columns=None, every_row=True, rtol=RTOL, atol=0.0):
    """Compare a frame with a table from R, whose ``index`` columns match the frame's index levels.

    A figure that R cannot estimate must be NaN, though its degrees of freedom need not be. With
    ``every_row=False`` the frame may have rows that R's table lacks.
    """
    expected = pd.DataFrame(expected).set_index(index)
    position = {_key(labels): i for i, labels in enumerate(actual.index)}
    wanted = [_key(labels) for labels in expected.index]
    assert wanted and len(position) == len(actual)
    assert set(wanted) == set(position) if every_row else set(wanted) <= set(position)
    actual = actual.iloc[[position[key] for key in wanted]]
    for column in columns or expected.columns:
        known = expected[column].notna().to_numpy() | (column != "df")
        assert_close(actual[column][known], expected[column][known], rtol, atol, label=column)
