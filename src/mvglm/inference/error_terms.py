"""Each term's hypothesis against its own error, as the ``typ``, ``order`` and ``error`` arguments ask."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from mvglm.errors import MvglmError, listing
from mvglm.inference.estimator import Estimator
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import LinearHypothesis
from mvglm.inference.options import check_typ
from mvglm.inference.term_notes import term_notes
from mvglm.inference.terms import find_term, read_order


@dataclass(frozen=True)
class TermTests:
    """Which test each term of a table gets.

    Attributes
    ----------
    errors
        For each term that is not tested against the residual, the term that serves as its error.
    is_common
        Whether one term is the error of them all, and so has no test of its own.
    """

    fit: Fit
    typ: int
    order: tuple[int, ...] | None
    errors: dict[int, int]
    is_common: bool
    estimators: dict[int, Estimator]

    @classmethod
    def read(cls, fit: Fit, typ: Any, order: Any, error: Any) -> TermTests:
        design, typ = fit.design, check_typ(typ)
        order = read_order(design, order, typ)
        errors: dict[int, int] = {}
        if isinstance(error, Mapping):
            for name, own in error.items():
                t, g = (find_term(design, str(term)) for term in (name, own))
                if t == g:
                    raise MvglmError(f"In error: {name!r} cannot be its own error. Name another term.")
                if errors.setdefault(t, g) != g:
                    raise MvglmError(f"In error: {design.term_names[t]!r} is given two error terms.")
        elif error is not None:
            errors = dict.fromkeys(range(len(design.terms)), find_term(design, error))
        estimators = {
            g: fit.estimator_with_error(design.term_names[g], typ, order) for g in set(errors.values())
        }
        return cls(fit, typ, order, errors, bool(errors) and not isinstance(error, Mapping), estimators)

    @property
    def terms(self) -> tuple[int, ...]:
        """The terms in the order of the table."""
        return self.order or tuple(range(len(self.fit.design.terms)))

    @property
    def names(self) -> list[str]:
        return [self.fit.design.term_names[t] for t in self.terms]

    def is_own_error(self, t: int) -> bool:
        return self.errors.get(t) == t

    def hypothesis(self, about: LinearHypothesis, t: int) -> LinearHypothesis:
        """A term's test of the responses that ``about`` combines."""
        hypothesis = about.of_term(t, self.typ, self.order)
        if t in self.errors:
            return replace(hypothesis, estimator=self.estimators[self.errors[t]])
        return hypothesis

    def facts(self) -> dict[str, object]:
        """The lines of a summary's head that say which error each term has."""
        names = self.fit.design.term_names
        if self.is_common:
            return {"Error term": names[self.errors[0]]}
        if not self.errors:
            return {}
        pairs = listing((f"{names[g]} for {names[t]}" for t, g in self.errors.items()), 20, str)
        return {"Error terms": f"{pairs}; the residual for the rest"}

    def notes(self) -> list[str]:
        notes = term_notes(self.fit, self.terms, self.typ, self.order)
        if self.fit.has_sandwich:
            notes.append("Partial eta-squared rests on the covariance of the model, not on the sandwich.")
        elif not self.fit.has_sscp:
            notes.append("Partial eta-squared is converted from each Wald F, as h F / (h F + e).")
        if self.is_common:
            name = self.fit.design.term_names[self.errors[0]]
            notes.insert(0, f"{name} serves as the error, and so is not tested.")
        return notes
