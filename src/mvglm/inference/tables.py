"""Indexes for the tables of answers, whose levels keep the model's order."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd


@functools.lru_cache(maxsize=32)
def _level(labels: tuple[str, ...]) -> pd.Index:
    """Making an index takes longer than a small test does, and the same few recur."""
    return pd.Index(labels)


def crossed(outer: Sequence[str], inner: Sequence[str], names: list[str]) -> pd.MultiIndex:
    """Every pair of distinct labels. The levels keep this order, so pandas takes the index as sorted."""
    codes = np.indices((len(outer), len(inner))).reshape(2, -1)
    return pd.MultiIndex(
        [_level(tuple(outer)), _level(tuple(inner))], list(codes), names=names, verify_integrity=False
    )


def indexed(keys: Sequence[tuple[Any, ...]], names: list[str]) -> pd.Index:
    """An index of these keys whose levels keep the order in which they first come."""
    if len(names) == 1:
        return pd.Index([key[0] for key in keys], name=names[0])
    codes, levels = [], []
    for labels in zip(*keys, strict=True):
        positions = {label: position for position, label in enumerate(dict.fromkeys(labels))}
        codes.append([positions[label] for label in labels])
        levels.append(list(positions))
    return pd.MultiIndex(levels, codes, names=names, verify_integrity=False)
