"""The user's choices of estimator, of SSCP type and of test statistic, checked once."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvglm.distributions.approximate import HOTELLING_FORMS
from mvglm.errors import MvglmError, check_choice

ROMAN = {1: "I", 2: "II", 3: "III", 4: "IV"}
COV_TYPES = ("nonrobust", "HC0", "HC1", "HC2", "HC3", "cluster", "CR2")
DF_METHODS = ("kenward-roger", "satterthwaite")


def check_typ(typ: Any) -> int:
    """The SSCP type as a number."""
    if isinstance(typ, (str, numbers.Integral)) and not isinstance(typ, bool):
        for number, numeral in ROMAN.items():
            if typ in (number, numeral):
                return number
    raise MvglmError(f"Unknown typ {typ!r}. Choose from 1, 2, 3, 4 or 'I', 'II', 'III', 'IV'.")


def check_flag(option: str, value: Any) -> bool:
    """Return ``value`` if it is True or False."""
    if not isinstance(value, (bool, np.bool_)):
        raise MvglmError(f"{option} must be True or False, not {value!r}.")
    return bool(value)


@dataclass(frozen=True)
class StatisticOptions:
    """The two choices that every multivariate table offers."""

    exact: bool = False
    hotelling: str = "mckeon"

    def __post_init__(self) -> None:
        check_choice("hotelling", self.hotelling, HOTELLING_FORMS)
        check_flag("exact", self.exact)


@dataclass(frozen=True)
class FitOptions:
    """The arguments of ``fit()`` that choose the estimator. Their names are keys of the saved format."""

    cov_struct: Any = None
    cov_by: str | None = None
    reml: bool = True
    df_method: str | None = None
    cov_type: str = "nonrobust"

    def __post_init__(self) -> None:
        check_flag("reml", self.reml)
        check_choice("cov_type", self.cov_type, COV_TYPES)
        if self.df_method is not None:
            check_choice("df_method", self.df_method, DF_METHODS)
        if isinstance(self.cov_struct, list):
            object.__setattr__(self, "cov_struct", tuple(self.cov_struct))

    @property
    def models_the_covariance(self) -> bool:
        return self.cov_struct is not None or self.cov_by is not None
