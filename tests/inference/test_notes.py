"""Where along a covariate an effect is tested, and what a model without a constant tests."""

import numpy as np
import pytest
from support import YS, close, fit, said, sample

from mvglm import MultivariateGLM, MvglmWarning

DATA = sample().assign(female=lambda d: (d.b == "b1") * 1, code=lambda d: d.a.str[1].astype(int))


@pytest.mark.parametrize(
    "rhs, where",
    [
        ("a * z", "z = 0, which lies outside the data. So is the intercept's. Use center(z)"),
        ("a * female", "female = 0, the edge of the data"),
        ("a * bs(x, df=3)", "for a spline is one end of the data"),
        ("a * I(x + 1)", "while its mean is 0.9"),
    ],
)
def test_a_main_effect_says_where_it_is_tested(rhs, where):
    res = fit(rhs, DATA)
    for answer in (
        res.manova(),
        res.manova()["a"],
        res.anova(),
        res.stepdown("a"),
        res.discriminant("a").root_tests(),
        res.anova().effect_sizes(),
    ):
        assert said(answer, "test of a is at", where.partition(". ")[0])
    assert said(res.manova(), where) and not said(res.manova(2), "test of")


@pytest.mark.parametrize("rhs", ["a * center(z)", "a * standardize(z)", "a * center(bs(x, df=3))"])
def test_a_centred_covariate_needs_no_note(rhs):
    assert not said(fit(rhs, DATA).manova(), "test of")
    assert not said(fit(rhs, DATA, within={"t": 3}).repeated_measures(), "test of")


def test_every_within_answer_says_where():
    res = fit("a + z", DATA, within={"t": 3})
    with pytest.warns(
        MvglmWarning, match=r"so t is tested for a subject with z = 0. To test at its mean, write center\(z\)"
    ):
        rm = res.repeated_measures()
    with pytest.warns(MvglmWarning, match=r"center\(z\)"):
        profile = res.profile_analysis("a")
    for answer in (rm, rm["t"], rm.contrasts(), rm.three_step(), rm.effect_sizes(), profile, profile["flat"]):
        assert said(answer, "is at z = 0")
    assert not said(rm["a:t"], "z = 0") and said(res.repeated_measures(2), "at the mean of z")


@pytest.mark.parametrize("typ", [2, 3])
def test_group_codes_read_as_a_covariate(typ):
    with pytest.warns(MvglmWarning, match=r"C\(code\)"):
        fit("code", DATA, within={"t": 3}).repeated_measures(typ)
    for as_meant in ("C(code)", "center(code)"):
        assert not said(fit(as_meant, DATA, within={"t": 3}).repeated_measures(typ), "read as a covariate")


def test_arrays_without_a_constant():
    with pytest.warns(MvglmWarning, match="no intercept.*add_constant"):
        warned = MultivariateGLM(DATA[YS], DATA.code).fit().manova()
    meant = MultivariateGLM(DATA[YS], DATA.code, hasconst=False).fit().manova()
    assert said(meant, "whether means are 0")
    close(meant.table, warned.table)
    assert not said(MultivariateGLM(DATA[YS], np.c_[np.ones(72), DATA.code]).fit().manova(), "no intercept")


def test_arrays_get_advice_that_suits_arrays():
    for column, advice in ((DATA.z, "subtract its mean"), (DATA.code, "sum-coded columns")):
        with pytest.warns(MvglmWarning, match=advice):
            MultivariateGLM(DATA[YS], np.c_[np.ones(72), column]).fit().repeated_measures()


def test_manova_of_a_within_design_points_to_its_within_tests():
    assert said(fit("a", within={"t": 3}).manova(), "repeated_measures()")
    assert not said(fit("a").manova(), "repeated_measures()")
