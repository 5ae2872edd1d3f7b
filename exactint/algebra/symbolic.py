"""Characteristic polynomials, determinants and adj(sI - A)B in the family's own variables."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from flint import fmpq, fmpq_mat

from ..checker import Clock
from ..checker.algebra.caching import cached_property
from ..checker.algebra.expressions import Call, Node, Power, Product, Sum, children, spell
from ..checker.algebra.numbers import text
from ..checker.algebra.polynomials import Poly, Ratio
from ..checker.problem.cells.expansion import Expansion
from ..checker.problem.family import Family
from ..errors import InputError

if TYPE_CHECKING:
    from sympy import Expr, Matrix, Symbol


def with_gain(family: Family, K: fmpq_mat) -> Family:
    """The family closed by a constant gain, which adds no variable."""
    closed = Family(family.problem | {"K": [list(map(text, row)) for row in K.tolist()]})
    closed.box, closed.inner = family.box, family.inner
    return closed


def gain_terms(family: Family, gains: list[fmpq_mat], clock: Clock, centred: bool) -> list[list[Ratio]]:
    """The coefficients under the first gain, then their change under each of the others."""
    expansions = (Expansion(with_gain(family, K), family.box, clock, centred) for K in gains)
    first, *others = ([each.coefficient(k) for k in range(family.order + 1)] for each in expansions)
    return [first, *([a + b * fmpq(-1) for a, b in zip(other, first, strict=True)] for other in others)]


def _constant_to_sympy(node: Node) -> Expr:
    import sympy

    parts = [_constant_to_sympy(part) for part in children(node)]
    match node:
        case Sum():
            return sympy.Add(*parts)
        case Product():
            return sympy.Mul(*parts)
        case Power(_, exponent):
            return sympy.Pow(parts[0], exponent)
        case Call(function, _):
            return sympy.pi if function == "pi" else getattr(sympy, function)(*parts)
    assert isinstance(node, fmpq)
    return sympy.Rational(int(node.p), int(node.q))


def expanded_now(family: Family, clock: Clock, symbols: dict[str, Symbol]) -> Symbolic:
    """The polynomial, expanded now, within the clock's time."""
    symbolic = Symbolic(family, clock, symbols)
    assert symbolic._ratios
    return symbolic


@dataclass(repr=False)
class Symbolic:
    """The characteristic polynomial of a family, as `charpoly` gives it.

    An interval entry such as A[1,2] is the symbol a_1_2.

    Attributes
    ----------
    warnings : list of str
        As in any other answer.
    """

    _family: Family
    _clock: Clock
    _symbols: dict[str, Symbol] = field(default_factory=dict)  # the user's own SymPy symbols, by name
    warnings: list[str] = field(default_factory=list)

    def __reduce__(self) -> tuple[object, ...]:
        """FLINT's polynomials do not pickle, so a copy expands again. It has been seen to fit."""
        return _unpickled, (self._family, self._symbols, self.warnings)

    @cached_property
    def _raw(self) -> Expansion:
        return Expansion(self._family, self._family.box, self._clock, centred=False)

    @cached_property
    def _ratios(self) -> list[Ratio]:
        return [self._raw.coefficient(k) for k in range(self._family.order + 1)]

    @cached_property
    def names(self) -> list[str]:
        """The name of each variable."""
        found = []
        for i, label in enumerate(self._family.labels):
            name = re.sub(r"\W+", "_", label.lower().replace("polynomial", "p")).strip("_") if "[" in label else label
            while "[" in label and name in self._family.names:
                name += "_"
            found.append(spell(self._family.sources[i]) if i in self._family.sources else name)
        return found

    @property
    def multi_affine(self) -> bool:
        """Whether every coefficient has its extremes at vertices."""
        return all(r.bottom.is_constant() and max(r.top.degrees()) <= 1 for r in self._ratios)

    def _text(self, poly: Poly, divisor: fmpq) -> str:
        terms = []
        for powers, c in poly.terms():
            used = [(self.names[i], e) for i, e in zip(self._raw.free, powers, strict=False) if e]
            factors = [name if e == 1 else f"{name}^{e}" for name, e in used]
            if abs(c / divisor) != 1 or not factors:
                factors.insert(0, text(abs(c / divisor)))
            terms.append((" - " if c / divisor < 0 else " + ") + "*".join(factors))
        return re.sub(r"^ \+ |^ (-) ", r"\1", "".join(terms)) or "0"

    def texts(self) -> list[str]:
        """The coefficients, highest power first, in the syntax of a problem file."""
        found = []
        for ratio in self._ratios:
            scale = fmpq(ratio.bottom.leading_coefficient())
            top, bottom = self._text(ratio.top, scale), self._text(ratio.bottom, scale)
            found.append(top if bottom == "1" else f"({top})/({bottom})")
        return found

    def _sympy(self, ratio: Ratio) -> Expr:
        import sympy

        sources = self._family.sources
        symbols = [
            _constant_to_sympy(sources[i]) if i in sources else self._symbols.get(name, sympy.Symbol(name))
            for i in self._raw.free
            for name in [self.names[i]]
        ]
        scale = int(ratio.bottom.leading_coefficient())
        top, bottom = (
            sympy.Add(
                *(
                    sympy.Mul(
                        sympy.Rational(int(c), scale),
                        *(x ** int(e) for x, e in zip(symbols, powers, strict=False) if e),
                    )
                    for powers, c in poly.terms()
                )
            )
            for poly in (ratio.top, ratio.bottom)
        )
        return top / bottom

    @property
    def coefficients(self) -> list[Expr]:
        """SymPy expressions, highest power first."""
        return [self._sympy(ratio) for ratio in self._ratios]

    @cached_property
    def variable(self) -> Symbol:
        """The SymPy symbol s, or z in discrete time; a Dummy if a parameter has that name."""
        import sympy

        letter = "z" if self._family.discrete else "s"
        return sympy.Dummy(letter) if letter in self._family.names else sympy.Symbol(letter)

    def _in_powers(self, coefficients: list[Expr]) -> Expr:
        return sum(c * self.variable**k for k, c in enumerate(reversed(coefficients)))

    def to_sympy(self) -> Expr:
        """The polynomial as one SymPy expression in `variable`."""
        return self._in_powers(self.coefficients)

    def determinant(self) -> Expr:
        """The determinant of the loop's matrix."""
        return self._sympy(self._ratios[-1] * fmpq((-1) ** self._family.order))

    def adjugate_input(self) -> Matrix:
        """adj(sI - A) B of the open loop, as a SymPy matrix: what each unit gain adds to det(sI - A)."""
        import sympy

        if "B" not in self._family.matrices:
            raise InputError("B: there is no input matrix; add it")
        opened = Family({key: value for key, value in self._family.problem.items() if key not in ("C", "K")})
        n, m, plain = opened.order, opened.inputs, Symbolic(opened, Clock(60_000), self._symbols)
        units = [
            fmpq_mat(m, n, [-opened.sign * (k == i * n + j) for k in range(m * n)]) for j in range(n) for i in range(m)
        ]
        changes = gain_terms(opened, [fmpq_mat(m, n), *units], plain._clock, centred=False)[1:]
        return sympy.Matrix(n, m, [self._in_powers([plain._sympy(ratio) for ratio in change]) for change in changes])

    def latex(self) -> str:
        """The polynomial in LaTeX. Names hold only letters, digits and underscores."""
        import sympy

        return str(sympy.latex(self.to_sympy()))

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"

    def __repr__(self) -> str:
        n, letter = self._family.order, "z" if self._family.discrete else "s"
        return " + ".join(f"({c})*{letter}^{n - k}" if k < n else f"({c})" for k, c in enumerate(self.texts()))


def _unpickled(family: Family, symbols: dict[str, Symbol], warnings: Sequence[str] = ()) -> Symbolic:
    return Symbolic(family, Clock(10**12), symbols, list(warnings))
