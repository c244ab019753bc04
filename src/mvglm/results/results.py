"""The fitted object: every group of its methods, its summary, and saving."""

from __future__ import annotations

from typing import Any

from statsmodels.iolib.smpickle import load_pickle, save_pickle

from mvglm.analyses import overview
from mvglm.errors import MvglmError, strict
from mvglm.inference.fit import Fit
from mvglm.inference.statistics import Options
from mvglm.report import Displayed, Summary
from mvglm.results.base import Typ
from mvglm.results.checks import CheckMethods
from mvglm.results.discriminant import DiscriminantMethods
from mvglm.results.estimates import EstimatesMethods
from mvglm.results.hypotheses import HypothesisMethods
from mvglm.results.means import MeansMethods
from mvglm.results.plots import PlotMethods
from mvglm.results.power import PowerMethods
from mvglm.results.repeated import RepeatedMethods
from mvglm.results.robust import RobustMethods


class MultivariateGLMResults(
    EstimatesMethods,
    HypothesisMethods,
    RepeatedMethods,
    MeansMethods,
    DiscriminantMethods,
    CheckMethods,
    RobustMethods,
    PowerMethods,
    PlotMethods,
    Displayed,
):
    """A fitted `MultivariateGLM`, from which every analysis starts.

    Several arguments recur. ``typ`` is the SSCP type, 1 to 4 or ``"I"`` to ``"IV"``. ``term`` names a
    term, and None stands for the only one besides the intercept. ``exact=True`` adds ``pvalue_exact``,
    from the exact null laws. ``hotelling`` picks the F of the Hotelling–Lawley trace: ``"mckeon"`` as
    in SAS, or ``"pillai-samson"`` as in R and SPSS. ``rng`` is a seed or a numpy ``Generator``,
    and ``progress`` shows or hides the bar that appears on long runs. A plot returns a matplotlib
    ``Figure``, and takes ``ax`` if it has one panel.

    Attributes
    ----------
    model : MultivariateGLM
        The model that was fitted.
    """

    __module__ = "mvglm"  # a saved fit names only the public path

    def __init__(self, model: Any, fit: Fit) -> None:
        self.model, self._fit = model, fit

    @strict
    def summary(self, typ: Typ = 3, *, exact: bool = False, hotelling: str = "mckeon") -> Summary:
        """The design, the sample, the MANOVA table, any repeated-measures tables, and the notes."""
        return overview.overview(self._fit, typ, Options(exact, hotelling))

    def remove_data(self) -> None:
        """Drop the rows from this fit. Every analysis that needs none still works."""
        self.__dict__ = vars(self._without_rows())

    def _without_rows(self) -> MultivariateGLMResults:
        return self.model._of(self._fit.sample.without_rows()).fit()

    @strict
    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Pickle the fit to a path or an open binary file; with ``remove_data``, without its rows."""
        save_pickle(self._without_rows() if remove_data else self, fname)

    @classmethod
    def load(cls, fname: Any) -> MultivariateGLMResults:
        """Read a saved fit. A pickle can run any code, so load only files that you trust."""
        found = load_pickle(fname)
        if not isinstance(found, cls):
            raise MvglmError(f"The file holds a {type(found).__name__}, not a fit saved by mvglm.")
        return found

    def __getstate__(self) -> dict[str, Any]:
        return {"model": self.model}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        self.__dict__.update(vars(saved["model"].fit()))
