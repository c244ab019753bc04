"""The three estimators answer the same questions, consistently, or refuse with the reason."""

import inspect
import io
import pickle
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from support import YS, close, model, sample

from mvglm import MultivariateGLM, MultivariateGLMResults, MvglmError
from mvglm.core.estimands import Estimands
from mvglm.inference.fit import Fit
from mvglm.results.base import fit_of

DATA = sample().assign(site=lambda d: d.index // 3)
GAPS = DATA.assign(y2=DATA.y2.mask(DATA.index % 7 == 0), y3=DATA.y3.mask(DATA.index % 5 == 1))
LONG = GAPS.reset_index().melt(["index", "a", "x", "site"], YS, var_name="t", value_name="y").dropna()
CLUSTERS = {"cov_type": "CR2", "cov_kwds": {"groups": "site"}}


def crossed(data, **options):
    return model("a + center(x)", data, within={"t": 3}, **options)


def written():
    return MultivariateGLM.from_long("y ~ a * t + x", LONG, subject="index", within="t")


FITS = {
    "least squares": lambda: crossed(DATA).fit(),
    "sandwich": lambda: crossed(DATA).fit(**CLUSTERS),
    "likelihood": lambda: crossed(GAPS, missing="keep").fit(),
    "by group": lambda: crossed(GAPS, missing="keep").fit(cov_by="b"),
    "written": lambda: written().fit(cov_struct="csh"),
    "written sandwich": lambda: written().fit(**CLUSTERS),
}


@pytest.fixture(params=FITS, scope="module")
def res(request):
    yield FITS[request.param]()
    pyplot.close("all")


def test_an_estimator_agrees_with_itself(res):
    fit, rng = fit_of(res), np.random.default_rng(0)
    estimator, functions = fit.estimator, fit.hypotheses.get(1, 3).functions
    entries = Estimands(functions, rng.normal(size=(len(fit.responses), 3)))
    mixing = rng.normal(size=(5, len(entries))) * (rng.random((5, len(entries))) < 0.7)
    mixing[0] = np.eye(len(entries))[1]
    K = entries.combined(mixing)
    close(estimator.estimates(K), mixing @ estimator.estimates(entries))
    close(estimator.estimates(K), np.einsum("nrp,rp->n", K.dense(), estimator.projections))
    close(estimator.covariance(K), mixing @ estimator.covariance(entries) @ mixing.T)
    for each in (K, entries):
        close(estimator.variances(each), estimator.covariance(each).diagonal())
    close(estimator.df(K[:1]), estimator.df(entries)[1:2])

    one = Estimands(functions[:1], entries.M[:, :1])
    row = estimator.joint_test(one, np.array([0.25])).row()
    close(row["F"], ((estimator.estimates(one) - 0.25) ** 2 / estimator.variances(one)).item())
    close(row["df_denom"], estimator.df(one).item(), 1e-7)


def test_intervals_follow_the_tests(res):
    name, response = res.params.index[1], res.params.columns[0]
    limit = res.conf_int().loc[(response, name), "upper"]
    close(res.test(name, response, limit).table.pvalue.iloc[0], 0.05, 1e-7)
    close(res.test(name, response).conf_int()["upper"].item(), limit, 1e-7)
    close(res.test(name, response).table.pvalue.iloc[0], res.pvalues.loc[name, response], 1e-7)
    close(np.sqrt(np.diag(res.cov_params())), np.ravel(res.bse.T))


def test_predictions_of_new_rows_are_those_of_the_fitted_ones(res):
    new = LONG if len(res.params.columns) == 1 else DATA
    table, fitted = res.get_prediction(new).table, res.get_prediction().table
    close(table["mean"], np.ravel(res.fittedvalues))
    close(table.iloc[:, :4], fitted.iloc[:, :4])
    if not res.cov_resid.index.nlevels > 1:  # new rows do not say which covariance is theirs
        close(table, fitted)
    assert (fitted.obs_ci_upper > fitted.mean_ci_upper).all()
    close(res.predict(res.model.exog, transform=False), res.fittedvalues)


def test_a_new_observation_has_its_own_groups_variance():
    res = crossed(GAPS, missing="keep").fit(cov_by="a")
    close(res.get_prediction(DATA).table, res.get_prediction().table)


SERVED = [
    "summary",
    "manova",
    "anova",
    "repeated_measures",
    "profile_analysis",
    "conf_int",
    "cov_params",
    "predict",
    "get_prediction",
    "plot_profiles",
    "plot_residuals",
]
NEED_H_AND_E = [
    "discriminant",
    "stepdown",
    "power",
    "sample_size",
    "permutation_test",
    "dorr_test",
    "mv_test",
    "plot_he",
]


def call(res, name):
    method = getattr(res, name)
    return method("a") if "term" in inspect.signature(method).parameters else method()


@pytest.mark.parametrize("name", SERVED)
def test_every_estimator_serves(res, name):
    assert str(call(res, name))


@pytest.mark.parametrize("name", NEED_H_AND_E)
def test_what_needs_h_and_e_names_the_fit_that_has_them(res, name):
    if "wald" in res.manova()["a"].table.index:
        with pytest.raises(MvglmError, match="H and E.*least squares"):
            call(res, name)
    else:
        assert str(call(res, name))


def test_a_wald_test_has_no_roots():
    res = FITS["likelihood"]()
    test, rm = res.manova()["a"], res.repeated_measures()
    asks = [
        lambda name=name: getattr(test, name) for name in ("H", "E", "eigenvalues", "t_squared", "bartlett")
    ]
    asks += [
        lambda: rm.sphericity,
        rm.three_step,
        rm.joint_test,
        rm.unequal_covariance_test,
        test.discriminant,
    ]
    asks += [lambda: res.manova(exact=True), lambda: res.anova(error="a"), lambda: res.error_sscp]
    for ask in [*asks, lambda: res.rsquared]:
        with pytest.raises(MvglmError, match="H and E"):
            ask()


def test_a_saved_fit_keeps_its_estimator(res):
    res.save(file := io.BytesIO(), remove_data=True)
    for again in (MultivariateGLMResults.load(io.BytesIO(file.getvalue())), pickle.loads(pickle.dumps(res))):
        assert str(again.summary()) == str(res.summary())
        close(again.pvalues, res.pvalues)
    assert (
        pickle.loads(pickle.dumps(res.repeated_measures()))
        .contrasts()
        .apa()
        .equals(res.repeated_measures().contrasts().apa())
    )


def test_saved_estimates_survive_another_rounding_of_the_design():
    """In a balanced design the pivots tie, so another machine may factorise it in another basis."""
    data = GAPS.groupby(["a", "b"]).head(6)
    res = model("a * b", data, missing="keep").fit(cov_type="HC2")
    fit = fit_of(res)
    nudged = fit.sample.reduction.weights * (1 + 1e-14 * np.arange(6))
    again = Fit.restore(
        replace(fit.sample, reduction=replace(fit.sample.reduction, weights=nudged)), fit.state()
    )
    assert not np.allclose(Fit(again.sample).solution.design, fit.solution.design)
    again = MultivariateGLMResults(res.model, again)
    close(again.params, res.params)
    close(again.manova(2).table, res.manova(2).table)
    close(again.resid, res.resid)


def test_a_written_formula_has_the_crossed_models_contrasts_and_profiles():
    crossing = MultivariateGLM.from_long("y ~ a", LONG, subject="index", within="t", missing="keep").fit()
    writing = MultivariateGLM.from_long("y ~ t * a", LONG, subject="index", within="t").fit()
    for kind in ("polynomial", "helmert", {"ends": [1, 0, -1]}):
        close(*(each.repeated_measures().contrasts(kind).table for each in (writing, crossing)), 1e-6)
    close(writing.profile_analysis().table, crossing.profile_analysis().table, 1e-6)


def test_on_complete_data_wald_contrasts_and_profiles_are_the_exact_ones():
    exact, kept = (model("b", within={"t": 3}, missing=missing).fit() for missing in ("drop", "keep"))
    columns = ["F", "df_num", "df_denom", "pvalue"]
    close(*(each.repeated_measures().contrasts().table[columns] for each in (kept, exact)), 1e-6)
    close(kept.profile_analysis().table[columns], exact.profile_analysis().table[columns][::4], 1e-6)
    close(kept.anova().table[columns], exact.anova().table[columns], 1e-6)
    close(kept.anova().effect_sizes().table, exact.anova().effect_sizes().table, 1e-6)
    close(kept.manova().effect_sizes().table, exact.manova().effect_sizes().table[::4], 1e-6)
    close(kept.manova()["b"].conf_int(), exact.manova()["b"].conf_int(), 1e-6)


def test_a_contrast_leaves_out_a_group_that_lacks_its_occasion():
    holed = LONG.query("not (a == 'a3' and t == 'y3')")
    rm = MultivariateGLM.from_long("y ~ a * t", holed, subject="index", within="t").fit().repeated_measures()
    contrasts = rm.contrasts("repeated")
    assert contrasts.table.df_num["a:t"].tolist() == [2, 1] and "only among the groups" in " ".join(
        contrasts.notes
    )


def test_a_growth_curve_has_no_levels_to_contrast():
    curve = MultivariateGLM.from_long(
        "y ~ a * t", LONG.assign(t=LONG.t.str[1].astype(int)), subject="index", within="t"
    )
    with pytest.raises(MvglmError, match=r"C\(t\)"):
        curve.fit().repeated_measures().contrasts()


def test_the_likelihoods_options_need_a_likelihood():
    with pytest.raises(MvglmError, match="belong to a fit by likelihood"):
        model().fit(reml=False)
