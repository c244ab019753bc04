"""The intraclass correlation."""

import numpy as np
import pandas as pd
import pytest
from support import close, fit, said, sample

from mvglm import MultivariateGLM, MvglmError


def from_f(res, term, size):
    F = res.anova(2).table.xs(term, level="term").F
    return (F - 1) / (F + size - 1)


def test_unequal_groups_have_the_usual_effective_size():
    sizes = sample().a.value_counts()
    size = (sizes.sum() - (sizes**2).sum() / sizes.sum()) / 2
    close(fit("a").intraclass_correlation().table.icc, from_f(fit("a"), "a", size))


@pytest.mark.parametrize(("term", "size"), [("a", 24), ("b", 36), ("a:b", 12)])
def test_a_balanced_design_has_the_size_of_the_terms_groups(term, size):
    res = fit("a * b", sample().assign(a=list("pqr") * 24, b=list("uv") * 36))
    close(res.intraclass_correlation(term).table.icc, from_f(res, term, size))


def test_the_size_allows_for_the_other_terms():
    data = sample()
    X, Z = np.column_stack([np.ones(72), data.b == "b1", data.x]), pd.get_dummies(data.a).to_numpy(float)
    size = ((Z - X @ np.linalg.lstsq(X, Z, rcond=None)[0]) ** 2).sum() / 2
    res = fit("a + b + x")
    close(res.intraclass_correlation("a").table.icc, from_f(res, "a", size))


def test_frequency_weights_offsets_and_chunks():
    data = sample().assign(n=np.arange(72) % 3 + 1)
    moved = data.assign(y1=data.y1 + 1e12, y2=data.y2 * 1e-90, x=data.x + 1e12)
    chunks = MultivariateGLM.from_chunks("y1 + y2 + y3 ~ a * x", [moved[:30], moved[30:]], freq_weights="n")
    repeated = fit("a * x", data.loc[data.index.repeat(data.n)])
    close(chunks.fit().intraclass_correlation("a").table, repeated.intraclass_correlation("a").table)


def test_responses_without_error():
    data = sample()
    found = fit("a", data.assign(y1=0.1, y2=(data.a == "a1") / 3)).intraclass_correlation()
    close(found.table.icc[:2], [np.nan, 1])
    assert said(found, "No intraclass correlation for y1")


@pytest.mark.parametrize(
    ("rhs", "term", "message"),
    [("x", None, "needs groups"), ("a", "Intercept", "needs groups"), ("0 + a", None, "an intercept")],
)
def test_bad_requests(rhs, term, message):
    with pytest.raises(MvglmError, match=message):
        fit(rhs).intraclass_correlation(term)
