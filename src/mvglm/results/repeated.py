"""Repeated measures and profile analysis."""

from __future__ import annotations

from mvglm.analyses.repeated.measures import RepeatedMeasures, repeated_measures
from mvglm.analyses.repeated.profile import ProfileAnalysis, profile_analysis
from mvglm.errors import strict
from mvglm.inference.options import StatisticOptions
from mvglm.results.base import Fitted, Typ


class RepeatedMethods(Fitted):
    """Repeated measures and profile analysis."""

    @strict
    def repeated_measures(
        self, typ: Typ = 3, *, huynh_feldt: str = "lecoutre", exact: bool = False, hotelling: str = "mckeon"
    ) -> RepeatedMeasures:
        """Test the between and within terms. Without ``within``, the responses form one factor.

        Parameters
        ----------
        typ : {1, 2, 3, 4, "I", "II", "III", "IV"}, default 3
            The type of hypothesis (of sums of squares), as SAS defines them.
        huynh_feldt : {"lecoutre", "original"}, default "lecoutre"
            Lecoutre's correction of the ε, as in car and SAS, or the original, as in SPSS.
        exact : bool, default False
            Add ``pvalue_exact``, from the statistics' exact null distributions.
        hotelling : {"mckeon", "pillai-samson"}, default "mckeon"
            The F of the Hotelling–Lawley trace: McKeon's as in SAS, or Pillai and Samson's as in R and SPSS.

        Returns
        -------
        RepeatedMeasures
            ``table`` by term: ``ss, df_num, ss_error, df_denom, F, pvalue, pvalue_gg, pvalue_hf, pvalue_lb,
            partial_eta_sq, generalized_eta_sq``; or ``F, df_num, df_denom, pvalue``, for a fit by likelihood
            or with a sandwich covariance.

        See Also
        --------
        profile_analysis : Whether the groups' profiles are parallel, coincident and flat.
        marginal_means : Comparisons of occasions, and simple effects.

        References
        ----------
        Greenhouse and Geisser (1959), On methods in the analysis of profile data, Psychometrika 24.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> formula, growth = "age_8 + age_10 + age_12 + age_14 ~ sex", datasets.load("potthoff_roy")
        >>> res = MultivariateGLM.from_formula(formula, growth, within={"age": [8, 10, 12, 14]}).fit()
        >>> res.repeated_measures().apa()["age"]
        'F(2.60, 65.04) = 35.35, p < .001, ε = .87, η²ₚ = .59, η²G = .28'
        """
        return repeated_measures(self._fit, typ, huynh_feldt, StatisticOptions(exact, hotelling))

    @strict
    def profile_analysis(
        self,
        term: str | None = None,
        *,
        typ: Typ = 3,
        alpha: float = 0.05,
        exact: bool = False,
        hotelling: str = "mckeon",
    ) -> ProfileAnalysis:
        """Test whether the profiles of a term's groups are parallel, coincident and flat.

        Parameters
        ----------
        term : str, optional
            The term that makes the groups. By default, the only between term besides the intercept.
        typ : {1, 2, 3, 4, "I", "II", "III", "IV"}, default 3
            The type of hypothesis (of sums of squares), as SAS defines them.
        alpha : float, default 0.05
            The level at which the sequence of tests stops.
        exact : bool, default False
            Add ``pvalue_exact``, from the statistics' exact null distributions.
        hotelling : {"mckeon", "pillai-samson"}, default "mckeon"
            The F of the Hotelling–Lawley trace: McKeon's as in SAS, or Pillai and Samson's as in R and SPSS.

        Returns
        -------
        ProfileAnalysis
            ``table`` by (hypothesis, statistic): ``value, F, df_num, df_denom, pvalue, partial_eta_sq``.
            ``conclusion`` says how far the sequence got.

        See Also
        --------
        repeated_measures : The tests of every between and within term.
        plot_profiles : The profiles themselves.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> formula, growth = "age_8 + age_10 + age_12 + age_14 ~ sex", datasets.load("potthoff_roy")
        >>> res = MultivariateGLM.from_formula(formula, growth, within={"age": [8, 10, 12, 14]}).fit()
        >>> res.profile_analysis().conclusion
        'parallel'
        """
        return profile_analysis(self._fit, term, typ, alpha, StatisticOptions(exact, hotelling))
