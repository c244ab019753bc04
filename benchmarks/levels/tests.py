"""The tests of terms and of within effects by least squares, and their intervals."""

from dataclasses import replace
from functools import partial

import designs
from scenario import Scenario, covers, rejects

NAMES = {"wilks": "Wilks", "pillai": "Pillai", "hotelling": "Hotelling-Lawley"}


def terms(res):
    manova = res.manova()
    test = manova["a"]
    for statistic, name in NAMES.items():
        yield rejects(f"manova: {name}", test.table.pvalue[statistic], test, claim="approximate")
    yield rejects("manova: Roy's bound", test.table.pvalue["roy"], test, warned=True)
    yield rejects("Bartlett's chi-square", test.bartlett.pvalue, test, claim="approximate")
    for typ in (1, 2):
        # The groups differ in x, but Type I takes a first, so there its null is false.
        if typ == 2 or "x" not in manova:
            other = res.manova(typ)
            yield rejects(
                f"manova: Wilks, Type {'I' * typ}",
                other.table.pvalue["a", "wilks"],
                other,
                claim="approximate",
            )
    anova, steps = res.anova(), res.stepdown("a")
    yield rejects("anova", anova.table.pvalue["y1", "a"], anova)
    yield rejects("stepdown: last response", steps.table.pvalue.iloc[-1], steps)
    limits = res.conf_int().loc["y1", "a[T.a2]"]
    yield covers("conf_int", limits.lower, limits.upper, 0, res)
    roots = test.discriminant().root_tests("rao")
    yield rejects("root_tests: Rao, first root", roots.table.pvalue.iloc[0], roots, claim="approximate")
    for method in ("roy", "bonferroni", "sidak", "scheffe"):
        limits = test.conf_int(method=method)
        if method == "scheffe":
            limits = limits.xs("y1", level="response")
        yield covers(f"test.conf_int: {method}", limits.lower, limits.upper, 0, test, claim="conservative")


def within_effects(res):
    rm = res.repeated_measures()
    row = rm.table.loc["a:t"]
    yield rejects("repeated_measures: Greenhouse-Geisser", row.pvalue_gg, rm, claim="approximate")
    yield rejects("repeated_measures: Huynh-Feldt", row.pvalue_hf, rm, claim="approximate")
    yield rejects("repeated_measures: lower bound", row.pvalue_lb, rm, claim="conservative")
    yield rejects(
        "repeated_measures: multivariate", rm.multivariate.pvalue["a:t", "wilks"], rm, claim="approximate"
    )
    yield rejects("repeated_measures: joint_test", rm.joint_test("a").pvalue, rm, claim="approximate")
    yield rejects("repeated_measures: contrasts", rm.contrasts().table.pvalue["a:t", "linear"], rm)
    steps = rm.three_step()
    yield rejects(
        "repeated_measures: three_step", float(not steps.table.significant["a:t"]), steps, claim="approximate"
    )
    profile = res.profile_analysis("a")
    pvalue = profile.table.pvalue["flat_given_coincident", "wilks"]
    yield rejects("profile_analysis: flat given coincident", pvalue, profile)


def simulate(design, rng):
    study = design(rng)
    res = study.fit()
    yield from terms(res)
    first = study.data[:1]
    rest = replace(study, data=study.data[1:]).fit().get_prediction(first)
    limits = rest.table.iloc[0]
    yield covers(
        "get_prediction: a new case", limits.obs_ci_lower, limits.obs_ci_upper, first.y1.item(), rest
    )
    yield from within_effects(study.model(within={"t": len(study.responses)}).fit())


def exact(design, rng):
    res = design(rng).fit()
    test = res.test(res.manova()["a"].L, exact=True)
    for statistic, name in (NAMES | {"roy": "Roy"}).items():
        yield rejects(f"exact=True: {name}", test.table.pvalue_exact[statistic], test)


def spherical(design, rng):
    study = design(rng, ar1=False)
    rm = study.model(within={"t": len(study.responses)}).fit().repeated_measures()
    yield rejects("repeated_measures: uncorrected, if spherical", rm.table.pvalue["a:t"], rm)
    yield rejects("Mauchly's test", rm.sphericity.pvalue["t"], rm, claim="approximate")


SCENARIOS = [
    Scenario(name, partial(function, design), runs=1000)
    for function in (simulate, exact, spherical)
    for name, design in designs.DESIGNS.items()
]
