"""How many discriminant functions are real: sequential tests of the roots of E⁻¹H (Meredith 1978).

Every procedure is built from a few kinds of step. The step that follows i accepted roots is a
statistic of the remaining ones and the distribution it is referred to.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from mvglm import distributions
from mvglm.distributions.approximate import bartlett_multiplier, rao_f
from mvglm.distributions.laws import exact_pvalue
from mvglm.distributions.shape import check_design, check_reals
from mvglm.errors import MvglmError, check_choice, check_probability, counted, strict, warn
from mvglm.report.analysis import Analysis

_METHODS = {
    "bartlett": "Bartlett's partitioned U",
    "rao": "Rao's F",
    "marriott": "Marriott's chi-square",
    "harris": "Harris's largest root",
    "mixed": "Harris's mixed procedure",
    "finn": "Finn's largest root",
}
_LIBERAL = 1.5  # a test is liberal if it rejects true nulls more than this many times as often as alpha


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RootTests(Analysis):
    """Sequential tests of the roots of E⁻¹H.

    Attributes
    ----------
    table : DataFrame
        By root, from 1 to s: ``statistic``, ``df``, ``pvalue`` and ``significant``. Testing stops at
        the first failure, so no later root is significant whatever its p-value. ``"rao"`` and
        ``"harris"`` add ``df_denom`` for their F tests; a largest-root test has no df. ``"mixed"``
        gives Bartlett's statistic, and as ``pvalue`` the larger of its added ``pvalue_bartlett`` and
        ``pvalue_harris``.
    n_significant : int
        The number of significant roots.
    method : str
        The procedure.
    alpha : float
        The level of each step.
    notes : tuple of str
        Cautions, and where the parts of a procedure disagree.
    """

    n_significant: int
    method: str
    alpha: float


class Step(NamedTuple):
    """One test, of one set of roots or a stack of them: ``distribution.sf(evidence)`` is its p-value."""

    statistic: Any
    evidence: Any
    distribution: Any
    df: float = np.nan
    df_denom: float = np.nan


def _bartlett(roots: np.ndarray, i: int, p: int, h: int, e: int) -> Step:
    statistic = bartlett_multiplier(p, h, e) * np.log1p(roots[..., i:]).sum(axis=-1)
    df = (p - i) * (h - i)
    return Step(statistic, statistic, stats.chi2(df), df)


def _rao(roots: np.ndarray, i: int, p: int, h: int, e: int) -> Step:
    statistic, df, df_denom = rao_f(-np.log1p(roots[..., i:]).sum(axis=-1), p - i, h - i, e)
    return Step(statistic, statistic, stats.f(df, df_denom), df, df_denom)


def _marriott(roots: np.ndarray, i: int, p: int, h: int, e: int) -> Step:
    statistic = (bartlett_multiplier(p, h, e) + i) * np.log1p(roots[..., i])
    df = p + h - 1 - 2 * i + ((p - i - 1) * (h - i - 1)) ** (2 / 3) / 2
    return Step(statistic, statistic, stats.chi2(df), df)


def _harris(roots: np.ndarray, i: int, p: int, h: int, e: int) -> Step:
    root = roots[..., i]
    if i < min(p, h) - 1:  # taking i from all three lowers s and leaves m and n as they were
        return Step(root / (1 + root), root, distributions.roy(p - i, h - i, e - i))
    df = abs(p - h) + 1
    statistic = root * (e + h - df) / df
    return Step(statistic, statistic, stats.f(df, e + h - df), df, e + h - df)


def _finn(roots: np.ndarray, i: int, p: int, h: int, e: int) -> Step:
    root, s = roots[..., i], min(p, h)
    # Any design with Finn's s, m and n will do. There is none once e − i falls below p.
    distribution = distributions.roy(s, s + abs(p - h + i), s + e - i - p) if e - i >= p else None
    return Step(root / (1 + root), root, distribution)


STEPS: dict[str, Callable[[np.ndarray, int, int, int, int], Step]] = {
    "bartlett": _bartlett,
    "rao": _rao,
    "marriott": _marriott,
    "harris": _harris,
    "finn": _finn,
}


def _check_roots(eigenvalues: ArrayLike, s: int) -> np.ndarray:
    roots = np.atleast_1d(check_reals("eigenvalues", eigenvalues, "a list of real numbers"))
    if roots.ndim > 1:
        raise MvglmError(f"eigenvalues must be a flat list, not an array of shape {roots.shape}.")
    for rule, wrong in {"be finite": ~np.isfinite(roots), "not be negative": roots < 0}.items():
        if wrong.any():
            raise MvglmError(f"eigenvalues must {rule}, but root {wrong.argmax() + 1} is {roots[wrong][0]}.")
    rises = np.diff(roots) > 0
    if rises.any():
        i = rises.argmax() + 1
        raise MvglmError(
            f"eigenvalues must be sorted in descending order, but root {i + 1} ({roots[i]}) "
            f"is larger than root {i} ({roots[i - 1]})."
        )
    if len(roots) != s:
        relation, fix = "fewer", "Give them all, with any zeros"
        if len(roots) > s:
            relation, fix = "more", "Leave out the zeros beyond them"
        raise MvglmError(
            f"eigenvalues has {counted(len(roots), 'value')}, {relation} than "
            f"the s = min(p, df_hypothesis) = {s} roots of this design. {fix}, or check p and df_hypothesis."
        )
    return roots


def _tabulate(kind: str, roots: np.ndarray, design: tuple[int, int, int], exact: bool) -> pd.DataFrame:
    """Every step of one kind."""
    steps = [STEPS[kind](roots, i, *design) for i in range(len(roots))]
    columns = ["statistic", "df", "df_denom"] if kind in ("rao", "harris") else ["statistic", "df"]
    table = {column: [float(getattr(step, column)) for step in steps] for column in columns}
    table["pvalue"] = [
        np.nan if step.distribution is None else step.distribution.sf(step.evidence) for step in steps
    ]
    if exact and kind in ("bartlett", "rao"):
        table["pvalue"][0] = exact_pvalue("wilks", roots, *design)
    return pd.DataFrame(table, index=pd.RangeIndex(1, len(roots) + 1, name="root"))


def _overall_size(kind: str, p: int, h: int, e: int, alpha: float) -> float:
    """How often the first step, Bartlett's or Rao's, rejects a true null."""
    s = min(p, h)
    critical = STEPS[kind](np.zeros(s), 0, p, h, e).distribution.isf(alpha)
    if kind == "bartlett":
        w = critical / bartlett_multiplier(p, h, e)  # w = −ln Λ
    else:  # F·df/df_denom = exp(w/t) − 1, so the F at w = 1 gives t
        at_one, df, df_denom = rao_f(-1.0, p, h, e)
        w = np.log1p(critical * df / df_denom) / np.log1p(at_one * df / df_denom)
    return exact_pvalue("wilks", np.full(s, np.expm1(min(w / s, 690))), p, h, e)


def _liberal_note(kind: str, p: int, h: int, e: int, alpha: float, exact: bool) -> list[str]:
    """Say so if the approximation is liberal here, and warn unless the first step is exact."""
    name = "Rao's F" if kind == "rao" else "Bartlett's chi-square"
    try:
        size = _overall_size(kind, p, h, e, alpha)
    except MvglmError as error:
        return [f"Whether {name} is liberal here was not checked. {error}"]
    if size <= _LIBERAL * alpha:
        return []
    note = (
        f"{name} is liberal with p = {p}, df_hypothesis = {h} and df_error = {e}: as the overall test at "
        f"alpha = {alpha:g} it rejects {100 * size:.3g}% of true nulls."
    )
    if exact:
        return [f"{note} The later steps are still approximate."] if min(p, h) > 1 else []
    note += " Pass exact=True for an exact first step."
    warn(note)
    return [note]


def _finn_notes(table: pd.DataFrame) -> list[str]:
    notes = [
        "Finn's procedure is inconsistent: its critical values can rise from one root to the next, and "
        "no distribution theory supports it (Meredith 1978). Prefer method='bartlett'."
    ]
    warn(notes[0])
    untested = table.index[table["pvalue"].isna()]
    if len(untested):
        notes.append(
            f"From root {untested[0]} on it leaves fewer error df than responses, so there is no test."
        )
    return notes


def _disagreement(table: pd.DataFrame, n_significant: int, alpha: float) -> list[str]:
    """Say if the mixed procedure stopped at a root that one of its two tests accepts as real."""
    if n_significant == len(table):
        return []
    bartlett, harris = table[["pvalue_bartlett", "pvalue_harris"]].iloc[n_significant]
    if min(bartlett, harris) > alpha:
        return []
    rejects, retains = ("Bartlett's", "Harris's") if bartlett <= alpha else ("Harris's", "Bartlett's")
    return [
        f"The two tests disagree at root {n_significant + 1}: {rejects} is significant and {retains} is not, "
        "so testing stops there."
    ]


@strict
def root_tests(
    eigenvalues: ArrayLike,
    *,
    p: int,
    df_hypothesis: int,
    df_error: int,
    method: str = "bartlett",
    alpha: float = 0.05,
    exact: bool = False,
) -> RootTests:
    """Test the roots of E⁻¹H in turn, to find how many discriminant functions are real.

    Parameters
    ----------
    eigenvalues : array_like
        All s = min(p, df_hypothesis) roots, largest first.
    p : int
        The number of responses.
    df_hypothesis, df_error : int
        The degrees of freedom of H and of E.
    method : {"bartlett", "rao", "marriott", "harris", "mixed", "finn"}, default "bartlett"
        ``"bartlett"`` (partitioned U) and ``"rao"`` test all the remaining roots together, by
        chi-square and by F. ``"marriott"`` tests each root by chi-square, once Bartlett's overall
        test has rejected. ``"harris"`` refers each root to a largest-root distribution, and the last
        to F. ``"mixed"`` asks both Bartlett's and Harris's test to reject at each root. ``"finn"`` is a
        largest-root procedure known to be inconsistent.
    alpha : float, default 0.05
        The level of each step.
    exact : bool, default False
        Take the p-value of the overall test, Bartlett's or Rao's first step, from the exact
        distribution of Wilks' Λ. The first step of ``"harris"`` and ``"finn"`` is always exact.

    Returns
    -------
    RootTests
        ``table`` has ``statistic, df, pvalue, significant`` by root. ``n_significant`` counts them.

    Raises
    ------
    MvglmError
        If the eigenvalues are negative, unsorted or not s in number, if the degrees of freedom are
        impossible, or if the procedure needs an exact distribution outside its supported range.

    Warns
    -----
    MvglmWarning
        For ``"finn"``, and where a procedure opens with Bartlett's chi-square or Rao's F and that
        would reject true nulls more than 1.5 times as often as ``alpha``, as when p nears ``df_error``.

    See Also
    --------
    MultivariateGLMResults.discriminant : The roots of a fitted term, with these tests as a method.
    simulate_roots : Draw the roots for any design.

    References
    ----------
    Meredith (1978). A thesis that defines these procedures and compares them by simulation.

    Examples
    --------
    >>> import mvglm
    >>> mvglm.root_tests([0.123, 0.063, 0.019], p=4, df_hypothesis=3, df_error=394, alpha=0.01).n_significant
    2
    """
    check_choice("method", method, _METHODS)
    alpha = check_probability("alpha", alpha)
    if not isinstance(exact, (bool, np.bool_)):
        raise MvglmError(f"exact must be True or False, not {exact!r}.")
    p, h, e = design = check_design(p, df_hypothesis, df_error)
    roots = _check_roots(eigenvalues, min(p, h))

    table = _tabulate("bartlett" if method == "mixed" else method, roots, design, exact)
    if method == "mixed":
        table["pvalue_bartlett"] = table["pvalue"]
        table["pvalue_harris"] = _tabulate("harris", roots, design, exact)["pvalue"]
        table["pvalue"] = table[["pvalue_bartlett", "pvalue_harris"]].max(axis=1)
    table["significant"] = np.logical_and.accumulate(table["pvalue"].to_numpy() <= alpha)

    notes = []
    facts: dict[str, object] = {"Responses": p, "Hypothesis df": h, "Error df": e, "Alpha": f"{alpha:g}"}
    if exact and method not in ("harris", "finn"):
        notes.append("The p-value of the overall test is from the exact distribution of Wilks' lambda.")
    if method == "marriott":
        overall = _tabulate("bartlett", roots, design, exact)["pvalue"].iloc[0]
        if overall > alpha:
            table["significant"] = False
            notes.append(
                f"Bartlett's overall test does not reject (p = {overall:.4g}), so no root is tested."
            )
    n_significant = int(table["significant"].sum())
    if method not in ("harris", "finn"):
        notes += _liberal_note("rao" if method == "rao" else "bartlett", p, h, e, alpha, exact)
    if method == "mixed":
        notes += _disagreement(table, n_significant, alpha)
    if method == "harris":
        notes.append("The statistic is l/(1 + l) for each root l but the last, for which it is an F.")
    if method == "finn":
        notes += _finn_notes(table)
    return RootTests(
        table=table,
        notes=tuple(notes),
        n_significant=n_significant,
        method=method,
        alpha=alpha,
        _title=f"Tests of the roots: {_METHODS[method]}",
        _facts={**facts, "Significant roots": n_significant},
    )
