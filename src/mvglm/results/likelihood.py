"""What only a fit by likelihood has."""

from __future__ import annotations

from collections.abc import Sequence

from mvglm.analyses import likelihood
from mvglm.analyses.likelihood import CovarianceComparison
from mvglm.errors import strict
from mvglm.results.base import Fitted


class LikelihoodMethods(Fitted):
    @property
    def cov_struct(self) -> str:
        """The covariance structure that was fitted: from a list, the first that converged.

        Least squares leaves the covariance free, so it has ``"unstructured"``.
        """
        estimator = self._fit.likelihood
        return "unstructured" if estimator is None else estimator.cov_struct

    @strict
    def compare_covariances(self, structures: str | Sequence[str] | None = None) -> CovarianceComparison:
        """Fit the same model under other covariance structures, and compare them by AIC and BIC.

        Each is fitted with this fit's ``reml`` and ``cov_by``. The criteria count the covariance
        parameters, and under ML the coefficients too. BIC's sample size is the number of subjects.

        Parameters
        ----------
        structures : str or list of str, optional
            Any of ``"unstructured"``, ``"cs"``, ``"csh"``, ``"ar1"``, ``"arh1"``, ``"toep"``, ``"toeph"``,
            ``"ante"`` and ``"exponential"``. By default, all that suit the occasions.

        Returns
        -------
        CovarianceComparison
            Its table has a row for each structure, with ``n_params`` (of the covariance), ``llf``,
            ``aic`` and ``bic``. Lower criteria are better. A structure without an estimate has NaN,
            and a note says why.

        Raises
        ------
        MvglmError
            If the fit is by least squares. ``fit(cov_struct="unstructured")`` gives one by likelihood.

        See Also
        --------
        compare : The likelihood-ratio test of two nested fits.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> chicks = datasets.load("chick_weight")
        >>> model = MultivariateGLM.from_long(
        ...     "weight ~ diet", chicks, subject="chick", within="day", missing="keep"
        ... )
        >>> model.fit().compare_covariances(["unstructured", "ante", "ar1"]).table.aic.idxmin()
        'unstructured'
        """
        return likelihood.compare_covariances(self._fit, structures)
