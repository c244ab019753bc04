"""The tests of normality."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial import distance
from support import YS, close, fit, said, sample

from mvglm import DataError, MultivariateGLM
from mvglm.analyses.checks import normality

HZ = ("henze_zirkler", "all")


def of_array(Y):
    return MultivariateGLM(Y, np.ones((len(Y), 1))).fit().normality()


def test_henze_zirkler_is_a_distance_between_characteristic_functions():
    """For one response, integrate its definition."""
    res = fit(left="y1")
    z = stats.zscore(res.resid.y1.to_numpy())
    beta = (3 * len(z) / 4) ** (1 / 5) / 2**0.5
    t, step = np.linspace(-20, 20, 4001, retstep=True)
    gap = np.abs(np.exp(1j * np.outer(t, z)).mean(axis=1) - np.exp(-(t**2) / 2)) ** 2
    close(res.normality().table.loc[HZ, "statistic"], len(z) * gap @ stats.norm.pdf(t, scale=beta) * step)


def test_henze_zirkler_against_its_direct_formula():
    res = fit(data=sample(n=700))
    R = res.resid.to_numpy()
    (n, p), inverse = R.shape, np.linalg.inv(R.T @ R / len(R))
    b2 = ((2 * p + 1) * n / 4) ** (2 / (p + 4)) / 2
    pairs = distance.cdist(R, R, "mahalanobis", VI=inverse) ** 2
    own = np.einsum("ij,jk,ik->i", R, inverse, R)
    gap = np.exp(-b2 / 2 * pairs).mean() + (1 + 2 * b2) ** (-p / 2)
    gap -= 2 * (1 + b2) ** (-p / 2) * np.exp(-b2 * own / (2 + 2 * b2)).mean()
    close(res.normality().table.loc[HZ, "statistic"], n * gap)


def test_henze_zirkler_is_near_its_level():
    """Its lognormal law is only an approximation."""
    samples = np.random.default_rng(0).normal(size=(2000, 60, 4))
    pvalues = np.array([normality._henze_zirkler(rows)[3] for rows in samples])
    close((pvalues < 0.05).mean(), 0.05, rtol=0, atol=0.025)


@pytest.mark.parametrize("n", [20, 60])
def test_skewness_by_either_route(n):
    Y = np.random.default_rng(0).exponential(size=(n, 6))
    R = Y - Y.mean(axis=0)
    close(of_array(Y).table["value"].iloc[0], ((R @ np.linalg.solve(R.T @ R / n, R.T)) ** 3).mean())


@pytest.mark.parametrize("most", [3, 200], ids=["whole", "sampled"])
def test_frequency_weights_are_repeated_rows_in_any_order(most):
    data = sample().assign(n=np.random.default_rng(0).integers(1, most + 1, 72))
    repeated = data.loc[data.index.repeat(data.n)].sample(frac=1, random_state=0)
    found = fit(data=data, freq_weights="n").normality()
    close(found.table, fit(data=repeated).normality().table, rtol=1e-5)
    assert said(found, "sample of 5,000") == (most == 200)


def test_the_sample_of_tied_rows_does_not_depend_on_their_order():
    grid = pd.DataFrame(np.indices((4, 4, 4)).reshape(3, -1).T.repeat(100, axis=0) / 10, columns=YS)
    shuffled = grid.sample(frac=1, random_state=0)
    close(fit("1", shuffled).normality().table, fit("1", grid).normality().table, rtol=1e-5)


def test_the_sample_is_a_fair_one():
    """Evenly spaced ranks would look more normal than any real sample, and never reject."""
    rng = np.random.default_rng(0)
    pvalues = [normality._shapiro_wilk(rng.normal(size=6000), np.ones(6000), 0)[3] for _ in range(100)]
    assert 0.35 < np.mean(pvalues) < 0.65


def test_precision_weights_scale_the_residuals():
    data = sample().assign(w=np.arange(72) % 5 + 0.5)
    res = fit(data=data, weights="w")
    scaled = of_array(res.resid.mul(data.w**0.5, axis=0))
    close(res.normality().table.value, scaled.table.value, rtol=1e-5)


def test_offsets_and_units_change_nothing():
    data = sample()
    moved = data.assign(y1=data.y1 + 1e12, y2=data.y2 * 1e-90, y3=data.y3 * 1e90)
    close(fit(data=moved).normality().table, fit().normality().table, rtol=1e-5)


def test_what_cannot_be_tested_is_nan_with_a_note():
    found = fit(data=sample().assign(y2=0.1)).normality()
    assert found.table.pvalue.notna().tolist() == [False, False, False, True, False, True]
    assert said(found, "No Mardia", "y2 does not vary") and said(found, "No Shapiro-Wilk", "y2")
    assert said(fit("1", sample().head(4)).normality(), "more than 3 error df")
    for shape in [(200, 21), (30, 15)]:
        found = of_array(np.random.default_rng(0).normal(size=shape))
        assert found.table.index[found.table.pvalue.isna()].tolist() == [HZ]
        assert said(found, "No Henze-Zirkler")


def test_it_needs_the_rows():
    with pytest.raises(DataError, match="needs the rows"):
        MultivariateGLM.from_chunks("y1 + y2 ~ a", [sample()]).fit().normality()
