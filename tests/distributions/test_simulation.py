"""Simulated roots against the construction that defines them."""

import numpy as np
import pytest
from scipy import stats

from mvglm import MvglmError
from mvglm.distributions import simulation
from mvglm.distributions.simulation import simulate_roots


def roots_from_rows(p, h, e, noncentrality, size):
    rng = np.random.default_rng(0)
    error, effect = rng.standard_normal((size, p, e)), rng.standard_normal((size, p, h))
    for i, root in enumerate(noncentrality):
        effect[:, i, i] += np.sqrt(root)
    product = np.linalg.solve(error @ error.swapaxes(1, 2), effect @ effect.swapaxes(1, 2))
    return -np.sort(-np.linalg.eigvals(product).real)[:, : min(p, h)]


@pytest.mark.parametrize(
    "p, h, e, noncentrality",
    [(3, 3, 3, []), (3, 4, 9, [12, 3]), (2, 9, 6, [20]), (6, 2, 8, [30, 10]), (4, 1, 7, [9]), (1, 3, 5, [4])],
)
def test_each_root_has_the_law_of_the_definition(p, h, e, noncentrality):
    found = simulate_roots(p, h, e, noncentrality=noncentrality, size=10_000, rng=1)
    expected = roots_from_rows(p, h, e, noncentrality, 10_000)
    assert found.shape == expected.shape
    assert min(stats.ks_2samp(*pair).pvalue for pair in zip(found.T, expected.T, strict=True)) > 0.001


def test_huge_designs_cost_nothing_and_have_the_right_mean():
    traces = simulate_roots(5000, 2, 10**12, noncentrality=[400], size=5000, rng=2).sum(axis=1)
    assert abs(traces.mean() - 10_400 / (10**12 - 5001)) < 4 * stats.sem(traces)


def test_batches_fill_every_row_afresh(monkeypatch):
    monkeypatch.setattr(simulation, "_BATCH", 63)
    roots = simulate_roots(3, 4, 10, size=30, rng=3)
    assert len(np.unique(roots)) == 90
    assert (roots > 0).all() and (np.diff(roots) < 0).all()


def test_a_seed_and_its_generator_agree():
    assert np.array_equal(
        simulate_roots(2, 3, 9, rng=4), simulate_roots(2, 3, 9, rng=np.random.default_rng(4))
    )


def test_zero_noncentrality_is_the_null():
    assert np.array_equal(
        simulate_roots(3, 2, 9, noncentrality=[0, 0, 0], rng=5), simulate_roots(3, 2, 9, rng=5)
    )


@pytest.mark.parametrize(
    "change, message",
    [
        ({"noncentrality": [-1]}, "not negative"),
        ({"noncentrality": [np.inf]}, "finite"),
        ({"noncentrality": [3, 2, 1]}, "3 nonzero roots"),
        ({"noncentrality": np.eye(2)}, "not a matrix"),
        ({"noncentrality": "big"}, "list of real numbers"),
        ({"noncentrality": np.array([2j])}, "list of real numbers"),
        ({"size": -1}, "size must be"),
        ({"rng": "seed"}, "rng must be"),
        ({"df_error": 2}, "df_error must be at least p"),
        ({"seed": 1}, "Unknown keyword"),
    ],
)
def test_bad_input_is_refused_by_name(change, message):
    with pytest.raises(MvglmError, match=message):
        simulate_roots(**{"p": 3, "df_hypothesis": 2, "df_error": 10, **change})
