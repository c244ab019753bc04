"""The designs that the topics share. In each, every null about a factor is true and every mean is 0."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mvglm import MultivariateGLM

SLOPE = 0.5  # of every response on the covariate x


@dataclass(frozen=True)
class Study:
    """One data set, with the model to fit to it."""

    data: pd.DataFrame
    responses: list[str]
    predictors: str
    within: dict[str, int] | None = None

    def model(self, predictors: str | None = None, **options: Any) -> MultivariateGLM:
        """The model, with another right side or other options of ``from_formula`` if they are given."""
        formula = f"{' + '.join(self.responses)} ~ {predictors or self.predictors}"
        return MultivariateGLM.from_formula(formula, self.data, **{"within": self.within, **options})

    def fit(self, **options: Any) -> Any:
        """The results, with these options of ``fit``."""
        return self.model().fit(**options)


def errors(rng: np.random.Generator, n: int, p: int, *, skewed: bool = False, ar1: bool = True) -> np.ndarray:
    """Rows with mean 0 and variance 1, made from normal or from centred exponential variables.

    Columns i and j have the correlation 0.5 ** |i - j|, or with ``ar1=False`` all have 0.5.
    """
    lags = np.abs(np.subtract.outer(range(p), range(p)))
    if not ar1:
        lags = np.minimum(lags, 1)
    independent = rng.standard_exponential((n, p)) - 1 if skewed else rng.standard_normal((n, p))
    return independent @ np.linalg.cholesky(0.5**lags).T


def groups(
    rng: np.random.Generator,
    sizes: Sequence[int],
    p: int = 3,
    *,
    spreads: Sequence[float] | None = None,
    **shape: bool,
) -> Study:
    """``y1 + ... ~ a``, where the groups a1, a2, ... have these sizes and standard deviations.

    ``skewed`` and ``ar1`` are as in `errors`.
    """
    group = np.repeat(np.arange(len(sizes)), sizes)
    values = errors(rng, len(group), p, **shape)
    if spreads is not None:
        values *= np.asarray(spreads)[group, None]
    responses = [f"y{j + 1}" for j in range(p)]
    columns = dict(zip(responses, values.T, strict=True))
    return Study(pd.DataFrame({**columns, "a": [f"a{i + 1}" for i in group]}), responses, "a")


def balanced(rng: np.random.Generator, p: int = 3, **options: Any) -> Study:
    """``~ a``: four groups of 10."""
    return groups(rng, [10] * 4, p, **options)


def unbalanced(rng: np.random.Generator, p: int = 3, **options: Any) -> Study:
    """``~ a * b``: 3 x 2 cells of 5, 7, 8, 12, 16 and 10."""
    study = groups(rng, [12, 20, 26], p, **options)
    b = np.repeat(["b1", "b2"] * 3, [5, 7, 8, 12, 16, 10])
    return Study(study.data.assign(b=b), study.responses, "a * b")


def covariate(rng: np.random.Generator, p: int = 3, **options: Any) -> Study:
    """``~ a + x``: groups of 10, 14 and 18, which differ in the mean of x. Overall, x has mean 0."""
    sizes = [10, 14, 18]
    study = groups(rng, sizes, p, **options)
    x = rng.standard_normal(sum(sizes)) + np.repeat([-0.5, 0, 0.5], sizes)
    x -= x.mean()
    shifted = {name: study.data[name] + SLOPE * x for name in study.responses}
    return Study(study.data.assign(x=x, **shifted), study.responses, "a + x")


def within(rng: np.random.Generator, p: int = 4, **options: Any) -> Study:
    """``~ a`` with the within factor t: groups of 8, 10 and 12. It is spherical with ``ar1=False``."""
    study = groups(rng, [8, 10, 12], p, **options)
    return Study(study.data, study.responses, "a", {"t": p})


DESIGNS = {"balanced": balanced, "unbalanced": unbalanced, "covariate": covariate, "within": within}
