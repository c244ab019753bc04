"""What the three robust tests have in common."""

import dataclasses
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from mvglm import DataError, MultivariateGLM, MvglmError, SingularCovarianceError, datasets
from mvglm.analyses.robust.resampling import Resampler

TESTS = {
    "permutation": lambda res, *term, **options: res.permutation_test(*term, **options),
    "bootstrap": lambda res, *term, **options: res.heteroscedastic_test(*term, method="bootstrap", **options),
    "dorr": lambda res, *term, **options: res.dorr_test(*term, **options),
}
each_test = pytest.mark.parametrize("test", TESTS.values(), ids=TESTS)
each_permutation = pytest.mark.parametrize("name", ["permutation", "dorr"])


def frame(n=36):
    """The values are multiples of 1/64, so that adding 1e12 does not round them."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(-128, 128, (n, 2)) / 64, columns=["y1", "y2"])
    return data.assign(a=np.resize(["p", "q", "r", "r"], n), count=rng.integers(1, 4, n))


def fit(data=None, **options):
    return MultivariateGLM.from_formula("y1 + y2 ~ a", frame() if data is None else data, **options).fit()


def test_the_data_count_as_one_resample():
    assert Resampler(99, 0, False).pvalue(5.0, np.zeros, 1) == 0.01
    assert Resampler(99, 0, False).pvalue(-5.0, np.zeros, 1) == 1


@pytest.mark.parametrize(
    ("observed", "drawn", "pvalue"),
    [(3e8, 3e8 - 1e-4, 1), (-2, -2 - 1e-13, 1), (1e-30, 0, 1), (3, np.nan, 1), (3, 3 - 1e-6, 0.1)],
)
def test_ties_and_undefined_statistics_count(observed, drawn, pvalue):
    assert Resampler(9, 0, False).pvalue(observed, lambda count: np.full(count, drawn), 1) == pvalue


def test_batches_add_up_to_the_total():
    counts = []
    Resampler(1001, 0, False).pvalue(1, lambda count: counts.append(count) or np.zeros(count), 1000)
    assert sum(counts) == 1001 and len(counts) > 1


@each_test
def test_memory_grows_with_neither_the_resamples_nor_the_square_of_the_rows(test):
    res = fit(frame(4000))
    test(res, n_resamples=1)
    tracemalloc.start()
    test(res, n_resamples=600, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12e6  # all the resamples at once would take 38 MB, and rows × rows 128 MB


@each_test
def test_a_seed_fixes_the_answer(test):
    res = fit()
    first, again, other = (test(res, n_resamples=999, rng=rng) for rng in (1, np.random.default_rng(1), 2))
    assert first.pvalue == again.pvalue != other.pvalue
    assert first.statistic == other.statistic


@each_test
@pytest.mark.parametrize("offset, units", [(1e12, (1, 1)), (0, (1e-12, 1e12)), (0, (1e-100, 1e-100))])
def test_units_and_offsets_change_nothing(test, offset, units):
    moved = frame()
    moved[["y1", "y2"]] = moved[["y1", "y2"]] * np.array(units) + offset
    found, expected = (test(fit(data), n_resamples=499, rng=0) for data in (moved, frame()))
    assert found.statistic == pytest.approx(expected.statistic, rel=1e-10)
    assert found.pvalue == expected.pvalue


@each_test
def test_frequency_weights_are_repeated_rows(test):
    data = frame()
    found = test(fit(data, freq_weights="count"), n_resamples=499, rng=0)
    expected = test(fit(data.loc[data.index.repeat(data["count"])]), n_resamples=499, rng=0)
    assert found.statistic == pytest.approx(expected.statistic, rel=1e-10)
    assert found.pvalue == expected.pvalue


@each_permutation
def test_too_many_repeated_rows_are_refused(name):
    with pytest.raises(DataError, match="frequency weight.*limit"):
        TESTS[name](fit(frame().assign(count=10**9), freq_weights="count"))


@each_permutation
def test_a_summary_has_no_rows_to_permute(name):
    cells = datasets.load("wais")
    model = MultivariateGLM.from_summary("picture ~ senile", cells, nobs="n", cov=1.0)
    with pytest.raises(DataError, match="needs the rows, but a fit from a summary"):
        TESTS[name](model.fit())


@each_test
def test_dependent_responses_are_named(test):
    with pytest.raises(SingularCovarianceError, match="y1, y2 are linearly dependent"):
        test(fit(frame().assign(y2=lambda data: 3 * data.y1 + 1)))


@each_test
@pytest.mark.parametrize(
    "options", [{"n_resamples": 0}, {"n_resamples": 9.5}, {"rng": "seed"}, {"progress": "yes"}, {"term": "z"}]
)
def test_a_bad_option_is_named(test, options):
    with pytest.raises(MvglmError, match=next(iter(options))):
        test(fit(), **options)


@each_test
def test_the_answer(test, capsys):
    data = frame()
    data.loc[0, "y1"] = np.nan
    found = test(fit(data), n_resamples=99, rng=0, progress=True)
    assert "Resampling" in capsys.readouterr().err
    assert found.table.to_dict("index") == {"a": {"statistic": found.statistic, "pvalue": found.pvalue}}
    assert "35 of 36" in repr(found) and "99 resamples" in found.notes[-1]
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.pvalue = 0
