"""The power of the univariate repeated-measures tests, each with the ε of its own sample.

A test rejects where tr H exceeds c(ε)·tr E, and H is independent of E. On the principal axes of the
contrasts' covariance, tr H is a weighted sum of noncentral chi-squares, whose distribution can be
computed. So only E is simulated, and each draw gives the exact chance of rejecting with that E. Most of
what still varies between draws follows tr E, whose mean is known, and is taken out by regression.
A few thousand draws are then more precise than 40,000 whole studies.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import fft, stats

from mvglm.analyses.power.multivariate import SEED, STUDIES
from mvglm.distributions.simulation import wishart_triangles
from mvglm.inference import sphericity
from mvglm.progress import progress_bar

TESTS = ("uncorrected", "greenhouse_geisser", "huynh_feldt", "lower_bound")
_STANDARD_ERROR = 0.001  # the simulation stops here, or else at STUDIES draws
_LEAST_DRAWS = 250
_MOST_BATCH = 2000
_BATCH_ENTRIES = 500_000
_COSINES = 2048
_EPSILONS = 33


def trace_survival(variances: np.ndarray, shifts: np.ndarray, h: int) -> Callable[[np.ndarray], np.ndarray]:
    """The survival function of tr H, where axis j adds ``variances[j]`` times a chi-square on h df.

    That chi-square has the noncentrality ``shifts[j] ** 2 / variances[j]``. Over an interval that holds
    all but a negligible share of it, the density is a cosine series whose coefficients are values of
    the characteristic function.
    """
    mean = h * variances.sum() + shifts @ shifts
    sd = math.sqrt(2 * h * variances @ variances + 4 * variances @ shifts**2)
    below, above = min(mean, 7 * sd), 7 * sd + 20 * variances.max()
    orders = np.arange(1, _COSINES)
    frequencies = np.pi * orders / (below + above)
    # Taken about the mean, so that a huge noncentrality costs the phase no digits.
    steps = 2 * np.outer(frequencies, variances)
    damping = 1 / (1 + steps**2)
    log_modulus = h / 4 * np.log(damping).sum(axis=1) - frequencies * ((steps * damping) @ shifts**2)
    phase = h / 2 * (np.arctan(steps) - steps).sum(axis=1) - frequencies * ((1 - damping) @ shifts**2)
    coefficients = np.exp(log_modulus) * np.cos(phase + frequencies * below) / (np.pi * orders)

    grid = np.linspace(0, 1, _COSINES + 1)
    survival = np.clip(1 - grid - np.pad(fft.dst(coefficients, type=1), 1), 0, 1)
    return lambda values: np.interp((values - mean + below) / (below + above), grid, survival)


def _critical_ratio(k: int, h: int, e: int, alpha: float) -> Callable[[Any], np.ndarray]:
    """c(ε), the least tr H / tr E that rejects, for ε from 1/k to 1. Its logarithm is nearly linear."""
    epsilons = np.geomspace(1 / k, 1, _EPSILONS)
    logs = np.log(stats.f.isf(alpha, h * k * epsilons, e * k * epsilons) * h / e)
    return lambda epsilon: np.exp(np.interp(np.log(epsilon), np.log(epsilons), logs))


def _errors(variances: np.ndarray, e: int) -> Iterator[np.ndarray]:
    """Stacks of E, without end."""
    rng, k = np.random.default_rng(SEED), len(variances)
    count = min(max(_BATCH_ENTRIES // k**2, 1), _MOST_BATCH)
    while True:
        triangles = np.sqrt(variances)[:, None] * wishart_triangles(rng, count, k, e)
        yield triangles @ triangles.swapaxes(1, 2)


def _regression_means(chances: np.ndarray, control: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of each row and its standard error, adjusted for a variable whose true mean is 0."""
    centred = control - control.mean()
    slopes = chances @ centred / (centred @ centred)
    adjusted = chances - np.outer(slopes, control)
    return adjusted.mean(axis=1), adjusted.std(axis=1) / math.sqrt(len(control))


def powers(variances: np.ndarray, shifts: np.ndarray, h: int, e: int, alpha: float) -> dict[str, float]:
    """The power of each test, from the variance and the length of the effect along each principal axis."""
    k = len(variances)
    survival, critical = trace_survival(variances, shifts, h), _critical_ratio(k, h, e, alpha)
    chances, traces = np.empty((len(TESTS), 0)), np.empty(0)
    with progress_bar(None, "Simulating", "studies") as bar:
        for errors in _errors(variances, e):
            trace, gg = np.einsum("nii->n", errors), sphericity.greenhouse_geisser_of(errors)
            epsilons = (1, gg, sphericity.huynh_feldt(gg, k, e, e + 1), 1 / k)
            chances = np.hstack([chances, [survival(critical(epsilon) * trace) for epsilon in epsilons]])
            traces = np.append(traces, trace)
            bar.update(len(errors))
            if len(traces) < _LEAST_DRAWS:
                continue
            means, standard_errors = _regression_means(chances, traces - e * variances.sum())
            if np.nanmax(standard_errors) <= _STANDARD_ERROR or len(traces) >= STUDIES:
                break
    return dict(zip(TESTS, np.clip(means, 0, 1).tolist(), strict=True))
