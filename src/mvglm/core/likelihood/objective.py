"""The deviance −2ℓ at given covariance parameters, with its exact gradient and information.

The formulas are those of Jennrich and Schluchter (1986), but in coordinates where they keep their digits:

- The slots are whitened by a root L of the covariance, Σ = LL′. A pattern's inverse covariance then becomes
  a projection A, and the derivatives of Σ become L⁻¹ΣₐL⁻ᵀ.
- Those derivatives are made orthonormal, and called *directions*. A step of length 1 along any of them
  changes the covariance by about its own size, whatever the structure and the units.
- The coefficients are whitened too, so that their covariance Φ is the identity.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mvglm.core import linalg
from mvglm.core.likelihood import contractions, triangles
from mvglm.core.likelihood.batches import Batch, Stack
from mvglm.core.likelihood.structures import Structure


@dataclass(frozen=True)
class Group:
    """One group's covariance at some parameters, with its lower triangular root and the root's inverse."""

    structure: Structure
    theta: np.ndarray
    covariance: np.ndarray
    root: np.ndarray
    inverse_root: np.ndarray

    @classmethod
    def at(cls, structure: Structure, theta: np.ndarray) -> Group | None:
        """The group at these parameters, or None if they give no positive definite covariance."""
        with np.errstate(over="ignore", invalid="ignore"):
            covariance = structure.covariance(theta)
        if covariance is None or not np.isfinite(covariance).all():
            return None
        triangle = triangles.cholesky(covariance)
        if triangle is None:
            return None
        return cls(structure, theta, covariance, triangle.T, triangles.inverse(triangle).T)

    @property
    def unexplained(self) -> np.ndarray:
        """For each slot, the share of its variance that the other slots do not explain."""
        return 1 / (linalg.norms(self.inverse_root) ** 2 * self.covariance.diagonal())

    @property
    def correlations(self) -> np.ndarray:
        deviations = np.sqrt(self.covariance.diagonal())
        return self.covariance / deviations / deviations[:, None]

    def whiten(self, matrices: np.ndarray) -> np.ndarray:
        return self.inverse_root @ matrices @ self.inverse_root.T

    def directions(self) -> tuple[np.ndarray, np.ndarray]:
        """The directions, and as columns the change in the parameters that moves along each."""
        derivatives = self.whiten(self.structure.first(self.theta, self.covariance))
        flat = derivatives.reshape(len(derivatives), -1).T
        changes = triangles.inverse(triangles.of_rows(flat))  # raises if a parameter moves nothing
        directions = (flat @ changes).T.reshape(derivatives.shape)
        return (directions + directions.transpose(0, 2, 1)) / 2, changes


class Point:
    """The generalised least-squares fit at some covariances.

    Attributes
    ----------
    deviance
        −2ℓ, with REML's determinant taken in the coordinates of the stack.
    coefficients, root
        The estimates, less those of least squares; and a triangle with ``root @ root.T`` = Φ.
    """

    def __init__(self, stack: Stack, groups: Sequence[Group], reml: bool) -> None:
        self.stack, self.groups, self.reml = stack, groups, reml
        self._whiteners: list[list[np.ndarray]] = []
        log_det = -stack.log_weight
        for group, batches in zip(groups, stack.batches, strict=True):
            self._whiteners.append([])
            for batch in batches:
                whiteners, log_dets = contractions.whiteners(group.covariance, batch.filled)
                self._whiteners[-1].append(whiteners)
                log_det += batch.counts @ log_dets

        gram = sum((rows.T @ rows for rows in self._whitened_rows()), np.zeros((stack.size + 1,) * 2))
        triangle = linalg.safe_cholesky(gram, gram.diagonal())
        if triangle is None:
            padding = np.zeros_like(gram)
            triangle = linalg.stacked_triangle(
                [*map(linalg.triangle, self._whitened_rows()), padding], len(gram)
            )
        self.root = triangles.inverse(triangle[:-1, :-1])
        self.coefficients = self.root @ triangle[:-1, -1]
        self.deviance = float(log_det + triangle[-1, -1] ** 2 + stack.n_values * math.log(2 * math.pi))
        if reml:
            self.deviance += linalg.log_det(triangle[:-1, :-1]) - stack.size * math.log(2 * math.pi)

    def _whitened_rows(self) -> Iterator[np.ndarray]:
        for batches, whiteners in zip(self.stack.batches, self._whiteners, strict=True):
            for batch, whitener in zip(batches, whiteners, strict=True):
                yield (whitener[batch.pattern] @ self.stack.rows(batch)).reshape(-1, self.stack.size + 1)

    def weighted(self, g: int) -> Iterator[tuple[Batch, np.ndarray, np.ndarray]]:
        """For each batch of a group: its patterns' projections A, and its stand-ins' V⁻¹[X r], whitened."""
        size = self.stack.size
        transform = np.eye(size + 1)
        transform[:-1, :-1], transform[:-1, -1] = self.root, -self.coefficients
        for batch, whitener in zip(self.stack.batches[g], self._whiteners[g], strict=True):
            basis = whitener @ self.groups[g].root
            back = np.ascontiguousarray(basis.transpose(0, 2, 1))
            rows = self.stack.rows(batch)
            rows = (rows.reshape(-1, size + 1) @ transform).reshape(rows.shape)
            yield batch, back @ basis, (back @ whitener)[batch.pattern] @ rows


class Derivatives:
    """The derivatives of ℓ at a point, along the directions of all the groups in turn.

    Attributes
    ----------
    score, observed, expected
        The gradient, and the two kinds of information.
    sensitivities
        Directions × coefficients × coefficients: the derivatives of Φ, which are −ΦPₐΦ.
    directions, changes, spans
        For each group, what `Group.directions` gives, and its place among all the directions.
    """

    def __init__(self, point: Point) -> None:
        self.point = point
        self.directions, self.changes = zip(*(group.directions() for group in point.groups), strict=True)
        edges = np.cumsum([0, *map(len, self.directions)])
        self.spans = [slice(start, stop) for start, stop in zip(edges[:-1], edges[1:], strict=True)]
        scores, observed, expected, forms = zip(*map(self._of_group, range(len(self.spans))), strict=True)
        self.score, form = np.concatenate(scores), np.concatenate(forms)
        self.sensitivities, shifts = np.ascontiguousarray(form[:, :-1, :-1]), form[:, :-1, -1]
        self.observed, self.expected = -shifts @ shifts.T, np.zeros((len(form), len(form)))
        for span, own_observed, own_expected in zip(self.spans, observed, expected, strict=True):
            self.observed[span, span] += own_observed
            self.expected[span, span] = own_expected
        if point.reml:
            flat = self.sensitivities.reshape(len(form), -1)
            traces = flat @ flat.T / 2
            self.observed -= traces
            self.expected += traces

    def _of_group(self, g: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """A group's score, its own parts of the information, and the sums of [X r]′V⁻¹VₐV⁻¹[X r]."""
        point, directions, changes = self.point, self.directions[g], self.changes[g]
        group, size = point.groups[g], len(directions)
        gradient = np.zeros_like(group.covariance)
        information = np.zeros((2, size, size))
        forms = np.zeros((size, point.stack.size + 1, point.stack.size + 1))
        for batch, projections, rows in point.weighted(g):
            residuals = np.add.reduceat(rows[:, :, -1, None] * rows[:, None, :, -1], batch.starts)
            totals = batch.counts[:, None, None] * projections
            fitted = np.zeros_like(totals)
            if point.reml:
                design = rows[:, :, :-1]
                fitted = np.add.reduceat(design @ design.transpose(0, 2, 1), batch.starts)
            gradient += (residuals + fitted - totals).sum(axis=0) / 2
            expected = totals / 2 - fitted
            information += contractions.traces(directions, projections, [residuals - expected, expected])
            forms += contractions.quadratic_forms(directions, rows)
        raw = group.inverse_root.T @ gradient @ group.inverse_root
        curvature = changes.T @ group.structure.second_traces(group.theta, group.covariance, raw) @ changes
        score = directions.reshape(size, -1) @ gradient.ravel()
        return score, information[0] - curvature, information[1], forms
