"""Several named hypotheses and their tests: what a table of joint tests holds, and how it is shown."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import LinearHypothesis
from mvglm.inference.options import StatisticOptions
from mvglm.inference.statistics import Statistics, stacked
from mvglm.report import Section

_SHORT_KINDS = {"approximate": "approx", "upper bound": "bound"}


@dataclass(frozen=True, eq=False)
class HypothesisSet:
    """``kind`` is what the names are, such as ``"term"``."""

    kind: str
    hypotheses: Mapping[str, LinearHypothesis]
    tests: Mapping[str, Statistics]

    @classmethod
    def of(
        cls, kind: str, hypotheses: Mapping[str, LinearHypothesis], options: StatisticOptions
    ) -> HypothesisSet:
        return cls(kind, hypotheses, {name: each.test(options) for name, each in hypotheses.items()})

    @property
    def fit(self) -> Fit:
        return next(iter(self.hypotheses.values())).fit

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for test in self.tests.values() for note in test.notes))

    def table(self) -> pd.DataFrame:
        return stacked(self.tests, self.kind)

    def marked(self) -> pd.DataFrame:
        return marked(self.table(), list(self.tests.values()))

    def section(self, heading: str = "", names: Sequence[str] | None = None) -> Section:
        """All the tests, or those named, for a summary."""
        tests = {name: self.tests[name] for name in names or self.tests}
        return section(stacked(tests, self.kind), list(tests.values()), heading)


def marked(table: pd.DataFrame, tests: Sequence[Statistics]) -> pd.DataFrame:
    """The table of some tests with the p-values side by side, and each F marked as exact or not."""
    order = [name for name in table.columns if name != "partial_eta_sq"]
    kinds = [_SHORT_KINDS.get(kind, kind) for test in tests for kind in test.kinds]
    return table[[*order, "partial_eta_sq"]].assign(**{"F is": kinds})


def section(table: pd.DataFrame, tests: Sequence[Statistics], heading: str = "") -> Section:
    """The same for reading. Where the four statistics give one F, Pillai's row stands for them all."""
    table = marked(table, tests)
    if tests[0].sscp is None:
        table = table.drop(columns=["value", "F is"])
        return Section(table.droplevel("statistic") if table.index.nlevels > 1 else table, heading)
    rows = []
    for test in tests:
        all_differ = len(set(test.kinds)) > 1
        rows += [all_differ or name == "pillai" for name in test.names]
    if not all(rows):
        heading = f"{heading or 'Multivariate tests'} (one row where all four statistics agree)"
    return Section(table[np.array(rows)], heading)
