"""A contrast matrix with too few columns gives patsy's model."""

import pickle

import numpy as np
import patsy
import pytest
from support import close, fit, said, sample

from mvglm import DataError, MultivariateGLM

ONE = [[1], [0], [-2]]
TWO = patsy.ContrastMatrix([[1, 0], [0, 1], [-1, -1]], [".p", ".q"])


@pytest.mark.parametrize("matrix", ["ONE", "TWO"])
@pytest.mark.parametrize(
    "right",
    ["A", "A + b", "x + A + b", "A * b", "b * A", "A:b", "b:A", "b + A:b", "A + A:b", "A * b * c",
     "A:x", "A * x + b", "A:b:x", "0 + A", "0 + A + b", "0 + b + A", "0 + A:b", "0 + A * b", "c + A:b + b:c",
     "A:bs(x, df=3) + b"],
)  # fmt: skip
def test_patsys_columns_in_patsys_order(right, matrix):
    right, data = right.replace("A", f"C(a, {matrix})"), sample()
    design, res = patsy.dmatrix(right, data), fit(right, data)
    assert list(res.params.index) == design.design_info.column_names
    close(res.model.exog, design)
    close(res.params, np.linalg.lstsq(design, data[["y1", "y2", "y3"]], rcond=None)[0])
    again = pickle.loads(pickle.dumps(res))
    assert list(again.params.index) == list(res.params.index)
    close(again.predict(data[:3]), res.fittedvalues[:3])


def test_columns_that_lack_the_narrow_factor_are_a_term_of_their_own():
    res = fit("C(a, ONE):b")
    assert list(res.manova()) == ["Intercept", "b", "C(a, ONE):b"] and said(res, "columns for b")
    close(res.manova().table, fit("b + C(a, ONE):b").manova().table)


@pytest.mark.parametrize("right", ["0 + C(a, ONE) + b + b:x", "C(a, ONE):b:c"])
def test_columns_that_make_no_model_of_whole_terms_are_refused(right):
    with pytest.raises(DataError, match="needs a column for each level"):
        fit(right)


@pytest.mark.parametrize("right", ["C(a, ONE)", "0 + C(a, TWO)"])
def test_chunks_refuse(right):
    with pytest.raises(DataError, match="from chunks cannot"):
        MultivariateGLM.from_chunks(f"y1 ~ {right}", [sample()])
