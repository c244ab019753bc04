"""Simulate the level of mvglm's tests, and the family-wise error and coverage of its adjustments.

Prints a Markdown table for each topic, and exits 1 where a rate is off without a warning. Each run has
its own seed, so the figures do not depend on --jobs or on the other topics. scenario.py says how to add
a topic.
"""

from __future__ import annotations

import argparse
import contextlib
import importlib
import sys
import time
import warnings
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
from rates import Rate, markdown
from scenario import Outcome, Scenario

from mvglm import MvglmWarning

_HARNESS = ("run", "rates", "scenario", "designs")
_BATCH = 50  # runs that a process takes at a time
_LEGEND = (
    "Rates are percentages. A claim of 5 is exact, ≤ 5 is conservative, and ≈ 5 is approximate (2.5 to 7.5 "
    "unless the topic states another band). w: mvglm warned, or printed the figure as a bound, in most runs."
)


def topics() -> list[str]:
    """The modules of this folder that hold scenarios."""
    names = sorted(path.stem for path in Path(__file__).parent.glob("[a-z]*.py"))
    return [name for name in names if name not in _HARNESS]


def run_once(scenario: Scenario, run: int) -> list[Outcome]:
    """The outcomes of one data set, each marked if its answer repeats a warning."""
    rng = np.random.default_rng([zlib.crc32(scenario.design.encode()), run])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        outcomes = list(scenario.simulate(rng))
    messages = {str(warning.message) for warning in caught if issubclass(warning.category, MvglmWarning)}
    return [
        replace(outcome, notes=(), warned=outcome.warned or not messages.isdisjoint(outcome.notes))
        for outcome in outcomes
    ]


def _run_batch(batch: tuple[str, int, range]) -> list[Outcome]:
    topic, position, runs = batch
    scenario = importlib.import_module(topic).SCENARIOS[position]
    return [outcome for run in runs for outcome in run_once(scenario, run)]


def measure(topic: str, runs: int | None, mapper: Callable = map) -> list[Rate]:
    """The rates of a topic, from ``runs`` data sets for each scenario or from its own number."""
    rates: dict[tuple[str, str, str], Rate] = {}
    for position, scenario in enumerate(importlib.import_module(topic).SCENARIOS):
        numbers = range(runs or scenario.runs)
        batches = [(topic, position, numbers[start : start + _BATCH]) for start in numbers[::_BATCH]]
        for outcomes in mapper(_run_batch, batches):
            for outcome in outcomes:
                key = (scenario.design, outcome.name, outcome.kind)
                rates.setdefault(key, Rate(scenario.design, outcome)).add(outcome.value, outcome.warned)
    return list(rates.values())


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topic", nargs="*", help=f"by default all: {', '.join(topics())}")
    parser.add_argument("--runs", type=int, help="data sets for each scenario, in place of its own number")
    parser.add_argument("--jobs", type=int, default=1, help="processes to use")
    options = parser.parse_args(arguments)
    for topic in options.topic:
        if topic not in topics():
            parser.error(f"unknown topic {topic!r}; choose from {', '.join(topics())}")
    if options.jobs < 1 or (options.runs is not None and options.runs < 2):
        parser.error("--jobs must be at least 1, and --runs at least 2")

    measured = {}
    with contextlib.ExitStack() as stack:
        mapper: Callable = map
        if options.jobs > 1:
            mapper = stack.enter_context(ProcessPoolExecutor(options.jobs)).map
        for topic in options.topic or topics():
            start = time.perf_counter()
            measured[topic] = measure(topic, options.runs, mapper)
            print(f"{topic}: {time.perf_counter() - start:.0f} s", file=sys.stderr)

    n_rates, off = sum(map(len, measured.values())), []
    for topic, rates in measured.items():
        print(f"### {topic.replace('_', ' ').capitalize()}\n\n{markdown(rates, n_rates)}\n")
        off += [f"{rate.outcome.name} ({rate.design})" for rate in rates if rate.verdict(n_rates) == "off"]
    print(_LEGEND)
    if off:
        print(f"Off without a warning: {'; '.join(off)}", file=sys.stderr)
    return int(bool(off))


if __name__ == "__main__":
    sys.exit(main())
