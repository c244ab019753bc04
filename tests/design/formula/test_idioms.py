"""Other tools' ways to write a model are recognised, and Python's own are left alone."""

import re

import numpy as np
import pytest
from support import close, fit, said, sample

from mvglm import DataError, MvglmWarning


def visits():
    return sample().assign(
        id=np.arange(72) // 3, time=np.arange(72) % 3, flag=lambda d: d.x > 0, other=lambda d: 1 * (d.z > 4)
    )


@pytest.mark.parametrize(
    "right, call",
    [
        ("a + (1|id)", "from_long('y1 ~ a', data, subject='id', within=<the column of occasions>)"),
        ("(1 + time | id) + a * b", "from_long('y1 ~ a * b', data, subject='id', within='time')"),
        ("a + (time || id)", "subject='id', within='time'"),
        ("(1 | b/id)", "from_long('y1 ~ 1', data, subject=['b', 'id']"),
        ("a + (time | id)", "subject='id', within='time'"),
        ("a + (x | b)", "subject='b', within='x'"),
        ("a + Error(id/time)", "from_long('y1 ~ a', data, subject='id', within='time')"),
        ("a + Error(id/(time * b))", "within=['time', 'b']"),
        ("a + Error(factor(id))", "subject='id'"),
    ],
)
def test_subject_terms_are_refused_with_the_call_to_use(right, call):
    with pytest.raises(DataError, match=re.escape(call)):
        fit(right, visits(), "y1")


@pytest.mark.parametrize(
    "right", ["(flag | other)", "I(flag | other)", "I(flag ^ other)", "a.str.contains('1|2')"]
)
def test_logic_is_left_alone(right):
    assert fit(right, visits()).df_model == 1


@pytest.mark.parametrize("right", ["x + x**2", "a:x**2", "np.log(z) ** 3"])
def test_a_power_outside_i_warns(right):
    with pytest.warns(MvglmWarning, match=r"vanished from the model\. Write I\(.*\*\*\d\)"):
        assert said(fit(right), "vanished")


def test_a_power_of_a_sum_crosses_terms():
    close(fit("(a + b)**2 + I(x**2)").params, fit("a * b + I(x**2)").params)


@pytest.mark.parametrize(
    "right", ["I(x^2)", "I(id^2)", "id + id^2", "(a + b)^2", "I(2^time)", "np.log(z^0.5)"]
)
def test_a_caret_points_to_two_stars(right):
    with pytest.raises(DataError, match=r"\*\*"):
        fit(right, visits())


@pytest.mark.parametrize("name", ["pre-test", "dose (mg)", "mg/kg", "week-2"])
@pytest.mark.parametrize("left, right", [("y1", "a + {}"), ("{} + y1", "a"), ("y1", "np.log({})")])
def test_a_name_with_signs_points_to_backticks(name, left, right):
    with pytest.raises(DataError, match=re.escape(f"`{name}`")):
        fit(right.format(name), sample().rename(columns={"z": name}), left.format(name))


def test_a_name_that_reads_as_one_term_less_another_warns():
    data = sample().assign(**{"x-z": lambda d: d.x - d.z})
    with pytest.warns(MvglmWarning, match="`x-z`"):
        fit("a + x-z", data)
    close(fit("I(x-z)", data).params, fit("`x-z`", data).params)


@pytest.mark.parametrize("name", ["id", "type"])
@pytest.mark.parametrize(
    "right", ["{}", "C({})", "np.log({})", "I({} * 2)", "center({})", "{}.abs()", "I({} == 1)"]
)
def test_a_missing_column_named_like_a_builtin(right, name):
    with pytest.raises(DataError, match=f"Unknown column '{name}'. Did you mean '{name.upper()}'"):
        fit(right.format(name), sample().rename(columns={"z": name.upper()}))


def test_builtins_still_serve_as_functions():
    assert fit("z.astype(int) + abs(x) + a.map(str.upper) + list(map(round, 3 * x))").df_model == 5
