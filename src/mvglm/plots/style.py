"""How groups are told apart: by colour, marker and dashes at once, so that any one of them may be lost."""

from __future__ import annotations

from typing import Any

from mvglm.errors import MvglmError

INK, GREY, PALE = "#222222", "#777777", "#dddddd"
RULE: dict[str, Any] = {"color": PALE, "linewidth": 0.8, "zorder": 0}  # a line at 0, behind the data

# Okabe and Ito's colours, less the yellow that vanishes on white. The three lengths share no factor.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "os^DvPX<>*phd"
_DASHES = (
    "-",
    (0, (4, 1.5)),
    (0, (1, 1.2)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (8, 2)),
    (0, (4, 1, 1, 1, 1, 1)),
    (0, (2, 2.5)),
    (0, (1, 1, 1, 3.5)),
)
MOST_GROUPS = len(_COLOURS) * len(_DASHES)


def line(group: int, **changes: Any) -> dict[str, Any]:
    """The keywords for a group's line."""
    colour, dashes = _COLOURS[group % len(_COLOURS)], _DASHES[group % len(_DASHES)]
    return {"color": colour, "linestyle": dashes, "linewidth": 1.5, "marker": "none", **changes}


def marked_line(group: int) -> dict[str, Any]:
    """The same, with the group's marker."""
    return line(group, marker=_MARKERS[group % len(_MARKERS)], markersize=5.5)


def points(group: int, **changes: Any) -> dict[str, Any]:
    """The group's marker alone."""
    return {**marked_line(group), "linestyle": "none", **changes}


def dots(group: int) -> dict[str, Any]:
    """The marker, small and translucent, for single cases."""
    return points(group, markersize=3.5, markeredgewidth=0, alpha=0.6)


def check_groups(count: int, what: str, fix: str) -> None:
    """Refuse more groups than there are styles."""
    if count > MOST_GROUPS:
        raise MvglmError(f"A figure can tell {MOST_GROUPS} {what} apart, and there are {count:,}. {fix}")
