"""From the outcomes of many runs to a rate, a verdict on it, and a table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scenario import Outcome
from scipy import stats

FALSE_ALARM = 0.01  # the chance that a run of the command fails although every claim holds
_MEASURES = {"level": "level", "family": "family-wise error", "coverage": "coverage", "bias": "bias"}


@dataclass
class Rate:
    """The outcomes of one method in one design. ``outcome`` is the first, and holds the claim."""

    design: str
    outcome: Outcome
    values: list[float] = field(default_factory=list)
    warned: list[bool] = field(default_factory=list)

    def add(self, value: float, warned: bool) -> None:
        if not math.isnan(value):
            self.values.append(value)
            self.warned.append(warned)

    def _bias_verdict(self, tail: float) -> str:
        band = self.outcome.band or 0.0
        error = stats.t.isf(tail, len(self.values) - 1) * stats.sem(self.values)
        if abs(np.mean(self.values)) <= band + error:
            return "ok"
        return "warned" if np.mean(self.warned) >= 0.5 else "off"

    def verdict(self, n_rates: int) -> str:
        """``"ok"``, ``"warned"`` or ``"off"``, allowing for simulation error in each of ``n_rates``.

        A rate that breaks its claim is excused if mvglm warned in at least half of the runs, and the
        errors that came with no warning are no more frequent than the claim allows.
        """
        outcome, runs, tail = self.outcome, len(self.values), FALSE_ALARM / (2 * n_rates)
        if runs < 2:
            return "off"
        if outcome.kind == "bias":
            return self._bias_verdict(tail)
        errors, nominal = np.array(self.values), outcome.nominal
        if outcome.kind == "coverage":
            errors, nominal = 1 - errors, 1 - nominal
        band = outcome.band
        if band is None:
            band = nominal / 2 if outcome.claim == "approximate" else 0.0
        most = stats.binom.isf(tail, runs, min(nominal + band, 1))
        least = 0 if outcome.claim == "conservative" else stats.binom.ppf(tail, runs, max(nominal - band, 0))
        if least <= errors.sum() <= most:
            return "ok"
        silent = errors[~np.array(self.warned)].sum()
        return "warned" if np.mean(self.warned) >= 0.5 and silent <= most else "off"

    def cell(self, n_rates: int) -> str:
        """The rate as the table shows it."""
        if not self.values:
            return "**no result**"
        mean = np.mean(self.values)
        text = f"{mean:+.3f}" if self.outcome.kind == "bias" else f"{100 * mean:.1f}"
        if self.verdict(n_rates) == "off":
            return f"**{text} off**"
        return f"{text} w" if np.mean(self.warned) >= 0.5 else text


def _claim(outcome: Outcome) -> str:
    nominal = "0" if outcome.kind == "bias" else f"{100 * outcome.nominal:g}"
    if outcome.claim == "exact":
        return nominal
    if outcome.claim == "approximate":
        return f"≈ {nominal}"
    return f"≥ {nominal}" if outcome.kind == "coverage" else f"≤ {nominal}"


def markdown(rates: Sequence[Rate], n_rates: int) -> str:
    """A row for each method and a column for each design."""
    designs = list(dict.fromkeys(rate.design for rate in rates))
    rows: dict[tuple[str, str, str], dict[str, str]] = {}
    for rate in rates:
        key = (rate.outcome.name, _MEASURES[rate.outcome.kind], _claim(rate.outcome))
        rows.setdefault(key, {})[rate.design] = rate.cell(n_rates)
    runs = [f"{max(len(rate.values) for rate in rates if rate.design == design):,}" for design in designs]
    lines = [["method", "measure", "claim", *designs], ["---", "---", *["--:"] * (len(designs) + 1)]]
    lines += [[*key, *(cells.get(design, "") for design in designs)] for key, cells in rows.items()]
    lines.append(["runs", "", "", *runs])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
