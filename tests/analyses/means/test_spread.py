"""The standard deviation behind d and D², where a fit by likelihood leaves a choice."""

import numpy as np
import pandas as pd
import pytest
from support import close

from mvglm import MultivariateGLM, MvglmError


def crossover():
    rng, (subject, period) = np.random.default_rng(0), np.divmod(np.arange(90), 3)
    y = rng.normal(size=30)[subject] + rng.normal(size=90) * (1 + period / 3)
    drug, site = np.array(list("pqr"))[(subject + period) % 3], np.array(list("uv"))[subject % 2]
    return pd.DataFrame({"id": subject, "period": period, "drug": drug, "site": site, "y": y})


def fit(data, **options):
    formula = "y ~ drug + site + C(period)"
    return MultivariateGLM.from_long(formula, data, subject="id", within="period").fit(**options)


def test_a_crossovers_treatments_are_standardised_at_single_periods():
    res = fit(crossover())
    means, S = res.marginal_means("drug"), res.cov_resid.to_numpy()
    pairs = means.pairwise()
    d = pairs.table.estimate / np.sqrt(S.diagonal().mean())
    close(pairs.effect_sizes().table.d, d)
    close(means.distances().table.d_squared, d**2)
    variances = [S[i, i] + S[j, j] - 2 * S[i, j] for i, j in [(0, 1), (0, 2), (1, 2)]]
    close(
        pairs.effect_sizes(standardizer="difference").table.d,
        pairs.table.estimate / np.sqrt(np.mean(variances)),
    )


@pytest.mark.parametrize(("factors", "by"), [("site", None), (["drug", "period"], "period")])
def test_different_subjects_have_no_difference(factors, by):
    with pytest.raises(MvglmError, match="within levels"):
        fit(crossover()).marginal_means(factors).pairwise(by=by).effect_sizes(standardizer="difference")


def test_a_group_that_skips_an_occasion_leaves_the_other_variances():
    res = fit(crossover().query("site == 'u' or period < 2"), cov_by="site")
    means = res.marginal_means(["site", "period"])
    pairs = means.pairwise(by="period")
    variances = np.nanmean([np.diag(res.cov_resid.loc[site]) for site in "uv"], axis=0)
    close(pairs.effect_sizes().table.d, pairs.table.estimate / np.sqrt(variances))
    close(means.distances(by="period").table.d_squared, pairs.table.estimate**2 / variances)


def test_a_sandwich_changes_the_limits_of_d_but_not_g():
    model = MultivariateGLM.from_formula("y ~ drug", crossover())
    plain, clustered = (
        res.marginal_means("drug").pairwise().effect_sizes().table
        for res in (model.fit(), model.fit(cov_type="CR2", cov_kwds={"groups": crossover().id % 5}))
    )
    close(clustered[["d", "hedges_g"]], plain[["d", "hedges_g"]])
    assert not np.allclose(clustered.lower, plain.lower)
