"""How often clean data draw a warning when they are read, and how often a planted slip does.

python benchmarks/false_alarms.py [data sets for each kind and size]
"""

import sys
import warnings

import numpy as np
import pandas as pd

from mvglm import MultivariateGLM, MvglmWarning

SIZES = (9, 18, 60, 300)
rng = np.random.default_rng(0)


def correlated(shape, r):
    return np.sqrt(r) * rng.normal(size=(shape[0], 1)) + np.sqrt(1 - r) * rng.normal(size=shape)


def normal(shape):
    return rng.normal(10, 1, shape).round(2)


def with_code(shape):
    values = normal(shape)
    values[rng.integers(shape[0]), 0] = rng.choice([-99, 99, 999])
    return values


def with_last_row(shape, statistic):
    values = normal(shape)
    values[-1] = statistic(values[:-1], axis=0).round(2)
    return values


CLEAN = {
    "normal": normal,
    "whole scores": lambda shape: rng.normal(70, 12, shape).round(),
    "changes": lambda shape: rng.normal(8, 5, shape).round(),
    "lognormal": lambda shape: rng.lognormal(2, 1, shape).round(),
    "very skewed": lambda shape: rng.lognormal(1, 2, shape).round(),
    "t on 2 df": lambda shape: (10 * rng.standard_t(2, shape)).round(),
    "Poisson": lambda shape: rng.poisson(2, shape),
    "geometric": lambda shape: rng.geometric(0.45, shape) - 1,
    "mostly 0": lambda shape: rng.integers(0, 2, shape) * rng.exponential(25, shape).round(),
    "yes or no": lambda shape: rng.integers(0, 2, shape),
    "ratings to 9": lambda shape: rng.integers(1, 10, shape),
    "near a ceiling": lambda shape: (100 * rng.beta(8, 1, shape)).round(),
    "piled at 0 and 99": lambda shape: (99 * rng.beta(0.3, 0.3, shape)).round(),
    "r = 0.999": lambda shape: correlated(shape, 0.999).round(2),
    "r = 0.99, whole": lambda shape: (50 + 10 * correlated(shape, 0.99)).round(),
}
PLANTED = {
    "one code": with_code,
    "a total": lambda shape: with_last_row(shape, np.sum),
    "a mean": lambda shape: with_last_row(shape, np.mean),
    "rounded shares": lambda shape: rng.dirichlet([5] * shape[1], shape[0]).round(3),
}


def warns(values):
    data = pd.DataFrame(values, columns=list("pqr")).assign(group=list("ABC") * (len(values) // 3))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MvglmWarning)
        MultivariateGLM.from_formula("p + q + r ~ group", data)
    return bool(caught)


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 250
    for title, kinds in (("Clean", CLEAN), ("Planted", PLANTED)):
        counts = {
            kind: [sum(warns(draw((n, 3))) for _ in range(runs)) for n in SIZES]
            for kind, draw in kinds.items()
        }
        table = pd.DataFrame(counts, SIZES).T
        print(f"{title}: warnings in {runs} data sets, by the number of cases\n{table}")
        print(f"In all, {table.sum().sum():,} of {runs * table.size:,}\n")
