"""The harness of the level simulation fails where it should, and only there."""

import importlib
import sys
import types
import warnings
from pathlib import Path

import pytest

from mvglm import MvglmWarning


@pytest.fixture
def verdict(monkeypatch):
    """The exit status for a topic whose one test rejects at some rate, perhaps with a warning."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks" / "levels")
    run, scenario = importlib.import_module("run"), importlib.import_module("scenario")

    def status(rate, warning=None, **claim):
        def simulate(rng):
            if warning:
                warnings.warn(warning, MvglmWarning, stacklevel=1)
            answer = types.SimpleNamespace(notes=("too small",))
            yield scenario.rejects("test", float(rng.random() > rate), answer, **claim)

        topic = types.SimpleNamespace(SCENARIOS=[scenario.Scenario("design", simulate, 3000)])
        monkeypatch.setitem(sys.modules, "topic", topic)
        monkeypatch.setattr(run, "topics", lambda: ["topic"])
        return run.main([])

    return status


@pytest.mark.parametrize(
    ("rate", "claim", "status"),
    [
        (0.05, "exact", 0),
        (0.07, "exact", 1),
        (0.02, "exact", 1),
        (0.02, "conservative", 0),
        (0.07, "conservative", 1),
        (0.07, "approximate", 0),
        (0.11, "approximate", 1),
    ],
)
def test_a_rate_is_held_to_its_claim(verdict, rate, claim, status):
    assert verdict(rate, claim=claim) == status


def test_only_the_answers_own_warning_excuses_it(verdict, capsys):
    assert verdict(1, "too small") == 0
    assert "| test | level | 5 | 100.0 w |" in capsys.readouterr().out
    assert verdict(1, "something else") == 1
    assert verdict(1, warned=True) == 0
