"""False statements that a pair is controllable or observable, by the rule `staircase`."""

from . import AGREE, TAYLOR, full_rank

CENTRED = {"q": [-1, 1]}
POSITIVE = {"q": [1, 3]}
BY_TAYLOR = ["factors", [], TAYLOR]


def staircase(A, B, *groups, kind="controllable", parameters=POSITIVE, proof=AGREE, **more):
    problem = {"A": A, "C" if kind == "observable" else "B": B, "parameters": parameters, **more}
    return full_rank(problem, kind, cover=[["staircase", [[columns, proof] for columns in groups]]])


EQUAL_LAGS = [[-1, 0], [0, -1]]
BY_REASON = {
    "there is no pair": {"a staircase for a singular A": staircase([[0]], [[1]], [1], kind="regular")},
    "a block is not square": {
        "one input for two equal lags": staircase(EQUAL_LAGS, [[1], [1]], [2]),
        "a block with a column to spare": staircase([[0]], [[1, 0]], [1, 2]),
        "a block with no column": staircase([[0]], [[1]], [], [1]),
        "a column in two blocks": staircase(EQUAL_LAGS, [[1], [0]], [2], [2]),
        "a link from a state that is not reached": staircase([[0, 0], [1, 0]], [[0], [0]], [0]),
        "a chain that is seen at its head": staircase([[0, 0], [1, 0]], [[1, 0]], [2], [0], kind="observable"),
        "a link that only the gain makes": staircase([[0, 0], [0, 0]], [[0], [1]], [2], [1], K=[[1, 1]]),
    },
    "a state is not reached": {
        "a lag with no input": staircase(EQUAL_LAGS, [[1], [0]], [2]),
        "no blocks": staircase([[0]], [[0]]),
    },
    "a polynomial that must not vanish is 0": {
        "a column twice in a block": staircase(EQUAL_LAGS, [[1], [1]], [2, 2]),
        "two lags that may be equal": staircase([["-q", 0], [0, -2]], [[1], [1]], [0, 2]),
        "a link that cancels": staircase([[0, 0], ["q - q", 0]], [[1], [0]], [2], [0]),
        "a block that is singular at a pole": staircase(EQUAL_LAGS, [[1], [0]], [2], [1]),
    },
    "the terms of a polynomial differ in sign": {
        "a link through 0": staircase([[0, 0], ["q", 0]], [[1], [0]], [2], [0], parameters=CENTRED)
    },
    "a Taylor bound has the wrong sign": {
        "a zero that meets a pole": staircase([[0, 1], [-2, -3]], [[1], ["-q"]], [0, 2], proof=BY_TAYLOR)
    },
    "index": {"a column from the end": staircase([[0, 0], [0, 0]], [[1, 0], [0, 0]], [2], [-3])},
}
STAIRCASES = {name: forged for group in BY_REASON.values() for name, forged in group.items()}
