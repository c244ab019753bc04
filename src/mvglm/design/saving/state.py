"""The saved form of a sample: one versioned dict of built-in types.

The keys written here are the format, whatever the classes come to be called. To change it, raise
``VERSION``, convert the older form in `restore`, and keep a file of each version under ``tests``.
"""

from __future__ import annotations

from collections import Counter
from typing import Any

from mvglm.core.products import Products
from mvglm.core.reduction import Reduction
from mvglm.core.rows import Rows
from mvglm.core.strata import Strata
from mvglm.design.provenance import Provenance
from mvglm.design.reading.levels import natural_key
from mvglm.design.sample import Dropped, Grouping, Sample
from mvglm.design.saving.values import (
    decode,
    decode_contrast,
    decode_expression,
    encode,
    encode_contrast,
    encode_expression,
)
from mvglm.design.spec import ArrayLayout, Covariate, Design, Factor
from mvglm.design.within import Within
from mvglm.errors import MvglmError

VERSION = 2

_KEYS: dict[type, tuple[str, ...]] = {
    Factor: ("name", "levels", "declared", "holds"),
    Covariate: ("name", "columns", "low", "high", "mean", "scores"),
    Within: ("factors", "measures", "columns"),
    ArrayLayout: ("names", "constant", "value", "hasconst", "is_ungrouped"),
    Design: ("formula", "responses", "written", "input_means", "intercept_name", "schedule"),
    Reduction: ("origin", "cells", "counts", "weights", "means", "by", "scatter", "log_weight"),
    Rows: ("cell", "cells", "covariates", "responses", "weights", "counts", "subject", "occasion"),
    Strata: (
        "cell",
        "observed",
        "counts",
        "rows",
        "stratum",
        "product_columns",
        "value_columns",
        "group",
        "log_weight",
    ),
    Grouping: ("name", "levels", "codes"),
    Provenance: ("index", "used", "target"),
    Dropped: ("rows", "by_column", "weightless", "keepable", "lost"),
    Sample: (
        "precision",
        "index",
        "source",
        "n_rows",
        "weighting",
        "notes",
        "needs_likelihood",
        "subjects",
        "population_scatter",
        "given_scatter",
    ),
}


def _fields(value: Any, **more: Any) -> dict[str, Any] | None:
    return None if value is None else {key: encode(getattr(value, key)) for key in _KEYS[type(value)]} | more


def _build(kind: type, saved: dict[str, Any] | None, **more: Any) -> Any:
    return None if saved is None else kind(**{key: decode(saved[key]) for key in _KEYS[kind]} | more)


def capture(sample: Sample) -> dict[str, Any]:
    """The state of a sample."""
    design = sample.design
    return {
        "version": VERSION,
        "sample": _fields(sample),
        "design": _fields(design),
        "left": [encode_expression(expression) for expression in design.left],
        "factors": [
            _fields(f, expression=encode_expression(f.expression), contrast=encode_contrast(f.contrast))
            for f in design.factors
        ],
        "covariates": [_fields(v, expression=encode_expression(v.expression)) for v in design.covariates],
        "within": _fields(design.within),
        "occasions": _fields(design.occasions),
        "array": _fields(design.array),
        "reduction": _fields(sample.reduction, products=list(sample.reduction.products.columns)),
        "rows": _fields(sample.rows),
        "strata": _fields(sample.strata),
        "grouping": _fields(sample.grouping),
        "provenance": _fields(sample.provenance),
        "dropped": _fields(sample.dropped),
    }


def _from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had only complete data, with the responses in the order of their occasions."""
    additions: dict[str, dict[str, Any]] = {
        "sample": {
            "needs_likelihood": False,
            "subjects": None,
            "population_scatter": None,
            "given_scatter": None,
        },
        "design": {"schedule": encode(_inferred_schedule(state))},
        "within": {"columns": list(range(len(state["design"]["responses"])))},
        "rows": {"subject": None, "occasion": None},
        "dropped": {"keepable": 0, "lost": encode({})},
    }
    converted = {part: state[part] and state[part] | more for part, more in additions.items()}
    converted["factors"] = [factor | {"holds": None} for factor in state["factors"]]
    return (
        state | converted | dict.fromkeys(["occasions", "strata", "grouping", "provenance"]) | {"version": 2}
    )


def _inferred_schedule(state: dict[str, Any]) -> dict[str, Any]:
    """Version 1 did not record who ordered the occasions. Levels out of sorted order were declared."""
    if state["sample"]["source"] != "long":
        return {}
    factors = decode(state["within"]["factors"])
    return {
        name: None if list(levels) == sorted(levels, key=natural_key) else levels
        for name, levels in factors.items()
    }


def restore(state: dict[str, Any]) -> Sample:
    """The sample of a state."""
    if state.get("version") == 1:
        state = _from_version_1(state)
    if state.get("version") != VERSION:
        raise MvglmError(
            f"This fit was saved in format {state.get('version')}, and this mvglm reads up to "
            f"format {VERSION}. Upgrade mvglm."
        )
    factors = tuple(
        _build(
            Factor,
            saved,
            expression=decode_expression(saved["expression"]),
            contrast=decode_contrast(saved["contrast"]),
        )
        for saved in state["factors"]
    )
    design = _build(
        Design,
        state["design"],
        left=tuple(decode_expression(saved) for saved in state["left"]),
        factors=factors,
        covariates=tuple(
            _build(Covariate, v, expression=decode_expression(v["expression"])) for v in state["covariates"]
        ),
        within=_build(Within, state["within"]),
        array=_build(ArrayLayout, state["array"]),
        occasions=_build(Within, state["occasions"]),
    )
    return _build(
        Sample,
        state["sample"],
        design=design,
        reduction=_build(
            Reduction,
            state["reduction"],
            products=Products(design.products.widths, state["reduction"]["products"]),
        ),
        rows=_build(Rows, state["rows"]),
        strata=_build(Strata, state["strata"]),
        grouping=_build(Grouping, state["grouping"]),
        provenance=_build(Provenance, state["provenance"]),
        dropped=_build(Dropped, state["dropped"], by_column=Counter(decode(state["dropped"]["by_column"]))),
    )
