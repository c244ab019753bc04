"""Hands a table of slopes or effect sizes to the plot of intervals."""

from __future__ import annotations

from typing import Any

import pandas as pd

from mvglm.analyses.means.family import Family


def draw_intervals(
    family: Family, table: pd.DataFrame, column: str, title: str, ax: Any, is_exact: bool = True
) -> Any:
    """Draw one column of a family's table between its limits."""
    from mvglm.plots.forest import draw_forest

    labels = table.iloc[:, : len(family.levels)]
    if "first" in family.labels:
        pairs = [f"{first} - {second}" for first, second in zip(table["first"], table["second"], strict=True)]
        labels = labels.assign(comparison=pairs)
    index = pd.MultiIndex.from_frame(labels.assign(response=table["response"]))
    frame = table[[column, "lower", "upper"]].rename(columns={column: "estimate"}).set_axis(index)
    notes = [f"{name} {family.facts[name]}." for name in ("Averaged over", "Held at") if name in family.facts]
    if not is_exact:
        notes.append("The limits are approximate.")
    panels = "response" if index.nlevels > 1 else None
    return draw_forest(
        frame, title, alpha=family.alpha, panels=panels, notes=notes, same_scale=column == "d", ax=ax
    )
