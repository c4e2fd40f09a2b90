"""Checks of spatial consistency and of moving users, which take a moment each."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtri

from scm_core import ENVIRONMENTS
from scm_core.calibration.checks import Check, estimated, judged, mean_of, worst
from scm_core.dtypes import Floats
from scm_core.fields import Fields
from scm_core.geometry import SPEED_OF_LIGHT_M_S
from scm_core.models.tr38901 import consistency
from scm_core.models.tr38901.parameters import Parameters
from scm_core.randomness import Purpose
from service.calibration.figures.tr38901.data import NAMES, report_tables
from service.calibration.run import Run
from service.results import Result

_SOURCE = "TR 38.901, 7.6.3"
CARRIER_HZ = 3.5e9
WAVELENGTH_M = SPEED_OF_LIGHT_M_S / CARRIER_HZ


def drive(run: Run, waypoints_m: Any, step_m: float, samples: int, first: int = 0, **more: Any) -> Result:
    """Return the channel from one site at the origin to users on routes, sampled every `step_m` along them."""
    network = {"site_positions_m": [[0, 0]], "sectors": 1, "waypoints_m": waypoints_m, "users": len(waypoints_m)}
    request = {
        "environment": "umi",
        "carrier_frequency_hz": CARRIER_HZ,
        "network": network | {"speed_kmh": 3.6, "ms_bearing_deg": 40} | more.pop("network", {}),
        "options": {"moving": True, "path_loss": False, "shadowing": False} | more.pop("options", {}),
        "time": {"samples": samples, "sample_rate_hz": 1 / step_m, "first_sample": first},
        "output": {"precision": "double"},
    }
    return run.result(**request | more)


def field_values(seed: int, shape: str, places_m: Floats, distance_m: float, count: int) -> Floats:
    """Return [place, field]."""
    nowhere = np.zeros(len(places_m), np.int64)
    fields = Fields(seed, shape, lambda *_: distance_m, places_m, places_m, nowhere, nowhere)
    return fields.normal(Purpose.RAY_XPR, count)


def _field_checks(run: Run) -> Iterator[Check]:
    for shape, power in (("exponential", 1), ("smooth", 2)):
        first, second = field_values(run.seed, shape, np.array([[300.0, 7], [303, 11]]), 10, 4000)
        what = f"the correlation of {shape} fields at half their distance"
        yield estimated(f"fields.{shape}", "TR 38.901, 7.4-5", what, math.exp(-(0.5**power)), mean_of(first * second))
        yield estimated(f"fields.{shape}.variance", _SOURCE, "the fields' variance", 1, mean_of(first**2))


def _distance_check(scenario: str) -> Check:
    tables, family, own = report_tables(19), scenario[:3], ENVIRONMENTS[NAMES[scenario]]
    assert isinstance(own, Parameters)
    table, walls = tables["consistency_distance_m"][family], tables["consistency_distance_m"]["penetration"]
    wanted = [(Purpose.BUILDING, 0, walls["building_type"]), (Purpose.PENETRATION, 0, walls["deviation"])]
    wanted += [(Purpose.DEPTH, 0, walls["depth"]), (Purpose.LINK_DEPTH, 0, walls["depth"]), (Purpose.PREMISES, 0, 50)]
    if scenario != "InF-HH":
        wanted += [(Purpose.LOS_STATE, 0, table["los_state"] or tables["layouts"][scenario]["clutter"]["size_m"] / 2)]
        wanted += [(Purpose.EXCESS_DELAY, 1, tables["excess_delay"][scenario]["correlation_distance_m"])]
    for index, (name, column) in enumerate(tables["fast_fading"][family].items()):
        wanted += [(Purpose.CLUSTER_ANGLES, index, table["clusters"][name])]
        wanted += [
            (
                Purpose.LARGE_SCALE,
                index,
                [column["correlation_distance_m"].get(each, 1) for each in tables["lsp_order"]],
            )
        ]
    expected = np.hstack([distance_m for *_, distance_m in wanted])
    measured = np.hstack([np.array(consistency.distances_m(own, purpose, index)) for purpose, index, _ in wanted])
    return worst(f"{NAMES[scenario]}.correlation_distances", _SOURCE, "a correlation distance", expected, measured, 0)


def _soft_state_check(run: Run) -> Check:
    """Work out 7.6-18 and 7.6-19 from the static drops of both states at the same places."""
    result = drive(run, [[[15, 0], [200, 0]]], 5, 30)
    assert result.track is not None
    places_m = result.track.positions_m[0, :, :2]
    network = {
        "site_positions_m": [[0, 0]],
        "sectors": 1,
        "user_positions_m": places_m,
        "users": 30,
        "attachment": "direct",
    }
    setting: dict[str, Any] = {"carrier_frequency_hz": CARRIER_HZ, "options": {"spatial_consistency": "smooth"}}
    drops = (run.drop("umi", overrides={"los_probability": state}, network=network, **setting) for state in (1, 0))
    clear, blocked = (10 ** ((drop.shadow_fading_db - drop.path_loss_db) / 10) for drop in drops)
    nowhere, near = np.zeros(30, np.int64), 18 / np.maximum(places_m[:, 0], 18)
    fields = Fields(run.seed, "smooth", lambda *_: 50, places_m, places_m, nowhere, nowhere)
    normal = fields.normal(Purpose.LOS_STATE, 1)[:, 0]
    probability = np.clip(near + (1 - near) * np.exp(-places_m[:, 0] / 36), 1e-6, 1 - 1e-6)
    state = 0.5 + np.arctan(math.sqrt(20 / WAVELENGTH_M) * (normal + ndtri(probability))) / np.pi
    expected_db = 10 * np.log10(state**2 * clear + (1 - state**2) * blocked)
    return worst(
        "route.soft_state", "TR 38.901, 7.6-18", "the gain along a route", expected_db, result.track.gain_db[0], 1e-8
    )


def power_beyond_doppler(h: Any, step_m: float) -> Floats:
    """Return the share of the power of series [route, time] that lies beyond 1.1 times the largest Doppler shift."""
    power = np.abs(np.fft.fft(h * np.hanning(h.shape[-1]))) ** 2
    return np.asarray(
        power[:, np.abs(np.fft.fftfreq(h.shape[-1], step_m)) > 1.1 / WAVELENGTH_M].sum(axis=1) / power.sum(axis=1)
    )


def _route_checks(run: Run) -> Iterator[Check]:
    laps = drive(run, [[[30, 5], [33, 5], [33, 8], [30, 8]] * 2 + [[30, 5]]], 0.5, 48)
    assert laps.track is not None
    yield worst(
        "route.second_lap",
        _SOURCE,
        "h on a second lap, less that on the first",
        0,
        np.abs(np.diff(laps.h.reshape(-1, 2, 24), axis=1)),
        1e-8,
    )
    distance_m = np.linalg.norm(laps.track.positions_m[0] - [0, 0, 10], axis=1)
    turned = np.angle(laps.h[0, 0, 0, 0] * np.exp(2j * np.pi * distance_m / WAVELENGTH_M))
    yield worst(
        "route.direct_phase", "TR 38.901, 7.5-29", "the direct ray's phase, less that of its distance", 0, turned, 1e-6
    )
    routes = [[[60.0, 40 * index], [1060, 40 * index]] for index in range(3)]
    late = drive(run, routes, WAVELENGTH_M / 4, 400, 20_000).h[:, 0, 0].sum(axis=1)
    beyond = float(power_beyond_doppler(late, WAVELENGTH_M / 4).mean())
    yield judged("route.doppler", _SOURCE, "the power beyond the largest Doppler shift, after 400 m,", 0, beyond, 0.005)


def checks(run: Run) -> Iterator[Check]:
    yield from map(_distance_check, NAMES)
    yield from _field_checks(run)
    yield _soft_state_check(run)
    yield from _route_checks(run)
