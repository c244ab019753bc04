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
        self, by: str | Sequence[str] | None = None, *, alpha: float = 0.05, ax: Axes | None = None
    ) -> Figure:
        """Draw the marginal means with their intervals, across the responses or a within factor.

        The first factor of ``by``, by default all, gives the lines, and further factors give panels. The
        horizontal axis is the first within factor that is not in ``by``.
        """
        from mvglm.plots import profiles

        return profiles.plot_profiles(self._fit, by, alpha, ax)

    @strict
    def plot_ellipses(
        self,
        by: str | Sequence[str] | None = None,
        *,
        responses: Sequence[str] | None = None,
        alpha: float = 0.05,
        ax: Axes | None = None,
    ) -> Figure:
        """Draw the means of the factors ``by``, by default the cells, with their confidence ellipses.

        The axes are a pair of ``responses``, or of measures where there are several; by default all pairs.
        """
        from mvglm.plots import ellipses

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
        """Draw each term's H ellipse against E, for a pair of responses or all pairs.

        H is scaled so that it leaves E exactly when Roy's test of the two responses drawn rejects.
        """
        from mvglm.plots import he

        return he.plot_he(self._fit, terms, responses, typ, alpha, ax)

    @strict
    def plot_residuals(
        self, kind: str = "all", *, responses: Sequence[str] | None = None, ax: Axes | None = None
    ) -> Figure:
        """Draw the residuals.

        Parameters
        ----------
        kind : {"all", "scatter", "qq", "components", "distances"}, default "all"
            Scatter plots, normal QQ plots of each response or principal component, or a χ² QQ plot.
        """
        from mvglm.plots import residuals

        return residuals.plot_residuals(self._fit, kind, responses, ax)
