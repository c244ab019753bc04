"""The plots, which load matplotlib only when they are called."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mvglm.errors import strict
from mvglm.results.base import Fitted, Typ

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class PlotMethods(Fitted):
    """The plots, which load matplotlib only when they are called."""

    @strict
    def plot_profiles(
        self,
        by: str | Sequence[str] | None = None,
        *,
        subjects: bool = False,
        intervals: str = "confidence",
        alpha: float = 0.05,
        ax: Axes | None = None,
    ) -> Figure:
        """Draw the marginal means with their intervals, across a within factor or the responses.

        The horizontal axis is the first within factor that ``by`` does not name. Without one, it is the
        responses or, if there is only one, the first factor of ``by``.

        Parameters
        ----------
        by : str or list of str, optional
            The first factor gives the lines, and further ones give panels. By default, all the factors.
            The others are averaged with equal weights, and covariates are held at their means.
        subjects : bool, default False
            Draw each subject's observed values behind the means. It needs the rows.
        intervals : {"confidence", "within", "none"}, default "confidence"
            ``"confidence"`` is each mean's own interval. ``"within"`` is Cousineau and Morey's, which leaves
            out the differences between subjects: it serves to compare the levels of a within factor, and
            never groups.
        alpha : float, default 0.05
            One minus the confidence level.
        ax : matplotlib Axes, optional
            Where to draw a plot of one panel. By default, in a new figure.

        Returns
        -------
        matplotlib Figure

        Warns
        -----
        MvglmWarning
            If the lines join levels whose order came only from the alphabet.

        See Also
        --------
        marginal_means : The same means as a table, and their comparisons.
        repeated_measures, profile_analysis : The tests.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> formula, ages = "age_8 + age_10 + age_12 + age_14 ~ sex", {"age": [8, 10, 12, 14]}
        >>> res = MultivariateGLM.from_formula(formula, datasets.load("potthoff_roy"), within=ages).fit()
        >>> figure = res.plot_profiles(subjects=True, intervals="within")
        """
        from mvglm.analyses.plotting import profiles

        return profiles.plot_profiles(self._fit, by, subjects, intervals, alpha, ax)

    @strict
    def plot_ellipses(
        self,
        by: str | Sequence[str] | None = None,
        *,
        responses: Sequence[str] | None = None,
        alpha: float = 0.05,
        ax: Axes | None = None,
    ) -> Figure:
        """Draw the marginal means of each pair of responses, with their confidence ellipses.

        An ellipse shows where one pair of means lies, not where the cases lie. One response gives intervals.

        Parameters
        ----------
        by : str or list of str, optional
            The factors whose means are drawn. By default, all the between factors, and the within factors
            too where the axes are measures.
        responses : list of str, optional
            The responses or measures on the axes, x first. By default, the first six measures if there are
            several, and otherwise the first six responses.
        alpha : float, default 0.05
            One minus the confidence level of each ellipse.
        ax : matplotlib Axes, optional
            Where to draw a plot of one panel. By default, in a new figure.

        Returns
        -------
        matplotlib Figure

        See Also
        --------
        marginal_means : The same means as a table, and the distances between them.
        plot_he : Whether a term's effect is significant, and in which direction.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders", datasets.load("cars")).fit()
        >>> figure = res.plot_ellipses("cylinders")
        """
        from mvglm.analyses.plotting import ellipses

        return ellipses.plot_ellipses(self._fit, by, responses, alpha, ax)

    @strict
    def plot_he(
        self,
        terms: str | Sequence[str] | None = None,
        *,
        responses: Sequence[str] | None = None,
        typ: Typ = 3,
        alpha: float = 0.05,
        ax: Axes | None = None,
    ) -> Figure:
        """Draw each term's H ellipse against E, for each pair of responses.

        H is scaled so that it leaves E exactly when Roy's test of the two responses drawn rejects. It needs
        a fit by least squares.

        Parameters
        ----------
        terms : str or list of str, optional
            By default, all but the intercept.
        responses : list of str, optional
            The responses on the axes, x first. By default, the first six.
        typ : {1, 2, 3, 4}, default 3
            The type of the sums of squares and cross-products.
        alpha : float, default 0.05
            The level of the test.
        ax : matplotlib Axes, optional
            Where to draw a plot of one panel. By default, in a new figure.

        Returns
        -------
        matplotlib Figure

        See Also
        --------
        manova : The tests of all the responses together.
        discriminant : The directions in which H is largest beside E.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders + wt", datasets.load("cars")).fit()
        >>> figure = res.plot_he()
        """
        from mvglm.analyses.plotting import he

        return he.plot_he(self._fit, terms, responses, typ, alpha, ax)

    @strict
    def plot_residuals(
        self, kind: str = "all", *, responses: Sequence[str] | None = None, ax: Axes | None = None
    ) -> Figure:
        """Draw the residuals, to look for skew, outliers and curves. It needs the rows.

        Parameters
        ----------
        kind : {"all", "scatter", "qq", "components", "distances"}, default "all"
            ``"qq"`` is a normal QQ plot of each response, and ``"components"`` one of each principal
            component. ``"scatter"`` plots each pair of responses, or a single one against its fitted values.
            ``"distances"`` plots the squared Mahalanobis distances against χ².
        responses : list of str, optional
            By default the first six, and all for the components and the distances.
        ax : matplotlib Axes, optional
            Where to draw a plot of one panel. By default, in a new figure.

        Returns
        -------
        matplotlib Figure

        See Also
        --------
        diagnostics : Tests of the assumptions.
        get_influence : Which rows are the outliers.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders", datasets.load("cars")).fit()
        >>> figure = res.plot_residuals("distances")
        """
        from mvglm.analyses.plotting import residuals

        return residuals.plot_residuals(self._fit, kind, responses, ax)
