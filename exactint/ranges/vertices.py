"""Plain enumeration of vertices: the reference that the fast search is tested against."""

from itertools import product

from ..checker.meaning.polynomials import Poly


def extremes_by_enumeration(poly: Poly) -> tuple[int, int]:
    """The least and greatest value on the vertices of [-1, 1]^N: the range, if multi-affine."""
    choices = [(-1, 1) if degree > 0 else (0,) for degree in poly.degrees()]
    values = [int(poly(*vertex)) for vertex in product(*choices)]
    return min(values), max(values)
