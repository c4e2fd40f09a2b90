"""Find the block of numbers in delimited text, whatever its separator and whatever surrounds it."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from scm_core.pausing import pause
from service.formats.patterns.cut import Line, number, refusal

_SEPARATORS = ("\t", ";", "|", ",", " ")
COMMENT = re.compile(r"\s*(?:[%!]|//|#(?!N/A|[A-Z/0]{3,6}[!?]))")
"""Matches the start of a comment, but not a spreadsheet's error value such as #DIV/0!."""
_BLANK = re.compile(r"\W*(nan(\(ind\))?|n/?a|null|none|inf(inity)?|1?\.?#[a-z/0]+)?\W*", re.IGNORECASE)
_PROBE_LINES = 400
_MAX_COLUMNS = 4096
_MAX_ROWS = 150_000
_CELLS_PER_ROW = 20
_UNIT = re.compile(r"[(\[]?(?:dB[a-z]?|deg(?:rees?)?|°|rad|[GM]?Hz|-)?[)\]]?", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    line: Line
    cells: list[str]
    values: list[float | None]

    def value(self, column: int) -> float | None:
        return self.values[column] if column < len(self.values) else None

    def cell(self, column: int) -> str:
        return self.cells[column].strip() if column < len(self.cells) else ""

    def has_room_for_number(self, column: int) -> bool:
        """Return whether a cell holds a number or marks a missing one, as NaN or an empty cell does."""
        return self.value(column) is not None or bool(_BLANK.fullmatch(self.cell(column)[:40]))

    @cached_property
    def numeric_columns(self) -> tuple[int, ...]:
        return tuple(column for column, value in enumerate(self.values) if value is not None)


@dataclass(frozen=True)
class Grid:
    rows: list[Row]
    """The rows, starting at the first row of numbers."""
    names: dict[int, str]
    """The name of each numeric column, by its index. It is empty if the column has no heading."""
    headings: dict[int, str]
    """The headings of all the columns, as the file writes them."""
    above: list[Row]
    separator: str
    loose_heading: str
    """A heading that cannot be split into the columns, but may still give their units."""
    ambiguous_commas: bool
    """Whether the commas between cells may be decimal commas too."""
    doubtful_heading: Line | None
    """The heading, if it holds a number and so may be a damaged first row."""

    @cached_property
    def blank(self) -> dict[int, str]:
        """Return the names, by index, of the columns that have a heading but are empty or NaN in most rows."""
        rows = [row for row in self.rows[:_PROBE_LINES] if len(row.numeric_columns) > 1]
        return {
            column: name
            for column, heading in self.headings.items()
            if column not in self.names and (name := _words(heading))
            if all(row.has_room_for_number(column) for row in rows)
        }

    def name(self, column: int) -> str:
        return self.names[column] if column in self.names else self.blank[column]

    @property
    def title(self) -> str:
        """Return the lines above the numbers as one text."""
        return " ".join(row.line.text[:300] for row in self.above[-20:])


def _row(line: Line, separator: str) -> Row:
    pause()
    if separator == " ":
        # A unit stays with its number, and a bracketed one with its heading.
        cells = re.split(
            r"\s+(?![\s\[]|\((?![0-9.,]+\))|dB[a-z]?\b|deg\b|°)", line.text.lstrip("#%! "), maxsplit=_MAX_COLUMNS
        )
    elif '"' in line.text:
        try:
            cells = next(csv.reader([line.text], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = []
    else:
        cells = line.text.split(separator, _MAX_COLUMNS)
    comment = COMMENT.match(line.text)
    return Row(line, cells, [None if comment else number(cell) for cell in cells])


def _usual_columns(rows: list[Row]) -> tuple[int, tuple[int, ...]]:
    """Return how many rows have the commonest set of two or more numeric columns, and that set."""
    counts = Counter(columns for row in rows if len(columns := row.numeric_columns) > 1)
    return max(((count, columns) for columns, count in counts.items()), default=(0, ()))


def _transposed(rows: list[Row], columns: tuple[int, ...]) -> list[Row]:
    """Return rows of (angle, gain) from a table that has its angles along one row and its gains along the next."""
    lines = [row for row in rows if row.numeric_columns == columns]
    return [
        Row(lines[0].line, [row.cells[column] for row in lines], [row.values[column] for row in lines])
        for column in sorted({0, *columns})
    ]


def _headings(above: list[Row]) -> list[Row]:
    """Return the row of names above the data, and the row of units below it if there is one."""
    headings = [row for row in above[-3:] if len(row.cells) > 1 and re.search(r"[^\W\d]", row.line.text)]
    units = headings and all(_UNIT.fullmatch(cell.strip()) for cell in headings[-1].cells)
    return headings[-2:] if units else headings[-1:]


def _aligned(heading: Row, data: Row, separator: str) -> list[str]:
    """Return a heading's cells if they line up with the data's, and otherwise none, as shifted names would mislead."""
    if separator != " ":
        return heading.cells if len(heading.cells) > data.numeric_columns[-1] else []
    text = heading.line.text.lstrip("#%! ")
    splits = re.split(r"(?<=])\s+", text), re.split(r"\s{2,}|\t", text), heading.cells
    return next((cells for cells in splits if len(cells) == len(data.cells)), [])


def _words(heading: str) -> str:
    """Return a heading without underscores and without the settings that a solver appends as name='value'."""
    return re.sub(r"\w+='[^']*'", "", heading[:300]).replace("_", " ").strip(' "-')


def split_rows(lines: list[Line], most: int = _MAX_ROWS) -> tuple[list[Row], str]:
    """Return the lines split into cells, and the separator that was used."""
    if len(lines) > most:
        raise refusal(f"has over {most} lines, too many for a table; export less")
    probe = [Line(0, line.text[:2000]) for line in lines[:: max(1, len(lines) // _PROBE_LINES)]]

    def numeric_rows(separator: str) -> int:
        # A line that lacks the separator is one cell, and need not be parsed. A space stands for any white space.
        divided = (line for line in probe if separator == " " or separator in line.text)
        return sum(len(_row(line, separator).numeric_columns) > 1 for line in divided)

    # The comma is the last resort, as it may be the decimal mark: a stray title must not tip the choice.
    separator = max(_SEPARATORS, key=lambda each: numeric_rows(each) * (0.8 if each == "," else 1))
    rows, cells = [], 0
    for line in lines:
        rows.append(_row(line, separator))
        if (cells := cells + len(rows[-1].cells)) > _CELLS_PER_ROW * most:
            raise refusal(f"has over {_CELLS_PER_ROW * most} cells, too many for a table; export less")
    return rows, separator


def grid_of(rows: list[Row], separator: str) -> Grid:
    count, columns = _usual_columns(rows)
    if not count and re.match(r"[-0-9.]+[\s,;]+(nan)?$", rows[-1].line.text[:200], re.IGNORECASE):
        raise refusal("heads a table whose second column has no numbers", rows[0].line)
    if not count:
        raise refusal(
            "is not an MSI file, an NSMA file, a solver's or a chamber's export, or a table with an angle and a gain "
            "on each line"
        )
    if count == 2 and len(columns) > 4:
        rows = _transposed(rows, columns)
        columns = (0, 1)

    # A first row may have an empty or NaN cell; a title or heading has words where the data has numbers.
    def is_data(row: Row) -> bool:
        numeric = row.numeric_columns
        filled = [column for column in columns if column in numeric or not row.has_room_for_number(column)]
        return len(numeric) > 1 and all(column in numeric for column in filled) and len(filled) > 1

    start = next(index for index, row in enumerate(rows) if is_data(row))
    # Rows just above that begin with a number are damaged data, to be reported, and not a heading.
    while start and rows[start - 1].value(columns[0]) is not None:
        start -= 1
    headings = _headings(rows[:start])
    doubtful = rows[start - 1].line if start and set(rows[start - 1].numeric_columns) & set(columns) else None
    data = [row for row in rows[start:] if is_data(row)]
    aligned = [cells for heading in headings if (cells := _aligned(heading, data[0], separator))]
    written = {
        column: " ".join(cells[column] for cells in aligned if column < len(cells))[:300]
        for column in range(max(columns[-1] + 1, *map(len, aligned), 0))
    }
    names = {column: _words(written[column]) for column in columns}
    loose = "" if aligned else _words(" ".join(heading.line.text for heading in headings))
    explained = len(headings[-1].cells) if headings else 2
    split_decimals = any(row.numeric_columns[-1] >= explained for row in data)
    pointless = not any("." in row.line.text or '"' in row.line.text for row in data)
    ambiguous = separator == "," and split_decimals and pointless
    return Grid(rows[start:], names, written, rows[:start], separator, loose, ambiguous, doubtful)
