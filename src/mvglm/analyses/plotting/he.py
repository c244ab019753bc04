"""Hypothesis against error ellipses.

With c the critical value of the largest root, E is drawn as E/e and H as H/(e c). H then reaches further
than E in a direction a just when a′Ha/a′Ea > c, and the largest such ratio is the largest root. A panel
holds the directions of two responses alone, so c is that of two responses: with the c of all p, H could
stay inside E in every panel while the test of all p rejects.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from mvglm import distributions
from mvglm.analyses.plotting.selection import chosen_responses, require_regular_pairs
from mvglm.errors import MvglmError, NotEstimableError, check_probability, listing
from mvglm.inference.fit import Fit
from mvglm.inference.options import ROMAN, check_typ
from mvglm.inference.term_notes import term_notes
from mvglm.inference.terms import find_term
from mvglm.plots.ellipsoids import Ellipsoid, draw_he, views

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_he(fit: Fit, terms: Any, responses: Any, typ: Any, alpha: float, ax: Axes | None) -> Figure:
    fit.require_sscp("plot_he()")
    typ, alpha, notes = check_typ(typ), check_probability("alpha", alpha), list[str]()
    asked, chosen = _terms(fit, terms), chosen_responses(fit, responses, notes)
    names, M = [fit.responses[j] for j in chosen], fit.identity[:, chosen]
    require_regular_pairs(fit, M, names)
    tested = asked
    if terms is None:
        tested = [t for t in asked if len(fit.hypotheses.get(t, typ).functions)]
    if not tested:
        raise NotEstimableError(f"No term has Type {ROMAN[typ]} degrees of freedom: all are aliased.")

    reduction, df = fit.sample.reduction.of_responses(), fit.error.df
    centre = (reduction.response_origin + reduction.grand_mean())[chosen]
    radii = np.full(len(views(len(names))), 1 / np.sqrt(df))
    hypotheses = []
    for t in tested:
        sscp = fit.sscp(fit.functions(t, typ), M)
        critical = distributions.roy(min(len(names), 2), sscp.df, int(df)).isf(alpha)
        hypotheses.append(
            Ellipsoid(fit.design.term_names[t], centre, sscp.deviations, radii / np.sqrt(critical))
        )
    error = Ellipsoid("error", centre, fit.error.transformed(M).triangle, radii)
    notes = [_claim(len(names), len(fit.responses), typ, alpha), *notes, *term_notes(fit, asked, typ)]
    return draw_he(error, hypotheses, names, notes, ax)


def _terms(fit: Fit, terms: Any) -> list[int]:
    """The named terms, or else all but the intercept, unless that is the only one."""
    design = fit.design
    if terms is None:
        return [t for t in range(len(design.terms)) if t != design.intercept] or [0]
    if isinstance(terms, str):
        terms = [terms]
    names = list(terms) if isinstance(terms, Iterable) else []
    if not names:
        raise MvglmError(f"terms must list terms by name, such as {listing(design.term_names[::-1], 3)}.")
    return list(dict.fromkeys(find_term(design, name) for name in names))


def _claim(drawn: int, p: int, typ: int, alpha: float) -> str:
    """What it means for H to leave E, with so many of the ``p`` responses drawn."""
    if drawn == 1:
        test = "the F test"
    elif p == 2:
        test = "Roy’s exact test"
    elif drawn == 2:
        test = "Roy’s exact test of these two responses alone"
    else:
        test = "Roy’s exact test of a panel’s two responses alone"
    claim = f"A term’s H (Type {ROMAN[typ]}) leaves E exactly when {test} rejects at α = {alpha:g}."
    if drawn > 2:
        claim += " No allowance is made for the number of panels."
    return claim
