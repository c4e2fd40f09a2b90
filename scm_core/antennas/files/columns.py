"""Tell which of a table's columns hold the angle, the gain and the phase."""

import re
from itertools import pairwise
from typing import NamedTuple

from scm_core.antennas.files.cut import refusal
from scm_core.antennas.files.grid import Grid
from scm_core.errors import InputError
from scm_core.text import shown

_ANGLE = r"angle|azim|\baz\b|phi|theta|bearing|direction|winkel|\bdeg|°"
_GAIN = r"gain|gewinn|dB|level|ampl|magn|directiv|\bdir\b|loss|atten|field"
_NOT_DATA = r"freq|hz\b|^(index|no\.?|nr\.?|#|id|row)$"
_PART_OR_OTHER_CUT = r"vert|elev|cross|x-?pol|theta|phi"


class Columns(NamedTuple):
    angle: int
    gain: int
    phase: int | None


def label(grid: Grid, column: int) -> str:
    return f"column {column}" + (f' ("{shown(grid.names[column])}")' if grid.names[column] else "")


def _named(grid: Grid, pattern: str, columns: list[int]) -> list[int]:
    return [column for column in columns if re.search(pattern, grid.names[column], re.IGNORECASE)]


def _sweeps(values: list[float]) -> bool:
    """Whether values go round the circle as a cut's angles do, in one direction."""
    steps = [(after - before + 180) % 360 - 180 for before, after in pairwise(values)]
    return abs(sum(steps)) > max(90, 0.9 * sum(map(abs, steps)))


def _counts_rows(values: list[float]) -> bool:
    return values[0] in (0, 1) and all(after == before + 1 for before, after in pairwise(values))


def _angle_column(grid: Grid, columns: list[int], gains: list[int], warnings: list[str]) -> int:
    series = {column: [value for row in grid.rows if (value := row.value(column)) is not None] for column in columns}
    varying = [column for column in columns if len(set(series[column])) > 1]
    if not varying:
        raise refusal("has no column of angles: every row is the same")
    varying = [column for column in varying if column not in gains] or varying
    named = _named(grid, _ANGLE, varying)
    if len(named) > 1 and len(set(series[named[0]])) < 0.7 * len(series[named[0]]):
        labels = " and ".join(label(grid, column) for column in named[:2])
        raise refusal(f"varies both {labels}: it holds more than one cut; export the azimuth cut alone")
    if named:
        return named[0]

    # Row numbers look like angles in steps of a degree, so they are taken only if nothing else sweeps.
    angle = min(varying, key=lambda column: (not _sweeps(series[column]), _counts_rows(series[column])))
    if len(grid.names) > 2 or angle != min(grid.names):
        warnings.append(f"The angles were assumed to be {label(grid, angle)}; set angle_column to choose another.")
    return angle


def _gain_column(grid: Grid, others: list[int], angle: int, warnings: list[str]) -> int:
    if not others:
        raise refusal("has no column of gains beside the angles")
    choices = _named(grid, _GAIN, others) or [column for column in others if column > angle] or others
    gain = min(choices, key=lambda column: bool(_named(grid, _PART_OR_OTHER_CUT, [column])))
    if len(choices) > 1:
        warnings.append(f"The gain was assumed to be {label(grid, gain)}; set gain_column to choose another.")
    return gain


def choose_columns(grid: Grid, angle: int | None, gain: int | None, warnings: list[str]) -> Columns:
    """Fill in the columns that the caller has not chosen, and say where that is a guess."""
    for option, column in (("angle_column", angle), ("gain_column", gain)):
        if column is not None and column not in grid.names:
            raise InputError(option, f"is {column}; the columns of numbers are {list(grid.names)[:20]}")
    if angle is not None and angle == gain:
        raise InputError("gain_column", "is the same as angle_column")

    columns = [column for column in grid.names if column not in (angle, gain)]
    phases = _named(grid, r"\bphase\b", columns)
    columns = [column for column in columns if column not in phases]
    gains = _named(grid, _GAIN, columns)
    wanted = [column for column in columns if column in gains or not _named(grid, _NOT_DATA, [column])]
    if len(wanted) >= (angle is None) + (gain is None):
        columns = wanted

    if angle is None:
        angle = _angle_column(grid, columns, gains, warnings)
    if gain is None:
        gain = _gain_column(grid, [column for column in columns if column != angle], angle, warnings)
    return Columns(angle, gain, phases[0] if len(phases) == 1 else None)
