"""The fitted object: every group of its methods, its summary, and saving."""

from __future__ import annotations

from typing import Any

from statsmodels.iolib.smpickle import load_pickle, save_pickle

from mvglm.analyses import overview
from mvglm.design.sample import model_of, sample_of
from mvglm.errors import MvglmError, strict
from mvglm.inference.fit import Fit
from mvglm.inference.options import StatisticOptions
from mvglm.report import Displayed, Summary
from mvglm.results.base import Typ
from mvglm.results.checks import CheckMethods
from mvglm.results.discriminant import DiscriminantMethods
from mvglm.results.estimates import EstimatesMethods
from mvglm.results.hypotheses import HypothesisMethods
from mvglm.results.likelihood import LikelihoodMethods
from mvglm.results.means import MeansMethods
from mvglm.results.plots import PlotMethods
from mvglm.results.power import PowerMethods
from mvglm.results.repeated import RepeatedMethods
from mvglm.results.robust import RobustMethods
from mvglm.results.statsmodels_tests import StatsmodelsMethods


class MultivariateGLMResults(
    EstimatesMethods,
    HypothesisMethods,
    StatsmodelsMethods,
    LikelihoodMethods,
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

    The same methods serve a fit by least squares, by likelihood, and with a sandwich covariance. What needs
    the H and E matrices (roots, ε, power, exact p-values and resampling) needs least squares.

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
        """The design, the sample, the tests that a paper reports, and the notes.

        A design with within factors gets the tables of `repeated_measures`, and any other those of `manova`.

        Parameters
        ----------
        typ : {1, 2, 3, 4, "I", "II", "III", "IV"}, default 3
            The type of hypothesis (of sums of squares), as SAS defines them.
        exact : bool, default False
            Add ``pvalue_exact``, from the statistics' exact null distributions.
        hotelling : {"mckeon", "pillai-samson"}, default "mckeon"
            The F of the Hotelling–Lawley trace: McKeon's as in SAS, or Pillai and Samson's as in R and SPSS.

        Returns
        -------
        Summary
            It prints as text, and has ``save(path)`` for Word, HTML, LaTeX, Markdown and CSV.

        See Also
        --------
        manova, anova, repeated_measures : The tests as frames, with ``apa()`` and effect sizes.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders + wt", datasets.load("cars")).fit()
        >>> print(res.summary().title)
        Multivariate general linear model
        """
        return overview.overview(self._fit, typ, StatisticOptions(exact, hotelling))

    def remove_data(self) -> None:
        """Drop the rows from this fit. Every analysis that needs none still works.

        See Also
        --------
        save : Leave the rows out of a file, and keep them here.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders + wt", datasets.load("cars")).fit()
        >>> res.remove_data()
        >>> res.manova().table.shape
        (12, 6)
        """
        self.__dict__ = vars(self._without_rows())

    def _without_rows(self) -> MultivariateGLMResults:
        fit = self._fit.without_rows()
        return type(self)(model_of(type(self.model), fit.sample), fit)

    @strict
    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Pickle the fit, with the options of ``fit()``, in a format that later releases will open.

        Parameters
        ----------
        fname : path or file
            Where to write: a path, or a file that is open for binary writing.
        remove_data : bool, default False
            Leave the rows out. The file is then small, and serves every analysis that needs none.

        See Also
        --------
        load : Read it back.
        Summary.save : Write a table for a paper.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders + wt", datasets.load("cars")).fit()
        >>> res.save("cars.pickle", remove_data=True)
        """
        save_pickle(self._without_rows() if remove_data else self, fname)

    @classmethod
    def load(cls, fname: Any) -> MultivariateGLMResults:
        """Read a saved fit. A pickle can run any code, so load only files that you trust.

        Parameters
        ----------
        fname : path or file
            What `save` wrote: a path, or a file that is open for binary reading.

        Returns
        -------
        MultivariateGLMResults

        See Also
        --------
        save : Write one.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders + wt", datasets.load("cars")).fit()
        >>> res.save("cars.pickle")
        >>> type(res).load("cars.pickle").nobs
        32.0
        """
        try:
            loaded = load_pickle(fname)
        except (MvglmError, OSError):
            raise
        except Exception as error:  # bytes that are no pickle can raise almost anything
            raise MvglmError(
                f"The file is not a fit saved by mvglm, or is damaged ({type(error).__name__}: {error}). "
                "To fit a table of data, read it with pandas and pass it to MultivariateGLM.from_formula."
            ) from error
        if not isinstance(loaded, cls):
            raise MvglmError(f"The file holds a {type(loaded).__name__}, not a fit saved by mvglm.")
        return loaded

    def __getstate__(self) -> dict[str, Any]:
        return {"model": model_of(type(self.model), self._fit.sample), "fit": self._fit.state()}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        self.model = saved["model"]
        self._fit = Fit.restore(sample_of(self.model), saved.get("fit"))
