"""Many small groups of rows, each replaced by a few rows with the same cross-products.

A thousand patterns of gaps make a thousand small QR factorisations. Groups of about the same size are
padded with rows of zeros and factorised as one stack, so that no loop runs over the groups.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mvglm.core import linalg

_LEAST_PIECE = 256
_ROUNDING = 1e-14  # of a column's length


def stand_ins(rows: np.ndarray, group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A triangle for each group, without its rows of zeros; and the group of each of their rows.

    The groups come back in ascending order.
    """
    longest = max(_LEAST_PIECE, 4 * rows.shape[1])
    while True:
        order = np.argsort(group, kind="stable")
        rows, group = rows[order], group[order]
        if not len(rows):
            return rows, group
        sizes = np.bincount(group)
        place = np.arange(len(rows)) - (sizes.cumsum() - sizes)[group]
        starts = (place % longest == 0).nonzero()[0]
        triangles, pieces = map(np.concatenate, zip(*_triangles(rows, starts), strict=True))
        rows, group = triangles, group[starts[pieces]]
        if sizes.max() <= longest:
            order = np.argsort(group, kind="stable")
            return rows[order], group[order]


def _triangles(rows: np.ndarray, starts: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The triangles of the pieces that begin at ``starts``, and the piece of each of their rows."""
    lengths = np.diff(starts, append=len(rows))
    size_class = np.ceil(np.log2(lengths))
    for own in np.unique(size_class):
        pieces = (size_class == own).nonzero()[0]
        steps = np.arange(lengths[pieces].max())
        stack = rows.take(starts[pieces, None] + steps, axis=0, mode="clip")
        stack[steps >= lengths[pieces, None]] = 0
        if len(steps) > 1:
            stack = _closed_up(_qr(stack))
        piece, row = stack.any(axis=2).nonzero()
        yield stack[piece, row], pieces[piece]


def _qr(stack: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.qr(stack, mode="r"))


def _closed_up(triangles: np.ndarray) -> np.ndarray:
    """The triangles with as many rows of zeros as can be. A column of zeros would hold a row open."""
    lengths = np.sqrt(np.einsum("gij,gij->gj", triangles, triangles))[:, None]
    order = np.argsort(lengths == 0, axis=2, kind="stable")
    closed = np.empty_like(triangles)
    np.put_along_axis(closed, order, _qr(np.take_along_axis(triangles, order, 2)), 2)
    return linalg.cancelled(closed, lengths, _ROUNDING)
