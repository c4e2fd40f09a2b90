"""Tables of angle and gain, as spreadsheets, solvers and instruments save them."""

import math
import re

from scm_core.antennas.files.columns import choose_columns, label
from scm_core.antennas.files.cut import DIPOLE_DBI, Cut, Line, refusal
from scm_core.antennas.files.grid import COMMENT, Grid, Row, find_grid
from scm_core.text import shown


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


def _in_dbi(values: list[float], heading: str, column: str, warnings: list[str]) -> list[float]:
    """The gain column's values, by what its heading says of their unit and sign."""
    low, high = min(values, default=0), max(values, default=0)
    if re.search("loss|atten", heading) and high > -low:
        warnings.append(f"The heading of {column} names a loss, so its sign was reversed.")
        return [-value for value in values]
    if "db" in heading or low < 0:
        return [value + DIPOLE_DBI * ("dbd" in heading) for value in values]

    field, power = re.search("field|volt|v/m", heading), re.search("gain|dir|power", heading)
    linear = re.search(r"\blin(ear)?\b|\[ *]", heading)  # solvers write an empty unit
    if field or (linear and power):
        warnings.append(f"The heading of {column} names a linear {'field' if field else 'power'}; it was put in dB.")
        return [(20 if field else 10) * math.log10(max(value, 1e-10)) for value in values]
    if linear:
        raise refusal(f"gives {column} as a linear ratio, which may be field or power; give it in dB")
    if low < high / 5:
        warnings.append(f"No value of {column} is negative. If they are linear or losses, say so in its heading.")
    return values


def read_table(lines: list[Line], angle_column: int | None, gain_column: int | None) -> Cut:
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
    angle, gain, phase = choose_columns(grid, angle_column, gain_column, warnings)
    rows = _first_cut(grid, (angle, gain) if phase is None else (angle, gain, phase), warnings)

    def column_deg(column: int) -> list[float]:
        radians = re.search(r"\brad(ians?)?\b", grid.names[column] or grid.loose_heading, re.IGNORECASE)
        return [(180 / math.pi if radians else 1) * (row.value(column) or 0.0) for row in rows]

    heading = f"{grid.names[gain] or grid.loose_heading} {rows[0].cells[gain] if rows else ''}".lower()
    unknown_level = "The values were assumed to be dBi. If they are relative or uncalibrated, set peak_gain_dbi."
    return Cut(
        column_deg(angle),
        _in_dbi([row.value(gain) or 0.0 for row in rows], heading, label(grid, gain), warnings),
        clockwise=False,
        direction_note="Angles were assumed to run counter-clockwise. Set direction if they do not.",
        warnings=warnings,
        phase_deg=None if phase is None else column_deg(phase),
        level_note=None if re.search("db[id]", heading) else unknown_level,
    )
