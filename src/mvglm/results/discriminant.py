"""Discriminant functions."""

from __future__ import annotations

from mvglm.analyses import hypothesis_test as hypothesis
from mvglm.analyses.discriminant.functions import Discriminant
from mvglm.errors import strict
from mvglm.inference import hypothesis as question
from mvglm.inference.fit import check_typ
from mvglm.inference.statistics import Options
from mvglm.results.base import Fitted, Typ


class DiscriminantMethods(Fitted):
    """Discriminant functions."""

    @strict
    def discriminant(self, term: str | None = None, *, typ: Typ = 3) -> Discriminant:
        """The discriminant functions of a term."""
        t, typ = self._fit.design.find_term(term), check_typ(typ)
        self._fit.functions(t, typ)
        return hypothesis.ask(
            question.Question.about(self._fit).of_term(t, typ), Options(), ""
        ).discriminant()
