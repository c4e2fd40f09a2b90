"""Recognise a pattern file, and turn its cut into a table in this project's conventions."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

import numpy as np

from scm_core.antennas.files.cut import Cut, Line, refusal
from scm_core.antennas.files.msi import is_msi, read_msi
from scm_core.antennas.files.nsma import is_nsma, read_nsma
from scm_core.antennas.files.table import read_table
from scm_core.antennas.patterns import GAIN_RANGE_DBI
from scm_core.dtypes import Floats
from scm_core.errors import InputError, UnreadableError
from scm_core.geometry import wrap_deg
from scm_core.text import decode_text

MAX_FILE_BYTES = 4 << 20
_MAX_LINES = 100_000
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00ba": "\u00b0", "\u200b": "", "\ufeff": ""})

Direction = Literal["clockwise", "counterclockwise"]


@dataclass(frozen=True, eq=False)
class PatternFile:
    """An azimuth cut with ascending angles in [-180, 180), counter-clockwise."""

    angles_deg: Floats
    gain_dbi: Floats
    phase_deg: Floats | None
    warnings: list[str]

    @property
    def peak_index(self) -> int:
        """The peak; on a flat top, the point nearest its middle."""
        top = np.flatnonzero(self.gain_dbi == self.gain_dbi.max())
        directions = np.exp(1j * np.radians(self.angles_deg[top]))
        middle = directions.mean() + 1e-9  # all round, the middle is broadside
        return int(top[(directions * middle.conj()).real.argmax()])

    @property
    def beamwidth_deg(self) -> float:
        """The width about the peak within 3 dB of it; 360 if the gain never falls that far."""
        peak, width_deg = self.peak_index, 0.0
        for step in (1, -1):
            order = (peak + step * np.arange(len(self.angles_deg))) % len(self.angles_deg)
            away_deg = step * (self.angles_deg[order] - self.angles_deg[peak]) % 360
            down_db = self.gain_dbi[peak] - self.gain_dbi[order]
            if down_db.max() < 3:
                return 360.0
            edge = int((down_db >= 3).argmax())
            width_deg += float(np.interp(3, down_db[edge - 1 : edge + 1], away_deg[edge - 1 : edge + 1]))
        return width_deg


def _lines(data: bytes) -> list[Line]:
    if len(data) > MAX_FILE_BYTES:
        raise refusal(f"is over {MAX_FILE_BYTES >> 20} MiB, too large for one cut; export the azimuth cut alone")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise UnreadableError("file", "is a workbook or an archive; save the sheet as CSV, or unpack it")
    text = unicodedata.normalize("NFKC", decode_text(data).translate(_PLAIN))
    if not text.strip() or "\x00" in text:
        raise UnreadableError("file", "is not text: it holds NUL bytes" if text.strip() else "is empty")
    rows = re.split(r"\r*\n|\r", re.sub(r"\r+", "\r", text), maxsplit=_MAX_LINES)
    if len(rows) > _MAX_LINES:
        raise refusal(f"has over {_MAX_LINES} lines, too many for one cut; export the azimuth cut alone")
    return [Line(index + 1, row.strip(" ")) for index, row in enumerate(rows) if row.strip(' \t;,"')]


def _read_cut(data: bytes, angle_column: int | None, gain_column: int | None) -> Cut:
    lines = _lines(data)
    keyed = [Line(line.number, " ".join(line.text.split())[:1000]) for line in lines]
    reader = read_nsma if is_nsma(keyed) else read_msi if is_msi(keyed) else None
    if reader is None:
        return read_table(lines, angle_column, gain_column)
    if angle_column is not None or gain_column is not None:
        option = "gain_column" if angle_column is None else "angle_column"
        raise InputError(option, "is for tables; in an MSI or NSMA file the columns are fixed")
    return reader(keyed)


def _merged(cut: Cut, angles_deg: Floats, warnings: list[str]) -> tuple[Floats, Floats, Floats | None]:
    """Sort the points, and average the power of those in one direction."""
    gains_dbi = np.array(cut.gain_dbi)
    if not (np.abs(gains_dbi) <= 1000).all():
        raise refusal(f"holds a gain of {gains_dbi[np.abs(gains_dbi).argmax()]:g} dB, which no antenna has")
    angles_deg, first, place = np.unique(wrap_deg(angles_deg.round(9)).round(9), return_index=True, return_inverse=True)
    if (disagreement_db := np.abs(gains_dbi - gains_dbi[first][place]).max()) > 0.1:
        warnings.append(f"Repeated angles differ by up to {disagreement_db:.3g} dB; their powers were averaged.")
    mean_dbi = 10 * np.log10(np.bincount(place, 10 ** (gains_dbi / 10)) / np.bincount(place))
    phases_deg = None if cut.phase_deg is None else np.array(cut.phase_deg)[first]
    if phases_deg is not None and not (np.abs(phases_deg) <= 1e6).all():
        raise refusal("holds a phase of over a million degrees")
    return angles_deg + 0.0, mean_dbi, phases_deg


def read_pattern_file(
    data: bytes,
    direction: Direction | None = None,
    *,
    angle_column: int | None = None,
    gain_column: int | None = None,
    peak_gain_dbi: float | None = None,
) -> PatternFile:
    """Read an MSI file, an NSMA file or a table. Whatever had to be assumed is in the warnings."""
    cut = _read_cut(data, angle_column, gain_column)
    warnings = list(cut.warnings)
    if direction is None and cut.direction_note:
        warnings.append(cut.direction_note)
    if peak_gain_dbi is None and cut.level_note:
        warnings.append(cut.level_note)

    angles_deg = np.array(cut.angles_deg)
    if len(set(cut.angles_deg)) < 3:
        raise refusal("holds fewer than 3 angles")
    if not (np.abs(angles_deg) <= 720).all():
        raise refusal(f"holds the angle {angles_deg[np.abs(angles_deg).argmax()]:g}, which is not in degrees")
    if np.abs(angles_deg).max() < 6.3:
        raise refusal("has angles that end before 6.3: if they are radians, put `rad` in the column's heading")
    clockwise = cut.clockwise if direction is None else direction == "clockwise"
    angles_deg, gains_dbi, phases_deg = _merged(cut, -angles_deg if clockwise else angles_deg, warnings)

    if peak_gain_dbi is not None:
        gains_dbi += peak_gain_dbi - gains_dbi.max()
    if not gains_dbi.max() <= GAIN_RANGE_DBI[1]:
        raise refusal(f"peaks at {gains_dbi.max():g}, which is not dBi; set gain_column, or peak_gain_dbi to shift it")
    if (gap_deg := np.diff(angles_deg, append=angles_deg[0] + 360).max()) > 90:
        warnings.append(f"The cut has a gap of {gap_deg:g} degrees, across which the gain will be interpolated.")
    return PatternFile(angles_deg, np.maximum(gains_dbi, GAIN_RANGE_DBI[0]).round(6) + 0.0, phases_deg, warnings)
