"""Check each scenario's default layout, and that the warnings begin where the formulas' ranges end."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from scm_core import ENVIRONMENTS
from scm_core.calibration.checks import Check, judged, worst
from scm_core.errors import InputError
from service.calibration.figures.tr38901.data import NAMES, report_tables
from service.calibration.run import Run

_LEVEL = {"bs_height_m": 1.5, "ms_height_m": 1.5}
# Each entry has an environment, a field, the least and the greatest value without a warning, and other overrides.
_RANGES: list[tuple[str, str, float | None, float | None, dict[str, Any]]] = [
    ("uma", "carrier_frequency_hz", 0.5e9, 100e9, {}),
    ("rma", "carrier_frequency_hz", 0.5e9, 7e9, {}),
    ("umi", "carrier_frequency_hz", None, 5.95e9, {"penetration": "legacy"}),
    *((name, "distance_m", 10, 5000, {}) for name in ("uma", "umi", "rma")),
    ("rma", "distance_m", 10, 10_000, {"los_probability": 1}),
    ("inh_open", "distance_m", 1, 150, _LEVEL | {"hall_m": [200, 50, 3]}),
    ("inf_sl", "distance_m", 1, 600, {"hall_m": [700, 50, 10]}),
    ("uma", "bs_height_m", 25, 25, {}),
    ("umi", "bs_height_m", 10, 10, {}),
    ("rma", "bs_height_m", 10, 150, {}),
    *((name, "ms_height_m", 1.5, 22.5, {}) for name in ("uma", "umi")),
    ("rma", "ms_height_m", 1, 10, {}),
    ("rma", "street_width_m", 5, 50, {}),
    ("inf_sl", "clutter_density", None, 0.399, {}),
    ("inf_sl", "clutter_height_m", None, 10, {"hall_m": [120, 60, 20]}),
    ("inf_sl", "ceiling", 5, 25, {}),
    ("inf_dl", "ceiling", 5, 15, {"clutter_height_m": 2}),
    ("inf_sl", "length", 5, 40_000 / 100, {}),
]


def _objections(run: Run, environment: str, field: str, value: float, overrides: dict[str, Any]) -> int:
    request: dict[str, Any] = {"overrides": dict(overrides), "links": {"distance_m": 4 if "in" in environment else 50}}
    if field in ("ceiling", "length"):
        request["overrides"]["hall_m"] = (
            [120, 60, value] if field == "ceiling" else [value, 4 if value < 99 else 400, 9]
        )
    else:
        {"carrier_frequency_hz": request, "distance_m": request["links"]}.get(field, request["overrides"])[field] = (
            value
        )
    try:
        return len(run.plan(1, environment=environment, coefficients=False, **request).header.warnings)
    except InputError:
        return -1


def _range_checks(run: Run) -> Iterator[Check]:
    expected, measured = [], []
    for environment, field, least, most, overrides in _RANGES:
        for edge, beyond in ((least, 0.98), (most, 1.02)):
            for factor in (1, beyond) if edge else ():
                expected.append(int(factor != 1))
                measured.append(_objections(run, environment, field, (edge or 0) * factor, overrides))
    expected.append(-1)
    measured.append(_objections(run, "uma", "ms_height_m", 23.1, {}))
    yield worst(
        "tr38901.ranges", "TR 38.901, Tables 7.2-4 and 7.4.1-1", "the number of warnings", expected, measured, 0
    )
    for carrier_hz, widest_hz in ((3e9, 3e8), (60e9, 2e9)):
        grids = (
            {"domain": "frequency", "subcarriers": 1, "subcarrier_spacing_hz": each * widest_hz} for each in (1, 1.02)
        )
        counts = [
            len(run.plan(1, environment="umi", carrier_frequency_hz=carrier_hz, output=each).header.warnings)
            for each in grids
        ]
        yield worst(
            f"tr38901.band_{carrier_hz / 1e9:g}", "TR 38.901, 7.6.2", "the number of warnings", [0, 1], counts, 0
        )


def _layout_check(run: Run, scenario: str) -> Check:
    layout, name = report_tables(16)["layouts"][scenario], NAMES[scenario]
    result = run.result(1, environment=name, network={"attachment": "direct", "interferers": None}, coefficients=False)
    assert result.network is not None
    sites_m = result.network.site_positions_m
    echo = result.request["network"]
    hall_m = layout.get("room_m", layout.get("hall_m"))
    parameters = ENVIRONMENTS[name].parameters(1e9)
    pairs = [
        (layout.get("site_distance_m", layout.get("bs_spacing_m", 20)), np.hypot(*(sites_m[1] - sites_m[0])[:2])),
        (layout["least_distance_2d_m"], parameters["min_distance_m"]),
        ({"InH": 12, "InF": 18}.get(scenario[:3], 19), len(sites_m)),
        (1 if "InF" in scenario else 3, echo["sectors"]),
        (3, echo["speed_kmh"]),
        (8, echo["interferers"]),
        *zip(hall_m or (), parameters.get("hall_m", ()), strict=True),
        *zip((30, 150, 270) if "InH" in scenario else (), echo.get("sector_bearings_deg", ()), strict=True),
        *((value, parameters[f"clutter_{key}"]) for key, value in (layout.get("clutter") or {}).items()),
    ]
    expected, measured = np.transpose(pairs)
    return worst(
        f"{name}.layout", "TR 38.901, 7.2 and Table 7.8-7", "a default of the layout", expected, measured, 1e-9
    )


def checks(run: Run) -> Iterator[Check]:
    yield from (_layout_check(run, scenario) for scenario in NAMES)
    yield from _range_checks(run)
    # The window allows 4.6 r DS / (r - 1) for a DS three deviations up, with the sub-clusters and the excess delay.
    span_s = 4.605 * 1.5 * 10 ** (-7.173 - 0.28 * np.log10(7) + 3 * (0.055 + 0.1 * np.log10(7))) + 10.01e-9 + 10**-8.3
    request: dict[str, Any] = {
        "overrides": {"los_probability": 0, "release": 19},
        "options": {"absolute_delays": True},
        "links": {"distance_m": 4},
    }
    plan = run.plan(1, environment="inh_open", output={"domain": "taps", "tap_rate_hz": 1e10}, **request)
    yield judged(
        "tr38901.taps", "this service's manual", "the default taps", 1e10 * span_s + 167 + 49, plan.header.shape[3], 2
    )
