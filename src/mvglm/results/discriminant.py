"""Discriminant functions."""

from __future__ import annotations

from mvglm.analyses.discriminant.functions import Discriminant, discriminant
from mvglm.errors import strict
from mvglm.results.base import Fitted, Typ


class DiscriminantMethods(Fitted):
    """Discriminant functions."""

    @strict
    def discriminant(self, term: str | None = None, *, typ: Typ = 3) -> Discriminant:
        """The combinations of the responses that show a term's effect most strongly.

        It needs a fit by least squares.

        Parameters
        ----------
        term : str, optional
            A term, whose functions combine all the responses, or a within effect such as ``"group:time"``,
            whose functions combine its contrasts. By default, the only term besides the intercept.
        typ : {1, 2, 3, 4}, default 3
            The type of the sums of squares and cross-products.

        Returns
        -------
        Discriminant
            ``table`` has ``eigenvalue, proportion, cumulative, canonical_correlation`` by function. It also
            has the coefficients, ``scores``, ``centroids``, ``classify()``, ``root_tests()`` and ``plot()``.

        See Also
        --------
        manova : The test that the functions follow up.
        test : Any other hypothesis, whose answer has ``discriminant()`` too.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders", datasets.load("cars")).fit()
        >>> res.discriminant("cylinders").canonical_correlations.round(2).tolist()
        [0.89, 0.34]
        """
        return discriminant(self._fit, term, typ)
