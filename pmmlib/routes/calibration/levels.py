"""What the numbers in a log's column of levels mean: decibels, a loss, a code for no reading, or the receiver's floor.

The thresholds are empirical, and book/reference/surveys.md lists them.
"""

import re

import numpy as np

from ..._io.headings import plain
from ..._io.table import Table
from ..._io.words import LOSS
from ..._util.warnings import warn
from .drive import MAX_LEVEL

_POSSIBLE = -150, 90  # dB: a whole number outside these is a code, if it also lies apart from the other levels
_APART = 50  # dB
_USUAL_CODES = 0, -1, -127, -128, -140  # these may be true levels, so each must also jump away from its neighbours
_JUMP = 20  # dB
_PILE = 10  # rows at the lowest level that show a floor, if they also outnumber those at each of the next levels
_PILE_RATIO = 3  # by this factor
_STRONGEST = -10  # dBm: the median of a test is below this
_RXLEV_0, _RXLEV_MOST = -110, 63  # GSM's code RxLev is the level in dB above -110 dBm


def is_like_dbm(values: np.ndarray) -> bool:
    return len(values) > 0 and bool(_POSSIBLE[0] < np.median(values) < _STRONGEST)


def warn_of_floor(count: int) -> None:
    if count:
        warn(
            f"{count:,} of the rows are below the receiver's floor or beyond its range, and were left out; that biases "
            "a fit, as only the strong levels remain there: fit only the part of the test that has few such rows"
        )


def read_levels(table: Table, column: int, chainages: np.ndarray, floor: float) -> tuple[np.ndarray, str]:
    """The level in each row, or NaN if that is no reading; and the unit that the column was taken to be in."""
    levels = table.decimals(column)
    heading, unit, median = plain(table.headings[column]), table.unit(column), np.median(levels)
    is_index = not unit and 0 <= median <= 100  # as a percentage or a receiver's own code is
    if re.search(r"rx ?lev\b", heading) and is_index and median <= _RXLEV_MOST:
        warn(f"{table.label(column)} was read as GSM's code RxLev, of which n is about n - 110 dBm")
        is_code = (levels < 0) | (levels > _RXLEV_MOST)
        values, floor, unit = levels + _RXLEV_0, max(floor, _RXLEV_0), "GSM's RxLev"
    elif re.search(LOSS, heading) and median > 0:
        values, unit = -levels, "dB of loss"
        is_code = _is_code(values, chainages, usual=(0,))
    else:
        if is_index and heading:
            warn(f"{table.label(column)} has no unit, and was taken to be in decibels, and no percentage or code")
        elif unit == "db" and median > 0 and not table.roles[column]:
            warn(f"{table.label(column)} was taken as a level; if it is a loss, head it 'loss (dB)'")
        values, unit = levels, unit.replace("db", "dB") or "decibels"
        is_code = _is_code(values, chainages, _USUAL_CODES)

    if abs(values[~is_code]).max() > MAX_LEVEL or (np.ptp(values) == 0 and abs(values[0]) >= -_POSSIBLE[0]):
        row = int(np.where(is_code, 0, abs(values)).argmax())
        raise ValueError(f"line {table.lines[row]}: {levels[row]:g} in {table.label(column)} is no level in decibels")
    if is_code.any():
        codes = ", ".join(f"{code:.10g}" for code in np.unique(levels[is_code])[:5])
        warn(f"{is_code.sum():,} of the rows have a code for no reading ({codes}), and were left out")
    is_floor = ~is_code & (values <= floor)
    if (is_code | is_floor).all():
        raise ValueError(f"it holds no levels above the floor of {floor:g} dB")
    warn_of_floor(int(is_floor.sum()))
    distinct, counts = np.unique(values[~is_code], return_counts=True)
    if not is_floor.any() and len(counts) > _PILE and counts[0] >= max(_PILE, _PILE_RATIO * counts[1:4].max()):
        warn(f"{counts[0]:,} levels are {distinct[0]:g} and none is lower: if that is the floor, give it as floor_db")
    return np.where(is_code | is_floor, np.nan, values), unit


def _is_code(levels: np.ndarray, chainages: np.ndarray, usual: tuple[int, ...]) -> np.ndarray:
    """Which levels are codes for "no reading": whole numbers that stand apart from all the true levels."""
    distinct = np.unique(levels)
    groups = np.split(distinct, 1 + np.flatnonzero(np.diff(distinct) > _APART))
    true = max(groups, key=lambda group: (_POSSIBLE[0] < np.median(group) < _POSSIBLE[1], len(group)))
    is_impossible = (levels <= _POSSIBLE[0]) | (levels >= _POSSIBLE[1])
    is_code = is_impossible & (levels == levels.round()) & ((levels < true[0]) | (levels > true[-1]))

    others = np.flatnonzero(~is_code & ~np.isin(levels, usual))
    others = others[np.argsort(chainages[others], kind="stable")]
    for code in usual:
        if len(others) and (rows := levels == code).any() and not levels[others].min() < code < levels[others].max():
            nearby = np.interp(chainages[rows], chainages[others], levels[others])
            is_code |= rows & (np.median(abs(nearby - code)) > _JUMP)
    return is_code
