"""The effects that repeated measures test.

In a crossed model they are each term crossed with each set of within factors. In a long formula that
is fitted as written they are the formula's own terms.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mvglm.design.within import Within
from mvglm.errors import listing
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import LinearHypothesis
from mvglm.inference.tables import indexed
from mvglm.inference.term_notes import effect_notes
from mvglm.inference.terms import Effect, all_effects, within_layout


@dataclass(frozen=True, eq=False)
class RepeatedEffects:
    """The effects of a fit, tested by one SSCP type."""

    fit: Fit
    within: Within
    typ: int

    @classmethod
    def of(cls, fit: Fit, typ: int) -> RepeatedEffects:
        return cls(fit, fit.design.occasions or within_layout(fit.design), typ)

    @property
    def crossing(self) -> Within | None:
        """The within factors that every term is crossed with; None if the formula is fitted as written."""
        return None if self.fit.design.occasions else self.within

    @property
    def by_name(self) -> dict[str, Effect]:
        design = self.fit.design
        return {effect.name(design): effect for effect in all_effects(design, self.crossing)}

    def is_within(self, effect: Effect) -> bool:
        """Whether an effect involves a within factor."""
        if self.crossing:
            return bool(effect.within)
        design = self.fit.design
        columns = {
            column
            for variable in design.variables
            if variable.expression and variable.name in design.term_variables[effect.term]
            for column, _ in variable.expression.inputs
        }
        return not columns.isdisjoint(self.within.factors)

    def hypotheses(self, measure: int | None = None) -> dict[str, LinearHypothesis]:
        """Each effect's hypothesis, on one measure or on all."""
        fit = self.fit
        if self.crossing:
            about = {
                factors: LinearHypothesis.about_within(fit, self.within, factors, measure)
                for factors in self.within.terms
            }
        elif measure is None:
            about = {(): LinearHypothesis.about(fit)}
        else:
            about = {(): LinearHypothesis.about(fit, fit.identity[:, [measure]], [fit.responses[measure]])}
        return {
            name: about[effect.within].of_term(effect.term, self.typ) for name, effect in self.by_name.items()
        }

    def index(self, keys: Sequence[tuple[Any, ...]], names: list[str]) -> pd.Index:
        """An index from keys that start with a measure's position. That is shown if there are several."""
        if self.within.n_measures == 1:
            return indexed([key[1:] for key in keys], names)
        return indexed([(self.within.measures[key[0]], *key[1:]) for key in keys], ["measure", *names])

    def notes(self) -> list[str]:
        """The notes of every answer about these effects."""
        return [*self.fit.notes, *effect_notes(self.fit, list(self.by_name.values()), self.typ)]

    def facts(self) -> dict[str, object]:
        """The head of a summary, which says which column is which occasion."""
        fit, within = self.fit, self.within
        factors = [f"{name} ({listing(levels, 8, str)})" for name, levels in within.factors.items()]
        facts = fit.facts(self.typ, Within=", ".join(factors))
        if within.n_measures > 1:
            facts["Measures"] = listing(within.measures, show=str)
        if fit.design.within and fit.sample.source != "long":
            measures = [within.measures] if within.n_measures > 1 else []
            slots = pd.MultiIndex.from_product([*measures, *within.factors.values()])
            labels = [" ".join(map(str, slot)) for slot in slots]
            pairs = [f"{fit.responses[j]} = {label}" for j, label in zip(within.columns, labels, strict=True)]
            facts["Columns"] = listing(pairs, 24, str)
        return facts
