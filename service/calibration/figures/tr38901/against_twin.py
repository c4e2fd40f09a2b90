"""Hold every field of drawn links to the literal twin, in settings that reach every table and every branch."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from scm_core.calibration.checks import Check, judged, worst
from scm_core.geometry import wrap_deg
from scm_core.randomness import Streams
from service.calibration.figures.tr38901.data import NAMES
from service.calibration.figures.tr38901.twin_losses import TwinLink
from service.calibration.figures.tr38901.twin_rays import TwinRays
from service.calibration.run import Run
from service.results import Arrays

_SOURCE = "TR 38.901, 7.4 to 7.6"
_BOTH = {"absolute_delays": True, "oxygen_absorption": True}
_DISTANCES_M = {"UMa": (12, 3000), "UMi": (5, 1500), "RMa": (12, 8000), "InH": (0.5, 100), "InF": (0.5, 200)}


def _settings(scenario: str) -> Iterator[tuple[float, dict[str, Any], dict[str, bool]]]:
    """Yield carriers in GHz, each with its overrides and options."""
    outdoors = scenario[:3] not in ("InH", "InF")
    states = [{}] if scenario == "InF-HH" else [{"los_probability": 1}, {"los_probability": 0}]
    for state in states:
        for own in ({"indoor_share": 0, "car_share": 0.5}, {"indoor_share": 1}) if outdoors else ({},):
            yield 0.9, state | own, {"absolute_delays": True}
            yield 59.5, state | own | {"release": 19}, _BOTH
    if scenario in ("UMa", "UMi"):
        yield 100, {"los_probability": 0, "indoor_share": 0, "ms_height_m": 19.5}, {}
        yield 7, {"penetration": "high", "indoor_distance_m": 3}, {}
    if scenario == "InF-DH":
        yield 3.5, {"hall_m": [9, 8, 7], "los_probability": 0}, _BOTH


def _drawn(
    run: Run, scenario: str, ghz: float, count: int, overrides: dict[str, Any], **more: Any
) -> tuple[Arrays, list[TwinLink]]:
    request = {"carrier_frequency_hz": 1e9 * ghz, "overrides": overrides, **more}
    distances_m = np.geomspace(*_DISTANCES_M[scenario[:3]], count)
    drop = run.drop(NAMES[scenario], links={"count": count, "distance_m": distances_m}, **request)
    streams = (Streams(run.seed, int(link), 1) for link in drop.link)
    return drop, [TwinLink(scenario, overrides, ghz, *each) for each in zip(distances_m.tolist(), streams, strict=True)]


def _errors(drop: Arrays, row: int, twin: dict[str, Any]) -> Iterator[tuple[str, float]]:
    """Yield the greatest error of each field: in degrees for an angle, and otherwise relative to its size."""
    paths = len(twin["delays_s"])
    yield "paths", float(np.count_nonzero(drop.path_powers[row]) != np.count_nonzero(twin["path_powers"]))
    yield "padding", float(np.abs(drop.delays_s[row, paths:] / twin["delays_s"][-1] - 1).max(initial=0))
    for name, expected in twin.items():
        drawn = drop[name][row, :paths] if np.ndim(expected) else drop[name][row]
        drawn = drawn - {"aod_deg": drop.theta_bs_deg[row], "aoa_deg": drop.theta_ms_deg[row]}.get(name, 0)
        error = np.atleast_1d(drawn - expected)
        scale = 1.0 if name.endswith(("_deg", "_db")) else float(np.max(expected)) or 1.0
        yield name, float(np.abs(wrap_deg(error) if name.endswith("_deg") else error).max()) / scale


def _ray_checks(run: Run, scenario: str) -> Iterator[Check]:
    errors: dict[str, float] = {}
    for ghz, overrides, options in _settings(scenario):
        drop, links = _drawn(run, scenario, ghz, 6, overrides, options=options)
        for row, link in enumerate(links):
            for name, error in _errors(drop, row, TwinRays(link, options).fields):
                errors[name] = max(errors.get(name, 0), error if math.isfinite(error) else 1.0)
    name = max(errors, key=errors.__getitem__)
    yield judged(
        f"{NAMES[scenario]}.steps", _SOURCE, f"the error of {name} against the literal steps", 0, errors[name], 1e-5
    )


def _loss_checks(run: Run, scenario: str) -> Iterator[Check]:
    """Many links are needed to see a slip in a probability, but only their losses."""
    settings: list[tuple[float, dict[str, Any]]] = [(6, {})]
    if scenario == "UMa":
        settings += [(0.5, {"ms_height_m": height_m, "los_probability": 1}) for height_m in (13.6, 22.5)]
        settings += [(5.9, {"ms_height_m": 22.5})]
    if scenario == "RMa":
        settings += [(0.5, {"building_height_m": 45, "street_width_m": 7, "bs_height_m": 60, "ms_height_m": 1.2})]
    expected, measured = [], []
    for ghz, overrides in settings:
        drop, links = _drawn(run, scenario, ghz, 200, overrides)
        for link in links:
            penetration_db, depth_m = link.penetration()
            expected.append(link.path_loss(link.is_clear(depth_m)) + penetration_db)
        measured += drop.path_loss_db.tolist()
    yield worst(f"{NAMES[scenario]}.losses", _SOURCE, "a link's path loss in its drawn state", expected, measured, 1e-8)


def _oxygen_check(run: Run) -> Check:
    pairs = []
    for ghz in range(51, 70):
        drop, (link,) = _drawn(run, "InF-HH", ghz, 1, {}, options=_BOTH)
        pairs.append((TwinRays(link, _BOTH).fields["path_loss_db"], drop.path_loss_db[0]))
    expected, measured = np.transpose(pairs)
    return worst("oxygen", "TR 38.901, Table 7.6.1-1", "the path loss with oxygen", expected, measured, 1e-8)


def checks(run: Run) -> Iterator[Check]:
    for scenario in NAMES:
        yield from _ray_checks(run, scenario)
    for scenario in NAMES:
        yield from _loss_checks(run, scenario)
    yield _oxygen_check(run)
