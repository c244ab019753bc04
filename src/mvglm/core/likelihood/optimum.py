"""Finding the maximum of the likelihood, or the reason that there is none.

The search starts from moment estimates, takes a few scoring steps while they are long, and then Newton's.
A step that does not raise the likelihood is halved by a ridge, which also turns it away from the boundary.
A point counts as the maximum only if its gradient is 0 and its observed information is positive definite.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mvglm.core.likelihood import triangles
from mvglm.core.likelihood.batches import Stack
from mvglm.core.likelihood.objective import Derivatives, Group, Point
from mvglm.core.likelihood.structures import HETEROGENEOUS, LAGGED, Layout, Moments, Structure

MOST_STEPS = 200
# A search that ends this soon has met a nearly quadratic likelihood, and needs no second start.
_FEW_STEPS = 7
_SCORING_STEPS = 4
# These bound the Newton decrement: the squared distance to the maximum, in standard errors.
_CONVERGED = 1e-14
_NEAR = 1e-6
# A covariance is singular when a slot keeps less than this share of its variance.
_SINGULAR = 1e-11
# A direction is not determined when it has less than this much of one subject's information.
_UNDETERMINED = 1e-8
_SHRINKAGES = (0.0, 1e-4, 0.01, 0.05, 0.15, 0.3, 0.6, 0.9, 1.0)


class NoOptimum(Exception):
    """The likelihood has no maximum that can be reported.

    Attributes
    ----------
    cause
        ``"constant"``: ``slots`` have no residual variance. ``"unshared"``: no subject fills both ``slots``.
        ``"undetermined"``: the data say nothing about some parameter, which bears most on ``slots``.
        ``"singular"``: the covariance tends to one in which ``slots`` have no variance of their own.
        ``"uncorrelated"``: the range tends to 0. ``"unfinished"``: the search stopped short of a maximum.
    """

    def __init__(self, cause: str, group: int = 0, slots: Sequence[int] | np.ndarray = ()) -> None:
        super().__init__(cause)
        self.cause, self.group, self.slots = cause, group, [int(slot) for slot in slots]


@dataclasses.dataclass(frozen=True)
class Optimum:
    """The derivatives at a maximum, the steps that led there, and whether a lower maximum was also met."""

    derivatives: Derivatives
    steps: int
    has_rival: bool = False

    @property
    def deviance(self) -> float:
        return self.derivatives.point.deviance


def maximise(
    stack: Stack, name: str, layout: Layout, reml: bool, on_step: Callable[[], object] = lambda: None
) -> Optimum:
    """The highest maximum that the search reaches. Raises `NoOptimum` if it reaches none."""
    structures = [_structure(stack, g, name, layout) for g in range(len(stack.slots))]
    maxima: list[Optimum] = []
    failures: list[NoOptimum] = []
    for groups in _starts(stack, name, layout, structures):
        try:
            maxima.append(_climb(Point(stack, groups, reml), on_step))
        except NoOptimum as failure:
            if failure.cause == "undetermined" and not maxima and not failures:
                raise
            failures.append(failure)
        if not failures and maxima[0].steps <= _FEW_STEPS and not _may_favour_a_slot(stack, name):
            break
    if not maxima:
        raise failures[0]
    deviances = np.array([maximum.deviance for maximum in maxima])
    is_best = deviances < deviances.min() + 1e-6 + 1e-10 * stack.n_values
    return dataclasses.replace(maxima[int(is_best.argmax())], has_rival=not is_best.all())


def _may_favour_a_slot(stack: Stack, name: str) -> bool:
    """Whether the means could pass close to one slot, with a small variance there, or else to another."""
    return name in HETEROGENEOUS and stack.n_responses < stack.n_slots


def _starts(
    stack: Stack, name: str, layout: Layout, structures: Sequence[Structure]
) -> Iterator[list[Group]]:
    """The moment estimates, and then other starts for a likelihood that may have several maxima."""

    def start_at(g: int, variances: np.ndarray, correlations: np.ndarray) -> Group:
        moments = Moments(variances, correlations, stack.moments(g).shared)
        return _start(Structure(name, layout[stack.slots[g]], moments), 0.0)

    first = [_start(structure, 0.0) for structure in structures]
    yield first
    if name in ("cs", "ar1", "exponential"):
        yield [_start(structure, 0.6) for structure in structures]
        return
    if _may_favour_a_slot(stack, name):
        place = (layout.position - layout.position.min()) / max(np.ptp(layout.position), 1)
        for ramp in (0.01**place, 0.01 ** (1 - place)):
            starts = []
            for g, (group, slots) in enumerate(zip(first, stack.slots, strict=True)):
                series = layout.series[slots]
                pooled = (
                    np.bincount(series, group.covariance.diagonal())[series] / np.bincount(series)[series]
                )
                starts.append(start_at(g, pooled * ramp[slots], (1 + np.eye(len(slots))) / 2))
            yield starts
    try:
        simple = maximise(stack, "ar1" if name in LAGGED else "cs", layout, True).derivatives.point.groups
    except NoOptimum:
        return
    if name == "unstructured" and stack.n_responses > 1:
        # Responses may differ in their units, so only the correlations of the simpler fit are of use.
        variances = [group.covariance.diagonal() for group in first]
    else:
        variances = [group.covariance.diagonal() for group in simple]
    yield [start_at(g, variances[g], group.correlations) for g, group in enumerate(simple)]


def _structure(stack: Stack, g: int, name: str, layout: Layout) -> Structure:
    """A group's structure, if the subjects fill the slots that its parameters need."""
    slots = stack.slots[g]
    layout, moments = layout[slots], stack.moments(g)
    structure = Structure(name, layout, moments)
    pairs = (structure.exponents != 0).reshape(structure.size, -1)
    unshared = np.flatnonzero(pairs @ moments.shared.ravel() == 0)
    if len(unshared):
        raise NoOptimum("unshared", g, slots[list(divmod(pairs[unshared[0]].argmax(), len(slots)))])
    constant = _without_variance(name, layout, moments)
    if constant.any():
        if len(np.unique(stack.response[slots])) < len(slots) and moments.variances.any():
            # Slots that share their coefficients may have residuals under another covariance.
            variances = np.where(constant, moments.variances.mean(), moments.variances)
            return Structure(name, layout, dataclasses.replace(moments, variances=variances))
        raise NoOptimum("constant", g, slots[constant])
    return structure


def _without_variance(name: str, layout: Layout, moments: Moments) -> np.ndarray:
    if name == "unstructured" or name in HETEROGENEOUS:
        return moments.variances == 0
    return np.bincount(layout.series, moments.variances)[layout.series] == 0


def _start(structure: Structure, least: float) -> Group:
    """The moment estimates, shrunk by at least ``least`` and until they are well inside the boundary."""
    for shrinkage in _SHRINKAGES:
        group = Group.at(structure, structure.start(max(shrinkage, least)))
        if group and group.unexplained.min() > max(shrinkage / 2, 1e3 * _SINGULAR):
            return group
    raise NoOptimum("unfinished")


def _climb(point: Point, on_step: Callable[[], object]) -> Optimum:
    start, previous = point, np.inf
    for steps in range(MOST_STEPS):
        try:
            slope = Derivatives(point)
        except np.linalg.LinAlgError:
            break
        if steps == 0:
            _require_determined(slope)
        newton = _solve(slope.observed, slope.score)
        decrement = np.inf if newton is None else slope.score @ newton
        # Toward a boundary, the curvature of the parameters can shrink Newton's step but not the gradient.
        is_near = decrement < _NEAR and slope.score @ slope.score < _NEAR * point.stack.n_subjects
        if is_near and (decrement < _CONVERGED or decrement > previous / 2):
            _require_determined(slope, slope.observed)
            return Optimum(slope, steps)
        previous = decrement if is_near else np.inf

        scoring = _solve(slope.expected, slope.score)
        is_far = steps == 0 or (scoring is not None and scoring @ scoring > 1)
        is_scoring = steps < _SCORING_STEPS and (newton is None or is_far) and not is_near
        information = slope.expected if is_scoring else slope.observed
        # So near the maximum, the gain is lost in the rounding of the deviance.
        ceiling = np.inf if is_near else point.deviance
        trials = (_moved(slope, step) for step in _shorter_steps(information, slope.score))
        better = next((trial for trial in trials if trial and trial.deviance < ceiling), None)
        if better is None:
            break
        point = better
        _require_interior(point, start, _SINGULAR)
        on_step()
    _require_interior(point, start, 1e-4)
    raise NoOptimum("unfinished")


def _solve(information: np.ndarray, score: np.ndarray) -> np.ndarray | None:
    """The step, or None if the information is not positive definite."""
    if triangles.cholesky(information) is None:
        return None
    return np.linalg.solve(information, score)


def _shorter_steps(information: np.ndarray, score: np.ndarray) -> Iterator[np.ndarray]:
    """The full step, and then steps with a growing ridge, each at most half as long as the last."""
    step = _solve(information, score)
    if step is not None:
        yield step
    values, vectors = np.linalg.eigh(information)
    values, rotated = values - min(values[0], 0) + _UNDETERMINED, score @ vectors
    length, ridge = min(float(np.linalg.norm(rotated / values)), 2.0), max(values[0] / 2, 1e-4)
    for _ in range(30):
        length /= 2
        while np.linalg.norm(rotated / (values + ridge)) > length > 0:
            ridge *= 1.5
        yield vectors @ (rotated / (values + ridge))


def _moved(slope: Derivatives, step: np.ndarray) -> Point | None:
    """The point that a step leads to, or None if it lies outside the boundary."""
    point, groups = slope.point, []
    for group, changes, span in zip(point.groups, slope.changes, slope.spans, strict=True):
        moved = Group.at(group.structure, group.theta + changes @ step[span])
        if moved is None:
            return None
        groups.append(moved)
    try:
        return Point(point.stack, groups, point.reml)
    except np.linalg.LinAlgError:
        return None


def _require_determined(slope: Derivatives, information: np.ndarray | None = None) -> None:
    """Raise if the likelihood is flat along some direction, by default in expectation."""
    information = slope.expected if information is None else information
    floor = _UNDETERMINED + 1e-13 * slope.point.stack.n_subjects
    if triangles.cholesky(information - floor * np.eye(len(information))) is not None:
        return
    flat = np.linalg.eigh(information)[1][:, 0]
    g = int(np.argmax([np.linalg.norm(flat[span]) for span in slope.spans]))
    group = slope.point.groups[g]
    change = group.root @ np.tensordot(flat[slope.spans[g]], slope.directions[g], 1) @ group.root.T
    deviations = np.sqrt(group.covariance.diagonal())
    pair = divmod(np.abs(change / deviations / deviations[:, None]).argmax(), len(change))
    raise NoOptimum("undetermined", g, slope.point.stack.slots[g][np.unique(pair)])


def _require_interior(point: Point, start: Point, least: float) -> None:
    """Raise if some slot keeps less than the share ``least`` of its variance, or of its starting one."""
    for g, (group, first) in enumerate(zip(point.groups, start.groups, strict=True)):
        if group.structure.has_lost_range(group.theta):
            raise NoOptimum("uncorrelated", g)
        shrunk = np.minimum(group.covariance.diagonal() / first.covariance.diagonal(), 1)
        shares = group.unexplained * shrunk
        if shares.min() < least:
            cause = "constant" if shrunk.min() < group.unexplained.min() else "singular"
            raise NoOptimum(cause, g, point.stack.slots[g][shares < 100 * shares.min()])
