"""The likelihood's arrays, against the textbook formulas on one dense V with numerical derivatives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from mvglm.core.likelihood import batches, contractions
from mvglm.core.likelihood.batches import Stack
from mvglm.core.likelihood.optimum import maximise
from mvglm.core.likelihood.patterns import Pattern, Patterns
from mvglm.core.likelihood.small_sample import Maximum
from mvglm.core.likelihood.structures import STRUCTURES, Layout, Structure, count_parameters

ONE_SERIES = Layout(np.zeros(4, int), np.array([0, 1, 2, 4]))
TWO_SERIES = Layout(np.repeat([0, 1], 3), np.tile([0, 1, 2], 2))


def subjects(layout, n_groups=1, n=36):
    """Each subject as a pattern of its own, with a column of coefficients for each series."""
    rng, size, patterns = np.random.default_rng(5), len(layout.series), []
    root = np.linalg.cholesky(0.3 + 0.7 * 0.6**layout.lags * (layout.series[:, None] == layout.series))
    for i in range(n * n_groups):
        slots = np.flatnonzero((rng.random(size) > 0.2) | (np.arange(size) == i % size))
        design = np.column_stack([np.ones(size), rng.normal(size=size)])
        values = root @ rng.normal(size=size) * (1 + i % n_groups) + design @ [3, 1]
        patterns.append(Pattern(slots, i % n_groups, 1.0, design[None, slots], values[None, slots]))
    return Patterns(patterns, layout.series, n_groups)


def differences(function, theta, step=1e-4):
    """Central differences along each parameter."""
    moves = step * np.eye(len(theta))
    return np.array([(function(theta + move) - function(theta - move)) / (2 * step) for move in moves])


@pytest.mark.parametrize("layout", [ONE_SERIES, TWO_SERIES], ids=["one series", "two series"])
@pytest.mark.parametrize("name", STRUCTURES)
@pytest.mark.parametrize("shrinkage", [0.3, 1.0], ids=["inside", "at zero"])
def test_derivatives_of_each_structure(name, layout, shrinkage):
    structure = Structure(name, layout, Stack(subjects(layout)).moments(0))
    assert structure.size == count_parameters(name, layout)
    theta = structure.start(0.3 if name == "exponential" else shrinkage)
    covariance = structure.covariance(theta)
    assert_allclose(structure.first(theta, covariance), differences(structure.covariance, theta), atol=1e-6)
    second = differences(lambda at: structure.first(at, structure.covariance(at)), theta)
    matrix, weights = (np.cov(np.random.default_rng(0).normal(size=(n, 9))) for n in second.shape[2:0:-1])
    traces, total = np.einsum("abij,ij->ab", second, matrix), np.einsum("abij,ab->ij", second, weights)
    assert_allclose(structure.second_traces(theta, covariance, matrix), traces, atol=1e-5)
    assert_allclose(structure.second_sum(theta, covariance, weights), total, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "layout", "n_groups", "reml"),
    [
        ("unstructured", ONE_SERIES, 1, True),
        ("ante", ONE_SERIES, 1, True),
        ("toeph", ONE_SERIES, 1, False),
        ("exponential", ONE_SERIES, 2, True),
        ("ar1", TWO_SERIES, 1, True),
        ("csh", TWO_SERIES, 1, True),
    ],
)
def test_the_maximum_and_its_adjustments_follow_the_dense_formulas(name, layout, n_groups, reml):
    patterns = subjects(layout, n_groups)
    optimum = maximise(Stack(patterns), name, layout, reml)
    maximum, groups = Maximum.at(optimum), optimum.derivatives.point.groups
    theta, responses = np.concatenate([group.theta for group in groups]), np.eye(layout.series.max() + 1)

    def blocks(theta):
        each = [
            group.structure.covariance(own)
            for group, own in zip(groups, np.split(theta, n_groups), strict=True)
        ]
        return block_diag(*(each[own.group][np.ix_(own.slots, own.slots)] for own in patterns.patterns))

    y = np.concatenate([own.values[0] for own in patterns.patterns])
    rows = [zip(own.design[0], own.slots, strict=True) for own in patterns.patterns]
    X = np.array([np.kron(x, responses[layout.series[slot]]) for own in rows for x, slot in own])
    V = blocks(theta)
    Va, Vab = differences(blocks, theta), differences(lambda at: differences(blocks, at), theta)
    inverse = np.linalg.inv(V)
    Z = inverse @ X
    phi = np.linalg.inv(X.T @ Z)
    projection = inverse - Z @ phi @ Z.T
    u, T = projection @ y, projection if reml else inverse
    deviance = np.linalg.slogdet(2 * np.pi * V)[1] + y @ u - reml * np.linalg.slogdet(2 * np.pi * phi)[1]
    assert_allclose(maximum.deviance, deviance, rtol=1e-12)
    assert_allclose(maximum.coefficients.ravel(), phi @ Z.T @ y, rtol=1e-10)
    assert_allclose(np.tensordot(Va, np.outer(u, u) - T), 0, atol=1e-5)

    TV = T @ Va
    observed = (Va @ u) @ projection @ (Va @ u).T - np.tensordot(TV, TV, ([1, 2], [2, 1])) / 2
    W = np.linalg.inv(observed + np.tensordot(Vab, T - np.outer(u, u)) / 2)
    P = -Z.T @ Va @ Z
    Q, R = (Z.T @ Va)[:, None] @ (inverse @ Va @ Z), Z.T @ Vab @ Z
    adjusted = phi + 2 * phi @ np.tensordot(W, Q - P[:, None] @ phi @ P - R / 4) @ phi
    assert_allclose(maximum.root @ maximum.adjusted @ maximum.root.T, adjusted, rtol=1e-5, atol=1e-9)
    gradients = np.einsum("aii->ia", phi @ P @ phi)
    df = 2 * phi.diagonal() ** 2 / np.einsum("ia,ab,ib->i", gradients, W, gradients)
    assert_allclose(maximum.df(maximum.root), df, rtol=1e-5)


@pytest.mark.parametrize("name", ["unstructured", "arh1"])
def test_neither_batches_nor_the_route_of_the_sums_changes_the_fit(name, monkeypatch):
    def fit():
        maximum = Maximum.at(maximise(Stack(subjects(ONE_SERIES)), name, ONE_SERIES, True))
        return [maximum.deviance, *maximum.adjusted.ravel(), *maximum.df(maximum.root)]

    expected = fit()
    monkeypatch.setattr(batches, "_BATCH_ENTRIES", 100)
    monkeypatch.setattr(contractions, "_MOST_PAIRED_SLOTS", 0)
    assert_allclose(fit(), expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("each", "joint"), [([4, 10], 5.2), ([1.5, 2.5], 10 / 3), ([1.5, 10], 1.5), ([1.5], 1.5), ([7], 7)]
)
def test_satterthwaite_sums_over_the_rows_with_more_than_two_df(each, joint):
    identity = np.eye(len(each))
    sensitivities = np.array([np.diag(row) for row in identity * np.sqrt(2 / np.array(each))])
    maximum = Maximum(identity[0], identity, identity, sensitivities, identity, 0.0, 0.0, 1, False)
    assert_allclose(maximum.satterthwaite(identity), joint)
