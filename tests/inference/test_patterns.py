"""The stand-ins have the cross-products of the subjects, however the data arrive."""

import pickle

import numpy as np
import pandas as pd
import pytest
from patsy import dmatrix

from mvglm import MultivariateGLM, MvglmError, NotEstimableError
from mvglm.core.solution import Solution
from mvglm.inference.patterns import observed_counts, patterns_of, slot_moments

TIMES = [1, 2, 4]
WIDE = "y1 + y2 + y4 ~ arm * base"


def trial(n=90, seed=0, lost=0.2):
    rng = np.random.default_rng(seed)
    people = pd.DataFrame(
        {
            "id": range(n),
            "arm": rng.choice(["a", "b"], n),
            "site": rng.choice(["u", "v", "w"], n),
            "base": rng.normal(50, 5, n),
            "w": rng.uniform(0.5, 2, n),
            "f": rng.integers(1, 4, n),
        }
    )
    data = people.merge(pd.DataFrame({"time": TIMES}), how="cross")
    size = len(data)
    data = data.assign(
        dose=rng.normal(size=size), drug=rng.choice(["p", "q"], size), v=rng.uniform(1, 3, size)
    )
    for name in "yz":
        data[name] = np.where(rng.random(size) < lost, np.nan, rng.normal(20, 2, size) + data.id % 3)
    return data


def wide(data):
    table = data.pivot(index=["id", "arm", "site", "base", "w", "f"], columns="time", values="y")
    return table.add_prefix("y").reset_index()


def long(formula, data, **options):
    return MultivariateGLM.from_long(formula, data, subject="id", within="time", **options)


def covariance(size, group):
    return (0.6 ** np.abs(np.subtract.outer(range(size), range(size))) + np.diag(range(size))) * (1 + group)


def least_squares(blocks, n_responses):
    """The generalised residual sum of squares. A block is its responses, covariance, design and values."""
    left, right = [], []
    for responses, V, X, y in blocks:
        white = np.linalg.inv(np.linalg.cholesky(V))
        full = np.einsum("sr,isk->isrk", np.eye(n_responses)[responses], X).reshape(*y.shape, -1)
        left.append((white @ full).reshape(y.size, -1))
        right.append((y @ white.T).ravel())
    X, y = np.concatenate(left), np.concatenate(right)
    return ((y - X @ np.linalg.lstsq(X, y, rcond=1e-11)[0]) ** 2).sum()


def patterns(model, cov_by=None):
    sample = model._sample
    return patterns_of(sample, Solution(sample.reduction, sample.design.terms, sample.precision), cov_by)


def by_stand_ins(model, cov_by=None):
    given = patterns(model, cov_by)
    size = len(given.response)
    blocks = [
        (given.response[p.slots], covariance(size, p.group)[np.ix_(p.slots, p.slots)], p.design, p.values)
        for p in given.patterns
    ]
    return (
        least_squares(blocks, given.response.max() + 1),
        sum(p.count for p in given.patterns),
        given.log_weight,
    )


def by_subject(data, right, measures, crossed, weights=None, freq_weights=None, cov_by=None):
    data = data.dropna(subset=measures, how="all").reset_index(drop=True)
    X, size = np.asarray(dmatrix(right, data)), len(TIMES) * len(measures)
    precision = data[weights].to_numpy() if weights else np.ones(len(data))
    group = data[cov_by].factorize(sort=True)[0] if cov_by else np.zeros(len(data))
    blocks, count, log_weight = [], 0, 0
    for _, rows in data.groupby("id"):
        measure, row = rows[measures].notna().to_numpy().T.nonzero()
        slots = measure * len(TIMES) + np.searchsorted(TIMES, rows.time.to_numpy()[row])
        at, cases = rows.index[row], rows[freq_weights].iloc[0] if freq_weights else 1
        V = covariance(size, group[at[0]])[np.ix_(slots, slots)] / np.sqrt(
            np.outer(precision[at], precision[at])
        )
        y = rows[measures].to_numpy()[row, measure]
        blocks.append((slots if crossed else measure, V / cases, X[at][None], y[None]))
        count, log_weight = count + cases, log_weight + cases * np.log(precision[at]).sum()
    return least_squares(blocks, size if crossed else len(measures)), count, log_weight


@pytest.mark.parametrize(
    ("right", "measures", "crossed", "options"),
    [
        ("arm * base + site", ["y"], True, {}),
        ("arm", ["y", "z"], True, {"weights": "w", "freq_weights": "f", "cov_by": "arm"}),
        ("1", ["y"], True, {"cov_by": "site"}),
        ("0 + base", ["y"], True, {}),
        ("base + arm * C(time)", ["y"], False, {"freq_weights": "f", "cov_by": "arm"}),
        ("arm * time * base + I(time**2)", ["y"], False, {"weights": "w"}),
        ("drug * dose + site + time", ["y", "z"], False, {}),
        ("arm:dose + base", ["y", "z"], False, {"weights": "v", "freq_weights": "f", "cov_by": "site"}),
        ("0 + time + bs(dose, df=3)", ["y"], False, {}),
    ],
)
def test_stand_ins_give_the_fit_of_the_subjects(right, measures, crossed, options):
    data, weights = (
        trial().sample(frac=1, random_state=0),
        {k: v for k, v in options.items() if k != "cov_by"},
    )
    model = long(f"{' + '.join(measures)} ~ {right}", data, crossed=crossed, missing="keep", **weights)
    expected = by_subject(data, right, measures, crossed, **options)
    assert by_stand_ins(model, options.get("cov_by")) == pytest.approx(expected, rel=1e-9)
    assert model.nobs == expected[1]


def test_strata_too_long_for_one_factorisation():
    data = trial(1500, lost=0.03)
    expected = by_subject(data, "base + C(time)", ["y"], False)
    assert by_stand_ins(long("y ~ base + C(time)", data)) == pytest.approx(expected, rel=1e-9)


def test_the_stand_ins_are_few():
    for pattern in patterns(long("y ~ base * time + arm * C(time)", trial(3000))).patterns:
        assert len(pattern.values) <= 2 + 1 + len(pattern.slots)  # the arms, base and the values


@pytest.mark.parametrize("offset", [0, 1e9])
def test_every_source_gives_the_same_patterns(offset):
    data = trial().assign(y=lambda d: d.y.round(3))
    expected = by_subject(data, "arm * base", ["y"], True, weights="w", cov_by="arm")
    data = data.assign(y=data.y + offset, base=data.base + offset / 1e3)
    table = wide(data).sort_values(
        ["y4", "arm"], na_position="first"
    )  # the first chunk has no y4, and one arm
    options = {"missing": "keep", "weights": "w"}
    whole = MultivariateGLM.from_formula(WIDE, table, **options)
    models = [
        whole,
        pickle.loads(pickle.dumps(whole)),
        MultivariateGLM.from_chunks(WIDE, [table[:3], table[3:40], table[40:]], **options),
        MultivariateGLM.from_formula(
            "y4 + y1 + y2 ~ arm * base", table, within={"t": ["y1", "y2", "y4"]}, **options
        ),
        long("y ~ arm * base", data, **options),
        long("y ~ arm * base * C(time)", data, **options),
    ]
    values = data.dropna(subset="y")
    for model in models:
        assert by_stand_ins(model, "arm") == pytest.approx(expected, rel=1e-6 if offset else 1e-10)
        assert model._sample.design.input_means["base"] == pytest.approx(values.base.mean(), rel=1e-13)
        assert model._sample.n_values == len(values)
        np.testing.assert_array_equal(observed_counts(model._sample), pd.crosstab(values.arm, values.time))
        np.testing.assert_allclose(slot_moments(model._sample), slot_moments(whole._sample), rtol=1e-9)


def test_arrays_keep_rows_that_lack_a_response():
    data = trial()
    table = wide(data).assign(one=1.0)
    model = MultivariateGLM(table[["y1", "y2", "y4"]], table[["one", "base"]], missing="keep")
    assert by_stand_ins(model) == pytest.approx(by_subject(data, "base", ["y"], True))


def test_complete_data_need_no_rows():
    data = trial(lost=0)
    table, formula = wide(data), "y1 + y2 + y4 ~ arm"
    groups = table.groupby("arm")[["y1", "y2", "y4"]]
    cells = groups.mean().assign(n=groups.size()).reset_index()
    res = MultivariateGLM.from_formula(formula, table).fit()
    res.remove_data()
    models = [
        res.model,
        MultivariateGLM.from_formula(formula, table),
        MultivariateGLM.from_chunks(formula, [table[:9], table[9:]]),
        MultivariateGLM.from_summary(formula, cells, nobs="n", cov=[group.cov() for _, group in groups]),
    ]
    for cov_by in (None, "arm"):
        expected = by_subject(data, "arm", ["y"], True, cov_by=cov_by)
        for model in models:
            assert by_stand_ins(model, cov_by) == pytest.approx(expected)
    with pytest.raises(MvglmError, match="pooled"):
        patterns(MultivariateGLM.from_summary(formula, cells, nobs="n", cov=np.eye(3)), "arm")


def test_moments_of_the_slots():
    data = trial()
    values = data.groupby("time").y
    expected = [values.count(), values.mean(), values.var() * (values.count() - 1)]
    np.testing.assert_allclose(slot_moments(long("y ~ time", data)._sample), expected)


@pytest.mark.parametrize(
    ("cov_by", "message"),
    [
        ("drug", "changes within a subject"),
        ("dose", "changes within subject"),
        ("base", "takes a factor"),
        ("sight", "'site'"),
    ],
)
def test_what_cannot_group_the_covariances(cov_by, message):
    with pytest.raises(MvglmError, match=message):
        patterns(long("y ~ drug + time", trial()), cov_by)


def test_a_group_that_was_never_seen_at_an_occasion_is_named():
    data = trial().query("not (arm == 'b' and time == 4)")
    with pytest.raises(NotEstimableError, match=r"y\[4\] has no value in the group \(arm=b\)"):
        patterns(long("y ~ arm", data, missing="keep"))
    expected = by_subject(data, "arm * C(time)", ["y"], False)
    assert by_stand_ins(long("y ~ arm * C(time)", data)) == pytest.approx(expected)
