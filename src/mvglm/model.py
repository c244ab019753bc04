"""The constructors."""

from __future__ import annotations

import copy
import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.base.model import Model

from mvglm.core.solution import Solution
from mvglm.design import limits
from mvglm.design.coding import Coding
from mvglm.design.formula.names import environment
from mvglm.design.formula.plan import Plan
from mvglm.design.reading import frames
from mvglm.design.sample import HoldsSample, Sample, model_of
from mvglm.design.saving import state
from mvglm.design.sources import arrays, long, partitions, summary, wide
from mvglm.design.sources import chunks as chunked
from mvglm.design.sources import drop_cols as fewer_columns
from mvglm.errors import DataError, check_choice, strict
from mvglm.inference.fit import Fit
from mvglm.inference.options import FitOptions
from mvglm.results import MultivariateGLMResults


def _vectors(weights: Any, freq_weights: Any) -> dict[str, tuple[str, Any]]:
    return {"weights": ("weights", weights), "counts": ("freq_weights", freq_weights)}


def _with_table(sample: Sample, data: Any) -> Sample:
    """The sample with the user's table, whose other columns ``fit()`` may name."""
    if sample.provenance is None:
        return sample
    if isinstance(data, pd.DataFrame):
        data = data.copy(deep=False)  # sorting theirs in place must not reorder ours
    return replace(sample, provenance=replace(sample.provenance, data=data))


class MultivariateGLM(HoldsSample, Model):
    """The multivariate general linear model, Y = X B + error.

    Most models are built by `from_formula`. The data are read and reduced here, and never changed.

    Parameters
    ----------
    endog : array_like
        The responses, rows × responses.
    exog : array_like
        The design, rows × columns. No intercept is added; a constant column is taken for one.
    missing : {"none", "drop", "keep", "raise"}, default "none"
        ``"drop"`` leaves out the rows with a missing value. ``"keep"`` does too, unless they lack only
        some responses, and the fit is then by likelihood. Otherwise a missing value is an error.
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
    @strict
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        drop_cols: Sequence[str] | None = None,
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
        drop_cols : list of str, optional
            Coded columns to leave out, by their names in ``exog_names``. Unless what is left is the model of
            a shorter formula, it is fitted as an array, which has no factors.
        within : dict, optional
            The within-subject factors, each with its levels or their count:
            ``{"phase": ["pre", "post"], "hour": 5}``. The last varies fastest over the responses,
            unless their names spell the levels.
        measures : list of str, optional
            The names of the measures of a doubly multivariate design. They vary slowest.
        weights, freq_weights : str or array_like, optional
            Precision weights and case counts: a column's name, or a vector.
        missing : {"drop", "keep", "raise"}, default "drop"
            What to do with a row that lacks a value the model needs. ``"keep"`` keeps the rows that lack only
            some responses, and the fit is then by likelihood.
        eval_env : int or dict, default 0
            Where the formula finds names that are not columns: so many frames above the caller, -1 for
            nowhere, or a dict.

        Returns
        -------
        MultivariateGLM

        See Also
        --------
        from_long : For a table with a row for each subject and occasion.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> ages, growth = "age_8 + age_10 + age_12 + age_14 ~ sex", datasets.load("potthoff_roy")
        >>> res = MultivariateGLM.from_formula(ages, growth, within={"age": [8, 10, 12, 14]}).fit()
        >>> round(float(res.repeated_measures().table.loc["sex:age", "F"]), 2)
        2.36
        """
        scope = environment(eval_env)
        options = {
            "levels": within,
            "measures": measures,
            "missing": missing,
            "subset": subset,
            "vectors": _vectors(weights, freq_weights),
        }
        if frames.is_dask(data):
            if drop_cols is not None:
                raise DataError("drop_cols needs the rows in memory. With Dask, change the formula instead.")
            return model_of(cls, partitions.from_dask(formula, data, scope, **options))
        data = frames.as_table(data)
        plan = Plan.of(formula, data, scope)
        if drop_cols is None:
            sample = wide.from_frame(plan, data, **options)
        else:
            sample = fewer_columns.from_frame(plan, data, drop_cols, **options)
        return model_of(cls, _with_table(sample, data))

    @classmethod
    @strict
    def from_long(
        cls,
        formula: str,
        data: Any,
        *,
        subject: str | Sequence[str],
        within: str | Sequence[str] | Mapping[str, Sequence[Any] | None],
        crossed: bool | None = None,
        aggregate: Any = None,
        weights: str | ArrayLike | None = None,
        freq_weights: str | ArrayLike | None = None,
        missing: str = "drop",
        eval_env: Any = 0,
    ) -> MultivariateGLM:
        """Build a repeated-measures model from a table with a row for each subject and occasion.

        Parameters
        ----------
        formula : str
            One or more measures on the left. On the right, the between-subject terms, or 1; or, with
            ``crossed=False``, any terms. A between-subject variable that is written on only some of a
            subject's rows is filled in, with a note.
        data : DataFrame
            A pandas, polars or Arrow table.
        subject : str or list of str
            The column that identifies a subject, or several that do so together.
        within : str, list of str or dict
            The within-subject factors. A dict gives each one's levels in order, or None:
            ``{"time": ["pre", "post", "follow-up"]}``. Otherwise a categorical keeps its order, and other
            levels are sorted, with numbers in text sorted as numbers.
        crossed : bool, optional
            True gives each term its own effect at each occasion, as in the wide table. False fits the formula
            as written to the long rows, by likelihood: it may name within factors and columns that change
            within a subject, and every observed value is kept. By default it is False if the formula names a
            within factor.
        aggregate : {"mean", "median", "sum", "min", "max", "first", "last"} or callable, optional
            How to join the responses of several rows of one subject and occasion, which are otherwise an
            error.
        weights : str or array_like, optional
            Precision weights, by which the covariance is divided: a column's name, or a vector. They may
            change within a subject only with ``crossed=False``.
        freq_weights : str or array_like, optional
            How many subjects each one stands for.
        missing : {"drop", "keep", "raise"}, default "drop"
            ``"drop"`` leaves out a row with a missing value and then, in a crossed model, any subject that
            lacks an occasion. ``"keep"`` keeps those subjects, and the fit is then by likelihood.
        eval_env : int or dict, default 0
            As in `from_formula`.

        Returns
        -------
        MultivariateGLM

        See Also
        --------
        from_formula : For a table with a row for each subject.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> wide = datasets.load("potthoff_roy").reset_index(names="id")
        >>> long = wide.melt(["id", "sex"], ["age_8", "age_10", "age_12", "age_14"], "age", "distance")
        >>> MultivariateGLM.from_long("distance ~ sex", long, subject="id", within="age").exog_names
        ['Intercept', 'sex[T.male]']

        A formula that names the within factor is fitted as written:

        >>> MultivariateGLM.from_long("distance ~ sex + age", long, subject="id", within="age").exog_names
        ['Intercept', 'sex[T.male]', 'age[T.age_10]', 'age[T.age_12]', 'age[T.age_14]']
        """
        data = frames.as_table(data)
        sample = long.from_long(
            Plan.of(formula, data, environment(eval_env)),
            data,
            subject=subject,
            within=within,
            crossed=crossed,
            aggregate=aggregate,
            missing=missing,
            vectors=_vectors(weights, freq_weights),
        )
        return model_of(cls, _with_table(sample, data))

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
        within : dict, optional
            The within-subject factors, each with its levels or their count, as in `from_formula`.
        measures : list of str, optional
            The names of the measures of a doubly multivariate design. They vary slowest.

        Returns
        -------
        MultivariateGLM
            Its fit offers every analysis that needs no rows.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> groups = datasets.load("cars").groupby("transmission")[["mpg", "hp"]]
        >>> cells = groups.mean().assign(n=groups.size()).reset_index()
        >>> cov = [group.cov() for _, group in groups]
        >>> MultivariateGLM.from_summary("mpg + hp ~ transmission", cells, nobs="n", cov=cov).df_resid
        30.0
        """
        cells = frames.as_table(cells)
        plan = Plan.of(formula, cells, environment(0))
        return model_of(
            cls, summary.from_summary(plan, cells, nobs=nobs, cov=cov, levels=within, measures=measures)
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
        within : dict, optional
            The within-subject factors, each with its levels or their count, as in `from_formula`.
        measures : list of str, optional
            The names of the measures of a doubly multivariate design. They vary slowest.
        weights, freq_weights : str, optional
            The columns of precision weights and of case counts.
        missing : {"drop", "keep", "raise"}, default "drop"
            As in `from_formula`. With ``"keep"``, each pattern of gaps is reduced once.
        progress : bool, optional
            Whether to show a progress bar. By default it appears on a long run.

        Returns
        -------
        MultivariateGLM
            Its fit offers every analysis that needs no rows.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> cars = datasets.load("cars")
        >>> MultivariateGLM.from_chunks("mpg + hp ~ transmission + wt", [cars[:10], cars[10:]]).nobs
        32.0
        """
        options = {
            "levels": within,
            "measures": measures,
            "missing": missing,
            "vectors": _vectors(weights, freq_weights),
        }
        return model_of(
            cls, chunked.from_chunks(formula, chunks, environment(0), progress=progress, **options)
        )

    @strict
    def fit(
        self,
        method: str | None = None,
        *,
        cov_struct: str | Sequence[str] | None = None,
        cov_by: str | None = None,
        reml: bool = True,
        df_method: str | None = None,
        cov_type: str = "nonrobust",
        cov_kwds: Mapping[str, Any] | None = None,
    ) -> MultivariateGLMResults:
        """Fit the model.

        The fit is by least squares, unless the model was built with ``missing="keep"`` or
        ``crossed=False``, or ``cov_struct`` or ``cov_by`` is given. Then it is by likelihood.

        Parameters
        ----------
        method : {"svd", "pinv"}, optional
            Taken as ``MultivariateLS`` takes it. It changes nothing.
        cov_struct : str or list of str, optional
            The covariance over the occasions: ``"unstructured"`` (the default), ``"cs"``, ``"csh"``,
            ``"ar1"``, ``"arh1"``, ``"toep"``, ``"toeph"``, ``"ante"``, or ``"exponential"`` for numeric or
            dated occasions. A list is tried in order, and the first that converges is used.
        cov_by : str, optional
            A between-subject factor whose levels each get their own covariance. It may be a column of the
            table that the formula does not use.
        reml : bool, default True
            Whether a fit by likelihood uses the restricted likelihood.
        df_method : {"kenward-roger", "satterthwaite"}, optional
            The degrees of freedom of a fit by likelihood: by default the first for REML and the second
            for ML.
        cov_type : {"nonrobust", "HC0", "HC1", "HC2", "HC3", "cluster", "CR2"}, default "nonrobust"
            A sandwich covariance of the coefficients: by subject, or for the last two by cluster.
        cov_kwds : dict, optional
            ``{"groups": clusters}``, with a value for each row of the table that the model was given, or the
            name of one of its columns.

        Returns
        -------
        MultivariateGLMResults

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> ages, growth = "age_8 + age_10 + age_12 + age_14 ~ sex", datasets.load("potthoff_roy")
        >>> model = MultivariateGLM.from_formula(ages, growth, within={"age": [8, 10, 12, 14]})
        >>> round(float(model.fit().manova()["sex"].table.loc["wilks", "F"]), 2)
        3.63
        >>> round(float(model.fit(cov_struct="cs").repeated_measures().table.loc["sex:age", "F"]), 2)
        2.36
        """
        if method is not None:
            check_choice("method", method, ("svd", "pinv"))
        options = FitOptions(cov_struct, cov_by, reml, df_method, cov_type)
        return MultivariateGLMResults(self, Fit(self._sample, options, cov_kwds))

    @strict
    def mv_test(self, hypotheses: Any = None, skip_intercept_test: bool = False) -> Any:
        """Fit, and call `MultivariateGLMResults.mv_test`. statsmodels' ``MANOVA`` has this on the model.

        Parameters
        ----------
        hypotheses : list of tuple, optional
            Each is ``(name, L)``, ``(name, L, M)`` or ``(name, L, M, C)``. By default, the Type III test of
            each term.
        skip_intercept_test : bool, default False
            Whether to leave the intercept out of the default hypotheses.

        Returns
        -------
        MultivariateTestResults
            statsmodels' own class.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> model = MultivariateGLM.from_formula("mpg + hp ~ transmission", datasets.load("cars"))
        >>> list(model.mv_test().results)
        ['Intercept', 'transmission']
        """
        return self.fit().mv_test(hypotheses, skip_intercept_test)

    @strict
    def predict(self, params: ArrayLike, exog: ArrayLike | None = None) -> np.ndarray:
        """``exog @ params``, for coded columns. For new data, use `MultivariateGLMResults.predict`.

        Parameters
        ----------
        params : array_like
            The coefficients, coded columns × responses.
        exog : array_like, optional
            Rows of coded columns. By default, those of the rows used.

        Returns
        -------
        ndarray
            Rows × responses.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> model = MultivariateGLM.from_formula("mpg + hp ~ wt", datasets.load("cars"))
        >>> model.predict(model.fit().params, [[1, 3]]).round(1).tolist()
        [[21.3, 136.7]]
        """
        design = self.exog if exog is None else np.asarray(exog, float)
        coefficients = np.asarray(params, float)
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
        rows = self._sample.require_rows("exog")
        limits.check_memory("exog", len(rows) * self.k_exog, "No analysis needs it.")
        return self._coding.matrix(rows)

    @functools.cached_property
    def _solution(self) -> Solution:
        return Solution(self._sample.reduction, self._sample.design.terms, self._sample.precision)

    @property
    def nobs(self) -> float:
        """The subjects, counted by their frequency weights."""
        return self._sample.nobs

    @property
    def k_endog(self) -> int:
        """The number of responses."""
        return len(self._sample.design.responses)

    @property
    def k_exog(self) -> int:
        """The number of coded columns."""
        return len(self._coding.names)

    @property
    def k_constant(self) -> int:
        """1 if the design spans a constant, and otherwise 0."""
        return int(self._sample.design.has_constant(self._solution))

    @property
    def df_model(self) -> float:
        """The rank of the design, less the constant."""
        return float(self._solution.rank - self.k_constant)

    @property
    def df_resid(self) -> float:
        """The cases, or the long rows of a formula that is fitted as written, less the rank of the design."""
        return float(self._solution.df_error)

    @property
    def data(self) -> SimpleNamespace:
        """``xnames``, ``param_names``, ``ynames``, ``row_labels`` and ``frame``, as statsmodels has them.

        The last two are None where the model does not hold them.
        """
        sample = self._sample
        return SimpleNamespace(
            xnames=self.exog_names,
            param_names=self.exog_names,
            ynames=self.endog_names,
            row_labels=None if sample.index is None else sample.labels(),
            frame=None if sample.provenance is None else copy.copy(sample.provenance.data),
        )

    def __repr__(self) -> str:
        return f"<MultivariateGLM of {self.formula or 'arrays'!r}; call .fit()>"

    def __getstate__(self) -> dict[str, Any]:
        return state.capture(self._sample)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        self._sample = state.restore(saved)
