"""A hypothesis as weights on the means and slopes of the cells, where it can be read."""

from __future__ import annotations

import itertools

import numpy as np
import pandas as pd

from mvglm.core import linalg
from mvglm.core.rows import margin
from mvglm.inference.hypothesis import LinearHypothesis


def cell_weights(hypothesis: LinearHypothesis) -> pd.DataFrame:
    """The weights on the cells, of least norm, that add up to each raw function."""
    design, indicators = hypothesis.fit.design, hypothesis.fit.solution.indicators
    raw = hypothesis.raw()
    own = indicators.positions([] if hypothesis.term is None else [hypothesis.term])
    raw = linalg.product(linalg.echelon(raw, own), raw)
    blocks, labels = [], []
    for product in dict.fromkeys(term.covariates for term in design.terms):
        terms = [t for t, term in enumerate(design.terms) if term.covariates == product]
        factors = sorted({f for t in terms for f in design.terms[t].factors})
        group, cells = margin(indicators.cells, factors)
        example = np.empty(len(cells), np.intp)
        example[group] = np.arange(len(group))
        incidence = np.vstack(
            [np.eye(len(indicators.levels[t]))[:, indicators.level_of[t][example]] for t in terms]
        )
        names = list(itertools.product(*(design.covariates[v].columns for v in product)))
        for j, name in enumerate(names):
            totals = raw[:, indicators.positions(terms)[j :: len(names)]]
            weights = np.linalg.lstsq(incidence, totals.T, rcond=None)[0].T
            blocks.append(linalg.cancelled(weights, np.abs(weights).max(axis=1, keepdims=True, initial=0)))
            for cell in cells:
                levels = {f: design.factors[f].levels[code] for f, code in zip(factors, cell, strict=True)}
                labels.append(
                    (":".join(name) or "mean", *(levels.get(f, "") for f in range(len(design.factors))))
                )
    columns = pd.MultiIndex.from_tuples(
        labels, names=["coefficient", *(factor.name for factor in design.factors)]
    )
    if design.factors and not design.covariates:
        columns = columns.droplevel(0)
    if columns.nlevels == 1:
        columns = columns.get_level_values(0)
    return pd.DataFrame(np.hstack(blocks), [f"L{i + 1}" for i in range(len(raw))], columns)
