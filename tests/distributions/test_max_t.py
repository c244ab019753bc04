"""The distributions behind simultaneous comparisons, against scipy, closed forms and direct integration."""

import numpy as np
import pytest
from scipy import integrate, special, stats
from support import close

from mvglm import distributions
from mvglm.distributions import max_t, multivariate_t, student
from mvglm.distributions.numerics import evaluate_smooth
from mvglm.distributions.roy_bound import RoyBound

T = np.array([0, 0.5, 2, 4, 6])


def each(df, like=T):
    return np.full(len(like), float(df))


@pytest.mark.parametrize("means, df", [(3, 1), (5, 2.5), (12, 588), (200, 10), (1400, 30)])
def test_the_studentised_range_is_scipys(means, df):
    close(max_t.all_pairs(means).sf(T, each(df)), stats.studentized_range.sf(T * 2**0.5, means, df), 0, 1e-10)


@pytest.mark.parametrize("df", [0.7, 3, 41.5, 1e4, np.inf])
def test_the_range_of_two_is_students_t_far_into_the_tail(df):
    t = np.array([0.1, 3, 12, 35])
    close(max_t.all_pairs(2).sf(t, each(df, t)), 2 * stats.t.sf(t, df), 1e-7, 0)


@pytest.mark.parametrize("t, df", [(12, 30), (300, 8), (9, 400)])
def test_the_far_tail_of_the_range_of_three(t, df):
    """Three standardised differences make a regular hexagon, so the tail is a mean over one angle."""
    tail = integrate.quad(lambda a: (1 + (t / np.cos(a)) ** 2 / df) ** (-df / 2), 0, np.pi / 6, epsabs=0)[0]
    close(max_t.all_pairs(3).sf(np.array([t], float), np.array([df], float)), [tail * 6 / np.pi], 1e-9, 0)


@pytest.mark.parametrize("largest", [max_t.all_pairs(7), RoyBound(3, 4), RoyBound(1, 4), RoyBound(3, 1)])
def test_quantiles_invert_tails_at_any_df(largest):
    df = np.array([3, 4.5, 17.25, 1000])
    close(largest.sf(largest.isf(0.01, df), df), each(0.01, df), 1e-8)


def test_many_values_are_as_accurate_as_few():
    largest, t, df = max_t.all_pairs(25), np.linspace(0, 30, 1000), np.linspace(2, 90, 1000)
    close(largest.sf(t, each(40, t))[::37], largest.sf(t[::37], each(40, t[::37])), 1e-9, 0)
    close(largest.isf(0.05, df)[::37], largest.isf(0.05, df[::37]))
    close(RoyBound(2, 9).sf(t, each(40, t))[::37], distributions.roy(2, 9, 40).sf(t[::37] ** 2 / 40), 1e-8, 0)


def test_interpolation_gives_way_at_a_kink():
    x = np.linspace(-1, 2, 999)
    close(evaluate_smooth(np.abs, x), np.abs(x))


def test_independent_normals_give_sidaks_bound():
    expected = 1 - (1 - 2 * stats.norm.sf(T)) ** 4
    close(multivariate_t.correlated(np.eye(4)).sf(T, each(np.inf)), expected, 1e-6)


def test_singular_correlations_of_all_pairs_give_the_range():
    first, second = np.triu_indices(4, 1)
    pairs = np.eye(4)[first] - np.eye(4)[second]
    largest = multivariate_t.correlated(pairs @ pairs.T / 2)
    close(largest.sf(T, each(9)), max_t.all_pairs(4).sf(T, each(9)), 0, 1e-4)
    assert 0 < largest.error < 1e-4


@pytest.mark.parametrize("df", [1, 7.5, 300])
def test_limits_of_the_noncentrality_cut_off_their_tails(df):
    t = np.array([-40, -2, 0, 1, 8, 1e5])
    lower, upper = student.noncentrality_limits(t, each(df, t), 0.1)
    deviations = np.sqrt(stats.chi2.ppf((np.arange(20_000) + 0.5) / 20_000, df) / df)
    for limits, tail in ((lower, 0.05), (upper, 0.95)):
        close(special.ndtr(limits[:, None] - np.outer(t, deviations)).mean(axis=1), each(tail, t), 0, 5e-5)
