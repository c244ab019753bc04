"""The multivariate general linear model."""

from mvglm.errors import DataError, MvglmError, MvglmWarning, NotEstimableError, SingularCovarianceError

__version__ = "0.1.0"
__all__ = ["DataError", "MvglmError", "MvglmWarning", "NotEstimableError", "SingularCovarianceError"]
