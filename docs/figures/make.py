"""Draw the manual's pictures again: python docs/figures/make.py"""

import io
from pathlib import Path

import matplotlib
import pandas as pd
from PIL import Image

from mvglm import MultivariateGLM, datasets

matplotlib.use("Agg")


def fit(formula, name, **options):
    return MultivariateGLM.from_formula(formula, datasets.load(name), **options).fit()


iris = fit("sepal_length + sepal_width + petal_length + petal_width ~ species", "iris")
cars = fit("mpg + hp ~ cylinders * transmission", "cars")
growth = fit("age_8 + age_10 + age_12 + age_14 ~ sex", "potthoff_roy", within={"age": [8, 10, 12, 14]})
cells = datasets.load("wais")
wais = MultivariateGLM.from_summary(
    "information + similarities + arithmetic + picture ~ senile", cells, nobs="n", cov=cells.attrs["cov"]
).fit()
doses = pd.DataFrame({"dose": ["none", "low", "high"], "pain": [6, 5.5, 5], "sleep": [5, 5.6, 5.7]})
plan = MultivariateGLM.from_summary("pain + sleep ~ dose", doses, nobs=[39] * 3, cov=[[2, -0.5], [-0.5, 1]])

figures = {
    "he": iris.plot_he(responses=["sepal_length", "petal_length"]),
    "he_cars": cars.plot_he(),
    "ellipses": cars.plot_ellipses("cylinders"),
    "profiles": growth.plot_profiles(),
    "profiles_wais": wais.plot_profiles(),
    "discriminant": iris.discriminant().plot(),
    "residuals": iris.plot_residuals(),
    "qq_cars": fit("qsec + hp ~ transmission + wt", "cars").plot_residuals("qq"),
    "plan": plan.fit().plot_ellipses(),
}
for name, figure in figures.items():
    figure.savefig(png := io.BytesIO(), dpi=110)
    # A palette of colours makes the file a third of the size.
    small = Image.open(png).convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE)
    small.save(Path(__file__).with_name(f"{name}.png"), optimize=True)
