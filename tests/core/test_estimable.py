"""The SSCP types on random designs with empty cells, against their definitions worked the slow way."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import linalg
from support import YS, close, fit, said, sample

import mvglm

FORMULAS = ["a*b", "a*b*c", "a + a:b", "x + a*b", "a*b*x", "0 + a*b", "a:b + c + a:x", "x*z + a:z"]


def holed(seed):
    data, rng = sample(seed, 150), np.random.default_rng(seed)
    cell = data.groupby(["a", "b", "c"]).ngroup()
    return data[~cell.isin(rng.choice(12, seed % 5, replace=False)) & ((cell > 1) | (seed % 2 == 0))]


def indicator_model(data, names):
    blocks = []
    for name in names:
        variables = set() if name == "Intercept" else set(name.split(":"))
        factors, covariates = sorted(variables & set("abc")), sorted(variables & set("xz"))
        dummies = pd.get_dummies(data[factors].agg("".join, axis=1)).to_numpy() if factors else 1
        blocks.append(
            (set(factors), set(covariates), dummies * data[covariates].prod(axis=1).to_numpy()[:, None])
        )
    return blocks


def projection(blocks, n):
    basis = linalg.orth(np.hstack([np.zeros((n, 1)), *(block for _, _, block in blocks)]), 1e-10)
    return basis @ basis.T


def slow_h(blocks, t, typ, Y):
    factors, covariates, _ = blocks[t]
    if typ < 3:
        others = (
            [b for b in blocks if not (b[0] >= factors and b[1] >= covariates)] if typ == 2 else blocks[:t]
        )
        difference = projection([*others, blocks[t]], len(Y)) - projection(others, len(Y))
        return Y.T @ difference @ Y, round(difference.trace())
    X = np.hstack([block for _, _, block in blocks])
    role = np.repeat(
        [
            "own" if g == t else "up" if f > factors and v == covariates else "other"
            for g, (f, v, _) in enumerate(blocks)
        ],
        [block.shape[1] for _, _, block in blocks],
    )
    null, identity = linalg.null_space(X, 1e-10).T, np.eye(X.shape[1])
    N = linalg.null_space(np.vstack([null, identity[role != "up"]]), 1e-10)
    L = linalg.null_space(np.vstack([null, identity[role == "other"], N.T]), 1e-10).T
    A = L @ np.linalg.pinv(X, 1e-10)
    return (A @ Y).T @ np.linalg.solve(A @ A.T, A @ Y), len(L)


@pytest.mark.parametrize("rhs, seed", list(itertools.product(FORMULAS, range(5))))
def test_types_one_to_three(rhs, seed):
    data = holed(seed)
    res = fit(rhs, data)
    blocks = indicator_model(data, list(res.manova()))
    for typ in (1, 2, 3):
        manova = res.manova(typ)
        for t, name in enumerate(manova):
            H, df = slow_h(blocks, t, typ, data[YS].to_numpy())
            assert manova[name].df_hypothesis == df, (typ, name)
            close(manova[name].H, H, 1e-7, 1e-8)


@pytest.mark.parametrize("rhs, seed", list(itertools.product(FORMULAS, range(3))))
@pytest.mark.filterwarnings("ignore:No Type IV hypothesis balances")
def test_the_l_of_a_term_is_its_hypothesis(rhs, seed):
    res = fit(rhs, holed(seed))
    for manova in map(res.manova, (1, 2, 3, 4)):
        for test in (manova[name] for name in manova if manova[name].df_hypothesis):
            again = res.test(test.L)
            close(again.H, test.H, 1e-7, 1e-8)
            close(test.estimate, test.L.to_numpy() @ res.params.to_numpy(), 1e-7, 1e-8)


@pytest.mark.parametrize("typ", [1, 2, 3, 4])
def test_weights_on_cell_means_give_the_same_h(typ):
    data = holed(1)
    cells, manova = data.groupby(["a", "b"])[YS], fit("a*b", data).manova(typ)
    for name in manova:
        weights = manova.estimable_functions(name)
        assert list(weights.columns) == list(cells.mean().index)
        L = weights.to_numpy()
        estimate = L @ cells.mean().to_numpy()
        close(estimate.T @ np.linalg.solve(L / cells.size().to_numpy() @ L.T, estimate), manova[name].H)


def test_type_four_compares_levels_over_the_cells_that_they_share():
    manova = fit("a*b", holed(1)).manova(4)
    weights = manova.estimable_functions("a")
    assert list(weights.columns) == [("a1", "b2"), ("a2", "b1"), ("a2", "b2"), ("a3", "b1"), ("a3", "b2")]
    close(weights, [[1, 0, 0, 0, -1], [0, 0.5, 0.5, -0.5, -0.5]])
    assert manova.not_unique == {"a", "b"} and said(manova, "not unique") and said(manova, "(a=a1, b=b1)")


@pytest.mark.parametrize("rhs", FORMULAS)
def test_type_four_is_type_three_with_every_cell_filled(rhs):
    res = fit(rhs, holed(0))
    close(res.manova(4).table, res.manova(3).table)
    assert not res.manova(4).not_unique


def test_type_four_warns_where_its_recipe_cannot_be_met():
    data = sample(n=200).assign(b=lambda d: d.b + d.c)
    kept = {"a1": ["b1c1", "b1c2"], "a2": ["b1c1", "b1c2", "b2c1", "b2c2"], "a3": ["b2c1", "b2c2"]}
    data = data[[b in kept[a] for a, b in zip(data.a, data.b, strict=True)]]
    with pytest.warns(mvglm.MvglmWarning, match="SAS may choose otherwise"):
        assert "a" in fit("a*b", data).manova(4).not_unique
