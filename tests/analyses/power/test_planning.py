"""Power and sample size, against studies simulated row by row."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats
from support import close, fit, said, sample

from mvglm import MultivariateGLM, MvglmError, SingularCovarianceError, distributions
from mvglm.distributions.approximate import STATISTICS, f_test

STUDIES = 12_000  # with the package's own simulation, 0.02 is nearly four standard errors


def plan(means, sizes, cov, **options):
    cells = pd.DataFrame(np.array(means, float)).add_prefix("y")
    formula = " + ".join(cells) + (" ~ group" if len(cells) > 1 else " ~ 1")
    cells["group"] = [f"g{i}" for i in range(len(cells))]
    return MultivariateGLM.from_summary(formula, cells, nobs=sizes, cov=cov, **options).fit()


def simulate(means, sizes, cov, M):
    """H and E of many one-way studies: for the groups, or with one group for its mean."""
    X = np.eye(len(sizes)).repeat(sizes, axis=0)
    noise = np.random.default_rng(1).normal(size=(STUDIES, len(X), len(cov))) @ np.linalg.cholesky(cov).T
    Y = (X @ means + noise) @ M
    fitted = X @ (np.linalg.pinv(X) @ Y)
    effect = fitted - (len(sizes) > 1) * Y.mean(axis=1, keepdims=True)
    H, E = (part.transpose(0, 2, 1) @ part for part in (effect, Y - fitted))
    return H, E, max(len(sizes) - 1, 1), len(X) - len(sizes)


def multivariate_rates(H, E, h, e):
    p, white = H.shape[1], np.linalg.inv(np.linalg.cholesky(E))
    roots = np.linalg.eigvalsh(white @ H @ white.transpose(0, 2, 1))[:, ::-1][:, : min(p, h)]
    tests = [f_test(statistic, roots, p, h, e)[1:] for statistic in STATISTICS[:3]]
    rates = [(stats.f.sf(*test) < 0.05).mean() for test in tests]
    return [*rates, (roots[:, 0] > distributions.roy(p, h, e).isf(0.05)).mean()]


def univariate_rates(H, E, h, e):
    k, trace = H.shape[1], np.einsum("nii->n", E)
    F, gg = np.einsum("nii->n", H) / h / (trace / e), trace**2 / (k * (E**2).sum(axis=(1, 2)))
    hf = np.minimum(((e + 1) * k * gg - 2) / (k * (e - k * gg)), 1)
    return [(stats.f.sf(F, h * k * epsilon, e * k * epsilon) < 0.05).mean() for epsilon in (1, gg, hf, 1 / k)]


def serial(p, rho):
    return linalg.toeplitz(rho ** np.arange(p))


@pytest.mark.parametrize(
    ("means", "sizes"),
    [
        pytest.param([[0, 0, 0], [1, 0.5, 0]], [5, 9], id="one root"),
        pytest.param(np.outer([0, 1, 2, 3], [1, 0, 0, 0]), [3, 3, 3, 3], id="small, concentrated"),
        pytest.param(1.6 * np.eye(4), [3, 3, 3, 3], id="small, diffuse"),
        pytest.param(0.8 * np.eye(3, 5), [4, 8, 16], id="unequal groups"),
        pytest.param(np.outer([0, 0, 0, 0, 1, 2], [1, 1]), [3] * 6, id="more groups than responses"),
    ],
)
def test_multivariate_power_against_raw_data(means, sizes):
    p = np.shape(means)[1]
    found = plan(means, np.multiply(sizes, 7), serial(p, 0.5)).power(nobs=sum(sizes))
    expected = multivariate_rates(*simulate(means, sizes, serial(p, 0.5), np.eye(p)))
    close(found.table.power, expected, rtol=0, atol=0.02)


@pytest.mark.parametrize(
    ("term", "means", "sizes", "cov"),
    [
        ("time", [[0, 0.4, 0.8, 1.2]], [8], np.eye(4)),
        ("time", [[0, 0, 0, 0, 5]], [7], np.diag([1, 1, 1, 1, 40])),
        ("time", [[4, 0, 0, 0, 0]], [7], np.diag([1, 1, 1, 1, 40])),
        ("group:time", np.outer([0, 1, 2], np.arange(5) / 7), [4, 5, 6], serial(5, 0.9)),
    ],
    ids=["spherical", "along the long axis", "across it", "interaction"],
)
def test_within_power_against_raw_data(term, means, sizes, cov):
    found = plan(means, sizes, cov, within={"time": len(cov)}).power(term)
    studies = simulate(means, sizes, cov, linalg.helmert(len(cov)).T)
    close(found.table.power, multivariate_rates(*studies) + univariate_rates(*studies), rtol=0, atol=0.02)
    assert list(found.table.index[4:]) == ["uncorrected", "greenhouse_geisser", "huynh_feldt", "lower_bound"]


def test_fewer_subjects_than_levels_leave_the_univariate_tests():
    means, cov = [np.arange(8) / 4], serial(8, 0.7)
    found = plan(means, [20], cov, within={"time": 8}).power(nobs=5)
    expected = univariate_rates(*simulate(means, [5], cov, linalg.helmert(8).T))
    close(found.table.power, [np.nan] * 4 + expected, rtol=0, atol=0.02)
    assert said(found, "at least 8 cases")


def test_one_response_in_two_groups_is_the_t_test():
    found = plan([[0], [0.5]], [10, 10], 1).sample_size().table
    critical, shift = stats.t.isf(0.025, 126), 0.5 * np.sqrt(128) / 2
    close(found, [[128, stats.nct.sf(critical, 126, shift) + stats.nct.sf(critical, 126, -shift)]] * 4, 1e-7)


@pytest.mark.parametrize("typ", [1, 3])
def test_more_cases_repeat_the_design(typ):
    res = fit()
    F = res.manova(typ)["b"].table.F["wilks"]
    shift, df = 2 * res.df_resid * F * 3 / (res.df_resid - 2), 144 - 7 - 2
    expected = stats.ncf.sf(stats.f.isf(1e-6, 3, df), 3, df, shift)
    close(res.power("b", nobs=144, alpha=1e-6, typ=typ).table.power, [expected] * 4, 1e-7)


def test_sample_size_is_where_power_crosses_the_target():
    res = plan(np.eye(3), [5, 5, 5], serial(3, 0.3), within={"time": 3})
    table = res.sample_size("time:group", power=0.9).table
    for name in ("pillai", "greenhouse_geisser"):
        n = table.nobs[name]
        short, reached = (res.power("group:time", nobs=size).table.power[name] for size in (n - 1, n))
        assert short < 0.9 <= reached == table.power[name]


def test_between_terms_and_several_measures():
    res = fit("b", left="y1 + y2 + y3 + z", within={"time": 2}, measures=["m", "k"])
    alone = fit("b", left="y3 + z", within={"time": 2})
    for term in ("b", "b:time"):
        close(res.power(term).table.power["lower_bound (k)"], alone.power(term).table.power["wilks"])
    close(alone.power("b").table.power[:4], fit("b", left="I(y3 + z)").power().table.power)


def test_offsets_units_and_frequency_weights_change_nothing():
    data = sample().assign(n=np.arange(72) % 3 + 1)
    moved = data.assign(y1=data.y1 + 1e12, y2=data.y2 * 1e-90, x=data.x + 1e12)
    repeated = fit(data=data.loc[data.index.repeat(data.n)])
    close(fit(data=moved, freq_weights="n").power("a", nobs=30).table, repeated.power("a", nobs=30).table)


def test_extreme_effects():
    close(plan([[0], [1e9]], [5, 5], 1).sample_size().table, [[3, 1]] * 4)
    n = plan([[0], [1e-3]], [5, 5], 1).sample_size().table.nobs["wilks"]
    close(n, (2e3 * (stats.norm.isf(0.025) + stats.norm.ppf(0.8))) ** 2, rtol=1e-5)
    with pytest.raises(MvglmError, match="too small"):
        plan([[0], [1e-6]], [5, 5], 1).sample_size()


def test_a_zero_effect():
    res = plan([[0.1, 0.7], [0.1, 0.7]], [5, 8], np.eye(2))
    close(res.power().table.power, [0.05] * 4)
    assert said(res.power(), "is 0")
    with pytest.raises(MvglmError, match="is 0, so no number of cases"):
        res.sample_size()


def test_a_singular_covariance():
    with pytest.raises(SingularCovarianceError, match="y2 does not vary"):
        fit("a", sample().assign(y2=0.1)).power()
    found = fit("1", sample().head(3), "y1 + y2 + y3 + z", within={"time": 4}).power(nobs=20)
    assert found.table.power.isna().tolist() == [True] * 4 + [False] * 4 and said(found, "singular")


def test_bad_requests():
    res = fit("a", within={"time": 3})
    for call, message in [
        (lambda: res.power(), "several terms.*'a:time'"),
        (lambda: res.power("tme"), "Did you mean 'time'"),
        (lambda: res.power("a", nobs=3), "from 4 to"),
        (lambda: res.power("a", nobs=20.5), "whole number"),
        (lambda: res.power("a", alpha=5), "between 0 and 1"),
        (lambda: res.sample_size("a", power=1), "between 0 and 1"),
        (lambda: res.sample_size("a", power=0.04), "exceed alpha"),
    ]:
        with pytest.raises(MvglmError, match=message):
            call()


def additive_plan(nobs, cov, interaction=0.0):
    cells = pd.DataFrame({"a": list("ppqq"), "b": list("uvuv"), "y1": [0, 0.2, 0.6, 0.8], "y2": 0.0})
    cells["y2"] += interaction * np.array([1, -1, -1, 1])
    return MultivariateGLM.from_summary("y1 + y2 ~ a + b", cells, nobs=nobs, cov=cov).fit()


@pytest.mark.parametrize("size", [1, 2, 7, 1000])
@pytest.mark.parametrize("interaction", [0, 0.5])
def test_a_plan_has_the_covariance_that_it_was_given(size, interaction):
    found = additive_plan([size] * 4, np.eye(2), interaction).power("a", nobs=80)
    expected = stats.ncf.sf(stats.f.isf(0.05, 2, 76), 2, 76, 80 * 0.3**2)
    close(found.table.power, [expected] * 4, 1e-7)
    assert said(found, "does not reproduce") == bool(interaction)


def test_covariances_by_cell_are_averaged_by_the_allocation():
    shares, scales = np.array([1, 2, 3, 4]), np.array([1, 2, 1, 4])
    pooled = additive_plan(shares * 50, np.eye(2) * (shares @ scales) / 10).sample_size("a").table
    for size in (1, 3):
        close(additive_plan(shares * size, [np.eye(2) * s for s in scales]).sample_size("a").table, pooled)


def test_a_plan_with_fewer_cases_than_responses():
    small, large = (plan(np.eye(2, 6), [n, n], serial(6, 0.5), within={"t": 6}) for n in (2, 90))
    close(small.power("group:t", nobs=30).table, large.power("group:t", nobs=30).table, 1e-6)


@pytest.mark.parametrize("size", [2, 40])
def test_a_plan_with_a_covariate_that_varies_within_cells(size):
    """x explains 36% of the variance of y."""
    cells = pd.DataFrame({"g": list("pq"), "x": 0.0, "y": [0, 0.5]})
    cov = pd.DataFrame([[1, 0.6], [0.6, 1]], ["x", "y"], ["x", "y"])
    res = MultivariateGLM.from_summary("y ~ g + x", cells, nobs=[size] * 2, cov=cov).fit()
    for term, explained in [("g", 0.25**2), ("x", 0.36)]:
        expected = stats.ncf.sf(stats.f.isf(0.05, 1, 17), 1, 17, 20 * explained / 0.64)
        close(res.power(term, nobs=20).table.power, [expected] * 4, 1e-7)


def test_a_plan_with_a_numeric_dose_leaves_lack_of_fit_out_of_the_error():
    cells = pd.DataFrame({"dose": [0, 1, 2], "y": [0, 3, 1]})
    res = MultivariateGLM.from_summary("y ~ dose", cells, nobs=[4] * 3, cov=[[1]]).fit()
    expected = stats.ncf.sf(stats.f.isf(0.05, 1, 28), 1, 28, 30 * 0.5**2 * 2 / 3)
    close(res.power(nobs=30).table.power, [expected] * 4, 1e-7)


def test_a_saved_plan_is_the_same_plan():
    res = additive_plan([2] * 4, np.eye(2))
    close(pickle.loads(pickle.dumps(res)).sample_size("a").table, res.sample_size("a").table)


def test_a_within_effect_says_where_the_covariate_is_held():
    res = fit("a + z", within={"time": 3})
    assert said(res.power("time"), "z = 0") and said(res.sample_size("time"), "z = 0")
