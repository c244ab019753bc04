"""A two-way MANOVA of the bundled cars data."""

from mvglm import MultivariateGLM, datasets

cars = datasets.load("cars")
res = MultivariateGLM.from_formula("mpg + hp ~ cylinders * transmission", cars).fit()
print(res.summary())
