"""Seeded data, and the comparisons that many tests share."""

import numpy as np
import pandas as pd

from mvglm import MultivariateGLM

YS = ["y1", "y2", "y3"]


def sample(seed=0, n=72):
    """An unbalanced 3 × 2 × 2 design with every cell filled, two covariates and three responses."""
    rng = np.random.default_rng(seed)
    cell = np.concatenate([np.arange(24) % 12, rng.choice(12, n - 24, p=np.arange(2, 14) / 90)])
    a, b, c = np.unravel_index(rng.permutation(cell), (3, 2, 2))
    data = pd.DataFrame(
        {"a": [f"a{i + 1}" for i in a], "b": [f"b{i + 1}" for i in b], "c": [f"c{i + 1}" for i in c]}
    )
    # Multiples of 1/64, so that adding 1e12 loses nothing.
    noise = np.round(64 * rng.normal(size=(5, n))) / 64
    x, z = noise[0], noise[1] + 4
    return data.assign(x=x, z=z, y1=noise[2] + a / 2 + x / 2, y2=noise[3] + noise[2] / 2 + b, y3=noise[4] + 2)


def model(rhs="a*b + x", data=None, left="y1 + y2 + y3", **options):
    return MultivariateGLM.from_formula(
        f"{left} ~ {rhs}", sample() if data is None else data, eval_env=1, **options
    )


def fit(rhs="a*b + x", data=None, left="y1 + y2 + y3", **options):
    data = sample() if data is None else data
    return MultivariateGLM.from_formula(f"{left} ~ {rhs}", data, eval_env=1, **options).fit()


def close(actual, expected, rtol=1e-9, atol=1e-11):
    """Equal in shape and value, and with NaN in the same places."""
    actual, expected = np.asarray(actual, float), np.asarray(expected, float)
    assert actual.shape == expected.shape
    np.testing.assert_allclose(actual, expected, rtol=rtol, atol=atol)


def effects(res, typ=3):
    """The MANOVA table without the intercept, which alone depends on the origins."""
    return res.manova(typ).table.drop(index="Intercept", level=0)


def said(analysis, *words):
    """Whether one note has all these words."""
    return any(all(word in note for word in words) for note in analysis.notes)
