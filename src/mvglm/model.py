"""The constructors."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.base.model import Model

from mvglm.design.coding import Coding
from mvglm.design.formula.expressions import environment
from mvglm.design.reading import frames
from mvglm.design.sample import Sample
from mvglm.design.saving import state
from mvglm.design.sources import arrays, long, summary, wide
from mvglm.design.sources import chunks as chunked
from mvglm.design.sources.table import Plan
from mvglm.errors import DataError, strict
from mvglm.inference.fit import Fit
from mvglm.results import MultivariateGLMResults


def _vectors(weights: Any, freq_weights: Any) -> dict[str, tuple[str, Any]]:
    return {"weights": ("weights", weights), "counts": ("freq_weights", freq_weights)}


class MultivariateGLM(Model):
    """The multivariate general linear model, Y = X B + error.

    Most models are built by `from_formula`. The data are read and reduced here, and never changed.

    Parameters
    ----------
    endog : array_like
        The responses, rows × responses.
    exog : array_like
        The design, rows × columns. No intercept is added; a constant column is taken for one.
    missing : {"none", "drop", "raise"}, default "none"
        ``"drop"`` leaves out the rows with a missing value. Otherwise they are an error.
    hasconst : bool, optional
        Whether the design spans a constant, for ``rsquared``. By default it is found out.
    terms : dict, optional
        Groups columns of ``exog`` into terms, by position or name: ``{"a": [1, 2]}``. Any other column
        is a term of its own.
    weights : array_like, optional
        Precision weights, as in ``WLS``: a row's covariance is divided by its weight.
    freq_weights : array_like, optional
        Case counts, as in ``GLM``: a row stands for this many cases.

    Examples
    --------
    >>> from mvglm import MultivariateGLM, datasets
    >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders * transmission", datasets.load("cars")).fit()
    >>> round(float(res.manova()["cylinders"].table.loc["wilks", "value"]), 4)
    0.1373
    """

    __module__ = "mvglm"  # a saved model names only the public path

    @strict
    def __init__(
        self,
        endog: ArrayLike,
        exog: ArrayLike,
        missing: str = "none",
        hasconst: bool | None = None,
        *,
        terms: Mapping[str, Any] | None = None,
        weights: ArrayLike | None = None,
        freq_weights: ArrayLike | None = None,
    ) -> None:
        # Model.__init__ is left out: it would copy the rows, and it swallows unknown keywords.
        self._sample = arrays.from_arrays(
            endog,
            exog,
            missing=missing,
            hasconst=hasconst,
            terms=terms,
            weights=weights,
            freq_weights=freq_weights,
        )

    @classmethod
    def _of(cls, found: Sample) -> MultivariateGLM:
        model = cls.__new__(cls)
        model._sample = found
        return model

    @classmethod
    @strict
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        within: Mapping[str, int | Sequence[Any]] | None = None,
        measures: Sequence[str] | None = None,
        weights: str | ArrayLike | None = None,
        freq_weights: str | ArrayLike | None = None,
        missing: str = "drop",
        eval_env: Any = 0,
    ) -> MultivariateGLM:
        """Build a model from a formula and a table with a row for each subject.

        Parameters
        ----------
        formula : str
            ``"y1 + y2 ~ a * b + x"``, in patsy's language, with backticks for odd names and ``cbind()``
            on the left. A formula is Python code, so use only one that you trust.
        data : DataFrame
            A pandas, polars, Arrow or Dask table, or a dict of columns. A Dask frame is reduced
            partition by partition, as in `from_chunks`.
        subset : array_like, optional
            A boolean mask of the rows to use, or their index labels.
        within : dict, optional
            The within-subject factors, each with its levels or their count:
            ``{"phase": ["pre", "post"], "hour": 5}``. The last varies fastest over the responses.
        measures : list of str, optional
            The names of the measures of a doubly multivariate design. They vary slowest.
        weights, freq_weights : str or array_like, optional
            Precision weights and case counts: a column's name, or a vector.
        missing : {"drop", "raise"}, default "drop"
            What to do with a row that lacks a value the model needs.
        eval_env : int or dict, default 0
            Where the formula finds names that are not columns: so many frames above the caller, -1 for
            nowhere, or a dict.

        Returns
        -------
        MultivariateGLM
        """
        scope = environment(eval_env)
        options = {"levels": within, "measures": measures, "missing": missing, "subset": subset}
        if frames.is_dask(data):
            return cls._of(
                chunked.from_dask(formula, data, scope, vectors=_vectors(weights, freq_weights), **options)
            )
        data = frames.as_table(data)
        return cls._of(
            wide.from_frame(
                Plan.of(formula, data, scope), data, vectors=_vectors(weights, freq_weights), **options
            )
        )

    @classmethod
    @strict
    def from_long(
        cls,
        formula: str,
        data: Any,
        *,
        subject: str | Sequence[str],
        within: str | Sequence[str],
        aggregate: Any = None,
        missing: str = "drop",
        eval_env: Any = 0,
    ) -> MultivariateGLM:
        """Build a repeated-measures model from a table with a row for each subject and occasion.

        Parameters
        ----------
        formula : str
            One or more measures on the left, and the between-subject terms, or 1, on the right.
        data : DataFrame
            A pandas, polars or Arrow table.
        subject : str or list of str
            The column that identifies a subject, or several that do so together.
        within : str or list of str
            The within-subject factors. A categorical keeps its order; other levels are sorted, with
            numbers in text sorted as numbers.
        aggregate : {"mean", "median", "sum", "min", "max", "first", "last"} or callable, optional
            How to join several rows of one subject and occasion, which are otherwise an error.
        missing : {"drop", "raise"}, default "drop"
            A row with a missing value is dropped, and then any subject that lacks an occasion.
        eval_env : int or dict, default 0
            As in `from_formula`.

        Returns
        -------
        MultivariateGLM
        """
        data = frames.as_table(data)
        plan = Plan.of(formula, data, environment(eval_env))
        return cls._of(
            long.from_long(plan, data, subject=subject, within=within, aggregate=aggregate, missing=missing)
        )

    @classmethod
    @strict
    def from_summary(
        cls,
        formula: str,
        cells: Any,
        *,
        nobs: str | ArrayLike,
        cov: ArrayLike,
        within: Mapping[str, int | Sequence[Any]] | None = None,
        measures: Sequence[str] | None = None,
    ) -> MultivariateGLM:
        """Build a model from published means and covariances, or from those of a planned study.

        Parameters
        ----------
        formula : str
            As in `from_formula`, with plain columns on the left.
        cells : DataFrame
            A row for each cell, with its factor levels and its response means.
        nobs : str or array_like
            The sizes of the cells: a column's name, or a vector.
        cov : array_like
            The pooled within-cell covariance (p, p), or one for each row (cells, p, p); with divisor n − 1.
            A covariate is taken as constant within a cell, unless this is a labelled frame, or a list of
            them, that includes it.
        within, measures
            As in `from_formula`.

        Returns
        -------
        MultivariateGLM
            Its fit offers every analysis that needs no rows.
        """
        cells = frames.as_table(cells)
        plan = Plan.of(formula, cells, environment(0))
        return cls._of(
            summary.from_summary(plan, cells, nobs=nobs, cov=cov, levels=within, measures=measures)
        )

    @classmethod
    @strict
    def from_chunks(
        cls,
        formula: str,
        chunks: Iterable[Any],
        *,
        within: Mapping[str, int | Sequence[Any]] | None = None,
        measures: Sequence[str] | None = None,
        weights: str | None = None,
        freq_weights: str | None = None,
        missing: str = "drop",
        progress: bool | None = None,
    ) -> MultivariateGLM:
        """Build a model from data too large for memory, reading it once.

        Parameters
        ----------
        formula : str
            As in `from_formula`. A transform that learns from all the rows, such as ``center``, is refused.
        chunks : iterable of DataFrame
            pandas, polars or Arrow tables with the same columns. Errors count them from 1.
        within, measures, missing
            As in `from_formula`.
        weights, freq_weights : str, optional
            The columns of precision weights and of case counts.
        progress : bool, optional
            Whether to show a progress bar. By default it appears on a long run.

        Returns
        -------
        MultivariateGLM
            Its fit offers every analysis that needs no rows.
        """
        options = {
            "levels": within,
            "measures": measures,
            "missing": missing,
            "vectors": _vectors(weights, freq_weights),
        }
        return cls._of(chunked.from_chunks(formula, chunks, environment(0), progress=progress, **options))

    @strict
    def fit(self) -> MultivariateGLMResults:
        """Fit the model by least squares.

        Returns
        -------
        MultivariateGLMResults
        """
        return MultivariateGLMResults(self, Fit(self._sample))

    @strict
    def mv_test(self, hypotheses: Any = None, skip_intercept_test: bool = False) -> Any:
        """Fit, and call `MultivariateGLMResults.mv_test`. statsmodels' ``MANOVA`` has this on the model."""
        return self.fit().mv_test(hypotheses, skip_intercept_test)

    @strict
    def predict(self, params: ArrayLike, exog: ArrayLike | None = None) -> np.ndarray:
        """``exog @ params``, for coded columns. For new data, use `MultivariateGLMResults.predict`."""
        design, coefficients = (
            self.exog if exog is None else np.asarray(exog, float),
            np.asarray(params, float),
        )
        if design.shape[-1:] != coefficients.shape[:1]:
            raise DataError(
                f"exog of shape {design.shape} does not go with params of shape {coefficients.shape}."
            )
        return design @ coefficients

    @functools.cached_property
    def _coding(self) -> Coding:
        return Coding(self._sample.design, self._sample.indicators())

    @property
    def formula(self) -> str | None:
        """The formula, if the model has one."""
        return self._sample.design.formula

    @property
    def endog_names(self) -> list[str]:
        """The names of the responses."""
        return list(self._sample.design.responses)

    @property
    def exog_names(self) -> list[str]:
        """The names of the coded columns."""
        return list(self._coding.names)

    @property
    def endog(self) -> np.ndarray:
        """The responses of the rows used, built on each request."""
        return self._sample.require_rows("endog").response_matrix()

    @property
    def exog(self) -> np.ndarray:
        """The coded columns of the rows used, built on each request. No analysis needs them."""
        return self._coding.matrix(self._sample.require_rows("exog"))

    def __repr__(self) -> str:
        return f"<MultivariateGLM of {self.formula or 'arrays'!r}; call .fit()>"

    def __getstate__(self) -> dict[str, Any]:
        return state.capture(self._sample)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        self._sample = state.restore(saved)
