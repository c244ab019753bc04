"""The products of covariates that a model needs, measured from an origin inside the data.

With x = x₀ + u and z = z₀ + v, the column x·z is x₀z₀ + z₀·u + x₀·v + u·v. The rows are reduced over
the small numbers 1, u, v and u·v, and the origin is put back only where a result depends on it. That
is what makes an offset of 1e12 harmless.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

Product = tuple[int, ...]


def parts(product: Product) -> Iterator[Product]:
    """Every sub-product, from the constant () up to the product itself."""
    for size in range(len(product) + 1):
        yield from itertools.combinations(product, size)


def spans(widths: Iterable[int]) -> list[slice]:
    """Consecutive slices of these widths."""
    edges = [0, *itertools.accumulate(widths)]
    return [slice(start, stop) for start, stop in itertools.pairwise(edges)]


class Products:
    """The wanted products and all their parts, laid out as columns with the constant first.

    A covariate may be several columns wide, as a spline is. Within a product the first covariate's
    column varies slowest.
    """

    def __init__(self, widths: Sequence[int], wanted: Iterable[Product]) -> None:
        self.widths = tuple(widths)
        self.inputs = spans(widths)
        needed = {()} | {part for product in wanted for part in parts(product)}
        ordered = sorted(needed, key=lambda product: (len(product), product))
        self.columns = dict(zip(ordered, spans(map(self.width, ordered)), strict=True))
        self.size = sum(map(self.width, ordered))

    def width(self, product: Product) -> int:
        """The number of columns of a product."""
        return math.prod(self.widths[v] for v in product)

    def fill(self, out: np.ndarray) -> None:
        """Complete ``out``, one row for each column but the constant, from its leading rows: the inputs."""
        for product, columns in self.columns.items():
            if len(product) > 1:
                head, last = self.columns[product[:-1]], self.inputs[product[-1]]
                pairs = out[head.start - 1 : head.stop - 1, None] * out[None, last]
                out[columns.start - 1 : columns.stop - 1] = pairs.reshape(-1, out.shape[1])

    def evaluate(self, inputs: np.ndarray) -> np.ndarray:
        """All the columns for rows of covariate values."""
        out = np.ones((self.size, len(inputs)))
        out[1 : 1 + inputs.shape[1]] = inputs.T
        self.fill(out[1:])
        return out.T

    def expansion(self, product: Product, part: Product, origin: np.ndarray) -> np.ndarray:
        """The weight that ``part`` gets when ``product`` is multiplied out about ``origin``."""
        pieces = [np.eye(self.widths[v]) if v in part else origin[None, self.inputs[v]] for v in product]
        return functools.reduce(np.kron, pieces) if pieces else np.ones((1, 1))

    def shift(self, step: np.ndarray) -> np.ndarray:
        """The matrix that takes the columns of u to those of u + ``step``."""
        matrix = np.zeros((self.size, self.size))
        for product, columns in self.columns.items():
            for part in parts(product):
                matrix[self.columns[part], columns] = self.expansion(product, part, step)
        return matrix
