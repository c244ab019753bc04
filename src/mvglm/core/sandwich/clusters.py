"""Each cluster's leverage and score.

Let Q be an orthonormal basis of the weighted design, and Qᵢ and Eᵢ its rows and the residuals of cluster
i. The sandwich is Σ gᵢgᵢ′ with gᵢ = Qᵢ′(I − QᵢQᵢ′)^(−power) Eᵢ, where the power is 0 for HC0, ½ for HC2
and CR2, and 1 for HC3. That equals (I − Sᵢ)^(−power) Qᵢ′Eᵢ for the small matrix Sᵢ = Qᵢ′Qᵢ, so all the
work is in the eigenvalues of Sᵢ, which are the cluster's *leverages*. A cluster of one row q has
Sᵢ = qq′ and the one leverage q′q.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mvglm.core import linalg

EXACT_FIT = 1e-9  # a leverage this near 1 is 1: the residual is 0 whatever the error was


@dataclass(frozen=True)
class Clusters:
    """Clusters with equally many directions d, such that Sᵢ = Σ dd′ and each d′d is a leverage.

    Attributes
    ----------
    directions, leverages
        Clusters × directions × rank, and clusters × directions.
    counts
        How many separate clusters each one stands for.
    """

    directions: np.ndarray
    leverages: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray, counts: np.ndarray) -> Clusters:
        """From the rows of Q, as clusters × rows × rank."""
        if rows.shape[1] == 1:
            return cls(rows, np.einsum("ijk,ijk->ij", rows, rows), counts)
        turned = rows.transpose(0, 2, 1)
        if rows.shape[1] <= rows.shape[2]:
            leverages, vectors = np.linalg.eigh(rows @ turned)
            return cls(vectors.transpose(0, 2, 1) @ rows, np.maximum(leverages, 0), counts)
        leverages, vectors = np.linalg.eigh(turned @ rows)
        leverages = np.maximum(leverages, 0)
        return cls(vectors.transpose(0, 2, 1) * np.sqrt(leverages)[..., None], leverages, counts)

    def __getitem__(self, which: np.ndarray | slice) -> Clusters:
        return Clusters(self.directions[which], self.leverages[which], self.counts[which])

    @property
    def is_exact(self) -> np.ndarray:
        """For each direction, whether the cluster fits itself exactly along it."""
        return self.leverages > 1 - EXACT_FIT

    def inflation(self, power: float) -> np.ndarray:
        """(1 − leverage)^(−power), and 0 along a direction that is fitted exactly."""
        return np.where(self.is_exact, 0, np.maximum(1 - self.leverages, EXACT_FIT) ** -power)

    def scores(self, products: np.ndarray, power: float) -> np.ndarray:
        """The gᵢ as rows, given each Qᵢ′Eᵢ. A row that stands for several has the root of their number."""
        if power:
            growth = (self.inflation(power) - 1) / linalg.nonzero(self.leverages)
            along = growth[..., None] * (self.directions @ products)
            products = products + self.directions.transpose(0, 2, 1) @ along
        return products.reshape(len(products), -1) * np.sqrt(self.counts)[:, None]


def by_size(cluster: np.ndarray, width: int) -> Iterator[np.ndarray]:
    """The positions of the clusters' rows, as clusters × rows, a block of one size at a time."""
    sizes = np.bincount(cluster)
    order, starts = np.argsort(cluster, kind="stable"), sizes.cumsum() - sizes
    for size in np.unique(sizes[sizes > 0]).tolist():
        own = starts[sizes == size]
        for span in linalg.blocks(len(own), size * width // 4, least=1):
            yield order[own[span, None] + np.arange(size)]


def sandwich(
    basis: np.ndarray, residuals: np.ndarray, cluster: np.ndarray, counts: np.ndarray, power: float
) -> tuple[np.ndarray, list[Clusters]]:
    """A root R of the sandwich R′R, over rank × responses; and the clusters, for the df.

    ``basis`` is Q. ``cluster`` numbers each row's cluster, and ``counts`` is as in `Clusters`, by row.
    """
    width, parts = basis.shape[1] * residuals.shape[1], []

    def scores() -> Iterator[np.ndarray]:
        for rows in by_size(cluster, basis.shape[1] + residuals.shape[1]):
            own = basis[rows]
            parts.append(Clusters.of(own, counts[rows[:, 0]]))
            yield parts[-1].scores(own.transpose(0, 2, 1) @ residuals[rows], power)

    if cluster.max() < width:
        return np.concatenate(list(scores())), parts
    return linalg.stacked_triangle(scores(), width), parts
