"""Which level of each within factor, and which measure, the name of each response spells.

``fup + pre + post`` spells the levels ``pre, post, fup`` in another order, and ``speed_1 + acc_1 + speed_2
+ acc_2`` spells the measures ``speed, acc`` though not slowest. The measures and each factor are a
*dimension*. A *reading* gives every response a level of one dimension, and it decides only if it crosses
evenly with the readings already taken. What the names leave open is filled in by position.
"""

from __future__ import annotations

import datetime
import itertools
import math
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

Reading = list[int]

# A run of letters, or a number. A hyphen is a minus sign only where it does not join two words.
_WORD = re.compile(r"[^\W\d_]+|(?:(?<![^\W_])-)?\d+")
# Where the levels have signs, every hyphen before a number is one, and so is a + or a - that ends a word.
_SIGNED_WORD = re.compile(r"[^\W\d_]+|-?\d+|[+-](?![^\W_])")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


@dataclass(frozen=True)
class Placement:
    """The position of each slot's response, and for each name that contradicts its slot, what it spells."""

    columns: list[int]
    contradictions: list[tuple[int, str, Any]]  # the response's position, the dimension, the level


def place(responses: Sequence[str], dimensions: Mapping[str, Sequence[Any]]) -> Placement:
    """Place the responses in the slots of these dimensions, the first of which varies slowest."""
    sizes = [len(levels) for levels in dimensions.values()]
    by_position: list[Reading] = [axis.ravel().tolist() for axis in np.indices(sizes)]
    clues = [_Clues(responses, dimension, levels) for dimension, levels in dimensions.items()]
    taken = _take_readings(clues, by_position, sizes)
    slots = _fill_by_position(taken, sizes)
    contradictions = []
    for d, (dimension, levels) in enumerate(dimensions.items()):
        if d not in taken:
            for position, level in clues[d].hints(by_position).items():
                if level != slots[position][d]:
                    contradictions.append((position, dimension, levels[level]))
    return Placement(
        sorted(range(len(slots)), key=slots.__getitem__), sorted(contradictions, key=lambda c: c[0])
    )


def _words(label: Any, pattern: re.Pattern[str] = _WORD) -> list[str]:
    """The words and numbers of a label, without case, separators or leading zeros."""
    if isinstance(label, float) and label.is_integer():
        label = int(label)
    elif isinstance(label, datetime.datetime) and label.time() == datetime.time():
        label = label.date()
    text = _CAMEL_HUMP.sub(" ", unicodedata.normalize("NFKC", str(label)))
    return [word if word.isalpha() else word.lstrip("0") or "0" for word in pattern.findall(text.casefold())]


def _keys(levels: Sequence[Any], pattern: re.Pattern[str]) -> dict[str, int]:
    """Each level's position by its spelling; or nothing, if the spellings do not tell them apart."""
    keys = {_joined(_words(level, pattern)): position for position, level in enumerate(levels)}
    return keys if len(keys) == len(levels) and "" not in keys else {}


def _joined(words: Sequence[str]) -> str:
    """The words as one, so that "follow up" is "followup" but "1 2" is not "12"."""
    text = ""
    for word in words:
        text += f".{word}" if text[-1:].isdigit() and word[0].isdigit() else word
    return text


def _mentions(words: Sequence[str], keys: Mapping[str, int]) -> list[int]:
    """The levels that a name spells, from left to right. Of "low" and "very low", the longer counts."""
    levels, start = [], 0
    while start < len(words):
        for stop in range(len(words), start, -1):
            level = keys.get(_joined(words[start:stop]))
            if level is not None:
                levels.append(level)
                break
        start = stop
    return levels


class _Clues:
    """What the names say about one dimension."""

    def __init__(self, responses: Sequence[str], dimension: str, levels: Sequence[Any]) -> None:
        pattern, self._keys = _WORD, _keys(levels, _WORD)
        if not self._keys or any("-" in key for key in self._keys):  # as with "A+" and "A-", or with -7
            pattern, self._keys = _SIGNED_WORD, _keys(levels, _SIGNED_WORD)
        self._names, self._size = [_words(response, pattern) for response in responses], len(levels)
        self._stem = _joined(_words(dimension))
        self._is_numeric = not any(letter.isalpha() for key in self._keys for letter in key)
        self._is_count = list(levels) == list(range(1, len(levels) + 1))
        self._mentions = [_mentions(name, self._keys) for name in self._names]

    def clear_reading(self) -> Reading | None:
        """The one level in each name: after the factor's own name, as a word, inside one, or as its end."""
        prefixed = {self._stem + key: level for key, level in self._keys.items()}
        attempts = [[_mentions(name, prefixed) for name in self._names]]
        if not self._is_numeric:
            attempts += [self._mentions, self._inside_words(), self._after_stem()]
        for mentions in attempts:
            if all(len(set(levels)) == 1 for levels in mentions):
                reading = [levels[0] for levels in mentions]
                if _cross_evenly([reading], [self._size]):
                    return reading
        return None

    def _inside_words(self) -> list[list[int]]:
        """The levels in names that have no separators, such as "pretest" and "posttest"."""
        if all(self._mentions) or min(map(len, self._keys)) < 2:
            return self._mentions
        longest_first = "|".join(map(re.escape, sorted(self._keys, key=len, reverse=True)))
        pattern = re.compile(rf"(?!(?<=\d)\d)(?:{longest_first})(?!(?<=\d)\d)")
        return [
            whole or [self._keys[key] for key in pattern.findall(_joined(name))]
            for whole, name in zip(self._mentions, self._names, strict=True)
        ]

    def _after_stem(self) -> list[list[int]]:
        """The levels that are all that follows a shared beginning, as in "ya" and "yb"."""
        names = list(map(_joined, self._names))
        start = len(os.path.commonprefix(names))
        return [_mentions([name[start:]], self._keys) for name in names]

    def possible_readings(self) -> list[Reading]:
        """The readings that might be another dimension's: of bare numbers, or of one mention in several."""
        depth = min(map(len, self._mentions))
        readings = dict.fromkeys(tuple(levels[i] for levels in self._mentions) for i in range(-depth, depth))
        return [list(reading) for reading in readings if _cross_evenly([reading], [self._size])]

    def hints(self, by_position: Sequence[Reading]) -> dict[int, int]:
        """The level of each name that spells one, where the names do not decide."""
        possible = self.possible_readings()
        if possible:
            unexplained = [r for r in possible if not any(_group_alike(r, other) for other in by_position)]
            return dict(enumerate(unexplained[0])) if unexplained else {}
        hints = {j: levels[0] for j, levels in enumerate(self._mentions) if len(set(levels)) == 1}
        if self._is_numeric:
            # y1, y2, y3 are merely numbered, and say nothing about the levels 0, 1, 2.
            others = (word for j, name in enumerate(self._names) if j not in hints for word in name)
            if self._is_count or not all(word.isalpha() for word in others):
                return {}
        times = Counter(hints.values())  # a word in more names than a level has slots is only their stem
        return {j: level for j, level in hints.items() if times[level] * self._size <= len(self._names)}


def _cross_evenly(readings: Sequence[Sequence[int]], sizes: Sequence[int]) -> bool:
    """Whether every combination of levels has as many responses as every other."""
    counts = Counter(zip(*readings, strict=True))
    return len(counts) == math.prod(sizes) and len(set(counts.values())) == 1


def _group_alike(first: Reading, second: Reading) -> bool:
    """Whether two readings divide the responses into the same groups."""
    return len(set(zip(first, second, strict=True))) == len(set(first)) == len(set(second))


def _take_readings(
    clues: Sequence[_Clues], by_position: Sequence[Reading], sizes: Sequence[int]
) -> dict[int, Reading]:
    """The readings that decide, by dimension: first the clear ones, then those that can be no other's."""
    taken: dict[int, Reading] = {}

    def fits(d: int, reading: Reading) -> bool:
        return _cross_evenly([*taken.values(), reading], [sizes[e] for e in [*taken, d]])

    for d, clue in enumerate(clues):
        reading = clue.clear_reading()
        if reading and fits(d, reading):
            taken[d] = reading
    unclear = [d for d in range(len(clues)) if d not in taken]
    for d in 2 * unclear:  # twice, since a later dimension's reading may rule out all but one of an earlier's
        if d in taken:
            continue
        rivals = [by_position[e] for e in unclear if e != d]
        possible = [reading for reading in clues[d].possible_readings() if fits(d, reading)]
        own = [reading for reading in possible if _group_alike(reading, by_position[d])]
        free = [reading for reading in possible if not any(_group_alike(reading, rival) for rival in rivals)]
        if by_position[d] in own:
            taken[d] = by_position[d]
        elif len(own or free) == 1:
            taken[d] = (own or free)[0]
    return taken


def _fill_by_position(taken: Mapping[int, Reading], sizes: Sequence[int]) -> list[tuple[int, ...]]:
    """Each response's levels. Among responses that the names do not tell apart, the open ones go in order."""
    open_dimensions = [d for d in range(len(sizes)) if d not in taken]
    in_order = list(itertools.product(*(range(sizes[d]) for d in open_dimensions)))
    seen: Counter[tuple[int, ...]] = Counter()
    slots = []
    for position in range(math.prod(sizes)):
        levels = {d: reading[position] for d, reading in taken.items()}
        spelt = tuple(levels.values())
        levels.update(zip(open_dimensions, in_order[seen[spelt]], strict=True))
        seen[spelt] += 1
        slots.append(tuple(levels[d] for d in range(len(sizes))))
    return slots
