"""Box's M and the test of compound symmetry."""

import numpy as np
import pandas as pd
import patsy
import pytest
from scipy import stats
from support import YS, close, fit, said, sample

from mvglm import DataError, MultivariateGLM, MvglmError, MvglmWarning, SingularCovarianceError, datasets
from mvglm.analyses.checks.box_m import saddlepoint_pvalue
from mvglm.distributions.simulation import wishart_triangles


def published(name, rhs):
    cells = datasets.load(name)
    left = " + ".join(cells.columns[cells.columns.get_loc("n") + 1 :])
    return MultivariateGLM.from_summary(f"{left} ~ {rhs}", cells, nobs="n", cov=cells.attrs["cov"]).fit()


def test_compound_symmetry_of_greenhouse_and_geissers_mothers():
    """They print M = 81.956 and 80.4, from determinants that are a little off those of their own S."""
    found = published("mothers", "group").compound_symmetry()
    S = np.array(datasets.load("mothers").attrs["cov"])
    symmetric = np.where(np.eye(6), S.diagonal().mean(), S[np.triu_indices(6, 1)].mean())
    close(found.M, 123 * np.log(np.linalg.det(symmetric) / np.linalg.det(S)))
    assert (round(81.956 * found.statistic / found.M, 1), found.df) == (80.4, 19)


def test_box_m_of_one_response_has_bartletts_statistic():
    data = sample()
    groups = [rows.y1 for _, rows in data.groupby("a")]
    found = fit("a", left="y1").box_m()
    correction = found.M / stats.bartlett(*groups).statistic - 1
    close(found.statistic, found.M * (1 - correction))


@pytest.mark.parametrize(("p", "sizes"), [(1, [4, 5, 6]), (2, [6, 6]), (3, [8, 9, 10, 12])])
def test_boxs_f_is_accurate_in_small_cells(p, sizes):
    """Both branches of the F form, against Wishart draws. The standard error is at most 0.0016."""
    data = sample().head(sum(sizes)).copy()
    data["g"] = np.repeat(list("abcd")[: len(sizes)], sizes)
    found = fit("g", data, " + ".join(YS[:p])).box_m().table.iloc[0]
    rng, dfs = np.random.default_rng(0), np.array(sizes) - 1
    rows = [rng.normal(size=(100_000, df, p)) for df in dfs]
    scatters = [x.transpose(0, 2, 1) @ x for x in rows]
    M = dfs.sum() * np.linalg.slogdet(sum(scatters) / dfs.sum())[1]
    M -= sum(df * np.linalg.slogdet(scatter / df)[1] for df, scatter in zip(dfs, scatters, strict=True))
    close(found.pvalue_f, (M >= found.M).mean(), rtol=0, atol=0.005)


def test_the_f_of_compound_symmetry_against_wishart_draws():
    found = fit("1", sample().head(10)).compound_symmetry().table.iloc[0]
    x = np.random.default_rng(0).normal(size=(100_000, 9, 3))
    S = x.transpose(0, 2, 1) @ x
    variance = np.einsum("nii->n", S) / 3
    covariance = (S.sum(axis=(1, 2)) - 3 * variance) / 6
    M = 9 * np.log((variance + 2 * covariance) * (variance - covariance) ** 2 / np.linalg.det(S))
    close(found.pvalue_f, (M >= found.M).mean(), rtol=0, atol=0.005)


@pytest.mark.parametrize("by", [None, "a", ["b", "a"]])
def test_summaries_and_chunks_agree_with_rows(by):
    data, formula = sample(), "y1 + y2 + y3 ~ a + b"
    cells = data.groupby(["a", "b"])[YS]
    summary = MultivariateGLM.from_summary(
        formula, cells.mean().reset_index(), nobs=cells.size().to_numpy(), cov=[c.cov() for _, c in cells]
    )
    chunks = MultivariateGLM.from_chunks(formula, [data[:30], data[30:]])
    for model in (summary, chunks):
        close(model.fit().box_m(by).table, fit("a + b").box_m(by).table)


def test_weights():
    data = sample().assign(n=np.arange(72) % 3 + 1, w=7.0)
    repeated = fit("a", data.loc[data.index.repeat(data.n)])
    weighted = fit("a", data, freq_weights="n", weights="w")
    close(weighted.box_m().table, repeated.box_m().table)
    close(weighted.compound_symmetry().table, repeated.compound_symmetry().table)


def test_offsets_and_units_change_nothing():
    data = sample()
    close(fit("a", data.assign(y1=data.y1 + 1e12, y2=data.y2 * 1e-90)).box_m().table, fit("a").box_m().table)
    moved = data.assign(**{y: (data[y] + 1e12) * 2.0**200 for y in YS})
    close(fit("a", moved).compound_symmetry().table, fit("a").compound_symmetry().table)


def test_each_measure_has_its_own_symmetry():
    both = fit("a", left="y1 + y2 + y3 + z", within={"time": 2}, measures=["m", "k"])
    close(both.compound_symmetry(measure="k").table, fit("a", left="y3 + z").compound_symmetry().table)
    with pytest.raises(MvglmError, match="several measures"):
        both.compound_symmetry()


def test_a_small_or_singular_cell_is_named():
    data = sample()
    with pytest.raises(SingularCovarianceError, match=r"\(a=a1\) has 3"):
        fit("a", data.drop(data.index[data.a == "a1"][3:])).box_m()
    with pytest.raises(SingularCovarianceError, match=r"\(a=a2\), y2 does not vary"):
        fit("a", data.assign(y2=data.y2.where(data.a != "a2", 0.1))).box_m()
    with pytest.raises(SingularCovarianceError, match=r"\(a=a3\), y1, y2 are linearly dependent"):
        fit("a", data.assign(y2=data.y2.where(data.a != "a3", data.y1 / 3))).box_m()


def test_bad_requests():
    with pytest.raises(DataError, match="a covariance for each cell"):
        published("mothers", "group").box_m()
    with pytest.raises(MvglmError, match="has none"):
        fit("x").box_m()
    for by, message in [
        ("x", "covariate"),
        ("d", "Unknown factor"),
        (3, "name of a factor"),
        ([], "at least one"),
    ]:
        with pytest.raises(MvglmError, match=message):
            fit().box_m(by)
    with pytest.raises(DataError, match="two responses"):
        fit(left="y1").compound_symmetry()
    with pytest.raises(SingularCovarianceError):
        fit("1", sample().head(3)).compound_symmetry()


def test_by_may_name_a_term():
    res = fit("a * b * c", left="y1")
    close(res.box_m("b:a").table, res.box_m(["a", "b"]).table)


@pytest.mark.parametrize("rhs", ["a + x", "a * x", "a + b + x * z", "a + b * x"])
def test_with_covariates_it_tests_the_residuals(rhs):
    data = sample()
    res, X = fit(rhs, data), patsy.dmatrix(rhs, data)
    scatters, dfs = [], []
    for level in ("a1", "a2", "a3"):
        rows = np.eye(72)[data.a == level]
        deviations = (rows - rows.mean(axis=0)) @ (np.eye(72) - X @ np.linalg.pinv(X))
        residuals = deviations @ data[YS].to_numpy()
        scatters.append(residuals.T @ residuals)
        dfs.append((deviations**2).sum())
    M = sum(dfs) * np.linalg.slogdet(sum(scatters) / sum(dfs))[1]
    M -= sum(df * np.linalg.slogdet(scatter / df)[1] for df, scatter in zip(dfs, scatters, strict=True))
    close(res.box_m("a").M, M, rtol=1e-7)
    assert said(res.box_m("a"), "residuals", "adjusted for x")


def test_the_spread_of_a_covariate_plays_no_part():
    data = sample().assign(x=lambda data: data.x * np.where(data.a == "a1", 4, 1), w=np.arange(72) % 3 + 1)
    steep = data.assign(y1=data.y1 + 50 * data.x, x=data.x + 1e9)
    close(fit("a + x", steep, weights="w").box_m().table, fit("a + x", data, weights="w").box_m().table, 1e-7)


def test_the_errors_of_chunks_summaries_and_a_fit_without_rows():
    data, formula = sample(), "y1 + y2 + y3 ~ a + x"
    cells = data.groupby("a")[["x", *YS]]
    summary = MultivariateGLM.from_summary(
        formula, cells.mean().reset_index(), nobs=cells.size().to_numpy(), cov=[c.cov() for _, c in cells]
    )
    bare = fit("a + x")
    bare.remove_data()
    for res in (summary.fit(), MultivariateGLM.from_chunks(formula, [data[:30], data[30:]]).fit(), bare):
        close(res.box_m().table, fit("a + x").box_m().table, rtol=1e-7)


@pytest.mark.parametrize(("p", "dfs"), [(6, [6, 6]), (3, [3, 4, 20]), (2, [30, 40])])
def test_the_saddlepoint_against_wishart_draws(p, dfs):
    rng, dfs = np.random.default_rng(0), np.array(dfs, float)
    scatters = [t @ t.swapaxes(1, 2) for t in (wishart_triangles(rng, 20_000, p, int(df)) for df in dfs)]
    M = dfs.sum() * np.linalg.slogdet(sum(scatters) / dfs.sum())[1]
    M -= sum(df * np.linalg.slogdet(scatter / df)[1] for df, scatter in zip(dfs, scatters, strict=True))
    for value in (0, M.mean(), *np.quantile(M, [0.1, 0.95]), 1e4):
        tail = (value <= M).mean()
        close(
            saddlepoint_pvalue(value, dfs, p), tail, rtol=0, atol=4 * np.sqrt(tail * (1 - tail) / 2e4) + 1e-9
        )


@pytest.mark.parametrize(("size", "advice"), [(15, "Read pvalue_f"), (12, "saddlepoint")])
def test_a_chi_square_that_fails_is_warned_of(size, advice):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(3 * size, 10))).add_prefix("y")
    res = fit("g", data.assign(g=list("pqr") * size), " + ".join(data))
    with pytest.warns(MvglmWarning, match=advice):
        assert said(res.box_m(), advice)
    assert said(res.diagnostics(), "saddlepoint") == (advice == "saddlepoint")
