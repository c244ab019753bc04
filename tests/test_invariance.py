"""What must not change an answer: coding, names, order, units and origins."""

import numpy as np
import pytest
from support import YS, close, effects, fit, sample

FORMULAS = ["a*b*c", "a*b + x", "a*x + b", "x + a + a:b", "a*x*z", "a + a:x", "a*b + x:z + x + z"]
formulas = pytest.mark.parametrize("rhs", FORMULAS)
types = pytest.mark.parametrize("typ", [1, 2, 3, 4])


def with_a_hole(seed):
    return sample(seed).query("not (a == 'a2' and b == 'b1')")


@types
@pytest.mark.parametrize(
    "coding", ["Sum", "Helmert", "Poly", "Diff", "Treatment('a3')", "[[1, 0], [2, 5], [0, 1]]"]
)
@pytest.mark.parametrize("make", [sample, with_a_hole])
def test_coding(typ, coding, make):
    close(fit(f"C(a, {coding})*b + x", make(1)).manova(typ).table, fit("a*b + x", make(1)).manova(typ).table)


@formulas
@pytest.mark.parametrize("typ", [1, 2, 3])
@pytest.mark.parametrize("make", [sample, with_a_hole])
def test_level_names_and_row_order(rhs, typ, make):
    data = make(2)
    other = data.sample(frac=1, random_state=0).replace({"a": {"a1": "zebra"}, "b": {"b2": "ant"}})
    close(fit(rhs, other).manova(typ).table, fit(rhs, data).manova(typ).table)


@formulas
@types
@pytest.mark.parametrize("seed", range(3))
def test_units(rhs, typ, seed):
    data = sample(seed) if seed else with_a_hole(seed)
    units = 10.0 ** np.random.default_rng(seed).choice([-12, -5, 7, 12], 5)
    other = data.assign(**(data[[*YS, "x", "z"]] * units))
    close(fit(rhs, other).manova(typ).table, fit(rhs, data).manova(typ).table, 1e-8)


@formulas
@types
def test_origin_of_the_responses(rhs, typ):
    data = sample(3)
    other = data.assign(y1=data.y1 + 1e12, y3=data.y3 - 1e9)
    close(effects(fit(rhs, other), typ), effects(fit(rhs, data), typ))


@formulas
@pytest.mark.parametrize("typ", [1, 2])
@pytest.mark.parametrize("make", [sample, with_a_hole])
def test_origin_of_the_covariates(rhs, typ, make):
    data = make(4)
    other = data.assign(x=data.x + 1e12, z=data.z - 1e11)
    close(fit(rhs, other).manova(typ).table, fit(rhs, data).manova(typ).table, 1e-8)


def test_origins_leave_slopes_residuals_and_differences():
    data = sample(5)
    near, far = fit("a*x + b", data), fit("a*x + b", data.assign(x=data.x + 1e12, y1=data.y1 + 1e12))
    slopes = ["x", "a[T.a2]:x", "b[T.b2]"]
    close(far.params.loc[slopes], near.params.loc[slopes])
    close(far.bse.loc[slopes], near.bse.loc[slopes])
    close(far.resid, near.resid)
    close(far.manova()["a:x"].table, near.manova()["a:x"].table)
    close(far.test("x, a[T.a2]:x").table, near.test("x, a[T.a2]:x").table)
    close(far.discriminant("b").scores, near.discriminant("b").scores)
    pairs = [res.marginal_means("a", at={"x": x}).pairwise().table for res, x in ((far, 1e12), (near, 0))]
    close(*(table[["estimate", "se", "pvalue"]] for table in pairs))


def test_a_shared_origin_leaves_the_within_effects():
    data = sample(6)
    near, far = (fit("a", d, within={"time": 3}) for d in (data, data.assign(**(data[YS] + 1e12))))
    close(far.repeated_measures().table.iloc[1:, :10], near.repeated_measures().table.iloc[1:, :10])
    close(far.profile_analysis().table, near.profile_analysis().table)
    close(*(res.marginal_means("time").pairwise().table[["estimate", "se"]] for res in (far, near)))
    close(*(res.marginal_means("time").contrast([1, -2, 1]).table[["estimate", "se"]] for res in (far, near)))


@types
def test_any_invertible_mix_of_the_responses(typ):
    data = sample(7)
    mixed = data.assign(
        **dict(zip(YS, (data[YS].to_numpy() @ [[1, 2, 0], [0, 1, 3], [4, 0, 1]]).T, strict=True))
    )
    close(fit("a*b + x", mixed).manova(typ).table, fit("a*b + x", data).manova(typ).table)


@pytest.mark.parametrize("rhs", ["a*b + x", "a*center(x)", "b + bs(x, df=4)"])
def test_frequency_weights_are_repeated_rows(rhs):
    data = sample(8).assign(n=np.arange(72) % 4)
    counted, repeated = fit(rhs, data, freq_weights="n"), fit(rhs, data.loc[data.index.repeat(data.n)])
    close(counted.manova().table, repeated.manova().table)
    close([counted.llf, counted.bic, *counted.rsquared], [repeated.llf, repeated.bic, *repeated.rsquared])
    term = rhs[0]
    close(counted.discriminant(term).confusion().table, repeated.discriminant(term).confusion().table)
    close(*(res.marginal_means(term).table[["mean", "se"]] for res in (counted, repeated)))


def test_the_unit_of_precision_weights():
    data = sample(9).assign(w=np.arange(72) % 5 + 0.5)
    close(fit(data=data, weights=data.w * 1e-9).manova().table, fit(data=data, weights="w").manova().table)
