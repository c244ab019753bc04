"""Any string gives a model or a clear error, and names are never run."""

import contextlib
import random
import warnings

import numpy as np
import pandas as pd
import pytest
from support import close, fit, sample

from mvglm import DataError, MultivariateGLM, MvglmError

PIECES = [
    *"~~+++-*/:(()),`'\"[]{}^.#\\ 01=%|\n\0é",
    "y1",
    "y2",
    "a",
    "b",
    "x",
    "C(",
    "I(",
    "Q(",
    "cbind(",
    "np.log(",
    "**",
]
PIECES += ["`y1`", "C(a)", "center(x)", "bs(x, 4)", " 2 ", "Sum", "lambda", " if ", "None"]


@pytest.mark.parametrize("seed", range(8))
def test_any_string_gives_a_model_or_a_clear_error(seed):
    rng, data, fitted = random.Random(seed), sample(), 0
    for _ in range(300):
        pieces = ["y1", "+", "y2", "~", "a", "*", "b", "+", "x"] if rng.random() < 0.8 else []
        for _ in range(rng.randint(1, 3 if pieces else 12)):
            at = rng.randint(0, len(pieces))
            pieces[at : at + rng.randint(0, 1)] = [rng.choice(PIECES)]
        with contextlib.suppress(MvglmError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            res = MultivariateGLM.from_formula(" ".join(pieces), data, eval_env=-1).fit()
            assert np.isfinite(res.params).all(axis=None) and res.summary().as_text()
            fitted += 1
    assert fitted


NAMES = [
    "my score",
    "1st",
    "class",
    "a+b~c",
    "it's",
    'say "x"',
    "back`tick",
    "x\\n",
    "µg/l",
    "日本",
    "C",
    "I",
    "Q",
    "np",
]
NAMES += ["__import__('os').abort()", "a:b:c", "{}", "1", "y1 "]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("column", ["y3", "x", "b"])
def test_any_name_in_backticks_or_q(name, column):
    data, template = sample().rename(columns={column: name}), "y1 + y2 + y3 ~ C(a)*b + I(2 * x)"
    expected = MultivariateGLM.from_formula(template, sample()).fit().manova().table
    for written in ("`" + name.replace("`", "``") + "`", f"Q({name!r})"):
        res = MultivariateGLM.from_formula(template.replace(column, written), data).fit()
        close(res.manova().table, expected)
        close(res.predict(data), res.fittedvalues)
        assert res.summary().as_text()


def test_values_are_never_run():
    data = sample().replace({"a": {"a1": "__import__('os').abort()"}})
    assert len(fit("a", data).marginal_means("a").pairwise().table) == 9


@pytest.mark.parametrize(
    "left", ["cbind(y1, y2, y3)", "(y1 + y2) + y3", "y1 + cbind(y2, y3)", "Q('y1') + `y2` + y3"]
)
def test_ways_to_list_the_responses(left):
    pd.testing.assert_frame_equal(fit(left=left).params, fit().params)


def test_a_response_may_be_computed():
    data = sample()
    close(
        fit(left="I(y1 - y2) + np.exp(y3)").params,
        fit(data=data.assign(u=data.y1 - data.y2, v=np.exp(data.y3)), left="u + v").params,
    )


def test_the_callers_names_are_found():
    def double(values):
        return 2 * values

    outside, matrix, power = sample().z.to_numpy(), sample()[["y2", "y3"]].to_numpy(), 2  # noqa: F841
    res = MultivariateGLM.from_formula("y1 + matrix ~ double(x) + I(outside**power)", sample()).fit()
    close(res.params, fit("I(2 * x) + I(z**2)").params)
    with pytest.raises(DataError, match="Unknown function 'double'"):
        MultivariateGLM.from_formula("y1 ~ double(x)", sample(), eval_env=-1)


def test_a_long_sum_of_predictors():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(700, 602))).add_prefix("v")
    assert fit(" + ".join(data.columns[2:]), data, "v0 + v1").df_resid == 99


@pytest.mark.parametrize(
    "formula, message",
    [
        ("y1 - y2 ~ a", r"I\(y1 - y2\)"),
        ("a * b ~ y1 + y2", "sides are swapped"),
        ("a ~ y1 + y2", "sides are swapped"),
        ("C(a) ~ y1 + y2", "sides are swapped"),
        ("y1, y2 ~ a", "Join the responses with"),
        ("y1 + y2", "exactly one ~"),
        ("y1 + y1 ~ a", "twice on the left"),
        ("y1 + x ~ x", "both sides"),
        ("y1 ~ a + (b", r"never closed\.\n    y1 ~ a \+ \(b\n {13}\^"),
        ("y1 ~ a + * b", r"\n    y1 ~ a \+ \* b\n {13}\^"),
        ("y1 ~ `a", "never closed"),
        ("y1 ~ a b", "backticks"),
        ("y1 ~ .", "List the predictors"),
        ("y1 ~ log(z)", r"np\.log"),
        ("y11 ~ a", "Did you mean 'y1'"),
        ("y1 ~ C(a, Treatment('a9'))", "Cannot code"),
        ("y1 ~ C(a, [[1], [2]])", "each of its 3 levels"),
        ("y1 ~ np.log(a)", "holds labels"),
        (None, "must be a string"),
    ],
)
def test_refusal(formula, message):
    with pytest.raises(DataError, match=message):
        MultivariateGLM.from_formula(formula, sample())


def test_terms_come_by_degree_then_as_written():
    assert list(fit("a:b + x + b + a").manova()) == ["Intercept", "x", "b", "a", "a:b"]


def test_terms_are_found_by_any_spelling():
    manova = fit("C(a, Sum)*b + x + I(x**2)").manova()
    for name, spellings in {
        "C(a, Sum):b": ["b:a", "C(a,Sum):b"],
        "x": ["x"],
        "I(x ** 2)": ["I(x**2)"],
    }.items():
        for spelling in spellings:
            close(manova[spelling].table, manova.table.loc[name])
    with pytest.raises(MvglmError, match="Unknown term 'c'.*Choose from 'Intercept'"):
        manova["c"]
    with pytest.raises(MvglmError, match="could mean"):
        fit("np.log(z) + I(z**2)").manova()["z"]
    with pytest.raises(MvglmError, match="several terms"):
        fit().discriminant()
