"""The two simulations of power, against exact distributions and against the roots themselves."""

import numpy as np
import pytest
from scipy import stats
from support import close

from mvglm import distributions, simulate_roots
from mvglm.analyses.power import multivariate, univariate
from mvglm.distributions.approximate import STATISTICS, f_test


@pytest.mark.parametrize(("p", "h", "e", "roots"), [(2, 5, 9, [12, 0]), (4, 3, 6, [30, 9, 2])])
def test_the_tests_without_roots_are_those_of_the_roots(p, h, e, roots):
    drawn = simulate_roots(p, h, e, noncentrality=roots, size=multivariate.STUDIES, rng=multivariate.SEED)
    expected = [(stats.f.sf(*f_test(name, drawn, p, h, e)[1:]) <= 0.05).mean() for name in STATISTICS[:3]]
    expected.append((drawn[:, 0] >= distributions.roy(p, h, e).isf(0.05)).mean())
    powers = multivariate.powers(p, h, e, np.array(roots, float), 0.05, STATISTICS)
    close([powers[name] for name in STATISTICS], expected)


@pytest.mark.parametrize(("k", "h", "shift"), [(1, 1, 0.5), (2, 1, 0.1), (3, 4, 3), (99, 2, 1), (2, 1, 300)])
def test_the_trace_of_equal_axes_is_a_noncentral_chi_square(k, h, shift):
    tails = np.array([0.5, 0.2, 0.05, 0.001])
    points = stats.ncx2.isf(tails, k * h, k * shift**2)
    close(univariate.trace_survival(np.ones(k), np.full(k, shift), h)(points), tails, rtol=0, atol=2e-4)


def test_the_trace_of_unequal_axes():
    """With two df on each axis, it is a sum of two exponential variables."""
    points = np.array([0.5, 2, 8, 15])
    expected = (np.exp(-points / 2) - 0.1 * np.exp(-points / 0.2)) / 0.9
    close(univariate.trace_survival(np.array([1, 0.1]), np.zeros(2), 2)(points), expected, rtol=0, atol=1e-4)


@pytest.mark.parametrize(("k", "h", "e"), [(2, 1, 1), (2, 1, 3), (3, 2, 20), (99, 1, 12), (3, 1, 10**8)])
def test_under_sphericity_the_fixed_corrections_are_noncentral_fs(k, h, e):
    shifts = np.full(k, 3 / k**0.25)
    powers = univariate.powers(np.ones(k), shifts, h, e, 0.05)
    critical = stats.f.isf(0.05, [h * k, h], [e * k, e])
    with np.errstate(all="ignore"):
        expected = stats.ncf.sf(critical, h * k, e * k, shifts @ shifts)
    close([powers["uncorrected"], powers["lower_bound"]], expected, rtol=0, atol=0.004)
    assert np.isnan(powers["huynh_feldt"]) == (e == 1)
