"""Every call finds a term, a within effect and the factors of ``by`` in the same way."""

import pytest
from support import close, fit, sample

from mvglm import MvglmError

DATA = sample().assign(dose=lambda d: d.a.str[1].astype(int))
RES = fit("C(dose) * b", DATA, within={"t": 3})


@pytest.mark.parametrize("name", ["C(dose):b", "b:C(dose)", "dose:b", " b : dose "])
def test_spellings_of_a_term(name):
    manova, rm = RES.manova(), RES.repeated_measures()
    assert name in manova and name in rm and f"t:{name}" in rm and f"t:{name}" not in manova
    close(manova[name].table, manova.table.loc["C(dose):b"])
    close(rm[f"t:{name}"].table, rm.multivariate.loc["C(dose):b:t"])
    close(RES.stepdown(name).table, RES.stepdown("C(dose):b").table)
    close(RES.discriminant(f"{name}:t").eigenvalues, rm["C(dose):b:t"].eigenvalues)


@pytest.mark.parametrize("name", ["c", "dose:dose", None, 3, ""])
def test_what_is_no_term_is_not_in_a_table(name):
    assert name not in RES.manova() and name not in RES.repeated_measures()


@pytest.mark.parametrize("by", ["dose:b", ["dose", "b"], ("C(dose)", "b"), ["C(dose):b"]])
def test_spellings_of_by(by):
    res = fit("C(dose) * b + c", DATA, left="y1 + y2")
    assert res.box_m(by).pvalue == res.box_m(["C(dose)", "b"]).pvalue
    close(res.marginal_means(by).table["mean"], res.marginal_means(["C(dose)", "b"]).table["mean"])


@pytest.mark.parametrize(
    "by, message",
    [
        ("x", r"covariate, not a factor.*C\(x\)"),
        ("a:a", "twice"),
        ("t", "within factor"),
        (3, "name of a factor"),
    ],
)
def test_bad_by(by, message):
    with pytest.raises(MvglmError, match=message):
        fit("a + x", within={"t": 3}).box_m(by)


def test_an_ambiguous_name():
    with pytest.raises(MvglmError, match="could mean"):
        fit("np.exp(x) + I(x**2)").manova()["x"]
