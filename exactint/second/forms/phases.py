"""forms.md, "The cover": the phase gauges of a matrix, which turn its rows and columns and keep its singular values."""

from collections.abc import Sequence

from ..arithmetic.matrices import Rows, transpose
from .affine import NO_SLOPES, Affine, Slopes, whole_combination
from .gauges import Form, Gauge, Weight, weighted_mean
from .rectangles import ONE


def _weight(form: Form) -> Weight:
    centre = form.linear.centre.middle() if form.linear else ONE
    return form.scale.mantissa.squared_sizes()[1] * centre.squared_sizes()[1], 2 * form.scale.shift


def _along_rows(matrix: Rows[Form], of_columns: Sequence[Slopes]) -> list[Slopes]:
    """For each row, the mean of what the columns leave of its exponents. Only the imaginary parts are kept."""

    def mean(row: Sequence[Form]) -> Slopes:
        phases = [Slopes({}, form.exponent.im) for form in row]
        left = [whole_combination([(1, phase), (-1, b)]) for phase, b in zip(phases, of_columns, strict=True)]
        return weighted_mean(list(map(_weight, row)), left)

    return list(map(mean, matrix))


def in_phase_gauges(matrix: Rows[Form], gauge: Gauge) -> list[list[Affine]]:
    of_columns = [NO_SLOPES] * len(matrix[0])
    for _ in range(2):
        of_rows = _along_rows(matrix, of_columns)
        of_columns = _along_rows(transpose(matrix), of_rows)
    growth = gauge.exponent.real_part()
    return [
        [
            Gauge(whole_combination([(1, growth), (1, a), (1, b)]), gauge.shift).sum([form])
            for form, b in zip(row, of_columns, strict=True)
        ]
        for row, a in zip(matrix, of_rows, strict=True)
    ]
