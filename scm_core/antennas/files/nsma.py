"""NSMA and TIA/EIA-804 `.adf` files: `KEY:,value` lines, with each cut's points after its keys."""

import math
import re
from dataclasses import dataclass, field

from scm_core.antennas.files.cut import DIPOLE_DBI, Cut, Line, check_count, number, pair, refusal
from scm_core.text import shown

_KEY = re.compile(r'"?([A-Za-z][A-Za-z0-9]{5})\s?:["\s,;]*(.*)')


@dataclass
class _Section:
    keys: dict[str, str]
    """Every key up to and including this cut's own."""
    rows: list[Line] = field(default_factory=list)


def is_nsma(lines: list[Line]) -> bool:
    return any(line.text.lstrip('"').upper().startswith("PATCUT") for line in lines)


def _sections(lines: list[Line]) -> list[_Section]:
    sections = [_Section({})]
    for line in lines:
        if not (match := _KEY.fullmatch(line.text)):
            if not line.text.startswith(("!", "#")) and "ENDFIL" not in sections[-1].keys:
                sections[-1].rows.append(line)
            continue
        key, value = match[1].upper(), match[2].partition("!")[0].strip('" \t,;').upper()
        if key == "PATCUT" or sections[-1].rows:
            sections.append(_Section(dict(sections[-1].keys)))
        if key in ("PATCUT", "POLARI", "NUPOIN", "PATFRE", "GUNITS", "MDGAIN", "ENDFIL"):
            sections[-1].keys[key] = value
    return [section for section in sections if section.rows]


def _gains_dbi(values: list[float], keys: dict[str, str], warnings: list[str]) -> tuple[list[float], str | None]:
    """The values as dBi, and a note if their level had to be assumed."""
    peak_unit, _, unit = keys.get("GUNITS", "").replace(" ", "").partition("/")
    if peak_unit not in ("DBI", "DBD") or unit not in ("DBI", "DBD", "DBR", "LIN"):
        raise refusal(f"has GUNITS `{shown(keys.get('GUNITS', ''))}`; DBI/DBR or the like is needed to read it")
    if unit == "DBR" and max(values) > 0.5:
        warnings.append(
            f"GUNITS says that the values are relative, but they reach {max(values):g} dB; "
            f"they were read as absolute gains in dB{peak_unit[2].lower()}."
        )
        unit = peak_unit
    if unit in ("DBI", "DBD"):
        return [value + DIPOLE_DBI * (unit == "DBD") for value in values], None
    if unit == "LIN":
        if min(values) < 0:
            raise refusal("has GUNITS that say linear, but holds negative values")
        values = [20 * math.log10(max(value, 1e-10)) for value in values]
    peak = number(keys.get("MDGAIN", ""))
    if peak is None:
        return values, "The file has no MDGAIN; 0 dBi was assumed. Set peak_gain_dbi."
    return [value + peak + DIPOLE_DBI * (peak_unit == "DBD") for value in values], None


def read_nsma(lines: list[Line]) -> Cut:
    cuts = [section for section in _sections(lines) if section.keys.get("PATCUT") in ("H", "AZ")]
    if not cuts:
        raise refusal("has no horizontal cut (PATCUT H or AZ) with points")
    cut = min(cuts, key=lambda section: len(set(section.keys.get("POLARI", "").split("/"))))  # co-polar first
    warnings = []
    if len(cuts) > 1:
        which = f"{shown(cut.keys.get('POLARI', '?'))} at {shown(cut.keys.get('PATFRE', '?'))} MHz"
        warnings.append(f"The file has {len(cuts)} horizontal cuts; the one read is {which}.")
    points = [pair(Line(row.number, row.text.partition("!")[0]), columns=(2, 3)) for row in cut.rows]
    check_count(number(cut.keys.get("NUPOIN", "")), len(points), warnings)
    gains_dbi, note = _gains_dbi([value for _, value in points], cut.keys, warnings)
    direction_note = "Azimuth was assumed to run clockwise, as on a compass. Set direction if it does not."
    return Cut([angle for angle, _ in points], gains_dbi, True, direction_note, warnings, level_note=note)
