"""Summaries fit the page, and users' text stays text."""

import doctest
import re

import numpy as np
import pandas as pd
import pytest
from statsmodels.iolib import summary2
from support import fit, sample

from mvglm.report import Analysis, Section, Summary

NASTY = "<script>$x$ & 100% \\input{y}_#^~"
DATA = sample().rename(columns={"y1": NASTY, "b": "b" * 70}).replace({"a": {"a1": NASTY}})
ANALYSES = {
    "fit": lambda res: res,
    "manova": lambda res: res.manova(4, exact=True),
    "anova": lambda res: res.anova(),
    "test": lambda res: res.test("x = 1", f"`{NASTY}` - y2"),
    "repeated": lambda res: res.repeated_measures(),
    "contrasts": lambda res: res.repeated_measures().contrasts("simple"),
    "profile": lambda res: res.profile_analysis("a"),
    "discriminant": lambda res: res.discriminant("a"),
    "confusion": lambda res: res.discriminant("a").confusion(),
    "pairs": lambda res: res.marginal_means(["a", "b" * 70]).pairwise("holm"),
    "stepdown": lambda res: res.stepdown("a"),
    "prediction": lambda res: res.get_prediction(DATA.head(2)),
}


@pytest.mark.parametrize("make", ANALYSES.values(), ids=ANALYSES)
def test_every_summary(make):
    analysis = make(fit(f"a*{'b' * 70} + x", DATA, f"`{NASTY}` + y2 + y3"))
    summary = analysis.summary()
    text, html, latex = summary.as_text(), summary.as_html(), summary.as_latex()
    assert isinstance(summary, summary2.Summary) and repr(analysis) == text and analysis._repr_html_() == html
    assert max(map(len, text.splitlines())) <= 100
    # A contrast's weight may be 0, but no p-value may.
    tests = [part for part in re.split(r"\n\n|===", text) if re.search(r" p\b", part)]
    assert not any(re.search(r"\b0\.0000\b", part) for part in tests)
    assert "<script>" not in html and "&lt;script&gt;" in html
    outside_mathematics = re.sub(r"\$(\\[a-zA-Z]|[-^_])[^$ ]*\$", "", latex)
    assert "\\input" not in latex and not re.search(r"(?<!\\)[$%#_^~]", outside_mathematics)


def test_the_summary_states_what_a_paper_needs():
    text = fit("a*b", sample().assign(y1=lambda d: d.y1.mask(d.index < 2))).summary(typ="II").as_text()
    for words in ("Type II", "70 of 72", "exact", "approx", "bound", "exact=True", "<.0001", "y1 (2)"):
        assert words in text


@pytest.mark.parametrize("name", ["manova", "anova", "repeated_measures"])
def test_tables_are_numeric_and_can_be_sliced(name):
    table = getattr(fit("b*a", left="y3 + y1 + y2"), name)().table
    assert all(map(pd.api.types.is_float_dtype, table.dtypes))
    assert len(table.loc[table.index[0] : table.index[2]]) == 3


def test_changing_a_table_changes_no_later_answer():
    answer = fit().levene()
    summary = answer.summary()
    text, statements, table = summary.as_text(), answer.apa(), answer.table.copy()
    for frame in (answer.table, summary.tables[0]):
        frame.iloc[:, :] = 0.5
        frame.index.name = "changed"
    assert answer.summary().as_text() == summary.as_text() == text and answer.apa().equals(statements)
    pd.testing.assert_frame_equal(answer.summary().tables[0], table)


def test_the_tables_can_differ_from_what_is_shown():
    shown, kept = pd.DataFrame({"shown": [1.0]}), pd.DataFrame({"kept": [2.0]})
    summary = Summary("Title", {}, [Section(shown)], tables=[kept])
    assert summary.tables[0].equals(kept) and "shown" in summary.as_text() and "kept" not in summary.as_text()


def test_statsmodels_methods_add_to_a_summary():
    summary = Summary("Title", {}, [])
    summary.add_title("Another title")
    summary.add_df(pd.DataFrame({"pvalue": [1e-9]}, ["hidden"]), index=False, float_format="%.1e")
    summary.add_dict({"Seed": 12})
    summary.add_array(np.array([[1.0, 2.0]]))
    summary.add_text("A remark.")
    lines = [line.split() for line in summary.as_text().splitlines() if line.strip("-= ")]
    assert lines == [
        ["Another", "title"],
        ["pvalue"],
        ["1.0e-09"],
        ["Seed", "12.0000"],
        ["1.0000", "2.0000"],
        ["-", "A", "remark."],
    ]
    assert len(summary.tables) == 3


@pytest.mark.parametrize("kind", [Analysis, Summary])
def test_the_examples_in_help_run(kind):
    results = [doctest.DocTestRunner().run(example) for example in doctest.DocTestFinder().find(kind)]
    assert sum(result.attempted for result in results) and not any(result.failed for result in results)
