"""Hypothesis against error ellipses.

With c the critical value of the largest root, E is drawn as E/e and H as H/(e c). H then reaches further
than E in a direction a just when a′Ha/a′Ea > c, and the largest such ratio is the largest root. A panel
holds the directions of two responses alone, so c is that of two responses: with the c of all p, H could
stay inside E in every panel while the test of all p rejects.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mvglm.errors import MvglmError, NotEstimableError, check_probability, listing
from mvglm.inference import multiplicity
from mvglm.inference.fit import ROMAN, Fit, check_typ
from mvglm.inference.term_notes import term_notes
from mvglm.plots import pairs, style
from mvglm.plots.selection import chosen_responses


def _terms(fit: Fit, terms: Any) -> list[int]:
    """The named terms, or else all but the intercept, unless that is the only one."""
    design = fit.design
    if terms is None:
        return [t for t in range(len(design.terms)) if t != design.intercept] or [0]
    names = [terms] if isinstance(terms, str) else list(terms) if isinstance(terms, Iterable) else []
    if not names:
        raise MvglmError(f"terms must list terms by name, such as {listing(design.term_names[::-1], 3)}.")
    return list(dict.fromkeys(map(design.find_term, names)))


def _claim(count: int, p: int, typ: int, alpha: float) -> str:
    """What it means for H to leave E, with ``count`` of the ``p`` responses drawn."""
    if count == 1:
        test = "the F test"
    elif p == 2:
        test = "Roy’s exact test"
    else:
        test = f"Roy’s exact test of {'these' if count == 2 else 'a panel’s'} two responses alone"
    claim = f"A term’s H (Type {ROMAN[typ]}) leaves E exactly when {test} rejects at α = {alpha:g}."
    return claim + " No allowance is made for the number of panels." * (count > 2)


def plot_he(fit: Fit, terms: Any, responses: Any, typ: Any, alpha: float, ax: Axes | None) -> Figure:
    typ, alpha, notes = check_typ(typ), check_probability("alpha", alpha), list[str]()
    asked, chosen = _terms(fit, terms), chosen_responses(fit, responses, notes)
    names, M = [fit.responses[j] for j in chosen], np.eye(len(fit.responses))[:, chosen]
    pairs.require_regular(fit, M, names)
    tested = [t for t in asked if terms is not None or len(fit.hypotheses.get(t, typ).functions)]
    if not tested:
        raise NotEstimableError(f"No term has Type {ROMAN[typ]} degrees of freedom: all are aliased.")
    style.check_groups(len(tested), "terms", "Name some in terms.")

    reduction, df = fit.sample.reduction.of_responses(), fit.error.df
    centre = (reduction.response_origin + reduction.grand_mean())[chosen]
    look = style.line(0, color=style.INK, linewidth=1)
    shapes = [pairs.Ellipsoid("E: error", centre, fit.error.transformed(M).factor / np.sqrt(df), look, 0.15)]
    for g, t in enumerate(tested):
        sscp = fit.sscp(fit.functions(t, typ), M)
        root_of_ec = multiplicity.critical_value(
            "roy", alpha, df, count=1, rank=sscp.df, p=min(len(names), 2)
        )
        label = f"H: {fit.design.term_names[t]}"
        shapes.append(pairs.Ellipsoid(label, centre, sscp.factor / root_of_ec, style.line(g)))
    notes = [_claim(len(names), len(fit.responses), typ, alpha), *notes, *term_notes(fit, asked, typ)]
    return pairs.draw(shapes, names, ax, "").finish(notes, [shape.key for shape in shapes if names[1:]])
