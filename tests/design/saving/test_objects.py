"""A saved or copied fit predicts with whatever objects its formula uses."""

import collections
import copy
import enum
import functools
import pickle
import sys

import numpy as np
import patsy
import pytest
from scipy.stats import norm  # noqa: F401 (the formulas use it)
from support import close, fit, sample

from mvglm import DataError, MultivariateGLM, MvglmWarning
from mvglm.design.formula.plan import Plan
from mvglm.design.sources import table, wide

DOUBLING = functools.partial(np.power, 2.0)
SCORES = collections.defaultdict(float, a1=1.0)
AGAINST_A2 = patsy.Treatment("a2")
CODINGS = {"a": patsy.ContrastMatrix([[1, 0], [0, 1], [-1, -1]], [".p", ".q"])}


class Arm(enum.Enum):
    a1, a2, a3 = range(3)


@pytest.mark.parametrize(
    "right",
    [
        "norm.cdf(x)",
        "DOUBLING(x)",
        "a.map(SCORES)",
        "C(a, AGAINST_A2)",
        "C(a, CODINGS['a'])",
        "arm",
        "I(arm == Arm.a2)",
    ],
)
def test_a_saved_or_copied_fit_predicts(right):
    data = sample().assign(arm=lambda d: [Arm[name] for name in d.a])
    res = fit(right, data)
    for again in (pickle.loads(pickle.dumps(res)), copy.deepcopy(res)):
        assert list(again.params.index) == list(res.params.index)
        close(again.predict(data[:3]), res.fittedvalues[:3])


def test_saving_warns_of_what_cannot_be_pickled():
    res = local_fit()
    with pytest.warns(MvglmWarning, match="cannot be pickled"):
        again = pickle.loads(pickle.dumps(res))
    close(again.params, res.params)
    with pytest.raises(DataError, match="was not saved"):
        again.predict(sample())


def local_fit():
    twice = functools.partial(lambda factor, values: factor * values, 2)  # noqa: F841 (the formula uses it)
    return fit("twice(x)")


def test_a_fit_opens_where_its_object_cannot_be_rebuilt(monkeypatch):
    res = fit("arm", sample().assign(arm=lambda d: [Arm[name] for name in d.a]))
    saved = pickle.dumps(res)
    monkeypatch.delattr(sys.modules[__name__], "Arm")
    close(pickle.loads(saved).manova().table, res.manova().table)


@pytest.mark.parametrize(
    "right", ["C(a, Treatment('a2'))", "C(a, AGAINST_A2)", "C(a, Poly([1, 2, 4])) + center(x)"]
)
def test_a_plan_and_its_design_go_to_another_process(right):
    plan = Plan.of(f"y1 ~ {right}", sample(), globals())
    sent = Plan(plan.formula, *pickle.loads(pickle.dumps((plan.responses, plan.predictors))), {})
    design = wide.describe(sent, table.read_variables(sent, sample(), missing="drop"))[0]
    assert pickle.loads(pickle.dumps(design)).factors[0].levels == ("a1", "a2", "a3")


def test_a_scripts_function_comes_back_from_a_worker(monkeypatch):
    """A worker of joblib's gets such a function by value, and its own __main__ does not have it."""

    def power(values, exponent=0.5):
        return values**exponent

    power.__module__, power.__qualname__ = "__main__", "power"
    square = functools.partial(power, exponent=2)  # noqa: F841 (the formula uses it)
    res = fit("power(z) + square(x)")
    saved = pickle.dumps(res)
    monkeypatch.setattr(sys.modules["__main__"], "power", power, raising=False)
    close(pickle.loads(saved).predict(sample()), res.fittedvalues)


@pytest.mark.parametrize(
    "code, is_missing", [("1.0 * (_column[0].series > 0)", True), ("_column[0].series.fillna(0)", False)]
)
def test_code_of_format_1_gets_only_the_gaps_that_it_got_then(code, is_missing):
    state = fit("np.exp(x)").model.__getstate__()
    saved = state["covariates"][0]["expression"]
    del saved["dtypes"], saved["sees_gaps"]
    saved.update(code=code, inputs=[("x", "numbers")])
    model = MultivariateGLM.__new__(MultivariateGLM)
    model.__setstate__(state)
    assert list(model.fit().predict({"x": [1.0, np.nan]}).y1.isna()) == [False, is_missing]
