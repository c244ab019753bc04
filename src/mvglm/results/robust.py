"""Tests that do without normality or equal covariances."""

from __future__ import annotations

from typing import Any

from mvglm.analyses.robust import dorr, heteroscedastic, permutation
from mvglm.analyses.robust.answer import RobustTest
from mvglm.errors import strict
from mvglm.results.base import Fitted, Typ


class RobustMethods(Fitted):
    """Tests that do without normality or equal covariances."""

    @strict
    def permutation_test(
        self,
        term: str | None = None,
        *,
        typ: Typ = 3,
        statistic: str = "pillai",
        n_resamples: int = 9999,
        rng: Any = None,
        progress: bool | None = None,
    ) -> RobustTest:
        """Test a term without normality, by permuting the residuals under its null (Freedman and Lane).

        It assumes that all errors share one distribution, and so one covariance. A hypothesis about the
        overall mean, such as a within main effect, also flips the residuals' signs, which assumes that they
        are symmetric. It needs the rows, and a fit by least squares.

        Parameters
        ----------
        term : str, optional
            A term, or a within effect such as ``"group:time"``. By default the only term besides the
            intercept. A between term is tested on all the responses at once, as in `manova`.
        typ : {1, 2, 3, 4}, default 3
            The SSCP type.
        statistic : {"pillai", "wilks", "hotelling", "roy"}, default "pillai"
            What to compare across the permutations.
        n_resamples : int, default 9999
            The number of resamples. The p-value counts the data as one more.
        rng : int or numpy.random.Generator, optional
            A seed or a generator. Without one, a resampled p-value varies from run to run.
        progress : bool, optional
            Show or hide the progress bar. By default it appears after two seconds.

        Returns
        -------
        RobustTest
            ``table`` has one row: ``statistic``, which is the ``value`` of `manova`, and ``pvalue``.

        Warns
        -----
        MvglmWarning
            If the test needs symmetric errors and the residuals are skewed.

        See Also
        --------
        heteroscedastic_test : For cells that differ in covariance.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("qsec + hp ~ transmission + wt", datasets.load("cars")).fit()
        >>> test = fit.permutation_test("transmission", rng=0)
        >>> round(test.statistic, 3), round(test.pvalue, 2)
        (0.244, 0.02)
        """
        return permutation.permutation_test(self._fit, term, typ, statistic, n_resamples, rng, progress)

    @strict
    def heteroscedastic_test(
        self,
        term: str | None = None,
        *,
        method: str = "johansen",
        n_resamples: int = 9999,
        rng: Any = None,
        progress: bool | None = None,
    ) -> RobustTest:
        """The Welch-James test of a term, in a factorial design whose cells may differ in covariance.

        Each cell keeps its own mean and covariance, so it needs more cases than responses, and nearly normal
        means. The hypothesis is of Type III. No rows are needed. With covariates, use
        ``fit(cov_type="HC2")`` instead.

        Parameters
        ----------
        term : str, optional
            A term, or a within effect such as ``"group:time"``. By default the only term besides the
            intercept. A between term is tested on all the responses at once, as in `manova`.
        method : {"johansen", "bootstrap"}, default "johansen"
            Refer the statistic to Johansen's F, or to its parametric bootstrap, which is better in small
            cells. The options below are the bootstrap's.
        n_resamples : int, default 9999
            The number of resamples. The p-value counts the data as one more.
        rng : int or numpy.random.Generator, optional
            A seed or a generator. Without one, a resampled p-value varies from run to run.
        progress : bool, optional
            Show or hide the progress bar. By default it appears after two seconds.

        Returns
        -------
        RobustTest
            ``table`` has one row: ``statistic``, for Johansen's F ``df_num, df_denom``, and ``pvalue``.

        Warns
        -----
        MvglmWarning
            If a cell is too small for the method to hold its level.

        See Also
        --------
        box_m : Whether the covariances differ.
        permutation_test : For errors that are not normal.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> formula, growth = "age_8 + age_10 + age_12 + age_14 ~ sex", datasets.load("potthoff_roy")
        >>> fit = MultivariateGLM.from_formula(formula, growth, within={"age": 4}).fit()
        >>> fit.heteroscedastic_test("sex:age").table.round(3)
                 statistic  df_num  df_denom  pvalue
        term
        sex:age      3.216     3.0     19.18   0.046
        """
        return heteroscedastic.heteroscedastic_test(self._fit, term, method, n_resamples, rng, progress)

    @strict
    def dorr_test(
        self,
        term: str | None = None,
        *,
        n_resamples: int = 9999,
        rng: Any = None,
        progress: bool | None = None,
    ) -> RobustTest:
        """Dorr's U, which asks whether rows lie nearer their own group than the others, by permutation.

        The null is that all the groups share one distribution. U adjusts for no other term, and takes no
        precision weights. It needs the rows, and a fit by least squares.

        Parameters
        ----------
        term : str, optional
            A term of factors alone, whose cells are the groups. By default the only one besides the
            intercept.
        n_resamples : int, default 9999
            The number of resamples. The p-value counts the data as one more.
        rng : int or numpy.random.Generator, optional
            A seed or a generator. Without one, a resampled p-value varies from run to run.
        progress : bool, optional
            Show or hide the progress bar. By default it appears after two seconds.

        Returns
        -------
        RobustTest
            ``table`` has one row: ``statistic`` and ``pvalue``. Large values of U reject.

        See Also
        --------
        permutation_test : Adjusts for the other terms.

        References
        ----------
        A. E. Dorr (1970), *An empirical investigation of the multivariate multiple sample location problem*,
        PhD thesis, University of Oklahoma.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("qsec + hp ~ transmission", datasets.load("cars")).fit()
        >>> test = fit.dorr_test(rng=0)
        >>> round(test.statistic, 2), test.pvalue < 0.01
        (3.64, True)
        """
        return dorr.dorr_test(self._fit, term, n_resamples, rng, progress)
