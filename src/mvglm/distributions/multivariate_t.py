"""The largest |t| of a multivariate t with any correlations, for Dunnett's comparisons.

Problem: G(c) = P(max |Zᵢ| > c) at every c, from which ``max_t`` gets the rest.

Method, where the correlations are products λᵢλⱼ, as for independent groups and a control: given one
common normal variable the Zᵢ are independent, so G is a single integral.

Method, otherwise: write Z = R·AU, with AA′ the correlations, U a uniform direction and R² a χ². Given U
the tail is that of χ² at c²/max (AU)ᵢ², so one sample of directions serves every c. The directions are
scrambled Sobol points with fixed seeds. The same points also estimate G for the nearest correlations
that are products, whose true G is known, and only the ratio of the two estimates is used. The sample
grows until its independent replicates agree.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from scipy import special
from scipy.stats import qmc

from mvglm.distributions.max_t import KNOTS, MaxT, log_normal_tails
from mvglm.distributions.numerics import evaluate_smooth
from mvglm.progress import progress_bar

ACCURACY = 1e-4
_LARGEST_LOADING = 0.9995
_REPLICATES = 12
_STANDARD_ERRORS = 4.0  # in the bound on the error
_BINS = 1024
_MOST_NUMBERS = 1 << 29  # that are drawn for one family
_SAMPLED_KNOTS = KNOTS[KNOTS < 3]  # past c = 9 hardly a direction counts


def correlated(correlation: np.ndarray) -> MaxT:
    """The distribution of the largest |t| among estimates with these correlations, singular or not."""
    # Rounding lets the responses of one design share the work.
    return _correlated((np.round(correlation, 11) + 0.0).tobytes(), len(correlation))


@functools.lru_cache(maxsize=16)
def _correlated(entries: bytes, count: int) -> MaxT:
    correlation = np.frombuffer(entries).reshape(count, count)
    loadings = _nearest_loadings(correlation)
    products = np.outer(loadings, loadings)
    np.fill_diagonal(products, 1)
    inflation = evaluate_smooth(functools.partial(_product_inflation, loadings), KNOTS)
    if np.abs(products - correlation).max() < 1e-7:
        return MaxT(count, inflation)
    log_ratio, error = _sampled_log_ratio(correlation, products)
    inflation[: len(log_ratio)] += log_ratio
    return MaxT(count, np.clip(inflation, 0, math.log(count)), error)


def _nearest_loadings(correlation: np.ndarray) -> np.ndarray:
    """The λ whose products fit the correlations by least squares, found one at a time in turn."""
    values, vectors = np.linalg.eigh(correlation)
    loadings = vectors[:, -1] * math.sqrt(max(values[-1] - 1, 0))
    off_diagonal = correlation - np.eye(len(correlation))
    for _ in range(500):
        before = loadings.copy()
        for i, row in enumerate(off_diagonal):
            others = max(loadings @ loadings - loadings[i] ** 2, 1e-12)
            loadings[i] = min(max(row @ loadings / others, -_LARGEST_LOADING), _LARGEST_LOADING)
        if np.abs(loadings - before).max() < 1e-12:
            break
    return loadings


def _product_inflation(loadings: np.ndarray, root: np.ndarray) -> np.ndarray:
    """The inflation at c = root² where the correlations are the products of the loadings."""
    c = root * root
    sizes, repeats = np.unique(np.round(np.abs(loadings), 10), return_counts=True)
    spreads = np.sqrt(1 - sizes**2)
    step = spreads.min() / (2 + math.log(len(loadings)))
    z = np.arange(step / 2, c.max() + 9, step)[:, None]  # the integrand is even
    log_all_inside = np.zeros((len(z), len(c)))
    for size, spread, times in zip(sizes, spreads, repeats, strict=True):
        outside = special.ndtr((size * z - c) / spread) + special.ndtr((-size * z - c) / spread)
        log_all_inside += special.xlog1py(times, -np.minimum(outside, 1))
    tail = 2 * step / math.sqrt(2 * math.pi) * (np.exp(-z * z / 2) * -np.expm1(log_all_inside)).sum(axis=0)
    return np.log(tail) - log_normal_tails(c)


def _sampled_log_ratio(correlation: np.ndarray, products: np.ndarray) -> tuple[np.ndarray, float]:
    """ln of G for the correlations over G for the products, and a bound on the absolute error of G."""
    count = len(correlation)
    # The leading axes go first, where Sobol points are the most even.
    axes = np.linalg.eigh(correlation)[1][:, ::-1]
    roots = [_symmetric_root(matrix) @ axes for matrix in (correlation, products)]
    engines = [qmc.Sobol(count, seed=seed) for seed in range(_REPLICATES)]
    histograms = np.zeros((2, _REPLICATES, _BINS + 1))
    size, drawn = 1 << 12, 0
    with progress_bar(None, "Dunnett", "points") as bar:
        while True:
            for replicate, engine in enumerate(engines):
                directions = special.ndtri(engine.random(size).T + 2.0**-31)
                lengths = np.linalg.norm(directions, axis=0)
                for which, root in enumerate(roots):
                    histograms[which, replicate] += _binned(np.abs(root @ directions).max(axis=0) / lengths)
            drawn += size
            bar.update(size * _REPLICATES)
            if drawn & (drawn - 1):  # Sobol points are balanced only at powers of 2
                continue
            wanted, known = histograms @ _tail_given_height(count) / drawn
            error = _STANDARD_ERRORS * float(_standard_error(wanted - known).max())
            if error < ACCURACY or 2 * drawn * _REPLICATES * count > _MOST_NUMBERS:
                break
    wanted, known = wanted + 1e-300, known + 1e-300
    # Far in the tail the estimates turn to noise, while the true ratio tends to 1.
    noise = _standard_error(wanted / wanted.mean(axis=0)) + _standard_error(known / known.mean(axis=0))
    return np.log(wanted.mean(axis=0) / known.mean(axis=0)) * np.exp(-((noise / 0.2) ** 4)), error


@functools.lru_cache(maxsize=4)
def _tail_given_height(count: int) -> np.ndarray:
    """The tail at each knot (columns), given each binned value of max |AU| (rows)."""
    heights = np.maximum(np.linspace(0, 1, _BINS + 1), 1e-9)
    return special.chdtrc(count, (_SAMPLED_KNOTS**2 / heights[:, None]) ** 2)


def _symmetric_root(matrix: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T


def _binned(heights: np.ndarray) -> np.ndarray:
    """Values in [0, 1], each shared between the two nearest of evenly spaced points."""
    below = np.minimum((heights * _BINS).astype(int), _BINS - 1)
    share = heights * _BINS - below
    return np.bincount(below, 1 - share, _BINS + 1) + np.bincount(below + 1, share, _BINS + 1)


def _standard_error(replicates: np.ndarray) -> np.ndarray:
    return replicates.std(axis=0, ddof=1) / math.sqrt(len(replicates))
