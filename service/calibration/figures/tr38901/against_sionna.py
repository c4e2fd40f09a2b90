"""Hold the path losses, the probabilities of a line of sight and the spreads to those that Sionna computes."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from scm_core import ENVIRONMENTS
from scm_core.calibration.checks import Check, judged, worst
from scm_core.dtypes import Array, Floats
from scm_core.models.base.link_geometry import Span
from scm_core.models.tr38901.parameters import Parameters
from scm_core.models.tr38901.path_loss import los_probability
from service.calibration.figures.tr38901.data import NAMES, published
from service.calibration.run import Run

_SOURCE = "Sionna 2.2.0"
_LINKS = 500
_STANDARD_ERRORS = 6.0  # The cases have 624 percentiles, of few links each, and their errors are estimates too.
_AS_NAMED = ["release", "bs_height_m", "street_width_m", "building_height_m", "hall_m", "indoor_distance_m"]
_AS_NAMED += ["clutter_density", "clutter_size_m", "clutter_height_m"]


def request_of(case: Mapping[str, Any]) -> dict[str, Any]:
    """Return the request for links like those of a published case."""
    name = NAMES.get(case["scenario"], "inh_open")
    overrides = {key: case.get(key) for key in _AS_NAMED} | {"ms_height_m": case["ut_height_m"], "car_share": 0}
    overrides |= {"indoor_share": int(case.get("state") == "O2I"), "penetration": case.get("o2i_model")}
    if "state" in case:
        overrides["los_probability"] = int(case.get("outdoor_state", case["state"]) == "LOS")
    allowed = ENVIRONMENTS[name].overrides
    return {
        "environment": name,
        "carrier_frequency_hz": 1e9 * case.get("frequency_ghz", 1),
        "overrides": {key: value for key, value in overrides.items() if key in allowed and value is not None},
        "links": {"distance_m": case["distance_2d_m"]},
    }


def _probability(row: Mapping[str, Any]) -> float:
    request = request_of(row)
    scenario = ENVIRONMENTS[request["environment"]].with_overrides(**request["overrides"])
    assert isinstance(scenario, Parameters)
    distance_m, bs_m, ms_m = (np.array([row[name]], float) for name in ("distance_2d_m", "bs_height_m", "ut_height_m"))
    return float(
        los_probability(scenario, Span(distance_m, bs_m, ms_m, np.zeros(1, bool), np.zeros(1, bool)), np.zeros(1))[0]
    )


def metrics(drop: Mapping[str, Array]) -> dict[str, Floats]:
    """Return each link's values of the published metrics."""
    values = {name: drop[name] for name in ("asd_deg", "asa_deg", "zsd_deg", "zsa_deg")}
    powers = drop["path_powers"][..., None] * drop["ray_shares"]
    for name in ("zod_deg", "zoa_deg"):
        # Single precision is accurate enough for a percentile, and its sines and cosines are much quicker.
        zeniths = np.radians(drop[name].astype(np.float32))
        scattered = (powers * np.cos(zeniths)).sum(axis=(1, 2)) + 1j * (powers * np.sin(zeniths)).sum(axis=(1, 2))
        direct = drop["k_factor"] * np.exp(1j * np.radians(drop[f"los_{name}"]))
        values[f"mean_{name}"] = np.angle(scattered + direct, deg=True)
    return values | {"ds_ns": 1e9 * drop["ds_s"], "total_gain_db": drop["shadow_fading_db"] - drop["path_loss_db"]}


def deviations(case: Mapping[str, Any], values: Mapping[str, Floats]) -> dict[str, float]:
    """Return how many combined standard errors each percentile lies from the published one."""
    found: dict[str, float] = {}
    for name, figure in case["metrics"].items():
        errors = np.array(figure["standard_errors"]) * math.sqrt(1 + case["links"] / len(values[name]))
        distances = (np.percentile(values[name], [10, 50, 90]) - figure["percentiles"]) / errors
        found |= {
            f"{rank}th percentile of {name}": float(each) for rank, each in zip((10, 50, 90), distances, strict=True)
        }
    return found


def checks(run: Run) -> Iterator[Check]:
    data = published("sionna")
    rows = [
        row for row in data["path_loss"] if row["scenario"] != "UMa" or row["ut_height_m"] <= 13
    ]  # hE is drawn above.
    measured = [run.result(1, coefficients=False, **request_of(row)).drop.path_loss_db[0] for row in rows]
    yield worst("tr38901.path_loss", _SOURCE, "the path loss", [row["path_loss_db"] for row in rows], measured, 0.01)
    rows = data["los_probability"]
    expected, measured = [row["probability"] for row in rows], [_probability(row) for row in rows]
    yield worst("tr38901.los_probability", _SOURCE, "the probability of a line of sight", expected, measured, 1e-6)
    for index, case in enumerate(data["cases"]):
        request = request_of(case)
        request["links"]["count"] = _LINKS
        found = deviations(case, metrics(run.result(coefficients=False, **request).drop))
        name = max(found, key=lambda each: abs(found[each]))
        check_id = f"{request['environment']}.{case['state'].lower()}.percentiles_{index}"
        yield judged(check_id, _SOURCE, f"the {name}, in standard errors,", 0, found[name], _STANDARD_ERRORS)
