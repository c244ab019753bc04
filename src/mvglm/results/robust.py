"""Tests that do without normality or equal covariances."""

from __future__ import annotations

from typing import Any

from mvglm.analyses.robust import dorr, heteroscedastic, permutation, resampling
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
    ) -> resampling.RobustTest:
        """Test a term without normality, by permuting the residuals under its null (Freedman–Lane).

        Parameters
        ----------
        statistic : {"pillai", "wilks", "hotelling", "roy"}, default "pillai"
            What to compare across the permutations.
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
    ) -> resampling.RobustTest:
        """Test a term of a factorial design whose cells may differ in covariance.

        Here and in `permutation_test`, ``term`` may be a within effect such as ``"group:time"``.

        Parameters
        ----------
        method : {"johansen", "bootstrap"}, default "johansen"
            Refer the Welch–James statistic to Johansen's F, or to its parametric bootstrap.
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
    ) -> resampling.RobustTest:
        """Dorr's U, which asks whether rows lie nearer their own group than the others, by permutation."""
        return dorr.dorr_test(self._fit, term, n_resamples, rng, progress)
