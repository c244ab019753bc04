"""The levels of a factor as they are spelt: their natural order, and the slips that they show."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

from mvglm.design.reading import missing, numerals
from mvglm.errors import DataError, listing

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))
_LOOKALIKES = str.maketrans("‐‑‒–—−‘’“”", "------''\"\"")
_JOINER = re.compile(r"(?<=[^\W\d_]{2})[-_](?=[^\W\d_]{2})")  # as in "follow-up", but not in "A-B"
_SUMMARY = re.compile(
    r"(.*[\s_])?((sub|grand)?-?totals?|sum|means?|averages?|avg|median|sd|std|stdev|all|overall)"
    r"(\s*\(.*\))?[\s:.]*|(sub)?total\s.*|gesamt|summe|mittelwert|moyenne|合计|合計|平均",
    re.IGNORECASE,
)


def natural_key(value: Any) -> tuple[Any, ...]:
    """A sort key under which "2" comes before "10", and "week 2" before "week 10"."""
    text = str(value)
    if numerals.is_plain(text):
        return (0, float(text), text)
    pieces = re.split(r"([0-9]+(?:\.[0-9]+)?)", text)
    return (1, [float(piece) if place % 2 else piece for place, piece in enumerate(pieces)], text)


def names_a_summary(label: Any) -> bool:
    """Whether a label is one that a spreadsheet's summary row has, such as "Total" or "Group mean"."""
    return isinstance(label, str) and _SUMMARY.fullmatch(label.strip()) is not None


def doubts(name: str, levels: Sequence[Any], as_meant: bool = False) -> list[str]:
    """What looks like a slip among a factor's levels. Two levels that print alike are refused.

    ``as_meant`` says that the user has vouched for the levels. Only what nobody means is then doubted.
    """
    _refuse_same_spelling(name, levels)
    texts = [level for level in levels if isinstance(level, str)]
    return [*twins(name, texts, as_meant), *_gaps(name, texts, as_meant)]


def _refuse_same_spelling(name: str, levels: Sequence[Any]) -> None:
    by_spelling: dict[str, Any] = {}
    for level in levels:
        first = by_spelling.setdefault(str(level), level)
        if first is not level:
            raise DataError(
                f"{name} has both the levels {first!r} and {level!r}. Give it one type, as with .astype(str)."
            )


def _as_seen(text: str) -> str:
    """The text without the differences that a reader cannot see."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_INVISIBLE).translate(_LOOKALIKES)
    return " ".join(text.split())


def _as_read(text: str) -> str:
    """The text without case, joiners and spaces too, unless a space separates two numbers."""
    text = _JOINER.sub("", _as_seen(text).casefold())
    return re.sub(r"(?<!\d) | (?!\d)", "", text) if " " in text else text


def twins(name: str, texts: Sequence[str], as_meant: bool) -> list[str]:
    """The doubt about one label that is written in several ways."""
    key: Callable[[str], str] = _as_seen if as_meant else _as_read
    groups: dict[str, list[str]] = {}
    for text in texts:
        groups.setdefault(key(text), []).append(text)
    clashes = [group for group in groups.values() if len(group) > 1]
    if not clashes:
        return []
    show: Callable[[str], str] = repr
    if all(len({text.strip().lower() for text in group}) == 1 for group in clashes):
        difference, fix = "case or outer spaces", ".str.strip().str.lower()"
    elif all(len({re.sub(r"[\s_-]", "", text.lower()) for text in group}) == 1 for group in clashes):
        signs = r"[\s_-]" if any(_JOINER.search(text) for group in clashes for text in group) else r"\s"
        difference, fix = "spacing", f".str.replace(r'{signs}', '', regex=True).str.lower()"
        if not all(text.isascii() for group in clashes for text in group):
            fix = f".str.normalize('NFKC'){fix}"
    else:
        difference, fix = "their Unicode form", ".str.normalize('NFKC'), or .replace() one by the other"
        show = ascii
    shown = listing(clashes, 4, lambda group: " and ".join(map(show, group)))
    return [
        f"Levels of {name} differ only in {difference}, and are kept apart: {shown}. To join them, use {fix}."
    ]


def _gaps(name: str, texts: Sequence[str], as_meant: bool) -> list[str]:
    """The doubts about levels that stand for a missing value."""
    messages = []
    suspects = list(filter(missing.means_missing, texts))
    numbers = list(filter(numerals.is_plain, texts))
    if len(numbers) == 1 and len(texts) > 2 and float(numbers[0]) in missing.COMMON_CODES:
        suspects += numbers  # such as "-99" among words
    for text in suspects:
        is_minus = set(text) <= set("-–−/") and any("+" in other for other in texts)
        doubt = f"{name} has the {'text' if text.strip() else 'blank'} level {text!r}."
        fix = "If it means missing, replace it by NaN"
        if missing.is_printed_gap(text):
            messages.append(f"{doubt} {fix}.")
        elif not as_meant and not is_minus:
            messages.append(f"{doubt} {fix}; if it is a real level, make the column a categorical.")
    return messages
