"""The fitted object: documented methods, a file for each group of them."""

from mvglm.results.results import MultivariateGLMResults

__all__ = ["MultivariateGLMResults"]
