"""Freedman and Lane's test, against refitting by the definition."""

import itertools

import numpy as np
import pandas as pd
import patsy
import pytest
from scipy import linalg

from mvglm import MultivariateGLM, MvglmError, MvglmWarning, NotEstimableError

# Each rises with the evidence.
STATISTICS = {
    "wilks": lambda roots: np.log1p(roots).sum(),
    "pillai": lambda roots: (roots / (1 + roots)).sum(),
    "hotelling": np.sum,
    "roy": np.max,
}
YS = ["y1", "y2", "y3"]


def frame(n=40, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 4)), columns=[*YS, "x"])
    return data.assign(
        a=rng.permutation(np.resize(list("pqrr"), n)), b=rng.choice(["u", "v"], n), w=rng.uniform(0.2, 5, n)
    )


def fit(formula, data, **options):
    return MultivariateGLM.from_formula(formula, data, **options).fit()


def hat(X):
    return X @ np.linalg.pinv(X)


def by_definition(Y, full, tested, statistic, orders, signs=None):
    """The statistic of the data, then of each resample. ``full`` and ``tested`` are projections."""

    def value(Y):
        return STATISTICS[statistic](linalg.eigvalsh(Y.T @ tested @ Y, Y.T @ (Y - full @ Y)))

    fitted = (full - tested) @ Y
    signs = np.ones((len(orders), 1, 1)) if signs is None else signs
    resamples = [
        value(fitted + (Y - fitted)[list(order)] * sign) for order, sign in zip(orders, signs, strict=True)
    ]
    return value(Y), np.array(resamples)


def seeded_pvalue(Y, full, tested, statistic, flips):
    """From the 99 resamples that the seed 0 gives."""
    rng = np.random.default_rng(0)
    orders = [rng.permutation(len(Y)) for _ in range(99)]
    signs = rng.choice([-1.0, 1.0], (99, len(Y), 1)) if flips else None
    observed, resamples = by_definition(Y, full, tested, statistic, orders, signs)
    return (1 + (resamples >= observed).sum()) / 100


def assert_near(found, exact, n_resamples=9999):
    assert abs(found - exact) <= 4 * np.sqrt(exact * (1 - exact) / n_resamples) + 1 / n_resamples


@pytest.mark.filterwarnings("ignore:The permutation test of Intercept")  # this sample is skewed by chance
@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("term", "typ", "given"),
    [
        ("a", 1, ["Intercept"]),
        ("a", 2, ["Intercept", "b", "x"]),
        ("a", 3, ["Intercept", "b", "x", "a:b"]),
        ("a", 4, ["Intercept", "b", "x", "a:b"]),
        ("a:b", 3, ["Intercept", "a", "b", "x"]),
        ("x", 3, ["Intercept", "a", "b", "a:b"]),
        ("Intercept", 1, []),
        ("Intercept", 3, ["a", "b", "x", "a:b"]),
    ],
)
def test_against_refitting_each_resample(term, typ, given, weighted, statistic):
    data = frame()
    root = np.sqrt(data[["w"]].to_numpy()) if weighted else 1
    a, b = (np.asarray(patsy.dmatrix(f"C({name}, Sum)", data))[:, 1:] for name in "ab")
    columns = {"Intercept": np.ones((40, 1)), "a": a, "b": b, "x": data[["x"]].to_numpy(), "a:b": a * b}

    def span(names):
        return hat(root * np.hstack([columns[name] for name in names])) if names else 0

    res = fit("y1 + y2 + y3 ~ a * b + x", data, weights="w" if weighted else None)
    found = res.permutation_test(term, typ=typ, statistic=statistic, n_resamples=99, rng=0)
    flips, tested = weighted or term == "Intercept", span([*given, term]) - span(given)
    assert found.pvalue == seeded_pvalue(root * data[YS].to_numpy(), span(columns), tested, statistic, flips)
    assert found.statistic == res.manova(typ).table.loc[(term, statistic), "value"]
    assert any("signs are flipped" in note for note in found.notes) == flips


def test_against_all_permutations_of_tied_data():
    data = pd.DataFrame({"y1": [0, 1, 1, 2, 2, 3.0], "y2": [1, 0, 0, 1, 3, 1.0], "a": list("pppqqq")})
    full = hat(pd.get_dummies(data.a).to_numpy(float))
    orders = list(itertools.permutations(range(6)))
    observed, resamples = by_definition(data[["y1", "y2"]].to_numpy(), full, full - 1 / 6, "pillai", orders)
    exact = np.mean(resamples >= observed - 1e-9)
    assert_near(fit("y1 + y2 ~ a", data).permutation_test(rng=0).pvalue, exact)


def test_the_intercept_against_all_sign_flips():
    Y = frame(8)[["y1", "y2"]] + 0.5
    signs, mean = np.array(list(itertools.product([-1, 1], repeat=8)))[:, :, None], np.full((8, 8), 1 / 8)
    observed, resamples = by_definition(Y.to_numpy(), mean, mean, "pillai", [range(8)] * 256, signs)
    exact = np.mean(resamples >= observed - 1e-9)
    assert_near(fit("y1 + y2 ~ 1", Y).permutation_test("Intercept", rng=0).pvalue, exact)


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("gap", [1e2, 1e5, 1e9])
def test_a_huge_effect_still_ties_with_its_own_relabellings(statistic, gap):
    data = frame(6).assign(a=list("qqqppp"))
    data[YS[:2]] += gap * (data[["a"]].to_numpy() == "q")
    found = fit("y1 + y2 ~ a", data).permutation_test(statistic=statistic, n_resamples=1999, rng=0)
    assert_near(found.pvalue, 2 / 20, 1999)


def test_the_intercept_at_a_huge_offset():
    data = frame(5)
    data[YS] += 1e12
    assert_near(fit("y1 + y2 ~ 1", data).permutation_test("Intercept", statistic="roy", rng=0).pvalue, 2 / 32)


def test_a_covariate_at_a_huge_offset():
    data = frame().assign(x=lambda data: (64 * data.x).round() / 64)
    for term in ("a", "x"):
        found, expected = (
            fit("y1 + y2 ~ a + x", data.assign(x=data.x + offset)).permutation_test(
                term, n_resamples=499, rng=0
            )
            for offset in (1e12, 0)
        )
        assert found.pvalue == expected.pvalue


def test_no_effect_at_all_has_the_pvalue_one():
    data = pd.DataFrame({"y": [0.1, 0.2, 0.7] * 2, "a": list("pppqqq")})
    assert fit("y ~ a", data).permutation_test(n_resamples=999, rng=0).pvalue == 1


def test_residuals_permuted_into_the_null_model():
    data = pd.DataFrame({"y": [0, 1.0] * 4, "a": list("ppppqqqq"), "b": list("uuvvuuvv")})
    assert fit("y ~ a + b", data).permutation_test("a", n_resamples=999, rng=0).pvalue == 1


def test_size_with_skewed_errors_and_a_strong_nuisance():
    data, rng, rejected = frame(24), np.random.default_rng(1), 0
    data["x"] += data.a == "p"
    for _ in range(400):
        data[YS] = rng.exponential(size=(24, 3)) + 5 * data[["x"]].to_numpy()
        rejected += (
            fit("y1 + y2 + y3 ~ a + x", data).permutation_test("a", n_resamples=39, rng=rng).pvalue <= 0.1
        )
    assert_near(rejected / 400, 0.1, 400)


@pytest.mark.parametrize(("term", "name"), [("time:a", "a:time"), ("time", "time")])
def test_a_within_term_is_a_test_of_differences(term, name):
    data = frame()
    res = fit("y1 + y2 + y3 ~ a", data, within={"time": 3})
    found = res.permutation_test(term, n_resamples=499, rng=0)
    plain = fit("I(y1 - y2) + I(y2 - y3) ~ a", data)
    assert (
        found.pvalue
        == plain.permutation_test("a" if ":" in term else "Intercept", n_resamples=499, rng=0).pvalue
    )
    assert found.table.index.tolist() == [name]
    assert found.statistic == pytest.approx(
        res.repeated_measures().multivariate.loc[(name, "pillai"), "value"]
    )


def test_what_cannot_be_tested():
    res = fit("y1 + y2 ~ a + c", frame().assign(c=lambda data: data.a), within={"time": 2})
    with pytest.raises(NotEstimableError, match="aliased"):
        res.permutation_test("c", typ=1)
    with pytest.raises(MvglmError, match="Unknown statistic 'pilai'. Did you mean 'pillai'"):
        res.permutation_test("a", statistic="pilai")
    with pytest.raises(MvglmError, match="Did you mean 'a:time'"):
        res.permutation_test("a:tme")


def test_skew_is_warned_of_where_signs_are_flipped():
    data = frame()
    res = fit("y1 + y2 + y3 ~ a", data.assign(**np.exp(data[YS]) * [1, 2, 3]), within={"time": 3})
    with pytest.warns(MvglmWarning, match="time assumes symmetric errors") as caught:
        assert str(res.permutation_test("time", n_resamples=9).notes).count("are skewed") == len(caught) == 1
    assert "skewed" not in str(res.permutation_test("a:time", n_resamples=9).notes)


def test_skew_is_harmless_with_many_cases():
    data = pd.DataFrame(np.random.default_rng(0).exponential(size=(2000, 3)) * [1, 2, 3], columns=YS)
    found = fit("y1 + y2 + y3 ~ 1", data, within={"time": 3}).permutation_test(n_resamples=9)
    assert found.table.index.tolist() == ["time"] and "skewed" not in str(found.notes)


def test_a_within_effect_says_where_the_covariate_is_held():
    res = fit("y1 + y2 + y3 ~ a + w", frame(), within={"time": 3})
    assert any("w = 0" in note for note in res.permutation_test("time", n_resamples=9).notes)
