"""Each form, read back as its reader would, holds the table: every row, every label and every number."""

import csv
import io
import re
import shutil
import subprocess
import sys
from html import unescape
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

from mvglm import MvglmError
from mvglm.report import Section, Summary

TABLE = pd.DataFrame(
    {
        "df_num": [1, 2.6017, np.nan],
        "F": [9.292099, 35.347335, np.nan],
        "estimate": [-1.25, 0.0123456, 1 / 3],
        "eps": [np.nan, 0.86719, np.nan],
        "chi2": [1.0, 2.0, 3.0],
        "pvalue": [0.005375, 1e-12, np.nan],
        "partial_eta_sq": [0.270969, 0.585731, np.nan],
    },
    pd.Index(["sex", "age", "Error"], name="term"),
)
ROWS = [
    ["sex", "1", "9.29", "-1.2500", "", "1.00", "0.0054", "0.271"],
    ["age", "2.60", "35.35", "0.0123", "0.867", "2.00", "<.0001", "0.586"],
    ["Error", "", "", "0.3333", "", "3.00", "", ""],
]
LABELS = ["=1+1", "<b>&amp;", "x|*y* _z_", "$a$ 5% #1", "[k](l) `m`", "\\input{y}^~", "Größe α₁ 中文", "a--b"]
SUFFIXES = [".txt", ".md", ".html", ".tex", ".csv", ".docx"]


def summary_of(table, **options):
    return Summary("Title", {"Model": "y ~ x"}, [Section(table, "Heading", **options)], ["A note."])


def labelled(labels):
    return summary_of(pd.DataFrame({"level": labels, "mean": -1.5}))


class HtmlRows(HTMLParser):
    def __init__(self):
        super().__init__()
        self.rows, self.in_cell = [], False

    def handle_starttag(self, tag, attrs):
        if tag == "table":
            self.rows = []
        elif tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self.in_cell = True

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self.in_cell = False

    def handle_data(self, data):
        if self.in_cell:
            self.rows[-1][-1] += data


def html_rows(text):
    parser = HtmlRows()
    parser.feed(text)
    return parser.rows


def markdown_rows(text):
    lines = [line for line in text.splitlines() if line.startswith("|")]
    rows = [re.split(r"(?<!\\)\|", line)[1:-1] for line in [lines[0], *lines[2:]]]
    return [[unescape(re.sub(r"\\(.)", r"\1", cell.strip())) for cell in row] for row in rows]


def latex_rows(text):
    lines = [line.removesuffix(r" \\") for line in text.splitlines() if line.endswith(r" \\")]
    return [line.replace("$", "").replace(r"\textless{}", "<").split(" & ") for line in lines]


def word_rows(path):
    table = pytest.importorskip("docx").Document(path).tables[-1]
    return [[cell.text for cell in row.cells] for row in table.rows]


def csv_rows(text):
    return list(csv.reader(io.StringIO(text)))[4:-2]


def text_rows(text):
    lines = text.splitlines()
    return [line.split() for line in [lines[5], *lines[7 : lines.index(lines[1], 2)]]]


def saved_rows(summary, path):
    if path.suffix == ".docx":
        pytest.importorskip("docx")
    summary.save(path)
    if path.suffix == ".docx":
        return word_rows(path)
    read = {".txt": text_rows, ".md": markdown_rows, ".html": html_rows, ".tex": latex_rows, ".csv": csv_rows}
    return read[path.suffix](path.read_text("utf-8-sig"))


@pytest.mark.parametrize(
    ("form", "read"), [("html", html_rows), ("latex", latex_rows), ("markdown", markdown_rows)]
)
def test_a_string_holds_the_table(form, read):
    written = getattr(summary_of(TABLE), f"as_{form}")()
    assert read(written)[1:] == ROWS
    assert all(words in written for words in ("Title", "Model", "Heading", "A note."))


@pytest.mark.parametrize("suffix", [".md", ".html", ".tex", ".docx"])
def test_a_file_holds_the_table(suffix, tmp_path):
    assert saved_rows(summary_of(TABLE), tmp_path / f"table{suffix}")[1:] == ROWS


def test_text_is_aligned_with_blanks():
    assert summary_of(TABLE).as_text().splitlines()[5:10] == [
        "term   Num df      F  Estimate    eps  chi2       p  eta2 p",
        "-----------------------------------------------------------",
        "sex         1   9.29   -1.2500         1.00  0.0054   0.271",
        "age      2.60  35.35    0.0123  0.867  2.00  <.0001   0.586",
        "Error                   0.3333         3.00",
    ]


def test_csv_keeps_every_digit_and_repeats_outer_labels():
    table = pd.concat({"y1": TABLE, "y2": TABLE}, names=["response"])
    head, *rows = csv_rows(summary_of(table).as_csv())
    assert head == ["response", "term", *TABLE.columns] and [tuple(row[:2]) for row in rows] == list(
        table.index
    )
    np.testing.assert_array_equal([[float(cell or "nan") for cell in row[2:]] for row in rows], table)
    assert rows[0][5] == ""


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_file_holds_more_rows_than_the_screen(suffix, tmp_path):
    labels = [f"row{number}" for number in range(650)]
    summary = labelled(labels)
    assert [row[0] for row in saved_rows(summary, tmp_path / f"long{suffix}")[1:]] == labels
    for shown in (repr(summary), str(summary), summary._repr_html_()):
        assert "row599" in shown and "row600" not in shown and "first 600 of 650" in shown


def test_floats_share_out_the_rows_of_a_long_table():
    labels = [f"row{number}" for number in range(100)]
    latex = labelled(labels).as_latex()
    assert [row[0] for row in latex_rows(latex) if row[0] != "level"] == labels
    assert latex.count(r"\begin{table}") == 3 and latex.count("Heading (continued)") == 2


def test_a_wide_table_continues_with_its_labels():
    table = pd.DataFrame([np.arange(30) + 0.5], ["only"], [f"c{j}" for j in range(30)])
    summary = summary_of(table, verbatim=True)
    assert max(map(len, summary.as_text().splitlines())) <= 100
    for rows in ([line.split() for line in summary.as_text().splitlines()], latex_rows(summary.as_latex())):
        numbers = [float(cell) for row in rows if row[:1] == ["only"] for cell in row[1:]]
        assert numbers == table.iloc[0].tolist()


def test_symbols(tmp_path):
    summary = summary_of(TABLE)
    headings = ["term", "Num df", "F", "Estimate", "ε", "χ²", "p", "η²ₚ"]
    assert html_rows(summary.as_html())[0] == headings and "<em>F</em>" in summary.as_html()
    assert r"$\varepsilon$ & $\chi^2$ & \textit{p} & $\eta^2_p$" in summary.as_latex()
    assert summary.as_text().isascii()
    assert saved_rows(summary, tmp_path / "symbols.docx")[0] == headings


def test_a_factor_keeps_its_name_and_levels_whatever_they_look_like():
    table = pd.DataFrame({"eps": [0.25, 2.0], "response": "y", "mean": 1.0})
    assert html_rows(summary_of(table).as_html()) == [
        ["eps", "response", "Mean"],
        ["0.25", "y", "1.0000"],
        ["2", "y", "1.0000"],
    ]
    close = pd.DataFrame({"mean": 1.0}, pd.Index([1e8 + 1, 1e8 + 2], name="id"))
    assert [row[0] for row in html_rows(summary_of(close).as_html())[1:]] == ["100000001.0", "100000002.0"]


def test_an_outer_label_is_shown_once_for_its_rows():
    index = pd.MultiIndex.from_tuples([("a", "x", 1), ("a", "x", 2), ("b", "x", 1)], names=list("ijk"))
    rows = html_rows(summary_of(pd.DataFrame({"mean": 1.0}, index)).as_html())
    assert [row[:3] for row in rows[1:]] == [["a", "x", "1"], ["", "", "2"], ["b", "x", "1"]]


def test_the_tables_of_a_word_file_share_one_size_of_type(tmp_path):
    docx = pytest.importorskip("docx")
    summary = summary_of(pd.DataFrame({"F": [1.5]}))
    summary.add_df(pd.DataFrame({f"column {j}": [0.5] for j in range(9)}))
    summary.save(tmp_path / "two.docx")
    tables = docx.Document(tmp_path / "two.docx").tables
    assert [table.cell(1, 0).paragraphs[0].runs[0].font.size.pt for table in tables] == [8, 8]


@pytest.mark.parametrize("suffix", [".md", ".html", ".docx"])
def test_labels_stay_text(suffix, tmp_path):
    rows = saved_rows(labelled([*LABELS, "two\nlines\x07"]), tmp_path / f"labels{suffix}")
    assert [row[0].strip() for row in rows[1:]] == [*LABELS, "two lines"]


def test_markdown_escapes_markup_and_leaves_plain_names():
    written = labelled(["*a* _b_ <i>", "age_8"]).as_markdown()
    assert r"\*a\* \_b\_ &lt;i&gt;" in written and "age_8" in written


def test_a_spreadsheet_takes_no_label_for_a_formula_or_a_date():
    risky = ["=1+1", "+a", "-a", "@a", "\ta", " =a", "5-10", "007", "1e3"]
    rows = csv_rows(labelled([*risky, "a=b", "12"]).as_csv())[1:]
    assert [row[0] for row in rows] == [*(f"'{label}" for label in risky), "a=b", "12"]
    assert {row[1] for row in rows} == {"-1.5"}
    elsewhere = Summary("=t", {"=k": "=v"}, [Section(pd.DataFrame({"=c": [1]}, ["=i"]), "=h")], ["=n"])
    assert elsewhere.as_csv().count("'=") == elsewhere.as_csv().count("=") == 7


def compiled(path):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", path.name]
    run = subprocess.run(command, cwd=path.parent, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout
    return run.stdout


def test_a_latex_document_compiles_and_fits_its_pages(tmp_path):
    summary = labelled([*LABELS, "Nguyễn Ж ≥ E⁻¹ 🙂", "long " * 40, "x" * 150] * 8)
    summary.add_df(pd.DataFrame(np.full((2, 25), -1.5), ["a", "b"]))
    summary.save(tmp_path / "whole.tex")
    assert "Overfull" not in compiled(tmp_path / "whole.tex")


def test_latex_floats_need_no_package(tmp_path):
    summary = summary_of(TABLE)
    summary.add_df(pd.DataFrame({"level": [label for label in LABELS if label.isascii()] * 10}))
    path = tmp_path / "paper.tex"
    path.write_text(
        f"\\documentclass{{article}}\\begin{{document}}\n{summary.as_latex('a')}\n\\end{{document}}"
    )
    assert "too large" not in compiled(path)


def test_files_declare_their_encoding(tmp_path):
    summary = labelled(["Größe"])
    summary.save(str(tmp_path / "page.HTML"))
    summary.save(tmp_path / "sheet.csv")
    page = (tmp_path / "page.HTML").read_text("utf-8")
    assert page.startswith("<!DOCTYPE html>") and '<meta charset="utf-8">' in page and "Größe" in page
    assert (tmp_path / "sheet.csv").read_bytes().startswith(b"\xef\xbb\xbf")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_empty_tables_can_be_saved(suffix, tmp_path):
    if suffix == ".docx":
        pytest.importorskip("docx")
    Summary("Title", {}, [Section(TABLE.iloc[:0]), Section(pd.DataFrame())]).save(tmp_path / f"empty{suffix}")
    assert (tmp_path / f"empty{suffix}").stat().st_size > 0


def test_what_cannot_be_saved_leaves_no_file(tmp_path, monkeypatch):
    with pytest.raises(MvglmError, match=r"table\.pdf.*\.docx"):
        summary_of(TABLE).save(tmp_path / "table.pdf")
    with pytest.raises(MvglmError, match="name of a file"):
        summary_of(TABLE).save(io.StringIO())
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(ImportError, match="pip install python-docx"):
        summary_of(TABLE).save(tmp_path / "table.docx")
    assert not list(tmp_path.iterdir())
