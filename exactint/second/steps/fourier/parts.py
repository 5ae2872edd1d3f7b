"""fourier.md: to part a term, and to clear some."""

from __future__ import annotations

from dataclasses import dataclass

from ...forms.terms import Term, common_factor


def _denominator(term: Term) -> Term:
    return Term.of(1, {atom: -exponent for atom, exponent in term.powers if exponent < 0})


@dataclass(frozen=True)
class Parted:
    top: Term
    bottom: Term

    @staticmethod
    def of(term: Term) -> Parted:
        bottom = _denominator(term)
        return Parted(term * bottom, bottom)


def cleared(terms: list[Term]) -> list[Term]:
    factor = _denominator(common_factor(terms))
    return [term * factor for term in terms]
