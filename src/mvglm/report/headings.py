"""The heading of each column of results, in ASCII and with its symbols."""

from __future__ import annotations

import re
from typing import Literal, NamedTuple

# The second of each pair marks *italics* and ~subscripts~.
_HEADINGS = {
    "value": ("Value", "Value"),
    "F": ("F", "*F*"),
    "F is": ("F is", "*F* is"),
    "t": ("t", "*t*"),
    "M": ("M", "*M*"),
    "W": ("W", "*W*"),
    "chi2": ("chi2", "χ²"),
    "d_squared": ("D2", "*D*²"),
    "t_squared": ("T2", "*T*²"),
    "df": ("df", "*df*"),
    "df_num": ("Num df", "Num *df*"),
    "df_denom": ("Den df", "Den *df*"),
    "pvalue": ("p", "*p*"),
    "pvalue_exact": ("Exact p", "Exact *p*"),
    "ss": ("SS", "*SS*"),
    "ss_error": ("Error SS", "Error *SS*"),
    "ms": ("MS", "*MS*"),
    "ms_error": ("Error MS", "Error *MS*"),
    "r_squared": ("R2", "*R*²"),
    "adj_r_squared": ("Adj. R2", "Adj. *R*²"),
    "rmse": ("Root MSE", "Root *MSE*"),
    "eps": ("eps", "ε"),
    "epsilon": ("eps", "ε"),
    "partial_eta_sq": ("eta2 p", "η²ₚ"),
    "generalized_eta_sq": ("eta2 G", "η²~G~"),
    "partial_omega_sq": ("omega2 p", "ω²ₚ"),
    "cohens_f": ("Cohen's f", "Cohen's *f*"),
    "d": ("d", "*d*"),
    "hedges_g": ("Hedges' g", "Hedges' *g*"),
    "icc": ("ICC", "ICC"),
    "mean": ("Mean", "Mean"),
    "slope": ("Slope", "Slope"),
    "estimate": ("Estimate", "Estimate"),
    "se": ("SE", "*SE*"),
    "lower": ("Lower", "Lower"),
    "upper": ("Upper", "Upper"),
    "n_params": ("Parameters", "Parameters"),
    "llf": ("Log-likelihood", "Log-likelihood"),
    "aic": ("AIC", "AIC"),
    "bic": ("BIC", "BIC"),
    "nobs": ("N", "*N*"),
    "cooks_distance": ("Cook's D", "Cook's *D*"),
    "canonical_correlation": ("Canonical r", "Canonical *r*"),
}
_STATISTICS = {
    "wilks": ("Wilks", "Wilks' Λ"),
    "pillai": ("Pillai", "Pillai's V"),
    "hotelling": ("Hotelling", "Hotelling's T"),
    "roy": ("Roy", "Roy's Θ"),
    "wald": ("Wald", "Wald"),
    "likelihood_ratio": ("Likelihood ratio", "Likelihood ratio"),
}
_STYLES: dict[str, Literal["italic", "subscript"]] = {"*": "italic", "~": "subscript"}


class Run(NamedTuple):
    """A stretch of a heading in one style."""

    text: str
    style: Literal["", "italic", "subscript"] = ""


def _spellings(name: str) -> tuple[str, str] | None:
    if name in _HEADINGS:
        return _HEADINGS[name]
    stem, _, method = name.partition("_")
    method = method.upper() if len(method) <= 2 else method.replace("_", " ").title()
    if stem == "pvalue":
        return f"p ({method})", f"*p* ({method})"
    if stem == "eps":
        return f"eps {method}", f"ε~{method}~"
    return None


def heading(name: str, symbols: bool) -> list[Run]:
    """The heading of a column of results."""
    spellings = _spellings(name)
    if spellings is None:
        return [Run(name)]
    plain, marked = spellings
    if not symbols:
        return [Run(plain)]
    runs = []
    for part in re.findall(r"\*.+?\*|~.+?~|[^*~]+", marked):
        runs.append(Run(part.strip("*~"), _STYLES.get(part[0], "")))
    return runs


def statistic_name(name: str, symbols: bool) -> str:
    """The label of a multivariate statistic's row."""
    plain, with_symbol = _STATISTICS.get(name, (name, name))
    return with_symbol if symbols else plain
