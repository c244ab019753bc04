"""The checks, the robust tests and power on fits by likelihood or with a sandwich."""

import numpy as np
import pandas as pd
import pytest
from support import model, said, sample

from mvglm import MvglmError

CHECKS = ["box_m", "levene", "normality", "get_influence", "compound_symmetry", "intraclass_correlation"]
NEED_SSCP = ["permutation_test", "heteroscedastic_test", "dorr_test", "power", "sample_size"]


@pytest.fixture(scope="module", params=["gaps", "structure"])
def by_likelihood(request):
    if request.param == "structure":
        return model("a").fit(cov_struct="cs")
    data = sample()
    data.loc[::7, "y2"] = np.nan
    return model("a", data, missing="keep").fit()


@pytest.mark.parametrize("method", [*CHECKS, "diagnostics", *NEED_SSCP])
def test_a_fit_by_likelihood_is_refused(by_likelihood, method):
    with pytest.raises(MvglmError, match="least squares"):
        getattr(by_likelihood, method)()


@pytest.mark.parametrize("method", [*CHECKS, "diagnostics"])
def test_a_sandwich_leaves_the_residuals_as_they_are(method):
    plain, robust = model("a").fit(), model("a").fit(cov_type="HC2")
    pd.testing.assert_frame_equal(getattr(robust, method)().table, getattr(plain, method)().table)


@pytest.mark.parametrize("method", NEED_SSCP)
def test_what_needs_h_and_e_refuses_a_sandwich(method):
    with pytest.raises(MvglmError, match="cov_type"):
        getattr(model("a").fit(cov_type="HC2"), method)()


def test_a_sandwich_is_not_advised_to_a_fit_that_has_one():
    data = sample(n=300)
    data["y3"] *= np.where(data.a == "a1", 4, 1)
    found = model("a", data).fit(cov_type="HC2").diagnostics()
    assert said(found, "do not assume equal covariances") and not said(found, "HC2", "Use")


def test_clusters_make_the_checks_rough():
    found = model("a").fit(cov_type="CR2", cov_kwds={"groups": np.arange(72) // 3}).diagnostics()
    assert said(found, "independent", "clusters") and not said(model("a").fit().diagnostics(), "has clusters")
