"""The correlation between two users against their distance (TR 38.901, Table 7.8-5), beside 3GPP's curves."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from scm_core.calibration.checks import Check, judged
from scm_core.calibration.sample import Sample, joined
from scm_core.dtypes import Array, Floats
from scm_core.geometry import cartesian_m, point_in_hexagon
from scm_core.randomness import MAX_SEED, Purpose, Streams
from service.calibration.clause_7_8 import FULL_LINK_COUNT, request_of
from service.calibration.figures.tr38901.data import published
from service.calibration.run import Run

_GROUPS_PER_SEED = 20  # The users of one seed share the clusters' signs and a few patches of each field.
_LEAST_SEEDS = 12
_SITE_DISTANCE_M = 200
_CELL_RADIUS_M = _SITE_DISTANCE_M / math.sqrt(3)


def _values(run: Run, seed: int, distances_m: Floats) -> Sample:
    """Return each metric as [group, user]. A group is one user, and then a neighbour at each of the distances."""
    groups = _GROUPS_PER_SEED
    uniforms = Streams(seed, 0, groups).uniform(Purpose.POSITION, 2 + 2 * len(distances_m))
    first_m = cartesian_m(*point_in_hexagon(uniforms[:, :2], _CELL_RADIUS_M, 0))
    beyond, turns = np.split(uniforms[:, 2:], 2, 1)
    neighbours_m = first_m[:, None] + cartesian_m(distances_m + beyond, 360 * turns)
    places_m = np.hstack([first_m[:, None], neighbours_m]).reshape(-1, 2)
    network = {"rings": 0, "users": len(places_m), "user_positions_m": places_m, "indoor": True, "ms_bearing_deg": 0}
    request: dict[str, Any] = request_of("full_1", "UMi", 30) | {
        "seed": seed,
        "network": network | {"linked_sectors": [0], "attachment": "direct", "sectors": 1},
        "overrides": {"ms_height_m": 1.5},
        "options": {"spatial_consistency": "exponential", "path_loss": False, "shadowing": False},
        "time": {"samples": 1},
    }
    request["bs_array"]["pattern"] = "tr38901"
    result = run.result(**request)
    values = {
        "third_cluster_delay": result.drop.delays_s[:, 2],
        "third_cluster_aoa": result.drop.path_aoa_deg[:, 2],
        "los_state": result.drop.line_of_sight,
        "channel_response": result.h[:, 0, 0, :, 0].sum(axis=1),
    }
    # A place is in the hexagon if it reaches no further than a side in any of the six sides' directions.
    toward_sides = cartesian_m(np.ones(6), np.arange(0, 360, 60, dtype=np.float64))
    values["in_cell"] = (places_m[:, None] * toward_sides).sum(axis=2).max(axis=1) <= _SITE_DISTANCE_M / 2
    return {name: each.reshape(groups, -1) for name, each in values.items()}


def _correlations(values: Array, in_cell: Array) -> Floats:
    """Return [distance]: the correlation between a group's first user and their neighbour at each distance.

    The set-up has all its users in one cell, so a neighbour outside it does not count.
    """
    columns = range(1, values.shape[1])
    return np.array([np.corrcoef(values[in_cell[:, each]][:, [0, each]].T)[0, 1].real for each in columns])


def checks(run: Run) -> Iterator[Check]:
    """Measure the four curves, and put them and the companies' into the run's."""
    curves = published("companies")["spatial_consistency"]
    distances_m = np.array(curves[0]["distance_m"], np.float64)
    pairs_per_distance = run.link_count // 2
    seeds = max(_LEAST_SEEDS, pairs_per_distance // _GROUPS_PER_SEED)
    sample = joined(_values(run, (run.seed + index) % MAX_SEED, distances_m) for index in range(seeds))
    drawn = run.curves["spatial consistency, UMi, 30 GHz"] = {"distance_m": distances_m.tolist()}
    for curve in curves:
        name, theirs = curve["metric"], curve["companies"]
        ours = _correlations(sample[name], sample["in_cell"])
        drawn |= {name: ours.tolist(), f"{name} of 3GPP": theirs}
        place, allowed = int(np.abs(ours - theirs).argmax()), curve["tolerance"]
        allowed = allowed and allowed + 3 / math.sqrt(len(sample[name])) * (run.link_count < FULL_LINK_COUNT)
        what = f"the correlation at {distances_m[place]:g} m"
        yield judged(
            f"spatial_consistency.{name}", "TR 38.901, Table 7.8-5", what, theirs[place], float(ours[place]), allowed
        )
