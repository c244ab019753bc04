"""Roy and Bargmann's step-down tests: each response in turn, with the earlier ones as covariates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mvglm.core import linalg
from mvglm.errors import MvglmError, listing
from mvglm.inference.fit import Fit
from mvglm.inference.options import check_typ
from mvglm.inference.term_notes import term_notes
from mvglm.inference.terms import find_term
from mvglm.report import Analysis


def stepdown(fit: Fit, term: str | None, order: Sequence[str] | None, typ: Any) -> Analysis:
    fit.require_sscp("stepdown()")
    t, typ = find_term(fit.design, term), check_typ(typ)
    chosen = fit.find_responses(order, "order")
    if len(set(chosen)) < len(chosen):
        raise MvglmError(f"order lists a response twice: {listing(order or ())}.")
    names = [fit.responses[j] for j in chosen]
    sscp = fit.sscp(fit.functions(t, typ), np.eye(len(fit.responses))[:, chosen])
    fit.require_regular(sscp.error, names)
    # Where E is the identity, each pivot of E + H is 1 plus that step's ratio of sums of squares.
    white = linalg.whiten(sscp.deviations, sscp.error.triangle)
    ratios = np.maximum(linalg.triangle(np.vstack([np.eye(len(names)), white])).diagonal() ** 2 - 1, 0)
    df = sscp.error.df - np.arange(len(names))
    F = ratios * df / sscp.df
    columns = {"F": F, "df_num": float(sscp.df), "df_denom": df, "pvalue": special.fdtrc(sscp.df, df, F)}
    note = "Each response has those above it as covariates. The p-values are not adjusted for their number."
    return Analysis(
        table=pd.DataFrame(columns, pd.Index(names, name="response")),
        notes=(*fit.notes, *term_notes(fit, [t], typ), note),
        _title="Roy-Bargmann step-down tests",
        _facts=fit.facts(typ, Term=fit.design.term_names[t]),
    )
