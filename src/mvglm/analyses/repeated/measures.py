"""Repeated measures: each between term as L, crossed with each within term as M."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mvglm.analyses.hypothesis_test import Family, HypothesisTest
from mvglm.design.within import Within
from mvglm.errors import MvglmError, check_choice, check_probability, listing, strict
from mvglm.inference import level_contrasts, sphericity
from mvglm.inference.fit import Fit, check_typ
from mvglm.inference.hypothesis import Question
from mvglm.inference.statistics import Options, f_ratio, indexed
from mvglm.inference.term_notes import term_notes
from mvglm.inference.terms import about_within, effect_name, find_effect, find_measure, layout
from mvglm.report import Analysis, Section


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class JointTest(Analysis):
    """Geisser and Greenhouse's F₀, which tests a term and its within interactions at once.

    Attributes
    ----------
    statistic, epsilon : float
        F₀, and the ε′ that reduces its degrees of freedom.
    pvalue, pvalue_lb : float
        By ε′, and by its lower bound.
    table : DataFrame
        The same, with the reduced degrees of freedom.
    """

    statistic: float
    epsilon: float
    pvalue: float
    pvalue_lb: float


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RepeatedMeasures(Analysis):
    """A repeated-measures analysis. ``rm[term]`` is that term's multivariate `HypothesisTest`.

    Attributes
    ----------
    table : DataFrame
        The univariate tests, by term: ``ss, df_num, ss_error, df_denom, F, pvalue, pvalue_gg,
        pvalue_hf, pvalue_lb, partial_eta_sq, generalized_eta_sq``. The df are uncorrected. With
        several measures, the measure is the outer index.
    sphericity : DataFrame
        By within term: Mauchly's ``W, chi2, df, pvalue``, and ``eps_gg, eps_hf, eps_lb``.
    notes : tuple of str
        What was dropped, approximated or could not be tested, and why.
    """

    sphericity: pd.DataFrame
    _family: Family
    _within: Within
    _typ: int

    @property
    def univariate(self) -> pd.DataFrame:
        """The same as ``table``."""
        return self.table

    @property
    def multivariate(self) -> pd.DataFrame:
        """The multivariate tests, which need no sphericity, by (term, statistic)."""
        return self._family.table

    def __iter__(self) -> Iterator[str]:
        return iter(self._family.questions)

    def __getitem__(self, term: str) -> HypothesisTest:
        fit = self._family.fit
        return self._family.test(effect_name(fit, *find_effect(fit, self._within, term)))

    def _derived(self, title: str, table: pd.DataFrame, *notes: str) -> Analysis:
        fit = self._family.fit
        notes = (*fit.notes, *term_notes(fit, range(len(fit.design.terms)), self._typ), *notes)
        return Analysis(table=table, notes=notes, _title=title, _facts=self._facts)

    @strict
    def contrasts(self, kind: Any = "polynomial") -> Analysis:
        """Test single-df within contrasts, alone and crossed with the between terms.

        Parameters
        ----------
        kind : str, array_like or dict, default "polynomial"
            ``"polynomial"`` (spaced by the levels' values where they are numbers or dates),
            ``"helmert"`` (each level against the later ones), ``"difference"`` (the earlier ones),
            ``"repeated"`` (the next), ``"simple"`` (the last) or ``"deviation"`` (the mean). Or your
            own: a matrix with a column for each contrast, or ``{"label": weights}``. With several
            factors, a dict of these by factor; the others are polynomial.

        Returns
        -------
        Analysis
            ``table`` is indexed by (term, contrast): ``ss, df_num, ss_error, df_denom, F, pvalue,
            partial_eta_sq``. Each contrast has its own error, and is scaled to length 1.
        """
        fit, within, notes = self._family.fit, self._within, list[str]()
        chosen = level_contrasts.choose(within, kind, notes)
        keys, rows = [], []
        for measure, term in itertools.product(range(within.n_measures), within.terms[1:]):
            M = within.combine({name: np.array(list(chosen[name].values())).T for name in term})
            about = Question.about(fit, within.spread(M / np.linalg.norm(M, axis=0), measure))
            labels = [" x ".join(parts) for parts in itertools.product(*(chosen[name] for name in term))]
            for t in range(len(fit.design.terms)):
                sscp = about.of_term(t, self._typ).sscp()
                keys += [(measure, effect_name(fit, t, term), label) for label in labels]
                rows += [
                    (a, sscp.df, b)
                    for a, b in zip(sscp.sums_of_squares, about.error.sums_of_squares, strict=True)
                ]
        table = _f_table(rows, fit.error.df).set_axis(_index(within, keys, ["term", "contrast"]))
        return self._derived(
            "Within-subject contrasts", table, *notes, "The p-values are not adjusted for their number."
        )

    @strict
    def three_step(self, alpha: float = 0.05) -> Analysis:
        """Decide each within effect by Greenhouse and Geisser's three steps.

        Parameters
        ----------
        alpha : float, default 0.05
            The level of the test.

        Returns
        -------
        Analysis
            ``table`` has ``F, pvalue, pvalue_lb, pvalue_gg, step, significant``. Step 1 retains the null
            on the full df, step 2 rejects it on the lower bound, and step 3 decides by the estimated ε.
            An effect that cannot be tested has step 0.
        """
        alpha = check_probability("alpha", alpha)
        between = self.table.index.get_level_values("term").isin(self._family.fit.design.term_names)
        table = self.table.loc[~between, ["F", "pvalue", "pvalue_lb", "pvalue_gg"]]
        step = np.select([table.pvalue.isna(), table.pvalue > alpha, table.pvalue_lb <= alpha], [0, 1, 2], 3)
        return self._derived(
            "Greenhouse and Geisser's three steps",
            table.assign(step=step, significant=(step == 2) | ((step == 3) & (table.pvalue_gg <= alpha))),
            f"At alpha = {alpha:g}: step 1 retains on the full df, 2 rejects on the lower bound, and 3 "
            "decides by GG.",
        )

    def _joint(self, t: int, measure: int) -> tuple[float, float, int]:
        """F₀, ε′ and the hypothesis df."""
        fit, within = self._family.fit, self._within
        sscp = (
            Question.about(fit, within.spread(np.eye(within.n_cells), measure)).of_term(t, self._typ).sscp()
        )
        row = (sscp.sums_of_squares.sum(), sscp.df, sscp.error.sums_of_squares.sum())
        return float(_f_table([row], fit.error.df).F[0]), sphericity.greenhouse_geisser(sscp.error), sscp.df

    @strict
    def joint_test(self, term: str | None = None, *, measure: str | None = None) -> JointTest:
        """Test that a between term has no effect on any response, by the F₀ of Geisser and Greenhouse.

        It needs no inverse, so it serves with fewer subjects than levels.

        Parameters
        ----------
        term : str, optional
            By default, the only between term besides the intercept.
        measure : str, optional
            Which measure, where there are several.

        Returns
        -------
        JointTest
        """
        fit = self._family.fit
        t = fit.design.find_term(term)
        fit.functions(t, self._typ)
        F, epsilon, h = self._joint(t, find_measure(self._within, measure))
        df = np.array([h, fit.error.df])
        reduced = df * self._within.n_cells * epsilon
        figures = {
            "epsilon": epsilon,
            "pvalue": float(special.fdtrc(*reduced, F)),
            "pvalue_lb": float(special.fdtrc(*df, F)),
        }
        return JointTest(
            table=pd.DataFrame(
                {"F": F, "df_num": reduced[0], "df_denom": reduced[1], **figures},
                pd.Index([fit.design.term_names[t]], name="term"),
            ),
            notes=(*fit.notes, *term_notes(fit, [t], self._typ)),
            statistic=F,
            **figures,
            _title="Joint test of a term and its within interactions",
            _facts=self._facts,
        )

    def unequal_covariance_test(self) -> Analysis:
        """The conservative tests that hold when groups of one size n differ in covariance.

        Returns
        -------
        Analysis
            ``table`` refers the F of each term, and each joint F₀, to F(1, n − 1): ``F, df_num,
            df_denom, pvalue``.
        """
        fit, within = self._family.fit, self._within
        design, sizes = fit.design, fit.sample.reduction.counts
        if design.covariates or "precision" in fit.sample.weighting:
            raise MvglmError(
                "The test for unequal covariances is for plain groups, without covariates or weights."
            )
        if sizes.min() != sizes.max() or sizes[0] < 2:
            sizes_text = listing(sizes, show="{:.0f}".format)
            raise MvglmError(
                f"The test for unequal covariances needs equal group sizes of 2 or more, not {sizes_text}."
            )
        keys, ratios = [], list[float]()
        for measure, F in enumerate(self.table.F.to_numpy().reshape(within.n_measures, -1)):
            found = dict(zip(self._family.questions, F, strict=True))
            for t in set(range(len(design.terms))) - {design.intercept}:
                found[f"{design.term_names[t]} (joint)"] = self._joint(t, measure)[0]
            found.pop(design.intercept_name, None)
            keys += [(measure, name) for name in found]
            ratios += found.values()
        columns = {
            "F": ratios,
            "df_num": 1.0,
            "df_denom": sizes[0] - 1,
            "pvalue": special.fdtrc(1, sizes[0] - 1, ratios),
        }
        table = pd.DataFrame(columns, _index(within, keys, ["term"]))
        return self._derived("Conservative tests for unequal covariances", table)

    def _sections(self) -> list[Section]:
        tests = [
            "ss",
            "df_num",
            "ss_error",
            "df_denom",
            "F",
            "pvalue",
            "partial_eta_sq",
            "generalized_eta_sq",
        ]
        between = self.table.index.get_level_values("term").isin(self._family.fit.design.term_names)
        return [
            Section(self.table[tests], "Univariate tests, assuming sphericity"),
            Section(self.sphericity, "Mauchly's test of sphericity, and the epsilons"),
            Section(
                self.table.loc[~between, ["F", "pvalue_gg", "pvalue_hf", "pvalue_lb"]], "Corrected p-values"
            ),
            self._family.section("Multivariate tests"),
        ]


def _index(within: Within, keys: Sequence[tuple[Any, ...]], names: list[str]) -> pd.Index:
    """An index from keys that start with the measure's position, which is shown only if there are several."""
    if within.n_measures == 1:
        return indexed([key[1:] for key in keys], names)
    return indexed([(within.measures[key[0]], *key[1:]) for key in keys], ["measure", *names])


def _f_table(rows: Sequence[tuple[float, ...]], df_error: Any) -> pd.DataFrame:
    ss, df, ss_error = np.array(rows, float).T
    columns = {"ss": ss, "df_num": df, "ss_error": ss_error, "df_denom": df_error}
    return pd.DataFrame(columns | f_ratio(ss, df, ss_error, df_error))


def _univariate(fit: Fit, within: Within, typ: int, size: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of tests and that of sphericity. ``size`` is as in `sphericity.huynh_feldt`."""
    e, keys, rows, scales, strata = fit.error.df, [], [], [], {}
    for measure in range(within.n_measures):
        abouts = {term: about_within(fit, within, term, measure) for term in within.terms}
        all_error = sum(about.error.sums_of_squares.sum() for about in abouts.values())
        for term, about in abouts.items():
            k, gg = about.error.size, sphericity.greenhouse_geisser(about.error)
            epsilons = (gg, sphericity.huynh_feldt(gg, k, e, size), 1 / k)
            if term:
                strata[measure, ":".join(term)] = (
                    *sphericity.mauchly(about.error, within.n_cells),
                    *epsilons,
                )
            for t in range(len(fit.design.terms)):
                sscp = about.of_term(t, typ).sscp()
                keys.append((measure, effect_name(fit, t, term)))
                rows.append((sscp.sums_of_squares.sum(), sscp.df * k, about.error.sums_of_squares.sum()))
                scales.append((e * k, all_error, *epsilons))
    df_error, total_error, *corrections = np.array(scales).T
    table = _f_table(rows, df_error)
    for name, epsilon in zip(("gg", "hf", "lb"), np.minimum(corrections, 1), strict=True):
        table.insert(
            len(table.columns) - 1,
            f"pvalue_{name}",
            special.fdtrc(table.df_num * epsilon, df_error * epsilon, table.F),
        )
    table["generalized_eta_sq"] = (table.ss / (table.ss + total_error)).where(table.F.notna())
    columns = ["W", "chi2", "df", "pvalue", "eps_gg", "eps_hf", "eps_lb"]
    return (
        table.set_axis(_index(within, keys, ["term"])),
        pd.DataFrame(list(strata.values()), _index(within, list(strata), ["term"]), columns),
    )


def _covariate_note(fit: Fit, typ: int) -> list[str]:
    names = [covariate.name for covariate in fit.design.covariates]
    if not names:
        return []
    if typ > 2:
        return [f"The within effects are tested at {listing(names, show='{} = 0'.format)}."]
    return [f"The within main effects are tested at the mean of {listing(names, show=str)}."]


def repeated_measures(fit: Fit, typ: Any, huynh_feldt: str, options: Options) -> RepeatedMeasures:
    typ, within, terms = check_typ(typ), layout(fit), range(len(fit.design.terms))
    lecoutre = check_choice("huynh_feldt", huynh_feldt, sphericity.HUYNH_FELDT_FORMS) == "lecoutre"
    table, spherical = _univariate(fit, within, typ, fit.error.df + 1 if lecoutre else fit.sample.nobs)

    questions: dict[str, Question] = {}
    notes = [*fit.notes, *term_notes(fit, terms, typ), *_covariate_note(fit, typ)]
    for term in within.terms:
        about, name = about_within(fit, within, term), ":".join(term) or "the mean"
        questions |= {effect_name(fit, t, term): about.of_term(t, typ) for t in terms}
        if about.error.is_singular:
            cause = fit.singularity(about.error, about.columns, "contrast")
            notes.append(
                f"No multivariate{' or Mauchly' * (len(term) > 0 and within.n_measures == 1)} test for "
                f"{name}. {cause}"
            )
    if fit.design.intercept is None:
        notes.append("With no intercept, the within factors have no tests of their own.")
    if (spherical.df == 0).any():
        notes.append("A within term of one df is spherical by construction, and has no Mauchly test.")
    if (table.ss_error == 0).any():
        notes.append("A term whose error sum of squares is 0 is not tested.")
    if fit.error.df == 1:
        notes.append("The Huynh-Feldt epsilon is undefined with one error df.")
    family = Family.of("term", questions, options)
    facts = fit.facts(typ, Within=within.describe())
    facts |= {"Measures": listing(within.measures, show=str)} if within.n_measures > 1 else {}
    return RepeatedMeasures(
        table=table,
        sphericity=spherical,
        notes=(*notes, *family.notes),
        _title="Repeated measures",
        _facts=facts | {"Huynh-Feldt": "Lecoutre's form" if lecoutre else "original form"},
        _family=family,
        _within=within,
        _typ=typ,
    )
