"""The dual simplex method for an LP of five columns between 0 and 1, inside a kernel."""

import math

import numpy as np

from henmodel.bounds.columns.exchanger import kernel

COLUMNS, MOST_ROWS = 5, 6
_MOST_PIVOTS, _TOLERANCE = 12, 1e-10


@kernel
def minimise(tableau: np.ndarray, rows: int, enough: float, names: np.ndarray, point: np.ndarray) -> float:
    """A lower bound on the objective, which is exact unless it reaches `enough`; infinite if there is no point.

    Row 0 of `tableau` is the objective, and the next `rows` must not be negative. Each holds a rate for every column,
    then a constant. `names` is scratch space, and `point` gets the last vertex.
    """
    # Names 0 to 4 are the columns and 5 to 9 are one less them; rows have no name. Places 0 to 4 hold the nonbasic.
    for column in range(COLUMNS):
        names[column] = column
        if tableau[0, column] < 0:
            names[column] += COLUMNS
            for row in range(rows + 1):
                tableau[row, COLUMNS] += tableau[row, column]
                tableau[row, column] = -tableau[row, column]
    for row in range(1, rows + 1):
        names[COLUMNS + row] = -1
    for _ in range(_MOST_PIVOTS):
        if tableau[0, COLUMNS] >= enough:
            return tableau[0, COLUMNS]
        leaving = _most_violated(tableau, rows, names)
        if leaving == 0:
            break
        entering, ratio = -1, math.inf
        for column in range(COLUMNS):
            if tableau[leaving, column] > 1e-13 and tableau[0, column] < ratio * tableau[leaving, column]:
                entering, ratio = column, tableau[0, column] / tableau[leaving, column]
        if entering < 0:
            return math.inf
        _pivot(tableau, rows, leaving, entering)
        names[entering], names[COLUMNS + leaving] = names[COLUMNS + leaving], names[entering]
    for place in range(COLUMNS + rows + 1):
        if place != COLUMNS and names[place] >= 0:
            value = min(max(tableau[place - COLUMNS, COLUMNS], 0.0), 1.0) if place > COLUMNS else 0.0
            point[names[place] % COLUMNS] = value if names[place] < COLUMNS else 1 - value
    return tableau[0, COLUMNS]


@kernel
def new_row(tableau: np.ndarray, rows: int) -> int:
    for column in range(COLUMNS):
        tableau[rows + 1, column] = 0.0
    return rows + 1


@kernel
def _most_violated(tableau: np.ndarray, rows: int, names: np.ndarray) -> int:
    """The row that is furthest below zero, or 0. A column above 1 is first replaced by one less it."""
    worst, depth = 0, _TOLERANCE
    for row in range(1, rows + 1):
        if names[COLUMNS + row] >= 0 and tableau[row, COLUMNS] > 1:
            names[COLUMNS + row] = (names[COLUMNS + row] + COLUMNS) % (2 * COLUMNS)
            for column in range(COLUMNS + 1):
                tableau[row, column] = -tableau[row, column]
            tableau[row, COLUMNS] += 1
        if -tableau[row, COLUMNS] > depth:
            worst, depth = row, -tableau[row, COLUMNS]
    return worst


@kernel
def _pivot(tableau: np.ndarray, rows: int, leaving: int, entering: int) -> None:
    inverse = 1 / tableau[leaving, entering]
    tableau[leaving, entering] = -1.0
    for column in range(COLUMNS + 1):
        tableau[leaving, column] *= -inverse
    for row in range(rows + 1):
        if row != leaving:
            rate, tableau[row, entering] = tableau[row, entering], 0.0
            for column in range(COLUMNS + 1):
                tableau[row, column] += rate * tableau[leaving, column]
