"""Single-df contrasts of the within factors, alone and crossed with the between terms."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.analyses.repeated.effects import RepeatedEffects
from mvglm.analyses.repeated.univariate import f_table
from mvglm.core import linalg
from mvglm.core.rows import margin
from mvglm.errors import MvglmError, unknown
from mvglm.inference import level_contrasts
from mvglm.inference.hypothesis import LinearHypothesis
from mvglm.inference.level_contrasts import Contrasts
from mvglm.inference.statistics import wald_columns
from mvglm.inference.term_notes import empty_cells
from mvglm.inference.terms import Effect
from mvglm.report import Analysis, Section

Chosen = dict[str, Contrasts]  # by within factor


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class WithinContrasts(Analysis):
    """The tests of single-df within contrasts. The summary shows each weight against its level.

    Attributes
    ----------
    table : DataFrame
        Indexed by (term, contrast): ``ss, df_num, ss_error, df_denom, F, pvalue, partial_eta_sq``. A fit
        by likelihood or with a sandwich covariance has no ``ss`` or ``ss_error``.
    notes : tuple of str
        What was dropped or assumed, and why.
    """

    _weights: dict[str, pd.DataFrame]

    def _released_tables(self) -> list[pd.DataFrame]:
        return [self._table]

    def _sections(self) -> list[Section]:
        weights = [
            Section(table, f"Weights on {name}", verbatim=True) for name, table in self._weights.items()
        ]
        return [Section(self._table), *weights]


def _choose(effects: RepeatedEffects, kind: Any, notes: list[str]) -> Chosen:
    """The contrasts of each within factor. ``kind`` serves them all, or is a dict by factor."""
    factors = effects.within.factors
    if isinstance(kind, Mapping) and (len(factors) > 1 or any(key in factors for key in kind)):
        for name in kind:
            if name not in factors:
                raise MvglmError(unknown("within factor", name, factors))
        kinds = {name: kind.get(name, "polynomial") for name in factors}
    elif isinstance(kind, str) or len(factors) == 1:
        kinds = dict.fromkeys(factors, kind)
    else:
        raise MvglmError(
            f"Say which factor the contrasts are for, as in {{{next(iter(factors))!r}: weights}}."
        )
    return {
        name: level_contrasts.contrasts_of(effects.fit.design, name, levels, kinds[name], notes, signed=False)
        for name, levels in factors.items()
    }


def _labels(chosen: Chosen, factors: tuple[str, ...]) -> list[str]:
    return [" x ".join(parts) for parts in itertools.product(*(chosen[name] for name in factors))]


def _matrix(contrasts: Contrasts) -> np.ndarray:
    """A column of length 1 for each contrast."""
    columns = np.array(list(contrasts.values())).T
    return columns / linalg.norms(columns)


def _crossed(
    effects: RepeatedEffects, chosen: Chosen, measure: int
) -> Iterator[tuple[str, LinearHypothesis]]:
    """Each within effect of a crossed model, with a column of M for each of its contrasts."""
    fit, within = effects.fit, effects.within
    for factors in within.terms[1:]:
        M = within.combine({name: _matrix(chosen[name]) for name in factors})
        about = LinearHypothesis.about(
            fit, within.spread(M / linalg.norms(M), measure), _labels(chosen, factors)
        )
        for t in range(len(fit.design.terms)):
            yield Effect(t, factors).name(fit.design), about.of_term(t, effects.typ)


def _of_crossed_model(
    effects: RepeatedEffects, chosen: Chosen, measure: int
) -> Iterator[tuple[str, str, LinearHypothesis]]:
    for name, hypothesis in _crossed(effects, chosen, measure):
        for column, label in zip(hypothesis.estimands().M.T, hypothesis.columns, strict=True):
            yield name, label, replace(hypothesis, M=column[:, None], columns=[label])


def _of_written_formula(
    effects: RepeatedEffects, chosen: Chosen, measure: int
) -> Iterator[tuple[str, str, LinearHypothesis]]:
    """The part of each term's hypothesis whose weights over the within levels follow one contrast."""
    fit, design = effects.fit, effects.fit.design
    indicators = fit.solution.indicators
    for t, (name, hypothesis) in enumerate(effects.hypotheses(measure).items()):
        within_names = [design.within_name(design.factors[f]) for f in design.terms[t].factors]
        factors = tuple(factor for factor in effects.within.factors if factor in within_names)
        if not factors:
            continue
        # Lay the weights on the term's own columns out as rows of L × between levels × occasions.
        cells, occasion = indicators.levels[t], np.zeros(len(indicators.levels[t]), np.intp)
        for factor in factors:
            j, levels = within_names.index(factor), effects.within.factors[factor]
            positions = [levels.index(level) for level in design.factors[design.terms[t].factors[j]].levels]
            occasion = occasion * len(levels) + np.array(positions)[cells[:, j]]
        group, groups = margin(cells, [j for j, factor in enumerate(within_names) if factor is None])
        contrasts = functools.reduce(np.kron, [_matrix(chosen[factor]) for factor in factors])
        h, width = len(hypothesis.functions), indicators.widths[t]
        own = hypothesis.raw()[:, indicators.columns[t]] / fit.solution.units[indicators.columns[t]]
        weights = np.zeros((len(groups), len(contrasts), h, width))
        weights[group, occasion] = own.reshape(h, len(cells), width).transpose(1, 0, 2)

        for label, contrast in zip(_labels(chosen, factors), contrasts.T, strict=True):
            along = np.einsum("w,v,gvhc->gwhc", contrast, contrast, weights)
            beside = np.moveaxis(weights - along, 2, 0).reshape(h, weights.size // max(h, 1))
            rows = linalg.Pivoted(beside, linalg.NEGLIGIBLE * np.abs(own).max(initial=0)).complement().T
            yield name, label, replace(hypothesis, functions=hypothesis.functions.combined(rows))


def _least_squares_table(effects: RepeatedEffects, chosen: Chosen) -> pd.DataFrame:
    keys: list[tuple[int, str, str]] = []
    rows: list[tuple[float, ...]] = []
    for measure in range(effects.within.n_measures):
        for name, hypothesis in _crossed(effects, chosen, measure):
            sscp = hypothesis.sscp()
            keys += [(measure, name, label) for label in hypothesis.columns]
            rows += zip(sscp.sums_of_squares, itertools.repeat(sscp.df), sscp.error.sums_of_squares)
    return f_table(rows, effects.fit.error.df).set_axis(effects.index(keys, ["term", "contrast"]))


def _wald_table(effects: RepeatedEffects, chosen: Chosen, notes: list[str]) -> pd.DataFrame:
    hypotheses = _of_crossed_model if effects.crossing else _of_written_formula
    tests = {
        (measure, name, label): hypothesis.test()
        for measure in range(effects.within.n_measures)
        for name, label, hypothesis in hypotheses(effects, chosen, measure)
    }
    if not tests:
        factor = next(iter(effects.within.factors))
        raise MvglmError(
            f"The formula has no within factor as a factor, so there are no levels to contrast. Write "
            f"C({factor}), or use marginal_slopes({factor!r}) for its trend."
        )
    notes += [note for test in tests.values() for note in test.notes]
    table = pd.DataFrame(wald_columns(tests.values()), effects.index(list(tests), ["term", "contrast"]))
    if not effects.crossing and empty_cells(effects.fit):
        notes.append(
            "A contrast is tested only among the groups that have all the occasions that it weights."
        )
    return table[["df_num", "df_denom", "F", "pvalue", "partial_eta_sq"]]


def within_contrasts(effects: RepeatedEffects, kind: Any) -> WithinContrasts:
    notes = effects.notes()
    chosen = _choose(effects, kind, notes)
    table = (
        _least_squares_table(effects, chosen) if effects.fit.has_sscp else _wald_table(effects, chosen, notes)
    )
    levels = effects.within.factors
    return WithinContrasts(
        table=table,
        notes=(*dict.fromkeys(notes), "The p-values are not adjusted for their number."),
        _title="Within-subject contrasts",
        _facts=effects.facts(),
        _weights={name: level_contrasts.weights_table(chosen[name], levels[name]) for name in chosen},
    )
