"""Repeated measures and profile analysis."""

from __future__ import annotations

from mvglm.analyses.repeated import measures as repeated
from mvglm.analyses.repeated import profile
from mvglm.errors import strict
from mvglm.inference.statistics import Options
from mvglm.results.base import Fitted, Typ


class RepeatedMethods(Fitted):
    """Repeated measures and profile analysis."""

    @strict
    def repeated_measures(
        self, typ: Typ = 3, *, huynh_feldt: str = "lecoutre", exact: bool = False, hotelling: str = "mckeon"
    ) -> repeated.RepeatedMeasures:
        """Test the between and within terms. Without ``within``, the responses form one factor.

        Parameters
        ----------
        huynh_feldt : {"lecoutre", "original"}, default "lecoutre"
            Lecoutre's correction of the ε, as in car and SAS, or the original, as in SPSS.

        Returns
        -------
        RepeatedMeasures
        """
        return repeated.repeated_measures(self._fit, typ, huynh_feldt, Options(exact, hotelling))

    @strict
    def profile_analysis(
        self,
        term: str | None = None,
        *,
        typ: Typ = 3,
        alpha: float = 0.05,
        exact: bool = False,
        hotelling: str = "mckeon",
    ) -> profile.ProfileAnalysis:
        """Test whether the profiles of a term's groups are parallel, coincident and flat."""
        return profile.profile_analysis(self._fit, term, typ, alpha, Options(exact, hotelling))
