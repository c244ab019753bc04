"""The degrees of freedom η of a sandwich (Bell and McCaffrey 2002; Pustejovsky and Tipton 2018).

Take q rows K. Let Pᵢ carry the errors to cluster i's part of the estimates, and Ωᵢⱼ = Pᵢ′Pⱼ, with K
scaled so that Σ Ωᵢᵢ = I. Then η = q(q + 1) / Σᵢⱼ (tr Ωᵢⱼ² + (tr Ωᵢⱼ)²). With Fᵢ = (I − Sᵢ)^(−power),

    Ωᵢᵢ = K′ Oᵢ K  for  Oᵢ = Sᵢ Fᵢ² (I − Sᵢ),        Ωᵢⱼ = −K′ Cᵢ Cⱼ K  for  Cᵢ = Sᵢ Fᵢ.

The sum over i ≠ j is that over all i and j, less the terms of Cᵢ². Each of these three sums depends on
its matrices only through their sums of products. So a million clusters can be replaced by at most
r(r + 1)/2 *stand-ins*, after which no df needs the rows. Clusters of high leverage would make that
difference cancel, and are summed pair by pair; there are hardly more than r of them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mvglm.core import linalg
from mvglm.core.sandwich.clusters import Clusters

_HIGH_LEVERAGE = 0.9
_MOST_RANK_FOR_STAND_INS = 40
_BLOCK_ENTRIES = 1 << 21

# Symmetric matrices, in parts. A part (left, right) holds the matrices left[i]′ right[i], or just
# right[i] where left is None.
Stack = list[tuple[np.ndarray | None, np.ndarray]]


def _stack(parts: Sequence[Clusters], weight: Callable[[Clusters], np.ndarray]) -> Stack:
    """The matrices Σ weight · dd′, each times the root of its count; or stand-ins for them, if fewer."""
    rank = parts[0].directions.shape[2]
    upper = np.triu_indices(rank)
    weights = [(weight(part) * np.sqrt(part.counts)[:, None])[..., None] for part in parts]
    if rank > _MOST_RANK_FOR_STAND_INS or sum(len(part.counts) for part in parts) <= len(upper[0]):
        return [(part.directions, own * part.directions) for part, own in zip(parts, weights, strict=True)]
    gram = np.zeros((len(upper[0]), len(upper[0])))
    for part, own in zip(parts, weights, strict=True):
        for span in linalg.blocks(len(own), rank * rank, least=1024):
            left, right = part.directions[span], own[span] * part.directions[span]
            if left.shape[1] == 1:
                entries = left[:, 0].T[upper[0]] * right[:, 0].T[upper[1]]
            else:
                entries = (left.transpose(0, 2, 1) @ right)[:, upper[0], upper[1]].T
            gram += entries @ entries.T
    values, vectors = np.linalg.eigh(gram)
    kept = values > 1e-15 * values[-1]
    matrices = np.zeros((kept.sum(), rank, rank))
    matrices[:, upper[0], upper[1]] = matrices[:, upper[1], upper[0]] = (
        vectors[:, kept] * np.sqrt(values[kept])
    ).T
    return [(None, matrices)]


def _length(stack: Stack) -> int:
    return sum(len(right) for _, right in stack)


def _products(stack: Stack, K: np.ndarray) -> Iterator[np.ndarray]:
    """AᵢK for a block of the matrices at a time: tests × matrices × (rank · responses) × q."""
    tests, rank, width, q = K.shape
    columns = K.transpose(1, 0, 2, 3).reshape(rank, -1)
    step = max(_BLOCK_ENTRIES // K.size, 1)
    for left, right in stack:
        for start in range(0, len(right), step):
            own = right[start : start + step]
            product = (own.reshape(-1, rank) @ columns).reshape(*own.shape[:2], -1)
            if left is not None:
                product = left[start : start + step].transpose(0, 2, 1) @ product
            product = product.reshape(len(own), rank, tests, width, q).transpose(2, 0, 1, 3, 4)
            yield product.reshape(tests, len(own), rank * width, q)


def _own_sums(stack: Stack, K: np.ndarray) -> np.ndarray:
    """Σᵢ tr Bᵢ² and Σᵢ (tr Bᵢ)² for Bᵢ = K′AᵢK, as 2 × tests."""
    sums, turned = np.zeros((2, len(K))), K.reshape(len(K), 1, -1, K.shape[3]).transpose(0, 1, 3, 2)
    for product in _products(stack, K):
        B = turned @ product
        sums += [np.einsum("nikl,nikl->n", B, B), (np.einsum("nikk->ni", B) ** 2).sum(axis=1)]
    return sums


def _pair_sums(one: np.ndarray, other: np.ndarray, diagonal: bool = True) -> np.ndarray:
    """Σᵢⱼ tr Bᵢⱼ² and Σᵢⱼ (tr Bᵢⱼ)² for Bᵢⱼ = one[i]′ other[j], pair by pair."""
    tests, size, depth, q = other.shape
    sums, columns = np.zeros((2, tests)), other.transpose(0, 2, 1, 3).reshape(tests, depth, size * q)
    for i in range(one.shape[1]):
        B = (one[:, i].transpose(0, 2, 1) @ columns).reshape(tests, q, size, q)
        if not diagonal:
            B[:, :, i] = 0
        sums += [np.einsum("nkjl,nljk->n", B, B), (np.einsum("nkjk->nj", B) ** 2).sum(axis=1)]
    return sums


def _suits_rank_one(stack: Stack, rank: int, width: int, q: int) -> bool:
    is_rank_one = all(left is not None and left.shape[1] == 1 for left, _ in stack)
    return is_rank_one and width == 1 < q and 0 < _length(stack) < rank * q * q


def _rank_one_pair_sums(stack: Stack, K: np.ndarray) -> np.ndarray:
    """`_pair_sums` of a stack with itself, where each matrix has rank one, so that the two sums agree."""
    left = np.concatenate([part[:, 0] for part, _ in stack if part is not None])
    right = np.concatenate([part[:, 0] for _, part in stack]) @ K[0, :, 0]
    spans = linalg.blocks(len(left), len(left), least=64)
    return np.full((2, 1), sum((((left[s] @ left.T) * (right[s] @ right.T)) ** 2).sum() for s in spans))


def _all_pair_sums(stack: Stack, K: np.ndarray) -> np.ndarray:
    """`_pair_sums` of a stack with itself, by whichever way is the least work."""
    tests, rank, width, q = K.shape
    size, depth = _length(stack), rank * width
    if tests == 1 and _suits_rank_one(stack, rank, width, q):
        return _rank_one_pair_sums(stack, K)
    if not size:
        return np.zeros((2, tests))
    if size < depth:
        products = np.concatenate(list(_products(stack, K)), axis=1)
        return _pair_sums(products, products)
    moments = np.zeros((tests, depth * q, depth * q))
    for product in _products(stack, K):
        flat = product.reshape(tests, -1, depth * q)
        moments += flat.transpose(0, 2, 1) @ flat
    W = moments.reshape(tests, depth, q, depth, q)
    return np.array([np.einsum("nakbl,nalbk->n", W, W), np.einsum("nakbl,nakbl->n", W, W)])


@dataclass(frozen=True)
class Leverages:
    """All that the degrees of freedom need of the design.

    Attributes
    ----------
    total
        Σ Oᵢ.
    exact
        Rows that span the directions along which some cluster is fitted exactly.
    own, cross, squared
        The Oᵢ; and the Cᵢ and Cᵢ² of the clusters whose leverage is not high.
    high
        The other Cᵢ.
    """

    total: np.ndarray
    exact: np.ndarray
    own: Stack
    cross: Stack
    squared: Stack
    high: Stack

    @classmethod
    def of(cls, parts: Sequence[Clusters], power: float) -> Leverages:
        def own(part: Clusters) -> np.ndarray:
            return part.inflation(power) ** 2 * (1 - part.leverages)

        rank = parts[0].directions.shape[2]
        total, low, high = np.zeros((rank, rank)), [], []
        for part in parts:
            rows = part.directions.reshape(-1, rank)
            total += rows.T @ (rows * (own(part) * part.counts[:, None]).reshape(-1, 1))
            is_high = ((part.leverages > _HIGH_LEVERAGE) & ~part.is_exact).any(axis=1)
            low.append(part[~is_high] if is_high.any() else part)
            if is_high.any():
                directions = part.directions[is_high]
                high.append((directions, part[is_high].inflation(power)[..., None] * directions))
        return cls(
            total,
            np.concatenate([part.directions[part.is_exact] for part in parts]),
            _stack(parts, own),
            _stack(low, lambda part: part.inflation(power)),
            _stack(low, lambda part: part.inflation(power) ** 2 * part.leverages),
            list(high),
        )

    def entries(self, width: int, q: int) -> float:
        """The numbers that one test of q rows holds in memory, at most."""
        size, depth = _length(self.cross), len(self.total) * width
        if _suits_rank_one(self.cross, len(self.total), width, q):
            return float(depth * q * (1 + _length(self.high)))
        return float(depth * q) * (min(size, depth * q) + _length(self.high))

    def df(self, K: np.ndarray, copies: int = 1) -> np.ndarray:
        """η for each of some tests, given as tests × rank × responses × rows with the errors whitened.

        With ``copies``, each test is of its rows on so many uncorrelated responses. η is NaN where a row
        rests on a cluster that is fitted exactly, whose error no residual shows.
        """
        tests, rank, width, q = K.shape
        lengths = np.einsum("nawk,nawk->nk", K, K)
        hidden = (np.einsum("da,nawk->ndwk", self.exact, K) ** 2).sum(axis=(1, 2))
        usable = ((hidden <= 1e-8 * lengths) & (lengths > 0)).all(axis=1)
        df = np.full(tests, np.nan)
        if not usable.any():
            return df
        K = K[usable] / np.sqrt(lengths[usable])[:, None, None]
        flat = K.reshape(len(K), rank * width, q)
        weighted = (self.total @ K.reshape(len(K), rank, -1)).reshape(flat.shape)
        values, vectors = np.linalg.eigh(flat.transpose(0, 2, 1) @ weighted)
        K = (flat @ (vectors / np.sqrt(np.maximum(values, 1e-300))[:, None])).reshape(K.shape)

        sums = _own_sums(self.own, K) + _all_pair_sums(self.cross, K) - _own_sums(self.squared, K)
        if self.high:
            high = np.concatenate(list(_products(self.high, K)), axis=1)
            sums += _pair_sums(high, high, diagonal=False)
            for low in _products(self.cross, K):
                sums += 2 * _pair_sums(high, low)
        size = q * copies
        df[usable] = size * (size + 1) / (copies * sums[0] + copies**2 * sums[1])
        return df
