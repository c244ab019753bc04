"""How often the checks of the assumptions find fault with data that meet them."""

from __future__ import annotations

from functools import partial

import designs
from scenario import Scenario, rejects


def simulate(design, rng):
    levene = design(rng).fit().levene()
    yield rejects("Levene", levene.table.pvalue.iloc[0], levene, claim="conservative")


SCENARIOS = [Scenario(name, partial(simulate, design), 500) for name, design in designs.DESIGNS.items()]
