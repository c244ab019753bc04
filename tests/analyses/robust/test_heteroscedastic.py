"""The Welch–James test, against its definition and its special cases."""

import io
import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats
from statsmodels.stats.oneway import anova_oneway

from mvglm import DataError, MultivariateGLM, MvglmError, MvglmWarning, SingularCovarianceError

YS = ["y1", "y2", "y3"]
CROSSED = "y1 + y2 + y3 ~ a * b"
A, B = linalg.helmert(3), linalg.helmert(2)
CONTRASTS = {
    "Intercept": np.ones((1, 6)),
    "a": np.kron(A, np.ones(2)),
    "b": np.kron(np.ones(3), B),
    "a:b": np.kron(A, B),
}


def frame(sizes=(8, 14, 9, 20, 12, 7), seed=0):
    rng, cell = np.random.default_rng(seed), np.repeat(np.arange(6), sizes)
    errors = np.einsum("ij,ijk->ik", rng.normal(size=(len(cell), 3)), rng.normal(size=(6, 3, 3))[cell])
    data = pd.DataFrame(np.round(64 * errors) / 64, columns=YS)
    data[["a", "b"]] = np.array(list(itertools.product("pqr", "uv")))[cell]
    return data.assign(w=rng.uniform(0.5, 4, len(cell))).sample(frac=1, random_state=0)


def fit(formula, data, **options):
    return MultivariateGLM.from_formula(formula, data, **options).fit()


def figures(res, term=None):
    return res.heteroscedastic_test(term).table.iloc[0].tolist()


def johansen(samples, C, M=None, weights=None):
    """F, its df and its p-value, in the matrices of the definition."""
    p = samples[0].shape[1]
    weights = weights or [np.ones(len(Y)) for Y in samples]
    means = [w @ Y / w.sum() for Y, w in zip(samples, weights, strict=True)]
    V = linalg.block_diag(
        *(
            (Y - m).T * w @ (Y - m) / (len(Y) - 1) / w.sum()
            for Y, m, w in zip(samples, means, weights, strict=True)
        )
    )
    R = np.kron(C, np.eye(p) if M is None else M)
    q, d, inverse, total = len(R), R @ np.concatenate(means), np.linalg.inv(R @ V @ R.T), 0
    for Y, own in zip(samples, np.eye(len(samples)), strict=True):
        P = V @ R.T @ inverse @ R @ np.kron(np.diag(own), np.eye(p))
        total += (np.trace(P @ P) + np.trace(P) ** 2) / (len(Y) - 1) / 2
    F, df = d @ inverse @ d / (q + 2 * total - 6 * total / (q + 2)), q * (q + 2) / (3 * total)
    return [F, q, df, stats.f.sf(F, q, df)]


def cells(data, by=("a", "b"), columns=YS):
    return [group[columns].to_numpy() for _, group in data.groupby(list(by), observed=True)]


@pytest.mark.parametrize("term", CONTRASTS)
@pytest.mark.parametrize("weights", [None, "w"])
def test_against_the_definition(term, weights):
    data = frame()
    expected = johansen(cells(data), CONTRASTS[term], weights=weights and cells(data, columns="w"))
    assert figures(fit(CROSSED, data, weights=weights), term) == pytest.approx(expected, rel=1e-9)


def test_two_groups_are_welchs_t():
    data = frame()
    welch = stats.ttest_ind(*cells(data, "b", "y1"), equal_var=False)
    assert figures(fit("y1 ~ b", data)) == pytest.approx([welch.statistic**2, 1, welch.df, welch.pvalue])


def test_several_groups_are_welchs_anova():
    data = frame()
    welch = anova_oneway(cells(data, "a", "y1"), use_var="unequal")
    assert figures(fit("y1 ~ a", data)) == pytest.approx([welch.statistic, *welch.df, welch.pvalue])


def test_one_group_is_students_t():
    data = frame()
    assert figures(fit("y1 ~ 1", data), "Intercept")[3] == pytest.approx(stats.ttest_1samp(data.y1, 0).pvalue)


def test_without_an_intercept_the_means_are_tested_against_zero():
    data = frame()
    assert figures(fit("y1 + y2 + y3 ~ 0 + a", data)) == pytest.approx(johansen(cells(data, "a"), np.eye(3)))


def test_an_additive_model_keeps_the_cells_apart():
    data = frame()
    res = fit("y1 + y2 + y3 ~ a + b", data)
    assert figures(res, "a") == pytest.approx(johansen(cells(data), CONTRASTS["a"]))
    assert any("does not pool" in note for note in res.heteroscedastic_test("a").notes)


def test_an_empty_cell_and_a_small_cell_that_the_hypothesis_does_not_use():
    data = frame((8, 14, 9, 20, 1, 0)).astype({"a": "category"})
    expected = johansen(cells(data)[:4], np.array([[1, -1, -1, 1]]))
    assert figures(fit(CROSSED, data), "a:b") == pytest.approx(expected)


def test_a_nested_term():
    data = frame()
    expected = johansen(cells(data), np.kron(np.eye(3), B))
    assert figures(fit("y1 + y2 + y3 ~ a / b", data), "a:b") == pytest.approx(expected)


@pytest.mark.parametrize(("term", "between"), [("time", "Intercept"), ("time:a", "a"), ("a:b:time", "a:b")])
@pytest.mark.parametrize("offset", [0, 1e12])
def test_within_terms(term, between, offset):
    data = frame()
    expected = johansen(cells(data), CONTRASTS[between], np.diff(np.eye(3), axis=0))
    data[YS] += offset
    assert figures(fit(CROSSED, data, within={"time": 3}), term) == pytest.approx(expected, rel=1e-9)


def test_a_between_term_of_a_within_design_takes_all_the_responses():
    found = fit(CROSSED, frame(), within={"time": 3}).heteroscedastic_test("a")
    assert found.statistic == pytest.approx(figures(fit(CROSSED, frame()), "a")[0])
    assert any("all 3 responses at once" in note for note in found.notes)


def test_cells_whose_spreads_differ_a_millionfold():
    data = frame()
    data.loc[data.a == "p", "y1"] *= 1e6
    welch = anova_oneway(cells(data, "a", "y1"), use_var="unequal")
    assert figures(fit("y1 ~ a", data)) == pytest.approx([welch.statistic, *welch.df, welch.pvalue], rel=1e-8)


def summary(data, pooled=False):
    groups = data.groupby(["a", "b"])[YS]
    table = groups.mean().assign(n=groups.size()).reset_index()
    cov = np.eye(3) if pooled else [np.cov(Y.T) for Y in cells(data)][::-1]
    return MultivariateGLM.from_summary(CROSSED, table[::-1], nobs="n", cov=cov).fit()


@pytest.mark.parametrize("term", CONTRASTS)
def test_summaries_and_chunks_agree_with_the_rows(term):
    data = frame()
    chunked = MultivariateGLM.from_chunks(CROSSED, (data[i : i + 9] for i in range(0, len(data), 9))).fit()
    for res in (summary(data), chunked):
        assert figures(res, term) == pytest.approx(figures(fit(CROSSED, data), term), rel=1e-9)
        found, expected = (
            source.heteroscedastic_test(term, method="bootstrap", n_resamples=199, rng=0)
            for source in (res, fit(CROSSED, data))
        )
        assert found.statistic == figures(res, term)[0]
        assert found.pvalue == expected.pvalue


def test_the_bootstrap_against_resampling_whole_rows():
    data, rng = frame((3, 3, 4, 5, 3, 2), seed=1), np.random.default_rng(0)
    samples = cells(data, "a")
    roots = [np.linalg.cholesky(np.cov(Y.T)).T for Y in samples]
    resamples = [
        johansen([rng.normal(size=Y.shape) @ root for Y, root in zip(samples, roots, strict=True)], A)[0]
        for _ in range(1500)
    ]
    with pytest.warns(MvglmWarning, match="smallest cell has 5"):
        found = fit("y1 + y2 + y3 ~ a", data).heteroscedastic_test(method="bootstrap", rng=0)
    expected = np.mean(np.array(resamples) >= found.statistic)
    assert 0.05 < expected < 0.95
    assert abs(found.pvalue - expected) < 3 * np.sqrt(expected * (1 - expected) * (1 / 1500 + 1 / 9999))


def test_the_bootstrap_of_one_group_is_hotellings_exact_test():
    res = fit("y1 + y2 + y3 ~ 1", frame()[:7])
    exact = res.manova()["Intercept"].table.loc["wilks", "pvalue"]
    found = res.heteroscedastic_test("Intercept", method="bootstrap", rng=0)
    assert abs(found.pvalue - exact) < 4 * np.sqrt(exact * (1 - exact) / 9999)


def test_size_when_the_small_group_is_the_wide_one():
    rng, group, pvalues = np.random.default_rng(0), np.repeat(["p", "q"], [12, 40]), []
    for errors in rng.normal(size=(300, 52, 2)) * np.where(group == "p", 4, 1)[:, None]:
        res = fit("y1 + y2 ~ a", pd.DataFrame(errors, columns=YS[:2]).assign(a=group))
        bootstrap = res.heteroscedastic_test(method="bootstrap", n_resamples=39, rng=rng)
        pvalues.append([res.heteroscedastic_test().pvalue, bootstrap.pvalue])
    assert (np.array(pvalues) <= 0.1).mean(axis=0) == pytest.approx(0.1, abs=3 * np.sqrt(0.09 / 300))


def test_small_cells_get_a_note():
    for sizes, noted in [((12,) * 6, False), ((11,) + (12,) * 5, True)]:
        notes = fit(CROSSED, frame(sizes)).heteroscedastic_test("a").notes
        assert any("prefer method='bootstrap'" in note for note in notes) == noted


def test_refusals_name_their_cause():
    with pytest.raises(MvglmError, match="no covariate, but the model has 'w'"):
        fit(CROSSED + " + w", frame()).heteroscedastic_test("a")
    with pytest.raises(DataError, match=r"at least 4 cases.*\(a=q, b=u\) has 3"):
        fit(CROSSED, frame((8, 8, 3, 8, 8, 8))).heteroscedastic_test("a")
    with pytest.raises(DataError, match="a covariance for each cell"):
        summary(frame(), pooled=True).heteroscedastic_test("a")
    with pytest.raises(MvglmError, match="Unknown method 'james'"):
        fit(CROSSED, frame()).heteroscedastic_test("a", method="james")
    data = frame()
    data.loc[(data.a == "r") & (data.b == "u"), "y2"] = 0.1
    with pytest.raises(SingularCovarianceError, match=r"\(a=r, b=u\) has none.*y2 does not vary"):
        fit(CROSSED, data).heteroscedastic_test("a")


@pytest.mark.parametrize(
    ("smallest", "johansen", "bootstrap"),
    [(6, "fewer responses", "6 or fewer"), (7, "bootstrap", ""), (20, "", "")],
)
def test_cells_too_small_for_a_method_are_warned_of(smallest, johansen, bootstrap):
    sizes, rng = [smallest, 2 * smallest, 4 * smallest], np.random.default_rng(0)
    errors = rng.normal(size=(sum(sizes), 3)) * np.repeat([6, 2, 1], sizes)[:, None]
    res = fit("y1 + y2 + y3 ~ a", pd.DataFrame(errors, columns=YS).assign(a=np.repeat(list("pqr"), sizes)))
    for method, words in [("johansen", johansen), ("bootstrap", bootstrap)]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            notes = res.heteroscedastic_test(method=method, n_resamples=9).notes
        assert len(caught) == bool(words)
        assert all(words in str(warning.message) and str(warning.message) in notes for warning in caught)


def test_it_needs_no_rows():
    res, file = fit(CROSSED, frame(), weights="w"), io.BytesIO()
    expected = figures(res, "b")
    res.save(file, remove_data=True)
    res.remove_data()
    for bare in (res, type(res).load(io.BytesIO(file.getvalue()))):
        assert figures(bare, "b") == pytest.approx(expected, rel=1e-9)


def test_what_memory_cannot_hold_is_refused():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 100))).add_prefix("y")
    res = fit(" + ".join(data) + " ~ a", data.assign(a=[f"a{i % 200}" for i in range(400)]))
    with pytest.raises(MvglmError, match="GiB.*fewer responses"):
        res.heteroscedastic_test()
