"""The exact null distributions of the four multivariate statistics."""

from __future__ import annotations

from mvglm.distributions.laws import BY_STATISTIC, NullLaw
from mvglm.errors import strict

__all__ = ["hotelling", "pillai", "roy", "wilks"]


@strict
def wilks(p: int, df_hypothesis: int, df_error: int) -> NullLaw:
    """The exact null distribution of Wilks' Λ = ∏ 1/(1 + lᵢ), for the roots lᵢ of E⁻¹H.

    Small values reject, so the p-value is ``cdf``.

    Parameters
    ----------
    p : int
        The number of responses.
    df_hypothesis, df_error : int
        The degrees of freedom of H and of E. ``df_error`` must be at least ``p``.

    Returns
    -------
    NullLaw
        Like a frozen scipy distribution, with ``cdf``, ``sf``, ``ppf``, ``isf`` and ``rvs``.

    Raises
    ------
    MvglmError
        If the degrees of freedom are impossible or outside the supported range.

    Examples
    --------
    >>> from mvglm import distributions
    >>> print(f"{distributions.wilks(3, 2, 10).cdf(0.2435):.4f}")
    0.0502
    """
    return BY_STATISTIC["wilks"](p, df_hypothesis, df_error)


@strict
def pillai(p: int, df_hypothesis: int, df_error: int) -> NullLaw:
    """The exact null distribution of Pillai's trace Σ lᵢ/(1 + lᵢ), for the roots lᵢ of E⁻¹H.

    Large values reject, so the p-value is ``sf``.

    Parameters
    ----------
    p : int
        The number of responses.
    df_hypothesis, df_error : int
        The degrees of freedom of H and of E. ``df_error`` must be at least ``p``.

    Returns
    -------
    NullLaw
        Like a frozen scipy distribution, with ``cdf``, ``sf``, ``ppf``, ``isf`` and ``rvs``.

    Raises
    ------
    MvglmError
        If the degrees of freedom are impossible or outside the supported range.

    Examples
    --------
    >>> from mvglm import distributions
    >>> print(f"{distributions.pillai(3, 2, 10).sf(0.8892):.4f}")
    0.0501
    """
    return BY_STATISTIC["pillai"](p, df_hypothesis, df_error)


@strict
def hotelling(p: int, df_hypothesis: int, df_error: int) -> NullLaw:
    """The exact null distribution of the Hotelling–Lawley trace Σ lᵢ, for the roots lᵢ of E⁻¹H.

    Large values reject, so the p-value is ``sf``.

    Parameters
    ----------
    p : int
        The number of responses.
    df_hypothesis, df_error : int
        The degrees of freedom of H and of E. ``df_error`` must be at least ``p``.

    Returns
    -------
    NullLaw
        Like a frozen scipy distribution, with ``cdf``, ``sf``, ``ppf``, ``isf`` and ``rvs``.

    Raises
    ------
    MvglmError
        If the degrees of freedom are impossible or outside the supported range.

    Examples
    --------
    >>> from mvglm import distributions
    >>> print(f"{distributions.hotelling(3, 2, 10).sf(2.5793):.4f}")
    0.0502
    """
    return BY_STATISTIC["hotelling"](p, df_hypothesis, df_error)


@strict
def roy(p: int, df_hypothesis: int, df_error: int) -> NullLaw:
    """The exact null distribution of Roy's largest root l₁ of E⁻¹H.

    Large values reject, so the p-value is ``sf``. Printed tables give l₁/(1 + l₁) instead.

    Parameters
    ----------
    p : int
        The number of responses.
    df_hypothesis, df_error : int
        The degrees of freedom of H and of E. ``df_error`` must be at least ``p``.

    Returns
    -------
    NullLaw
        Like a frozen scipy distribution, with ``cdf``, ``sf``, ``ppf``, ``isf`` and ``rvs``.

    Raises
    ------
    MvglmError
        If the degrees of freedom are impossible or outside the supported range.

    Examples
    --------
    >>> from mvglm import distributions
    >>> print(f"{distributions.roy(3, 2, 10).sf(2.3509):.4f}")
    0.0501
    """
    return BY_STATISTIC["roy"](p, df_hypothesis, df_error)
