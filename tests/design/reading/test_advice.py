"""A misread file is refused with the real cause, and following the advice gives the clean file's answer."""

import io
import re

import dask.dataframe as dd
import pandas as pd
import polars as pl
import pytest
from support import close, fit, sample

from mvglm import DataError, MultivariateGLM

DATA = sample()[["a", "x", "y1", "y2"]].assign(y2=lambda d: (1000 + 300 * d.y2 - 300).round(2))
HEADER, BODY = DATA.to_csv(index=False).split("\n", 1)


def written(form, **options):
    return DATA.assign(y2=DATA.y2.map(form)).to_csv(index=False, **options)


def refusal(data, rhs="a + x"):
    with pytest.raises(DataError) as caught:
        fit(rhs, data, "y1 + y2")
    return str(caught.value)


FILES = {
    "semicolons": DATA.to_csv(index=False, sep=";"),
    "tabs": DATA.to_csv(index=False, sep="\t"),
    "a title": f"Trial 4,,,\n{HEADER}\n{BODY}",
    "a title of one cell": f"Trial 4\n{HEADER}\n{BODY}",
    "a title and an empty row": f"Trial 4,,,\n,,,\n{HEADER}\n{BODY}",
    "a row of questions": f"{HEADER}\nArm?,Age?,Rate it from 1 to 5,Cost?\n{BODY}",
    "two such rows": f"{HEADER}\nArm?,Age?,Mood?,Cost?\nQID1,QID2,QID3,QID4\n{BODY}",
    "thousands": written("{:,.2f}".format),
    "apostrophes": written(lambda v: f"{v:,.2f}".replace(",", "'")),
    "decimal commas": written(lambda v: f"{v:.2f}".replace(".", ",")),
}


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_the_advised_option_reads_the_file(text):
    options = re.search(r"read_csv\((.*?)\)", refusal(pd.read_csv(io.StringIO(text))))[1]
    again = pd.read_csv(io.StringIO(text), **eval(f"dict({options})"))
    close(fit("a + x", again, "y1 + y2").params, fit("a + x", DATA, "y1 + y2").params)


@pytest.mark.parametrize(
    "form", ["${:,.2f}".format, lambda v: f"{v:_.2f} €".replace(".", ",").replace("_", ".")]
)
def test_the_advised_replacements_clean_a_currency(form):
    amounts = DATA.y2.map(form)
    steps = "".join(re.findall(r"\.str\.replace\(.*?\)", refusal(DATA.assign(y2=amounts))))
    close(pd.to_numeric(eval(f"amounts{steps}")), DATA.y2)


@pytest.mark.parametrize(
    "values, advice, wrong",
    [
        (["1,016", "980"], "thousands=','", "decimal"),
        (["1,016", "1,204"], "If its commas are thousands separators", "decimal=','"),
        (["1,016", "0,980"], "decimal=','", "thousands"),
        (["1,00,016", "980"], "thousands=','", "decimal"),
        (["1.016,5", "980,25"], "thousands='.', decimal=','", "na_values"),
        (["12%", "7.5%"], "percent", "na_values"),
        (["(12)", "7"], "negative", "na_values"),
        (["<5", "7"], "bound", "na_values"),
        (["12 kg", "7.5 kg"], "Remove the unit", "swapped"),
        (["7", "8", "y2"], "header is repeated", "na_values"),
        (["n/a", *map(str, range(71))], "na_values=['n/a']", "skiprows"),
    ],
)
def test_the_advice_fits_the_column(values, advice, wrong):
    message = refusal(DATA.assign(y2=values * (72 // len(values))))
    assert advice in message and wrong not in message


@pytest.mark.parametrize(
    "data, advice",
    [
        (DATA.set_index("a"), "reset_index"),
        (DATA.set_index(["x", "a"]), "reset_index"),
        (pd.concat({"wave": DATA}, axis=1), "several levels"),
        (DATA.rename(columns={"y1": "ï»¿y1"}).iloc[:, [2, 0, 1, 3]], "utf-8-sig"),
        (pd.read_csv(io.StringIO(BODY)), "no header"),
        (pl.read_csv(io.StringIO(FILES["a title"])), "skiprows=1"),
        (DATA.drop(columns="y1").replace("a1", "y1"), "Choose from"),
        ("trial.csv", "Read the file first"),
    ],
)
def test_why_a_column_is_unknown(data, advice):
    assert advice in refusal(data)


def test_a_dask_frame_where_a_table_is_needed():
    with pytest.raises(DataError, match=r"Dask frame. Pass data.compute\(\)"):
        MultivariateGLM.from_long("y1 ~ 1", dd.from_pandas(DATA, 2), subject="x", within="a")
