"""Tables of angle and gain, as spreadsheets, solvers and instruments save them."""

import math
import re

from scm_core.antennas.files.cut import DIPOLE_DBI, Cut, Line, refusal
from scm_core.antennas.files.grid import COMMENT, Grid, Row, find_grid
from scm_core.errors import InputError
from scm_core.text import shown

_ANGLE = r"angle|azim|\baz\b|phi|theta|bearing|winkel|\bdeg|°"
_GAIN = r"gain|gewinn|dB|level|ampl|magn|direct|loss|atten"
_NOT_DATA = r"freq|hz\b|^(index|no\.?|nr\.?|#|id|row)$"
_ANY_OTHER_CUT = r"vert|elev|cross|x-?pol"


def _named(grid: Grid, pattern: str, columns: list[int]) -> list[int]:
    return [column for column in columns if re.search(pattern, grid.names[column], re.IGNORECASE)]


def _label(grid: Grid, column: int) -> str:
    return f"column {column}" + (f' ("{shown(grid.names[column])}")' if grid.names[column] else "")


def _series(grid: Grid, column: int) -> list[float]:
    return [value for row in grid.rows if (value := row.value(column)) is not None]


def _angle_column(grid: Grid, columns: list[int], warnings: list[str]) -> int:
    varying = [column for column in columns if len(set(_series(grid, column))) > 1]
    named = _named(grid, _ANGLE, varying)
    if len(named) > 1 and len(set(_series(grid, named[0]))) < 0.7 * len(_series(grid, named[0])):
        labels = " and ".join(_label(grid, column) for column in named[:2])
        raise refusal(f"varies both {labels}: it holds more than one cut; export the azimuth cut alone")
    if named:
        return named[0]
    if not varying:
        raise refusal("has no column of angles: every row is the same")
    first = _series(grid, varying[0])
    counts_rows = first == [first[0] + index for index in range(len(first))] and first[0] in (0, 1)
    angle = varying[1] if counts_rows and len(varying) > 2 and not 359 <= len(first) <= 361 else varying[0]
    if len(columns) > 2:
        warnings.append(f"The angles were assumed to be {_label(grid, angle)}, counting from 0.")
    return angle


def _columns(grid: Grid, gain_column: int | None, warnings: list[str]) -> tuple[int, int, int | None]:
    """The columns of angle, gain and phase."""
    if gain_column is not None and gain_column not in grid.names:
        raise InputError("gain_column", f"is {gain_column}; the columns of numbers are {list(grid.names)[:20]}")
    columns = [column for column in grid.names if column != gain_column]
    phases = _named(grid, "phase", columns)
    gains = _named(grid, _GAIN, columns)
    columns = [column for column in columns if column not in phases]
    unwanted = [column for column in _named(grid, _NOT_DATA, columns) if column not in gains]
    if len(columns) - len(unwanted) >= (2 if gain_column is None else 1):
        columns = [column for column in columns if column not in unwanted]

    angle = _angle_column(grid, columns, warnings)
    if gain_column is None:
        others = [column for column in columns if column != angle]
        if not others:
            raise refusal("has no column of gains beside the angles")
        choices = _named(grid, _GAIN, others) or [column for column in others if column > angle] or others
        gain_column = min(choices, key=lambda column: bool(_named(grid, _ANY_OTHER_CUT, [column])))
        if len(choices) > 1:
            warnings.append(
                f"The gain was assumed to be {_label(grid, gain_column)}, counting from 0; "
                "set gain_column to choose another."
            )
    return angle, gain_column, phases[0] if len(phases) == 1 else None


def _first_cut(grid: Grid, columns: tuple[int, ...], warnings: list[str]) -> list[Row]:
    """The rows with every needed value, up to a heading after which the angles start again."""
    rows: list[Row] = []
    skipped: list[Line] = []
    seen: set[float | None] = set()
    after_text = False
    for row in grid.rows:
        if any(row.value(column) is None for column in columns):
            after_text = row.value(columns[0]) is None
            if re.search("[0-9]", row.line.text) and not COMMENT.match(row.line.text):
                skipped.append(row.line)
        elif after_text and row.value(columns[0]) == (rows[0].value(columns[0]) if len(seen) > 2 else None):
            warnings.append(f"The angles start again at line {row.line.number}; only the first cut was read.")
            break
        else:
            rows.append(row)
            seen.add(row.value(columns[0]))
            after_text = False
    if len(skipped) > max(3, len(rows) // 4):
        raise refusal(f"has no number for angle or gain, like {len(skipped) - 1} more lines", skipped[0])
    if skipped:
        first = f"line {skipped[0].number} (`{shown(skipped[0].text)}`)"
        warnings.append(f"Lines without a number for angle or gain were left out: {len(skipped)}, first {first}.")
    return rows


def read_table(lines: list[Line], gain_column: int | None) -> Cut:
    grid = find_grid(lines)
    if grid.ambiguous_commas and gain_column is None:
        raise refusal(
            "has more commas than columns: with decimal commas, separate the columns by semicolons or tabs; "
            "if these are all columns, set gain_column",
            max(grid.rows[:100], key=lambda row: len(row.numeric_columns)).line,
        )
    warnings: list[str] = []
    if (line := grid.doubtful_heading) is not None:
        warnings.append(f"Line {line.number} (`{shown(line.text)}`) was taken for a heading, and not read as data.")
    angle, gain, phase = _columns(grid, gain_column, warnings)
    rows = _first_cut(grid, (angle, gain) if phase is None else (angle, gain, phase), warnings)

    def column_deg(column: int) -> list[float]:
        scale = 180 / math.pi if _named(grid, r"(?<![a-z])rad(ians?)?\b", [column]) else 1
        return [scale * (row.value(column) or 0.0) for row in rows]

    gains_dbi = [row.value(gain) or 0.0 for row in rows]
    heading = f"{grid.names[gain]} {rows[0].cells[gain] if rows else ''}".lower()
    if re.search(r"(?<![a-z])lin(ear)?\b", heading) and "db" not in heading:
        raise refusal(f"gives {_label(grid, gain)} as a linear ratio, which may be field or power; give it in dB")
    if re.search("loss|atten", heading) and min(gains_dbi, default=0) >= 0:
        warnings.append(f"The heading of {_label(grid, gain)} names a loss, so its sign was reversed.")
        gains_dbi = [-value for value in gains_dbi]
    if "dbd" in heading:
        gains_dbi = [value + DIPOLE_DBI for value in gains_dbi]
    return Cut(
        column_deg(angle),
        gains_dbi,
        clockwise=False,
        direction_note="Angles were assumed to run counter-clockwise. Set direction if they do not.",
        warnings=warnings,
        phase_deg=None if phase is None else column_deg(phase),
        level_note=None
        if re.search("db[id]", heading)
        else "The values were assumed to be dBi. If they are relative or uncalibrated, set peak_gain_dbi.",
    )
