"""Code written for statsmodels' MultivariateLS gives what it gives there."""

import numpy as np
import pytest
from statsmodels.multivariate import multivariate_ols
from support import close, fit, sample

from mvglm import MultivariateGLMResults, MvglmError, MvglmWarning, NotEstimableError

OURS = fit("a + x")
R = np.eye(12)[[1, 7]] - np.eye(12)[[5, 2]]


@pytest.mark.skipif(not hasattr(multivariate_ols, "MultivariateLS"), reason="it came with statsmodels 0.15")
@pytest.mark.parametrize("restrictions", [R, R[0], (R, [1, 2])])
def test_t_test_and_wald_test(restrictions):
    other = multivariate_ols.MultivariateLS.from_formula("y1 + y2 + y3 ~ a + x", sample()).fit()
    ours, theirs = OURS.t_test(restrictions), other.t_test(restrictions)
    close(ours.summary_frame(), theirs.summary_frame())
    close(ours.tvalue, theirs.tvalue)
    for use_f in (None, False):
        ours, theirs = (each.wald_test(restrictions, use_f=use_f, scalar=True) for each in (OURS, other))
        close([ours.statistic, ours.pvalue], [theirs.statistic, theirs.pvalue])


def test_restrictions_by_name_and_redundant_ones():
    close(OURS.t_test("yy1_x - yy2_x = 1").tvalue, OURS.t_test((np.eye(12)[3] - np.eye(12)[7], 1)).tvalue)
    assert OURS.wald_test(np.vstack([R, R.sum(axis=0)])).fvalue == pytest.approx(OURS.wald_test(R).fvalue)
    with pytest.raises(MvglmError, match="contradict"):
        OURS.wald_test((R[[0, 0]], [1, 2]))


def test_a_large_sample_f_on_few_df_warns():
    with pytest.warns(MvglmWarning, match=r"large-sample F.*test\(L, M\)"):
        fit("a + x", sample()[:30]).wald_test(np.eye(12)[[3, 7, 11]])


def test_what_is_not_estimable_is_refused():
    with pytest.raises(NotEstimableError, match="collinear"):
        fit("x + I(2 * x)", left="y1").t_test([0, 1, 0])


def test_coded_rows_of_the_wrong_width():
    with pytest.raises(MvglmError, match="transform=False.*4 columns"):
        OURS.predict(np.ones((2, 3)), transform=False)


@pytest.mark.parametrize("content", [b"y1,y2\n1,2\n", b"cat,dog\n1,2\n", b""])
def test_loading_what_is_no_fit(tmp_path, content):
    (tmp_path / "data.csv").write_bytes(content)
    with pytest.raises(MvglmError, match="not a fit saved by mvglm.*pandas"):
        MultivariateGLMResults.load(tmp_path / "data.csv")
