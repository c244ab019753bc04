"""Code in a formula gives what it gives in statsmodels, or something better where that is wrong."""

import random
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from support import close, fit, said, sample

from mvglm import DataError, MultivariateGLM, MvglmWarning

ROOTS = np.sqrt(np.arange(9.0))


def messy(seed=0):
    """Columns of many types, with gaps in a response and in three predictors, and a shuffled index."""
    data, rng = sample(seed), np.random.default_rng(seed)
    n = len(data)
    k = rng.integers(1, 5, n)
    return data.assign(
        k=k,
        small=rng.integers(0, 9, n).astype("uint8"),
        flag=rng.random(n) < 0.5,
        other=rng.random(n) < 0.5,
        u=data.x.mask(rng.random(n) < 0.12) + 5,
        y1=data.y1.mask(rng.random(n) < 0.12),
        word=data.a.mask(rng.random(n) < 0.08),
        grade=pd.Categorical.from_codes(k - 1, ["low", "mid", "high", "top"], ordered=True),
        date=pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.permutation(400)[:n], "D"),
        text=(data.z + rng.random(n)).astype(str).mask(rng.random(n) < 0.08, "refused"),
    ).set_axis(rng.permutation(n) + 10)


LEAVES = ["x", "z", "u", "k", "ROOTS[small] * z", "(date - date.min()).dt.days", "date.dt.month"]
LEAVES += ["pd.to_numeric(text, errors='coerce')", "word.map({'a1': 1, 'a2': 4, 'a3': 2})", "text.str.len()"]
TESTS = ["flag", "~other", "k.astype(str) == '2'", "u > 5", "u.isna()", "word == 'a1'", "grade >= 'high'"]
TESTS += ["flag & (k > 1)", "grade.cat.codes == 1", "word.isin(['a2'])"]
FORMS = ["({0} + {1})", "({0} * {1})", "({0} - {1} / 3)", "np.log(1 + {0}**2)", "{0}.shift(1)", "{0}.diff()"]
FORMS += ["{0}.rolling(3).mean()", "{0}.fillna(0)", "{0}.ffill()", "{0}.interpolate()", "{0}.rank()"]
FORMS += ["({0} - {0}.mean())", "{0}.cumsum()", "{0}.where({2}, {1})", "{0}.mask({2}, 0)", "({0} * ({2}))"]
FORMS += ["{0}.groupby(b).transform('median')", "{0}.clip(upper={0}.quantile(0.8))"]


def generated(rng, depth):
    if depth == 0:
        return f"({rng.choice(LEAVES)})"
    return rng.choice(FORMS).format(generated(rng, depth - 1), generated(rng, 0), rng.choice(TESTS))


@pytest.mark.parametrize("seed", range(6))
def test_generated_code_gives_what_statsmodels_gives(seed):
    rng, data, compared = random.Random(seed), messy(seed), 0
    for _ in range(15):
        first, second = (f"I({generated(rng, rng.randint(1, 3))})" for _ in range(2))
        right = f"{rng.choice(['b', 'word', f'C({rng.choice(TESTS)})'])} + {first}"
        subset = rng.choice([None, data.k > 1])
        left = rng.choice(["y1", f"I(y1 + {second})"])
        theirs = smf.ols(f"{left} ~ {right}", data, subset=subset)
        if np.linalg.matrix_rank(theirs.exog) < theirs.exog.shape[1] or theirs.exog.shape[1] < 3:
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MvglmWarning)  # the review doubts some odd generated columns
            ours = MultivariateGLM.from_formula(f"{left} + y2 ~ {right}", data, subset)
        assert ours.exog_names == theirs.exog_names, right
        close(ours.exog, theirs.exog)
        close(ours.endog[:, 0], theirs.endog)
        assert list(ours.fit().resid.index) == list(theirs.data.row_labels)
        compared += 1
    assert compared > 8


@pytest.mark.parametrize("seed", range(3))
def test_generated_code_predicts_as_it_was_fitted_or_refuses(seed):
    rng, data, predicted = random.Random(seed), messy(seed), 0
    for _ in range(20):
        code = f"I({generated(rng, rng.randint(0, 2))})"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MvglmWarning)
            res = fit(code, data, "y2")
        rows = res.resid.index[::-7]
        try:
            values = pd.concat([res.predict(data.loc[[row]]) for row in rows])
        except DataError as error:
            assert "all the fitted rows" in str(error), code
        else:
            close(values, res.fittedvalues.loc[rows])
            predicted += 1
    assert predicted


def column(code, data):
    return MultivariateGLM.from_formula(f"y2 ~ {code}", data, eval_env=globals()).exog[:, 1]


def total(one, other):
    return one + other


def scaled_power(values):
    return values**12 / 1e20


def log_power(values):
    return np.log(values**12)


@pytest.mark.parametrize("dtype", ["int8", "uint8", "int64", "Int16", "int32[pyarrow]"])
@pytest.mark.parametrize(
    "code",
    ["I(k**2)", "I(k**12)", "np.power(k, 12)", "scaled_power(k)", "log_power(k)", "I(k**-1)", "I(50 - k)",
     "np.exp(k / 50)", "np.sqrt(k)", "k.pow(-1)", "np.polyval([1] * 12, k)"],
)  # fmt: skip
def test_whole_numbers_do_not_overflow(code, dtype):
    if "pyarrow" in dtype:
        pytest.importorskip("pyarrow")
    data = messy().assign(k=lambda d: 30 * d.k)
    close(column(code, data.astype({"k": dtype})), column(code, data.astype({"k": float})))


def test_large_whole_numbers_do_not_overflow_in_silence():
    data = messy().assign(k=lambda d: 10**12 + 10**9 * d.k + d.index)
    close(column("log_power(k)", data), 12 * np.log(data.k))
    with pytest.warns(MvglmWarning, match="may have overflowed"):
        column("np.arctan(scaled_power(k))", data)


def test_whole_numbers_stay_whole_beside_an_overflow_and_keep_their_digits():
    data = messy().assign(long_id=lambda d: 2**62 + d.k)
    close(column("I(long_id % 2)", data), data.k % 2)
    close(column("I(long_id - 2**62)", data), data.k)
    close(column("I(ROOTS[k] * (30 * k)**12)", data), ROOTS[data.k] * (30.0 * data.k) ** 12)
    close(column("I(np.log(k) * (k.astype(str) == '2'))", data), np.log(2) * (data.k == 2))
    close(column("I(date.dt.year**3 + k)", data), data.date.dt.year.astype(float) ** 3 + data.k)


@pytest.mark.parametrize(
    "code",
    [
        "I(flag + other)",
        "total(flag, other)",
        "I(other - -flag)",
        "I(1 + flag - ~other)",
        "I((flag == 1) + (other == 1))",
    ],
)
def test_booleans_add_up(code):
    data = messy()
    close(column(code, data), data.flag.astype(int) + data.other)


def test_single_precision_is_compared_as_it_is_and_computed_in_double():
    data = sample().assign(dose=np.resize(np.float32([0.1, 0.2, 0.3]), 72))
    close(column("I(dose == 0.1)", data), np.resize([1, 0, 0], 72))
    close(column("np.log(dose)", data), np.log(data.dose.astype(float)), rtol=1e-14)


@pytest.mark.parametrize("code", ["np.where(u > 5, 1, 0)", "u.astype(int)", "ROOTS[u]"])
def test_code_that_fails_on_gaps_gets_the_complete_rows(code):
    data = messy().assign(u=lambda d: d.u.round().astype("Int64"))
    res = fit(code, data, "y2")
    close(res.params, fit(code, data.dropna(subset="u"), "y2").params)
    assert res.dropped == {"u": data.u.isna().sum()}


def test_code_that_reads_other_rows_and_fails_on_gaps_warns():
    with pytest.warns(MvglmWarning, match="as if they were not there"):
        fit("u.astype(int).shift(1)", messy())


def test_a_row_that_is_dropped_cannot_spoil_the_fit():
    data = messy()
    spoilt = data.assign(z=data.z.mask(data.y1.isna(), 0), a=data.a.mask(data.y1.isna(), "stray"))
    right = "np.log(z) + C(a, levels=['a3', 'a2', 'a1']) + bs(z, df=4)"
    close(fit(right, spoilt, "np.exp(y1)").params, fit(right, data, "np.exp(y1)").params)


@pytest.mark.parametrize("code", ["np.log(z)", "I(2 * z)", "center(z)", "I(z > 4)"])
def test_numbers_as_text_are_converted_where_code_needs_numbers(code):
    data = sample().assign(z=lambda d: d.z + d.index / 1000)
    res = fit(code, data.astype({"z": str}))
    close(res.params, fit(code, data).params)
    assert said(res, "z holds numbers as text")
    for new in (data[:1], data[:1].astype({"z": str})):
        close(res.predict(new), res.fittedvalues[:1])


def test_gaps_are_counted_by_column_and_noted_where_code_fills_them():
    data = messy()
    res = fit("np.log(u) + np.sqrt(x + 1)", data, "y2")
    assert res.dropped == {"u": data.u.isna().sum(), "np.sqrt(x + 1)": (data.u.notna() & (data.x < -1)).sum()}
    assert said(fit("I(u > 5)", data, "y2"), "where u is missing, so those rows are kept")
    with pytest.raises(DataError, match="'u' is missing"):
        fit("np.log(u)", data, "y2", missing="raise")
    assert fit("u.fillna(0)", data, "y2", missing="raise").nobs == 72


def test_a_result_in_another_order_is_refused():
    with pytest.raises(DataError, match="another order"):
        fit("x.sort_values()", messy())


def test_the_callers_array_stays_an_array():
    data = sample()
    matrix = data[["x", "z"]].to_numpy()  # noqa: F841 (the formula uses it)
    close(fit("I(matrix[:, 1])", data).params, fit("z", data).params)


def test_code_cannot_change_the_data():
    def spoil(values):
        values.iloc[0] = 1
        return values

    data = messy()
    fit("spoil(x) + spoil(k)", data)
    pd.testing.assert_frame_equal(data, messy())


@pytest.mark.parametrize("code", ["I(x - x.mean())", "x.rank()", "pd.qcut(z, 3)", "center(x.rank())"])
def test_frequency_weights_give_the_answer_of_repeated_rows(code):
    data = messy().assign(n=lambda d: d.k - 1)
    repeated = data.loc[data.index.repeat(data.n)]
    close(fit(code, data, freq_weights="n").params, fit(code, repeated).params)


def test_frequency_weights_warn_where_the_copies_of_a_row_would_differ():
    with pytest.warns(MvglmWarning, match="each row counted once"):
        assert said(fit("x.shift(1)", messy(), freq_weights="k"), "frequency weight")


def test_a_summary_counts_each_cell_by_its_size():
    cells = pd.DataFrame({"x": [0.0, 1, 5], "y": [1.0, 3, 4], "n": [10, 4, 6]})
    fits = [
        MultivariateGLM.from_summary(f"y ~ {c}", cells, nobs="n", cov=1).fit()
        for c in ("I(x - x.mean())", "I(x - 1.7)")
    ]
    close(fits[0].params, fits[1].params)


@pytest.mark.parametrize("code", ["u.shift(1)", "I(u - u.mean())", "center(u)", "C(k.astype(str) == '2')"])
def test_long_data_give_the_answer_of_the_wide_table(code):
    wide = messy().sort_index().rename_axis("id").reset_index()
    long = wide.melt(["id", "u", "k"], ["y1", "y2", "y3"], "time", "y").dropna(subset="y")
    res = MultivariateGLM.from_long(f"y ~ {code}", long, subject="id", within="time").fit()
    close(res.params, fit(code, wide).params)


def test_chunks_give_the_answer_of_the_whole():
    data, right = messy(), "u.fillna(0) + C(k.astype(str)) + I(flag + other) + date.dt.month"
    chunks = [data[:1], data[1:30], data[30:]]
    close(
        MultivariateGLM.from_chunks(f"y1 + y2 + y3 ~ {right}", chunks).fit().params, fit(right, data).params
    )


def test_kept_rows_may_lack_a_computed_response():
    data = messy().assign(y2=lambda d: d.y2.mask(d.k == 1))
    model = MultivariateGLM.from_formula("np.exp(y1) + center(y2) ~ center(u)", data, missing="keep")
    kept = data.dropna(subset="u").dropna(subset=["y1", "y2"], how="all")
    close(model.endog, np.column_stack([np.exp(kept.y1), kept.y2 - kept.y2.mean()]))
    close(model.exog[:, 1], kept.u - kept.u.mean())


@pytest.mark.parametrize("code", ["u.fillna(0)", "ROOTS[k]", "x.shift(1)"])
def test_a_covariate_with_no_value_at_its_columns_mean_is_held_at_its_own(code):
    data = messy()
    ready = data.assign(v=eval(code, globals(), dict(data.items())))
    means = (fit(f"a + {right}", ready).marginal_means("a").table["mean"] for right in (code, "v"))
    close(*means)
