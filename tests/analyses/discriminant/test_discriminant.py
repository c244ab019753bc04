"""Discriminant functions, beyond what MASS computes."""

import numpy as np
import pandas as pd
import pytest
from support import YS, close, fit, sample

from mvglm import MvglmError


def test_the_sign_rule_survives_units_and_level_order():
    data = sample().assign(y2=lambda d: d.y2 * 1e6).replace({"a": {"a1": "last"}})
    lda = fit("a", data).discriminant()
    close(lda.standardized_coef, fit("a").discriminant().standardized_coef)
    assert (lda.standardized_coef.max() == lda.standardized_coef.abs().max()).all()


@pytest.mark.parametrize("options", [{}, {"weights": "w"}])
def test_leaving_one_out_is_refitting(options):
    data = sample(n=36).assign(w=np.arange(36) % 3 + 0.5)
    guesses = []
    for row in data.index:
        rule = fit("a", data.drop(index=row), **options).discriminant()
        guesses.append(rule.classify(data.loc[[row]], priors="equal").predicted.item())
    lda = fit("a", data, **options).discriminant().confusion(priors="equal")
    close(lda.table, pd.crosstab(data.a, np.array(guesses)))
    close(lda.accuracy, np.mean(data.a == guesses))


def test_a_group_of_one_is_never_found_again():
    data = sample().assign(a=lambda d: d.a.mask(d.index == 0, "alone"))
    assert fit("C(a)", data).discriminant().confusion().table.loc["alone", "alone"] == 0


def test_new_rows_by_name_or_in_order():
    lda = fit("a", left="y1 + np.exp(y2) + y3").discriminant()
    close(lda.transform(sample()[YS[::-1]]), lda.scores)
    close(lda.transform(sample().assign(y2=lambda d: np.exp(d.y2))[YS].to_numpy()), lda.scores)
    holed = lda.classify(sample().assign(y1=lambda d: d.y1.mask(d.index == 1)))
    assert holed.loc[1].isna().all() and holed.drop(index=1).predicted.equals(
        lda.classify().drop(index=1).predicted
    )


def test_a_hypothesis_with_its_own_m():
    lda = fit("a").manova(M="y1 - y2, y3")["a"].discriminant()
    same = fit("a", left="I(y1 - y2) + y3").discriminant()
    close(lda.scores, same.scores)
    close(lda.confusion().table, same.confusion().table)


def test_a_within_effect_weighs_the_responses_wherever_they_stand():
    data = sample()
    res = fit("a", within={"t": YS})
    lda = res.discriminant("t:a")
    close(lda.eigenvalues, fit("a", left="I(y1 - y2) + I(y2 - y3)").discriminant().eigenvalues)
    close(lda.constant + data[YS] @ lda.response_coef, lda.scores)
    close(lda.response_coef.sum(), [0, 0])
    shuffled = fit("a", left="y3 + y1 + y2", within={"t": YS}).discriminant("a:t")
    close(shuffled.response_coef.loc[YS], lda.response_coef)
    close(res.discriminant().coef, fit("a").discriminant().coef)


def test_no_answer_reads_what_a_user_holds():
    lda = fit("a + x").discriminant("a")

    def answers():
        return [lda.scores, lda.centroids, lda.root_tests().table, *lda.summary().tables], str(lda)

    tables, text = answers()
    for frame in (lda.table, lda.coef, lda.response_coef, lda.structure, lda.constant, lda.centroids):
        frame.iloc[:] = 0.0
    lda.eigenvalues[:] = 0
    assert answers()[1] == text
    assert all(before.equals(after) for before, after in zip(tables, answers()[0], strict=True))


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: fit("x").discriminant().centroids, "no factor"),
        (lambda: fit("a").discriminant().classify(priors=[0.5, 0.5, 0.5]), "add up to 1"),
        (lambda: fit("a").discriminant().classify(priors={"a9": 1}), "Unknown group 'a9'"),
        (lambda: fit("a").discriminant().transform(np.ones((2, 2))), "3 columns"),
    ],
)
def test_refusal(call, message):
    with pytest.raises(MvglmError, match=message):
        call()
