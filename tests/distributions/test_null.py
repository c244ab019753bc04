"""The four distributions behave as frozen scipy distributions do."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from mvglm import MvglmError, distributions
from mvglm.distributions.laws import exact_pvalue

pytestmark = pytest.mark.parametrize("statistic", ["wilks", "pillai", "hotelling", "roy"])


@pytest.fixture(params=[(3, 1, 8), (3, 2, 10), (4, 6, 5)], ids=str)
def distribution(request, statistic):
    return getattr(distributions, statistic)(*request.param)


def test_the_ends_of_the_support_and_beyond(distribution):
    low, high = distribution.support()
    points = [-np.inf, -1, low, high, high + 1, np.inf, np.nan]
    assert_array_equal(distribution.cdf(points), [0, 0, 0, 1, 1, 1, np.nan])
    assert_array_equal(distribution.sf(points), [1, 1, 1, 0, 0, 0, np.nan])
    assert_array_equal(distribution.ppf([0, 1, -0.1, 1.1, np.nan]), [low, high, np.nan, np.nan, np.nan])
    assert_array_equal(distribution.isf([0, 1]), [high, low])


def test_monotone_over_the_whole_range_of_doubles(distribution):
    high = distribution.support()[1]
    small = np.array([5e-324, 1e-300, 1e-120, 1e-60, 1e-20, 1e-5, 0.1, 0.3])
    points = np.append(small, 1 / small[:0:-1] if np.isinf(high) else high - np.append(small[:4:-1], 1e-15))
    cdf, sf = distribution.cdf(points), distribution.sf(points)
    assert (np.diff(cdf) >= 0).all() and (np.diff(sf) <= 0).all()
    assert cdf[0] >= 0 and sf[-1] >= 0
    assert_allclose(cdf + sf, 1, rtol=1e-14)


def test_quantiles_invert_the_tails(distribution):
    assert_allclose(distribution.cdf(distribution.ppf([1e-12, 0.7])), [1e-12, 0.7], rtol=1e-6)
    assert_allclose(distribution.sf(distribution.isf(1e-4)), 1e-4, rtol=1e-6)


def test_shapes_are_kept(distribution):
    assert (
        isinstance(distribution.sf(0.5), float)
        and isinstance(distribution.isf(0), float)
        and isinstance(distribution.rvs(), float)
    )
    assert (
        distribution.cdf(np.full((2, 1), 0.5)).shape
        == distribution.ppf([[0], [1]]).shape
        == distribution.rvs((2, 1)).shape
        == (2, 1)
    )
    assert distribution.sf([]).shape == distribution.isf([]).shape == distribution.rvs(0).shape == (0,)


@pytest.mark.parametrize(
    "design", [(1, 3, 4), (2, 2, 2), (300, 3, 301), (3, 999, 20), (8, 8, 8), (6, 9, 10**6)]
)
def test_draws_follow_the_distribution(statistic, design):
    distribution, size = getattr(distributions, statistic)(*design), 8000
    ranks = np.array([80, 800, 4000, 7200, 7920])
    found = distribution.cdf(np.sort(distribution.rvs(size, rng=1))[ranks - 1])
    low, high = stats.beta(ranks, size + 1 - ranks).interval(0.9999)
    assert ((low < found) & (found < high)).all()


def test_seeds(statistic):
    distribution = getattr(distributions, statistic)(3, 2, 10)
    assert_array_equal(distribution.rvs(4, 7), distribution.rvs(size=4, random_state=7))
    assert_array_equal(*(distribution.rvs(4, random_state=np.random.RandomState(7)) for _ in range(2)))
    with pytest.raises(MvglmError, match="not both"):
        distribution.rvs(4, rng=1, random_state=1)


def test_the_pvalue_from_roots_is_the_tail_of_the_value(statistic):
    roots, distribution = np.array([1.5, 0.25, 0]), getattr(distributions, statistic)(3, 4, 20)
    value = {"wilks": 0.32, "pillai": 0.8, "hotelling": 1.75, "roy": 1.5}[statistic]
    expected = distribution.cdf(value) if statistic == "wilks" else distribution.sf(value)
    assert_allclose(exact_pvalue(statistic, roots, 3, 4, 20), expected, rtol=1e-9)
    assert exact_pvalue(statistic, np.zeros(3), 3, 4, 20) == 1
    assert exact_pvalue(statistic, np.full(3, np.inf), 3, 4, 20) == 0
    assert np.isnan(exact_pvalue(statistic, np.full(3, np.nan), 3, 4, 20))


def test_a_distribution_pickles_and_names_itself(statistic):
    distribution = pickle.loads(pickle.dumps(getattr(distributions, statistic)(3, 2, 10)))
    assert repr(distribution) == f"{statistic}(p=3, df_hypothesis=2, df_error=10)"


@pytest.mark.parametrize(
    "design, message",
    [
        ((0, 2, 10), "p must be"),
        ((3, 0, 10), "df_hypothesis must be"),
        ((3, 2, 10.5), "df_error must be a whole number"),
        ((3, 2, 2), "df_error must be at least p"),
        ((1001, 1001, 5000), r"s = min\(p, df_hypothesis\) up to"),
        ((3, 100_001, 10), r"max\(p, df_hypothesis\) up to 100,000"),
        ((3, 2, 10**9 + 1), "df_error up to 1,000,000,000"),
    ],
)
def test_impossible_and_unsupported_designs_are_refused(statistic, design, message):
    with pytest.raises(MvglmError, match=message):
        getattr(distributions, statistic)(*design)


def test_a_pvalue_needs_all_the_roots(statistic):
    with pytest.raises(MvglmError, match="roots must hold"):
        exact_pvalue(statistic, np.ones(2), 3, 4, 20)


@pytest.mark.parametrize("value", ["large", None, np.array([1j])])
def test_a_value_must_be_a_number(statistic, value):
    with pytest.raises(MvglmError, match="x must be a number"):
        getattr(distributions, statistic)(3, 2, 10).sf(value)
