"""The exact null distributions of the four statistics, with the interface of scipy's frozen ones."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from mvglm.distributions import beta_product, hotelling_trace, largest_root, pillai_trace
from mvglm.distributions.shape import Shape, check_design, check_reals
from mvglm.distributions.simulation import simulate_roots
from mvglm.errors import MvglmError, check_choice, check_count, strict

_LARGEST_DIMENSION = 100_000
_LARGEST_DF_ERROR = 10**9
_REACH = 708.0  # about the largest size of the logarithm of a double
_NUMBERS = "a number or an array of real numbers"


class NullLaw:
    """The exact distribution of a multivariate statistic under the null hypothesis, for normal errors.

    Each statistic is handled as its *odds*: the monotone function of it that runs over (0, ∞),
    grows with the evidence against the null, and at s = 1 is the one root. The odds are carried as
    a logarithm, so neither end of the support loses precision.

    Attributes
    ----------
    p, df_hypothesis, df_error : int
        The number of responses, and the degrees of freedom of H and of E.
    """

    _name: ClassVar[str]
    _label: ClassVar[str]
    _most_roots: ClassVar[int] = 40
    _rises: ClassVar[bool] = True  # whether the statistic grows with its odds

    def __init__(self, p: int, df_hypothesis: int, df_error: int) -> None:
        self.p, self.df_hypothesis, self.df_error = p, h, e = check_design(p, df_hypothesis, df_error)
        self._shape = Shape.of(p, h, e)
        limits = [
            ("s = min(p, df_hypothesis)", min(p, h), self._most_roots),
            ("max(p, df_hypothesis)", max(p, h), _LARGEST_DIMENSION),
            ("df_error", e, _LARGEST_DF_ERROR),
        ]
        for what, size, most in limits:
            if size > most and self._shape.s > 1:
                raise MvglmError(
                    f"The exact distribution of {self._label} is available for {what} up to {most:,}, "
                    f"not {size:,}."
                )

    def __repr__(self) -> str:
        return f"{self._name}(p={self.p}, df_hypothesis={self.df_hypothesis}, df_error={self.df_error})"

    def support(self) -> tuple[float, float]:
        """The least and the greatest value of the statistic.

        Examples
        --------
        >>> from mvglm import distributions
        >>> distributions.pillai(3, 2, 10).support()
        (0.0, 2.0)
        """
        return 0.0, math.inf

    def _log_odds(self, value: np.ndarray) -> np.ndarray:
        return np.log(value)

    def _value(self, log_odds: np.ndarray) -> np.ndarray:
        return np.exp(log_odds)

    def _log_odds_of_roots(self, roots: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _tails_of_several(self, log_odds: float) -> tuple[float, float]:
        """The lower and the upper tail of the odds, for s ≥ 2."""
        raise NotImplementedError

    def _tail(self, log_odds: ArrayLike, upper: bool) -> np.ndarray:
        """One tail of the odds."""
        log_odds = np.asarray(log_odds)
        s, a, b = self._shape
        tail = np.where(np.isnan(log_odds), np.nan, (log_odds > 0) != upper)
        inside = np.isfinite(log_odds)
        if s > 1:
            tail[inside] = [self._tails_of_several(float(point))[upper] for point in log_odds[inside]]
            return tail
        from scipy.stats import beta

        # θ is Beta(a, b). Work from whichever of θ and 1 − θ is small, and so exact.
        near, far = inside & (log_odds <= 0), inside & (log_odds > 0)
        same_side, other_side = (beta.sf, beta.cdf) if upper else (beta.cdf, beta.sf)
        tail[near] = same_side(special.expit(log_odds[near]), a, b)
        tail[far] = other_side(special.expit(-log_odds[far]), b, a)
        return tail

    def _probability(self, x: ArrayLike, upper: bool) -> Any:
        with np.errstate(divide="ignore"):
            log_odds = self._log_odds(np.clip(check_reals("x", x, _NUMBERS), *self.support()))
        return self._tail(log_odds, upper == self._rises)[()]

    def _log_odds_at(self, q: float, upper: bool) -> float:
        """Where a tail of the odds is ``q``."""
        if not 0 <= q <= 1:
            return math.nan
        if q > 0.5:
            q, upper = 1 - q, not upper
        if q == 0:
            return math.inf if upper else -math.inf

        def excess(log_odds: float) -> float:
            gap = math.log(max(float(self._tail(log_odds, upper)), 5e-324)) - math.log(q)
            return -gap if upper else gap

        typical = self._shape.mean_theta / (1 - self._shape.mean_theta)
        centre = min(float(self._log_odds_of_roots(np.full(self._shape.s, typical))), _REACH - 1)
        log_odds = _crossing(excess, centre, 2 / math.sqrt(self._shape.half_df))
        if math.isfinite(log_odds) and abs(excess(log_odds)) > 1e-4:
            raise MvglmError(
                f"A tail of {q:.3g} is too small for the exact distribution of {self._label} to resolve."
            )
        return log_odds

    def _quantile(self, q: ArrayLike, upper: bool) -> Any:
        q = check_reals("q", q, _NUMBERS)
        log_odds = [self._log_odds_at(float(one), upper == self._rises) for one in q.flat]
        return self._value(np.reshape(log_odds, q.shape))[()]

    @strict
    def cdf(self, x: ArrayLike) -> Any:
        """The probability of a value of at most ``x``: for Wilks' Λ, the p-value.

        Parameters
        ----------
        x : float or array_like
            Values of the statistic.

        Returns
        -------
        float or ndarray
            In the shape of ``x``.

        See Also
        --------
        ppf : Its inverse.

        Examples
        --------
        >>> from mvglm import distributions
        >>> print(f"{distributions.wilks(3, 2, 10).cdf(0.2435):.4f}")
        0.0502
        """
        return self._probability(x, upper=False)

    @strict
    def sf(self, x: ArrayLike) -> Any:
        """The probability of a value above ``x``: for all but Wilks' Λ, the p-value.

        Parameters
        ----------
        x : float or array_like
            Values of the statistic.

        Returns
        -------
        float or ndarray
            In the shape of ``x``.

        See Also
        --------
        isf : Its inverse.

        Examples
        --------
        >>> from mvglm import distributions
        >>> print(f"{distributions.roy(3, 2, 10).sf(2.3509):.4f}")
        0.0501
        """
        return self._probability(x, upper=True)

    @strict
    def ppf(self, q: ArrayLike) -> Any:
        """The value at which ``cdf`` is ``q``, or NaN for ``q`` outside [0, 1].

        Parameters
        ----------
        q : float or array_like
            Probabilities.

        Returns
        -------
        float or ndarray
            In the shape of ``q``. For Wilks' Λ, the critical values at these levels.

        See Also
        --------
        cdf : Its inverse.

        Examples
        --------
        >>> from mvglm import distributions
        >>> print(f"{distributions.wilks(3, 2, 10).ppf(0.05):.4f}")
        0.2431
        """
        return self._quantile(q, upper=False)

    @strict
    def isf(self, q: ArrayLike) -> Any:
        """The value at which ``sf`` is ``q``, or NaN for ``q`` outside [0, 1].

        Parameters
        ----------
        q : float or array_like
            Probabilities.

        Returns
        -------
        float or ndarray
            In the shape of ``q``. For all but Wilks' Λ, the critical values at these levels.

        See Also
        --------
        sf : Its inverse.

        Examples
        --------
        >>> from mvglm import distributions
        >>> print(f"{distributions.roy(3, 2, 10).isf(0.05):.4f}")
        2.3528
        """
        return self._quantile(q, upper=True)

    @strict
    def rvs(
        self, size: int | tuple[int, ...] | None = None, rng: Any = None, *, random_state: Any = None
    ) -> Any:
        """Draw values of the statistic.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the answer. By default, one number.
        rng : int or numpy.random.Generator, optional
            A seed or a generator.
        random_state : optional
            scipy's older name for ``rng``.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> from mvglm import distributions
        >>> distributions.pillai(3, 2, 10).rvs(1000, rng=0).shape
        (1000,)
        """
        if rng is not None and random_state is not None:
            raise MvglmError("Give rng or random_state, not both.")
        if size is None:
            size = ()
        elif not isinstance(size, (tuple, list)):
            size = (size,)
        shape = [check_count("size", length, least=0) for length in size]
        seed = random_state if rng is None else rng
        roots = simulate_roots(self.p, self.df_hypothesis, self.df_error, size=math.prod(shape), rng=seed)
        return self._value(self._log_odds_of_roots(roots)).reshape(shape)[()]


def _crossing(rising: Callable[[float], float], start: float, step: float) -> float:
    """The zero of a rising function, or an infinity if it lies beyond the range of doubles."""
    direction = -1 if rising(start) > 0 else 1
    while abs(start) < _REACH:
        stop = min(max(start + direction * step, -_REACH), _REACH)
        if direction * rising(stop) >= 0:
            return float(optimize.brentq(rising, start, stop, xtol=1e-12))
        start, step = stop, 2 * step
    return direction * math.inf


class _Wilks(NullLaw):
    """The odds are (1 − Λ)/Λ."""

    _name, _label, _most_roots, _rises = "wilks", "Wilks' lambda", 1000, False

    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def _log_odds(self, value: np.ndarray) -> np.ndarray:
        return np.log1p(-value) - np.log(value)

    def _value(self, log_odds: np.ndarray) -> np.ndarray:
        return special.expit(-log_odds)

    def _log_odds_of_roots(self, roots: np.ndarray) -> np.ndarray:
        w = np.log1p(roots).sum(axis=-1)
        return w + np.log(-np.expm1(-w))

    def _tails_of_several(self, log_odds: float) -> tuple[float, float]:
        return beta_product.tails(self._shape, float(np.logaddexp(0, log_odds)))


class _Pillai(NullLaw):
    """The odds are V/(s − V)."""

    _name, _label = "pillai", "Pillai's trace"

    def support(self) -> tuple[float, float]:
        return 0.0, float(self._shape.s)

    def _log_odds(self, value: np.ndarray) -> np.ndarray:
        return np.log(value) - np.log(self._shape.s - value)

    def _value(self, log_odds: np.ndarray) -> np.ndarray:
        return self._shape.s * special.expit(log_odds)

    def _log_odds_of_roots(self, roots: np.ndarray) -> np.ndarray:
        return np.log((roots / (1 + roots)).sum(axis=-1)) - np.log((1 / (1 + roots)).sum(axis=-1))

    def _tails_of_several(self, log_odds: float) -> tuple[float, float]:
        v, rest = self._value(np.array([log_odds, -log_odds])).tolist()
        return pillai_trace.tails(self._shape, v, rest)


class _Hotelling(NullLaw):
    _name, _label = "hotelling", "the Hotelling–Lawley trace"

    def _log_odds_of_roots(self, roots: np.ndarray) -> np.ndarray:
        return np.log(roots.sum(axis=-1))

    def _tails_of_several(self, log_odds: float) -> tuple[float, float]:
        return hotelling_trace.tails(self._shape, math.exp(log_odds))


class _Roy(NullLaw):
    _name, _label = "roy", "Roy's largest root"

    def _log_odds_of_roots(self, roots: np.ndarray) -> np.ndarray:
        return np.log(roots.max(axis=-1))

    def _tails_of_several(self, log_odds: float) -> tuple[float, float]:
        return largest_root.tails(self._shape, math.exp(log_odds))


def with_real_df(statistic: str, p: int, h: int, e: float) -> NullLaw:
    """A statistic's distribution for error df that were estimated, and so need not be whole."""
    distribution = BY_STATISTIC[statistic](p, h, max(round(e), p))
    distribution._shape = Shape.of(p, h, e)
    return distribution


BY_STATISTIC: dict[str, type[NullLaw]] = {
    "wilks": _Wilks,
    "pillai": _Pillai,
    "hotelling": _Hotelling,
    "roy": _Roy,
}


def exact_pvalue(statistic: str, roots: np.ndarray, p: int, h: int, e: int) -> float:
    """The exact p-value of a statistic, from the s roots of E⁻¹H.

    Working from the roots keeps a Λ that would underflow, and a V that would round to s.
    Raises ``MvglmError`` outside the supported range.
    """
    distribution = BY_STATISTIC[check_choice("statistic", statistic, BY_STATISTIC)](p, h, e)
    if np.shape(roots) != (min(p, h),):
        raise MvglmError(f"roots must hold s = min(p, h) = {min(p, h)} values, not shape {np.shape(roots)}.")
    roots = np.clip(np.asarray(roots, dtype=float), 0, 1e300)
    with np.errstate(divide="ignore"):
        log_odds = distribution._log_odds_of_roots(roots)
    return float(distribution._tail(log_odds, upper=True))
