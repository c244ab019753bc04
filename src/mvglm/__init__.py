"""The multivariate general linear model."""

from mvglm import answers, datasets, distributions
from mvglm.analyses.discriminant.root_tests import root_tests
from mvglm.distributions.simulation import simulate_roots
from mvglm.errors import DataError, MvglmError, MvglmWarning, NotEstimableError, SingularCovarianceError
from mvglm.model import MultivariateGLM
from mvglm.results import MultivariateGLMResults

__version__ = "0.2.0"

__all__ = [
    "DataError",
    "MultivariateGLM",
    "MultivariateGLMResults",
    "MvglmError",
    "MvglmWarning",
    "NotEstimableError",
    "SingularCovarianceError",
    "answers",
    "datasets",
    "distributions",
    "root_tests",
    "simulate_roots",
]
