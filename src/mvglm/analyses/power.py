"""Power and sample size, with the fitted means and the residual covariance as the population's.

A study of N cases has the fit's design, each part of it in the same proportion, so its noncentrality
is N times that of one case. Where a test's F has an exact noncentral law, that gives its power. The
others are simulated from the Wishart laws of H and E, always with the same seed, because the usual
noncentral F approximations are several points off in small samples.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from mvglm.core import linalg
from mvglm.core.sscp import Sscp
from mvglm.distributions import approximate, roy
from mvglm.distributions.simulation import simulate_roots, wishart_factor
from mvglm.errors import MvglmError, SingularCovarianceError, check_count, check_probability, listing
from mvglm.inference import sphericity
from mvglm.inference.fit import Fit, check_typ
from mvglm.inference.term_notes import term_notes
from mvglm.inference.terms import about_within, effect_name, find_effect
from mvglm.report import Analysis

UNIVARIATE = ("uncorrected", "greenhouse_geisser", "huynh_feldt", "lower_bound")
_DRAWS = 40_000
_SEED = 0
_MOST_CASES = 10**9


def _noncentral_f(df_num: float, df_denom: float, noncentrality: float, alpha: float) -> float:
    """The power of an exact F test."""
    if noncentrality < 1e-12:  # some versions of scipy are wrong at 0
        return alpha
    critical = stats.f.isf(alpha, df_num, df_denom)
    if noncentrality > 1e7:  # scipy's series would not end, but the numerator is by now all but constant
        return float(special.chdtr(df_denom, (noncentrality + df_num) / df_num * df_denom / critical))
    with np.errstate(all="ignore"):  # scipy 1.11 raises flags on its way to the right answer
        return float(stats.ncf.sf(critical, df_num, df_denom, noncentrality))


def _share_rejected(F: np.ndarray, df_num: Any, df_denom: Any, alpha: float) -> float:
    """How often some simulated F tests reject; NaN if their df are undefined."""
    pvalues = special.fdtrc(df_num, df_denom, F)
    return float(np.where(np.isnan(pvalues), np.nan, pvalues <= alpha).mean())


def _multivariate(sscp: Sscp, scale: float, e: int, alpha: float) -> list[float]:
    """The power of the four tests with e error df, where the population's H is ``scale`` times the fit's."""
    p, h = sscp.error.size, sscp.df
    noncentrality = sscp.roots * sscp.error.df * scale
    if min(p, h) == 1:
        return [_noncentral_f(p * h, e - p + 1, noncentrality[0], alpha)] * 4
    roots = simulate_roots(p, h, e, noncentrality=noncentrality, size=_DRAWS, rng=_SEED)
    powers = [
        _share_rejected(*approximate.f_test(statistic, roots, p, h, e)[1:], alpha)
        for statistic in approximate.STATISTICS[:3]
    ]
    try:
        return [*powers, float((roots[:, 0] >= roy(p, h, e).isf(alpha)).mean())]
    except MvglmError:  # outside the range of the exact law
        return [*powers, math.nan]


def _univariate(sscp: Sscp, scale: float, e: int, alpha: float) -> list[float]:
    """The same for the univariate tests of orthonormal contrasts, each with the ε of its own sample."""
    k, h = sscp.error.size, sscp.df
    if k == 1:
        return _multivariate(sscp, scale, e, alpha)
    # The tests depend only on traces, so work on the covariance's principal axes, with the first sd as 1.
    _, singular, axes = np.linalg.svd(sscp.error.factor)
    sd = np.pad(singular, (0, k - len(singular))) / singular[0]
    shift = linalg.norms(sscp.factor @ axes.T / singular[0]) * math.sqrt(sscp.error.df * scale)
    rng, F, gg = np.random.default_rng(_SEED), np.empty(_DRAWS), np.empty(_DRAWS)
    for which in linalg.blocks(_DRAWS, k * k, least=1):
        count = which.stop - which.start
        trace_h = ((shift + sd * rng.standard_normal((count, k))) ** 2).sum(axis=1)
        trace_h += 2 * rng.standard_gamma((h - 1) / 2, (count, k)) @ sd**2
        factor = sd[:, None] * wishart_factor(rng, count, k, e)
        error = factor.transpose(0, 2, 1) @ factor
        trace_e = np.einsum("nii->n", error)
        F[which] = trace_h / h / (trace_e / e)
        gg[which] = trace_e**2 / (k * np.einsum("nij,nij->n", error, error))
    hf = np.minimum([sphericity.huynh_feldt(one, k, e, e + 1) for one in gg.tolist()], 1)
    return [_share_rejected(F, h * k * epsilon, e * k * epsilon, alpha) for epsilon in (1, gg, hf, 1 / k)]


@dataclass(frozen=True)
class _Tests:
    """Four tests of one hypothesis.

    Attributes
    ----------
    least
        The fewest cases that they can be done with.
    simulated
        Whether their powers are simulated.
    obstacle
        Why the fit cannot stand for their population, if it cannot.
    powers
        Their powers with some number of cases.
    """

    names: list[str]
    sscp: Sscp
    least: int
    simulated: bool
    obstacle: str | None
    powers: Callable[[int], list[float]]

    @property
    def is_null(self) -> bool:
        """Whether the effect is nothing but rounding."""
        return bool((linalg.norms(self.sscp.factor) <= self.sscp.error.noise).all())


def _tests(fit: Fit, sscp: Sscp, alpha: float, names: Sequence[str], columns: list[str] | None) -> _Tests:
    """The multivariate tests of some ``columns``, or with None the univariate ones."""
    k, rank = sscp.error.size, fit.solution.rank
    if columns is None:
        rates, least, simulated = _univariate, rank + 1, k > 1
        obstacle = None if sscp.error.sums_of_squares.any() else "The error sum of squares is 0."
    else:
        rates, least, simulated = _multivariate, rank + k, min(k, sscp.df) > 1
        obstacle = fit.singularity(sscp.error, columns, "contrast" if fit.design.within else "response")

    @functools.cache
    def powers(n: int) -> list[float]:
        return [math.nan] * 4 if obstacle or n < least else rates(sscp, n / fit.sample.nobs, n - rank, alpha)

    return _Tests(list(names), sscp, least, simulated, obstacle, powers)


class _Study:
    """All the tests of one effect, and what must be said of their power."""

    def __init__(self, fit: Fit, term: str | None, alpha: float, typ: Any) -> None:
        self.fit, self.alpha, self.typ = fit, check_probability("alpha", alpha), check_typ(typ)
        self.t, part = find_effect(fit, fit.design.within, term)
        self.name = effect_name(fit, self.t, part)
        functions, within = fit.functions(self.t, self.typ), fit.design.within
        if within is None:
            self.tests = [_tests(fit, fit.sscp(functions), self.alpha, approximate.STATISTICS, fit.responses)]
        else:
            question = about_within(fit, within, part).of_term(self.t, self.typ)
            self.tests = [_tests(fit, question.sscp(), self.alpha, approximate.STATISTICS, question.columns)]
            for measure in range(within.n_measures):
                end = f" ({within.measures[measure]})" if within.n_measures > 1 else ""
                sscp = about_within(fit, within, part, measure).of_term(self.t, self.typ).sscp()
                self.tests.append(_tests(fit, sscp, self.alpha, [row + end for row in UNIVARIATE], None))
        self.possible = [tests for tests in self.tests if not tests.obstacle]
        if not self.possible:
            raise SingularCovarianceError(f"The fit cannot stand for a population. {self.tests[0].obstacle}")

    def _notes(self) -> list[str]:
        fit, multivariate = self.fit, self.tests[0]
        notes = [*fit.notes, *term_notes(fit, [self.t], self.typ)]
        notes += [
            f"No power for {listing(tests.names, show=str)}. {tests.obstacle}"
            for tests in self.tests
            if tests.obstacle
        ]
        if multivariate.simulated:
            notes.append(
                "The power is that of the default F tests for Wilks, Pillai and Hotelling, and that of the "
                "exact test (exact=True) for Roy."
            )
        if any(tests.simulated for tests in self.tests[1:]):
            notes.append(
                "The univariate tests estimate epsilon from each sample, Huynh-Feldt in Lecoutre's form. "
                "Without sphericity, the uncorrected test also rejects more than alpha of true nulls."
            )
        if any(tests.simulated for tests in self.possible):
            notes.append(
                f"A power with no exact formula is from {_DRAWS:,} simulated studies with a fixed seed; its "
                f"standard error is at most {0.5 / math.sqrt(_DRAWS):g}."
            )
        held = ["means", "covariance", *["covariate values"] * bool(fit.design.covariates)]
        held += ["weights"] * ("precision" in fit.sample.weighting)
        notes.append(
            f"The fit's {', '.join(held)} and cell proportions are taken as the population's. "
            "An effect estimated from a sample tends to overstate the power."
        )
        return notes

    def answer(self, title: str, columns: dict[str, Any], notes: list[str], **facts: object) -> Analysis:
        index = pd.Index([name for tests in self.tests for name in tests.names], name="statistic")
        return Analysis(
            table=pd.DataFrame(columns, index),
            notes=(*notes, *self._notes()),
            _title=title,
            _facts=self.fit.facts(self.typ, Term=self.name, Alpha=f"{self.alpha:g}", **facts),
        )


def power(fit: Fit, term: str | None, nobs: int | None, alpha: float, typ: Any) -> Analysis:
    study = _Study(fit, term, alpha, typ)
    n = round(fit.sample.nobs) if nobs is None else check_count("nobs", nobs)
    least = min(tests.least for tests in study.possible)
    if not least <= n <= _MOST_CASES:
        raise MvglmError(
            f"nobs is the total number of cases, and for a test of {study.name} must be from {least:,} to "
            f"{_MOST_CASES:,}, not {n:,}."
        )
    notes = []
    for tests in study.possible:
        missing = [name for name, rate in zip(tests.names, tests.powers(n), strict=True) if math.isnan(rate)]
        if n < tests.least:
            notes.append(f"The multivariate tests need at least {tests.least:,} cases.")
        elif missing:
            notes.append(f"No power for {listing(missing, show=str)}: the test is not defined at these df.")
    if all(tests.is_null for tests in study.possible):
        notes.append(f"The effect of {study.name} is 0, so each figure is that test's true level.")
    powers = [rate for tests in study.tests for rate in tests.powers(n)]
    return study.answer("Power", {"power": powers}, notes, Planned_cases=f"{n:,}")


def _crossing(rate: Callable[[int], float], target: float, start: int) -> int | None:
    """A number of cases whose power reaches the target where one fewer does not, sought from ``start``.

    ``rate`` gives the power, which is NaN with too few cases.
    """
    low = high = start
    step = max(start // 8, 1)
    while not rate(high) >= target:
        if high == _MOST_CASES:
            return None
        low, high, step = high, min(high + step, _MOST_CASES), 2 * step
    while rate(low) >= target:
        low, high, step = max(low - step, 0), low, 2 * step
    while high - low > 1:
        # Interpolating saves simulations; staying off the ends keeps a flat stretch from stalling it.
        share = np.clip(np.nan_to_num((target - rate(low)) / (rate(high) - rate(low)), nan=0.5), 0.1, 0.9)
        middle = min(low + math.ceil(share * (high - low)), high - 1)
        low, high = (low, middle) if rate(middle) >= target else (middle, high)
    return high


def _sizes(study: _Study, tests: _Tests, target: float) -> list[int | None]:
    """The number of cases for each of four tests, or None where there is none."""
    if tests.obstacle or tests.is_null:
        return [None] * 4
    # Start from a noncentral F, which costs little beside a simulation.
    sscp, fit, least = tests.sscp, study.fit, tests.least
    if tests is study.tests[0]:
        ratio = sscp.roots.sum()
    else:
        ratio = sscp.error.size * sscp.sums_of_squares.sum() / sscp.error.sums_of_squares.sum()
    df, per_case = sscp.df * sscp.error.size, ratio * sscp.error.df / fit.sample.nobs

    def rough(n: int) -> float:
        return _noncentral_f(df, n - least + 1, n * per_case, study.alpha) if n >= least else math.nan

    def rate(j: int, n: int) -> float:
        return tests.powers(n)[j]

    start, sizes = _crossing(rough, target, least) or _MOST_CASES, list[int | None]()
    for j in range(4):
        defined = not math.isnan(rate(j, max(start, least + 1)))
        sizes.append(_crossing(functools.partial(rate, j), target, start) if defined else None)
        start = sizes[-1] or start
    return sizes


def sample_size(fit: Fit, term: str | None, power: float, alpha: float, typ: Any) -> Analysis:
    target, study = check_probability("power", power), _Study(fit, term, alpha, typ)
    if target <= study.alpha:
        raise MvglmError(f"power must exceed alpha, which is {study.alpha:g}, but is {target:g}.")
    if all(tests.is_null for tests in study.possible):
        raise MvglmError(
            f"The effect of {study.name} is 0, so no number of cases gives a power of {target:g}. Give "
            "from_summary the means that the study should be able to tell apart."
        )
    sizes, powers = list[float](), list[float]()
    notes = ["nobs is the total over all cells. Round it up so that each cell gets a whole number of cases."]
    for tests in study.tests:
        found = _sizes(study, tests, target)
        sizes += [n or math.nan for n in found]
        powers += [tests.powers(n)[j] if n else math.nan for j, n in enumerate(found)]
        missing = [name for name, n in zip(tests.names, found, strict=True) if not n]
        if missing and not tests.obstacle:
            notes.append(
                f"No sample size for {listing(missing, show=str)}: the test is not defined for this design, "
                f"or falls short of that power with {_MOST_CASES:,} cases."
            )
    if np.isnan(sizes).all():
        raise MvglmError(
            f"The effect of {study.name} is too small for a power of {target:g} with {_MOST_CASES:,} cases."
        )
    return study.answer("Sample size", {"nobs": sizes, "power": powers}, notes, Target_power=f"{target:g}")
