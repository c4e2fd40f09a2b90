"""A pattern file as the reply of `/v1/patterns` and `scm pattern`."""

from typing import Any

from scm_core.antennas.files.reader import read_pattern_file
from service.schemas.queries import PatternOptions


def describe_pattern(data: bytes, options: PatternOptions) -> dict[str, Any]:
    cut = read_pattern_file(
        data,
        options.direction,
        angle_column=options.angle_column,
        gain_column=options.gain_column,
        peak_gain_dbi=options.peak_gain_dbi,
    )
    table = {"angles_deg": cut.angles_deg.tolist(), "gain_dbi": cut.gain_dbi.tolist()}
    if cut.phase_deg is not None:
        table["phase_deg"] = cut.phase_deg.tolist()
    return {
        "pattern_table": table,
        "peak_gain_dbi": float(cut.gain_dbi[cut.peak_index]),
        "peak_angle_deg": float(cut.angles_deg[cut.peak_index]),
        "beamwidth_deg": round(cut.beamwidth_deg, 3),
        "warnings": cut.warnings,
    }
