"""Stateful transforms give patsy's columns, learnt from the rows that are used."""

import pickle

import numpy as np
import patsy
import pytest
from support import close, fit, model, said, sample

TRANSFORMS = [
    "center(x)",
    "standardize(x, ddof=1)",
    "scale(x, center=False)",
    "center(np.column_stack([x, z]))",
    "bs(x, df=5)",
    "bs(x, 4, degree=1, include_intercept=True)",
    "bs(x, knots=[0.5, 0], degree=2, lower_bound=-9, upper_bound=9)",
    "bs(center(x), df=3, degree=0)",
    "cr(x, df=4)",
    "cr(x, df=3, constraints='center')",
    "cr(x, df=3, constraints=np.ones((1, 4)))",
    "cc(x, df=3, lower_bound=-1, upper_bound=1)",
    "cc(x, knots=[0, 1], constraints='center')",
    "te(cr(x, df=3), cc(z, df=3), constraints='center')",
    "te(bs(x, df=3), z)",
]


@pytest.mark.parametrize("code", TRANSFORMS)
def test_patsys_columns_from_the_repeated_rows_that_are_left(code):
    data = sample().assign(n=np.arange(72) % 3, w=lambda d: d.y3 - d.y3.quantile(0.2))
    data.loc[data.x.idxmax(), "y1"] = data.loc[5, "x"] = np.nan
    kept = data[(data.w > 0) & (data.n > 0)].dropna()
    right = f"0 + {code} + np.sqrt(w)"
    info = patsy.dmatrix(right, kept.loc[kept.index.repeat(kept.n)]).design_info
    ours = model(right, data, freq_weights="n")
    assert ours.exog_names == info.column_names
    close(ours.exog, patsy.build_design_matrices([info], kept)[0])


@pytest.mark.parametrize(
    "code", ["center(x)", "standardize(x)", "bs(x, df=4)", "te(cr(x, df=3), cc(z, df=3))"]
)
def test_a_saved_fit_holds_no_attribute_of_patsys(code):
    res = fit(f"0 + {code}")
    saved = pickle.dumps(res)
    for attribute in (
        b"_sum",
        b"_count",
        b"current_",
        b"_all_knots",
        b"_degree",
        b"_constraints",
        b"_cyclic",
    ):
        assert bytes([len(attribute)]) + attribute not in saved and b"current_" not in saved
    close(pickle.loads(saved).predict(sample()[3:5]), res.fittedvalues[3:5])


def test_a_lag_of_a_centred_column_sees_the_dropped_rows():
    data = sample().assign(y1=lambda d: d.y1.mask(d.index % 5 == 2))
    used = data.y1.notna() & (data.index > 0)
    close(model("center(x).shift(1)", data).exog[:, 1], (data.x.shift(1) - data.x[used].mean())[used])


def test_a_transform_that_loses_rows_by_what_it_learns_learns_once():
    data = sample()
    res = fit("np.log(center(x))", data)
    assert res.nobs == (data.x > data.x.mean()).sum() and said(res, "would lose more rows")


class AboveLeast:
    least = np.inf

    def memorize_chunk(self, x):
        self.least = min(self.least, x.min())

    def memorize_finish(self):
        pass

    def transform(self, x):
        return x - self.least


above_least = patsy.stateful_transform(AboveLeast)


def test_a_transform_of_the_users():
    data = sample().assign(y1=lambda d: d.y1.mask(d.x < 0))
    res, x = fit("above_least(x)", data), data.x[data.x >= 0]
    close(res.model.exog[:, 1], x - x.min())
    close(pickle.loads(pickle.dumps(res)).predict(data.loc[x.index[:2]]), res.fittedvalues[:2])
