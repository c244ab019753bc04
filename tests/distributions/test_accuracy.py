"""The error bounds of docs/exact.md, against reference values, closed forms and exact moments."""

import json
from pathlib import Path
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from mvglm import MvglmError, distributions
from mvglm.distributions.laws import exact_pvalue

CASES = json.loads((Path(__file__).parents[1] / "reference" / "null_distributions.json").read_text())["cases"]
STATISTICS = ["wilks", "pillai", "hotelling", "roy"]
BOUND = 1e-6  # on each tail, absolute and relative
SERIES_BOUND = 1e-5  # relative, for Pillai's trace with more than two roots


@pytest.mark.parametrize("statistic, p, h, e", sorted({tuple(case[:4]) for case in CASES}))
def test_both_tails_against_the_reference(statistic, p, h, e):
    values, cdf, sf = np.transpose([case[4:] for case in CASES if case[:4] == [statistic, p, h, e]])
    distribution = getattr(distributions, statistic)(p, h, e)
    found = np.array([distribution.cdf(values), distribution.sf(values)])
    assert_allclose(found, [cdf, sf], rtol=0, atol=BOUND)
    assert_allclose(found, [cdf, sf], rtol=SERIES_BOUND if statistic == "pillai" and min(p, h) > 2 else BOUND)


def mean_and_variance(distribution, low, high):
    """By integrating the upper tail between two points that hold all but a negligible share."""
    nodes, weights = np.polynomial.legendre.leggauss(48)
    above, weights = (high - low) * (nodes + 1) / 2, (high - low) * weights / 2
    tail = distribution.sf(low + above)
    mean = weights @ tail
    return low + mean, 2 * weights @ (above * tail) - mean**2


LARGE = [(4, 5, 10**6), (1000, 3, 1200), (4, 999, 200), (20, 20, 10**9), (20, 31, 90), (6, 10**5, 10**6)]


@pytest.mark.parametrize("p, h, e", [*LARGE, (300, 4, 300), (10, 10, 11), (2, 999, 10**6)])
def test_moments_of_pillai(p, h, e):
    n = e + h
    mean, variance = p * h / n, 2 * p * h * e * (n - p) / (n**2 * (n - 1) * (n + 2))
    low, high = max(mean - 7 * variance**0.5, 0), min(mean + 11 * variance**0.5, p, h)
    if e == p:  # then it is skewed the other way
        low = mean - 14 * variance**0.5
    assert_allclose(mean_and_variance(distributions.pillai(p, h, e), low, high), [mean, variance], rtol=BOUND)


@pytest.mark.parametrize("p, h, e", LARGE)
def test_moments_of_hotelling(p, h, e):
    d = e - p
    mean, variance = p * h / (d - 1), 2 * p * h * (e - 1) * (d + h - 1) / (d * (d - 1) ** 2 * (d - 3))
    low, high = max(mean - 7 * variance**0.5, 0), mean + 11 * variance**0.5
    assert_allclose(
        mean_and_variance(distributions.hotelling(p, h, e), low, high), [mean, variance], rtol=BOUND
    )


@pytest.mark.parametrize("p, h, e", [(3, 5, 3), (20, 20, 21), (1000, 4, 1003), (8, 999, 12)])
def test_a_huge_trace_is_one_huge_root(p, h, e):
    assert_allclose(
        distributions.hotelling(p, h, e).sf(1e40), distributions.roy(p, h, e).sf(1e40), rtol=BOUND
    )


def test_hotelling_drops_to_zero_where_it_cannot_follow_the_tail():
    distribution = distributions.hotelling(20, 1000, 520)
    tail = distribution.sf(np.linspace(30, 150, 300))
    assert (np.diff(tail) <= 0).all() and tail[-1] == 0
    assert 0 < tail[tail > 0].min() < 1e-30
    with pytest.raises(MvglmError, match="too small"):
        distribution.isf(1e-200)


@pytest.mark.parametrize(
    "p, h, e", [(2, 7, 2), (2, 999, 30), (2, 3, 10**6), (1000, 2, 1001), (2, 10**5, 10**9)]
)
def test_wilks_at_two_roots_is_an_f_test_of_its_square_root(p, h, e):
    df, df_denom = 2 * max(p, h), 2 * (e - p + 1)
    distribution = stats.beta(df / 2, df_denom / 2)  # of 1 − √Λ
    values = (
        1
        - np.array(
            [distribution.ppf(1e-9), distribution.ppf(0.3), distribution.isf(0.01), distribution.isf(1e-9)]
        )
    ) ** 2
    points = (1 - values) / (1 + np.sqrt(values))
    assert_allclose(distributions.wilks(p, h, e).cdf(values), distribution.sf(points), rtol=BOUND)
    assert_allclose(distributions.wilks(p, h, e).sf(values), distribution.cdf(points), rtol=BOUND)


@pytest.mark.parametrize("h, e", [(2, 2), (3, 4), (10, 30), (999, 3), (3, 10**6), (40, 10**6)])
def test_hotelling_with_two_responses_has_a_closed_form(h, e):
    distribution, tails = distributions.hotelling(2, h, e), np.array([0.999, 0.5, 0.01, 1e-10, 1e-40])
    u = distribution.isf(tails)
    log_factor = (
        special.gammaln(0.5) + special.gammaln((h + e - 1) / 2) - special.gammaln([h / 2, e / 2]).sum()
    )
    a, b, x = (h - 1) / 2, (e + 1) / 2, (u / (2 + u)) ** 2
    second = np.exp(log_factor - (e - 1) / 2 * np.log1p(u)) * special.betainc(a, b, x)
    assert_allclose(special.betainc(e, h - 1, 2 / (2 + u)) + second, tails, rtol=BOUND)


@pytest.mark.parametrize("p, h, e", [*LARGE, (200, 300, 10**5), (1000, 1000, 10**6)])
def test_moments_of_wilks(p, h, e):
    firsts = (e - np.arange(p)) / 2  # Λ is a product of Beta(first, h/2)
    with mpmath.workdps(30):
        mean, variance = (
            float(sum(mpmath.psi(k, a + h / 2) - mpmath.psi(k, a) for a in firsts)) * (-1) ** k
            for k in (0, 1)
        )
    wilks = distributions.wilks(p, h, e)
    distribution = SimpleNamespace(sf=lambda w: wilks.cdf(np.exp(-w)))  # of −ln Λ
    low, high = max(mean - 7 * variance**0.5, 0), mean + 11 * variance**0.5
    assert_allclose(mean_and_variance(distribution, low, high), [mean, variance], rtol=BOUND)


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("p, h, e", [(1, 1, 1), (1, 6, 30), (5, 1, 5), (300, 1, 10**4)])
@pytest.mark.parametrize("f", [1e-3, 1.0, 2.5])
def test_one_root_is_the_f_test(statistic, p, h, e, f):
    df, df_denom = p * h, e - p + 1
    found = exact_pvalue(statistic, np.array([f * df / df_denom]), p, h, e)
    assert_allclose(found, stats.f.sf(f, df, df_denom), rtol=1e-9)


def test_a_lambda_that_underflows_still_has_a_pvalue():
    # At p = h = e = 2, √Λ is Beta(1, 2), so the p-value is 2√Λ − Λ.
    assert_allclose(exact_pvalue("wilks", np.array([1e200, 1e200]), 2, 2, 2), 2e-200, rtol=BOUND)


def test_a_pillai_trace_that_rounds_to_s_still_has_a_pvalue():
    # At p = h and e = p, θ and 1 − θ have the same distribution.
    found = exact_pvalue("pillai", np.full(3, 1e20), 3, 3, 3)
    assert found > 0
    assert_allclose(found, distributions.pillai(3, 3, 3).cdf(3e-20), rtol=BOUND)
