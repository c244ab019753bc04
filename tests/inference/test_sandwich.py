"""Sandwich covariances against their definition, and crossed with the other features."""

import copy
import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from support import YS, close, effects, model, said, sample

from mvglm import DataError, MultivariateGLM, MultivariateGLMResults, MvglmError, MvglmWarning, datasets

pytestmark = pytest.mark.filterwarnings("ignore:.*does not allow for leverage")
DATA = sample().assign(site=lambda d: (d.index * 7 % 72) ** 2 // 300, w=lambda d: 1 + d.index % 4 / 2)
TEST = ["F", "df_num", "df_denom", "pvalue"]


def options(cov_type, groups="site"):
    return {"cov_type": cov_type, "cov_kwds": {"groups": groups} if cov_type in ("cluster", "CR2") else None}


def by_definition(X, Y, cluster, power, R):
    """F and its df for R vec(B) = 0, with the N × N matrices that the package never forms."""
    n, p = Y.shape
    inverse = np.linalg.pinv(X)
    rest = np.eye(n) - X @ inverse
    root = np.linalg.cholesky((rest @ Y).T @ (rest @ Y))
    parts, scores = [], []
    for label in np.unique(cluster):
        own = np.flatnonzero(cluster == label)
        values, vectors = np.linalg.eigh(rest[np.ix_(own, own)])
        adjust = (vectors * np.where(values > 1e-9, np.maximum(values, 1e-9) ** -power, 0)) @ vectors.T
        carry = inverse[:, own] @ adjust @ rest[own]
        scores.append(R @ (carry @ Y).T.ravel())
        parts.append((R @ np.kron(root, carry)).T)
    scale = np.linalg.inv(np.linalg.cholesky(sum(P.T @ P for P in parts))).T
    parts, q = [P @ scale for P in parts], len(R)
    products = [P.T @ other for P in parts for other in parts]
    eta = q * (q + 1) / sum(np.trace(B @ B) + np.trace(B) ** 2 for B in products)
    distance = R @ (inverse @ Y).T.ravel()
    statistic = distance @ np.linalg.solve(np.transpose(scores) @ scores, distance)
    return statistic * (eta - q + 1) / (eta * q), eta - q + 1


@pytest.mark.parametrize("cov_type, power", [("HC0", 0), ("HC2", 0.5), ("HC3", 1), ("CR2", 0.5)])
@pytest.mark.parametrize("rhs", ["a + x", "a * b * c", "a + b + far", "a * b * c * x"])
def test_the_definition(cov_type, power, rhs):
    data = DATA.assign(far=DATA.x.mask(DATA.index == 0, 300).mask(DATA.index == 1, -20))
    if rhs.endswith("* x"):
        data = sample(n=100).assign(site=lambda d: d.index // 2)
    res = model(rhs, data).fit(**options(cov_type))
    X, k = res.model.exog, len(res.params)
    cluster = data.site.to_numpy() if cov_type == "CR2" else np.arange(len(data))
    mixed = np.eye(3 * k)[[1, k + 2]] + np.eye(3 * k)[[2 * k + 2, 1]] / 2
    for R in (np.eye(3 * k)[[k - 1]], mixed[:1], mixed):
        test = res.wald_test(R)
        close([test.fvalue, test.df_denom], by_definition(X, data[YS].to_numpy(), cluster, power, R), 1e-6)
    L, M = np.eye(k)[[1, k - 1]], np.array([[1, -1, 0]]).T
    expected = by_definition(X, data[YS].to_numpy(), cluster, power, np.kron(M.T, L))
    close(res.test(L, M).table.loc["wald", ["F", "df_denom"]], expected, 1e-6)


def test_a_wide_design_by_its_definition():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"g": np.arange(180) % 45, "x": rng.normal(size=180), "y1": rng.normal(size=180)})
    res = model("C(g) + x", data, "y1").fit(cov_type="HC2")
    for R in (np.eye(46)[1:5], np.eye(46)[[45]]):
        expected = by_definition(res.model.exog, data[["y1"]].to_numpy(), np.arange(180), 0.5, R)
        close(res.test(R).table.loc["wald", ["F", "df_denom"]], expected, 1e-8)


@pytest.mark.parametrize("cov_type", ["HC0", "HC1", "HC2", "HC3", "cluster"])
def test_standard_errors_are_those_of_statsmodels(cov_type):
    theirs = smf.wls("y2 ~ a * b + x", DATA, weights=DATA.w).fit(**options(cov_type, DATA.site))
    close(model(data=DATA, weights="w").fit(**options(cov_type)).bse.y2, theirs.bse)


def test_two_groups_have_welchs_t():
    test = model("b", DATA, "y1").fit(cov_type="HC2").t_test([0, 1])
    close(
        test.tvalue.item(),
        stats.ttest_ind(DATA.y1[DATA.b == "b2"], DATA.y1[DATA.b == "b1"], equal_var=False)[0],
    )


def test_the_effect_size_is_the_models_own():
    res, plain = model().fit(cov_type="HC2"), model().fit()
    close(res.manova().table.partial_eta_sq, plain.manova().table.partial_eta_sq[:, "hotelling"])
    close(res.anova().table.partial_eta_sq, plain.anova().table.partial_eta_sq)
    with pytest.raises(MvglmError, match="no limits"):
        res.anova().effect_sizes()


def test_one_sample_is_hotellings_test():
    close(model("1").fit(cov_type="HC2").manova().table[TEST], model("1").fit().manova().table[TEST][:1])


@pytest.mark.parametrize("cov_type", ["HC1", "HC3", "CR2", "cluster"])
@pytest.mark.parametrize("rhs", ["a * b", "a + x"])
def test_frequency_weights_are_repeated_rows(cov_type, rhs):
    data = DATA.assign(n=1 + DATA.index % 3)
    repeated = data.loc[data.index.repeat(data.n)].reset_index(drop=True)
    weighted = model(rhs, data, freq_weights="n").fit(**options(cov_type))
    close(weighted.manova().table, model(rhs, repeated).fit(**options(cov_type)).manova().table, 1e-8)


@pytest.mark.parametrize("cov_type", ["HC2", "CR2"])
def test_coding_shift_scale_and_row_order_change_no_test(cov_type):
    changed = DATA.assign(y1=DATA.y1 * 1e8, y2=DATA.y2 + 1e9, x=DATA.x + 1e9).sample(frac=1, random_state=0)
    other = model("C(a, Helmert) * C(b, Sum) + x", changed).fit(**options(cov_type))
    close(effects(other), effects(model(data=DATA).fit(**options(cov_type))), 1e-7)


@pytest.mark.parametrize("cov_type", ["HC0", "HC1", "HC2", "HC3", "cluster", "CR2"])
def test_on_complete_data_the_likelihood_gives_the_same(cov_type):
    arguments = {"data": DATA, "within": {"t": 3}, "weights": "w"}
    kept = model("a + center(x)", **arguments, missing="keep").fit(**options(cov_type))
    plain = model("a + center(x)", **arguments).fit(**options(cov_type))
    close(kept.bse, plain.bse, 1e-7)
    close(kept.repeated_measures().table, plain.repeated_measures().table, 1e-6)


def test_with_gaps_a_written_formula_agrees_with_the_crossed_model():
    chicks = datasets.load("chick_weight").query("day in (0, 8, 16, 21)")
    arguments = {"subject": "chick", "within": "day"}
    crossed = MultivariateGLM.from_long("weight ~ C(diet)", chicks, **arguments, missing="keep")
    written = MultivariateGLM.from_long("weight ~ C(diet) * C(day)", chicks, **arguments)
    tables = [each.fit(cov_type="HC2").repeated_measures().table for each in (crossed, written)]
    close(tables[0], tables[1], 1e-6)


@pytest.mark.parametrize("arguments", [{}, {"missing": "keep"}])
@pytest.mark.parametrize("cov_type", ["HC3", "CR2"])
def test_a_saved_fit_needs_no_rows(cov_type, arguments):
    res, file = model(data=DATA, **arguments).fit(**options(cov_type)), io.BytesIO()
    res.save(file, remove_data=True)
    for again in (MultivariateGLMResults.load(io.BytesIO(file.getvalue())), copy.deepcopy(res)):
        close(again.manova().table, res.manova().table)
        close(again.get_prediction(DATA[:3]).table, res.get_prediction(DATA[:3]).table)


def test_the_saved_size_does_not_grow_with_the_rows():
    sizes = []
    for n in (500, 5000):
        model("a + x", sample(n=n)).fit(cov_type="HC2").save(file := io.BytesIO(), remove_data=True)
        sizes.append(file.tell())
    assert sizes[1] < 1.1 * sizes[0]


def test_groups_follow_dropped_rows():
    data = DATA.assign(y1=DATA.y1.mask(DATA.index % 9 == 0))
    expected = model(data=data.dropna()).fit(**options("CR2")).bse
    for groups in (data.site.to_numpy(), data.site[::-1], "site"):
        close(model(data=data).fit(**options("CR2", groups)).bse, expected)


def test_what_a_sandwich_cannot_see_is_not_tested():
    res = model("C(site) + x", DATA).fit(**options("CR2"))
    assert res.pvalues.loc["x"].notna().all() and res.pvalues.drop("x").isna().all(axis=None)
    assert res.manova().table.F.notna().tolist() == [False, False, True] and said(res, "no residual shows")


def test_dependent_responses_are_named():
    res = model("a", left="y1 + y2 + I(y1 + y2)").fit(cov_type="HC2")
    with pytest.raises(MvglmError, match="y1, y2, I.* are linearly dependent"):
        res.manova()
    assert "linearly dependent" in " ".join(str(res.summary()).split()) and res.anova().table.F.notna().all()


def test_too_few_clusters_are_named():
    res = model(data=DATA).fit(**options("CR2", DATA.index % 4))
    assert np.isnan(res.manova().table.F["a", "wald"]) and said(res.manova(), "4 clusters are too few")
    with pytest.raises(MvglmError, match="4 clusters are too few"):
        res.test(np.eye(7)[1:3])


def test_an_uncorrected_sandwich_warns_of_leverage():
    with pytest.warns(MvglmWarning, match="HC0 makes some variances .* too small.*'HC2'"):
        model("a * b * c").fit(cov_type="HC0")
    assert not said(model("b", sample(n=300)).fit(cov_type="HC0"), "leverage")


def test_small_groups_with_wide_errors_warn():
    group = np.repeat(["a1", "a2", "a3"], [6, 12, 24])
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(42, 3)), columns=YS).assign(a=group)
    assert not said(model("a", data).fit(cov_type="HC2").manova(), "widest errors")
    data.loc[:5, YS] *= 4
    with pytest.warns(MvglmWarning, match="fewest cases have the widest errors"):
        model("a", data).fit(cov_type="HC2").manova()


def test_the_pooled_profile_weights_the_groups_by_size():
    res = model("a", within={"t": 3}).fit(cov_type="HC2")
    close(res.profile_analysis()["flat_given_coincident"].table, res.repeated_measures(2)["t"].table)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"cov_type": "HC4"}, "Unknown cov_type 'HC4'.*'CR2'"),
        ({"cov_type": "CR2"}, "needs each row's cluster"),
        ({"cov_type": "HC2", "cov_kwds": {"groups": "site"}}, "takes no groups"),
        ({"cov_kwds": {"groups": "site"}}, "takes no groups"),
        ({"cov_type": "CR2", "cov_kwds": {"group": "site"}}, "Did you mean 'groups'"),
        ({"cov_type": "CR2", "cov_kwds": DATA.site.to_numpy()}, "must be a dict"),
        (options("CR2", [1, 2, 3]), "72"),
        (options("CR2", DATA.site.mask(DATA.index == 5)), "missing for row 5"),
        (options("CR2", np.ones(72)), "only one value"),
    ],
)
def test_bad_options(arguments, message):
    with pytest.raises(MvglmError, match=message):
        model(data=DATA).fit(**arguments)


def test_a_sandwich_needs_the_rows():
    with pytest.raises(DataError, match="sandwich covariance needs the rows"):
        MultivariateGLM.from_chunks("y1 + y2 ~ a", [DATA]).fit(cov_type="HC2")
