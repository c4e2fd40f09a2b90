"""The calibration set-ups of TR 38.901, 7.8, held to the mean of the curves that the companies of 3GPP reported."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from scm_core import ENVIRONMENTS, Drop, Radio, Sampling, Subcarriers
from scm_core.calibration.checks import Check, judged
from scm_core.calibration.sample import Sample, joined
from scm_core.calibration.spatial_sample import DIRECT_ANGLES, SPREADS
from scm_core.calibration.spreads import circular_spread_deg
from scm_core.dtypes import Bools, Floats
from scm_core.geometry import length_m
from scm_core.models.tr38901.penetration import draw_depth_m
from scm_core.models.tr38901.scenario import Scenario
from scm_core.randomness import Streams
from scm_core.synthesis.channel import channel
from service.calibration.figures.tr38901.data import NAMES, published
from service.calibration.run import Run
from service.jobs.plan import Plan
from service.results import Block

PERCENTS = np.arange(5, 100, 5)
_TABLES = {"large_scale": "7.8-1", "full_1": "7.8-2", "full_2": "7.8-2", "factory": "7.8-7"}
_NOISE_DBM_PER_HZ, _NOISE_FIGURE_DB = -174, 9
_RESOURCE_BLOCK = Subcarriers(12, 15e3)
_MORE_USERS = 5  # A large-scale set-up draws this many times the run's number of users.
FULL_LINK_COUNT = 20_000
"""A run with a smaller `link_count` than this has its sampling error added to each tolerance."""


def request_of(setup: str, scenario: str, ghz: float) -> dict[str, Any]:
    """Return the request of a set-up, with one link for each user."""
    request: dict[str, Any] = {"environment": NAMES[scenario], "carrier_frequency_hz": 1e9 * ghz}
    network = {"interferers": 0, "user_area": "all_cells", "attachment": "rsrp" if "full" in setup else "direct"}
    tilt = {"zenith_deg": 110 if "InH" in scenario else 102}
    two_panels = {"rows": 4, "columns": 4, "panel_columns": 2, "panel_horizontal_spacing_wavelengths": 2.5}
    request["bs_array"] = {
        "large_scale": {"panel": {"rows": 10}, "ports": {"rows": 10, **tilt}},
        "full_1": {"panel": two_panels, "slants_deg": [45, -45], "ports": {"rows": 4, "columns": 4, **tilt}},
        "full_2": {"panel": {"rows": 2, "columns": 2}},
        "factory": {"elements": 1},
    }[setup]
    if "full" in setup:
        request["ms_array"] = {"elements": 1, "slants_deg": [0, 90], "downtilt_deg": 90}
    return request | {"network": network, "overrides": {"penetration": "mixed"} if scenario[0] == "U" else {}}


def _noise_db(scenario: str, ghz: float) -> float:
    """Return the noise over the BS's power. The report gives a factory no power, and 30 dBm is usual."""
    power_dbm = {"InH": 24, "InF": 30}.get(scenario[:3], {"UMa": 49, "UMi": 44}.get(scenario, 0) if ghz == 6 else 35)
    return _NOISE_DBM_PER_HZ + 10 * math.log10(20e6 if ghz == 6 else 100e6) + _NOISE_FIGURE_DB - power_dbm


def _measured(block: Block, setup: str, radio: Radio, noise_db: float) -> Sample:
    assert block.drop is not None and block.network is not None
    drop, gain_db, sir_db = block.drop, block.network.sector_gain_db.max(axis=1), block.network.geometry_db
    sinr_db = -10 * np.log10(10 ** (-sir_db / 10) + 10 ** ((noise_db - gain_db) / 10))
    sample = {"coupling_loss_db": gain_db, "sir_db": sir_db, "sinr_db": sinr_db, "ds_ns": 1e9 * drop.ds_s}
    sample |= {name: drop[name] for name in SPREADS.values()}
    if setup == "full_1":  # Table 7.8-2 asks for the angle spread of TR 25.996.
        weights = np.column_stack([drop.k_factor, Drop(**drop).ray_powers.reshape(len(gain_db), -1)])
        for name, spread in SPREADS.items():
            angles_deg = np.column_stack([drop[DIRECT_ANGLES[name]], drop[name].reshape(len(gain_db), -1)])
            sample[spread] = circular_spread_deg(angles_deg, weights / weights.sum(axis=1, keepdims=True))
    if setup == "full_2":
        fading_only = replace(radio, path_loss=False, shadowing=False)
        h = channel(Drop(**drop), fading_only, Sampling(1), _RESOURCE_BLOCK)[..., 0]
        covariances = np.einsum("lrtk,lstk->lrs", h, h.conj(), dtype=complex) / h.shape[-1]
        least, most = 10 * np.log10(np.linalg.eigvalsh(covariances)).T
        sample |= {"largest_singular_db": most, "smallest_singular_db": least, "singular_ratio_db": most - least}
    return sample


def _far_enough(block: Block, seed: int, scenario: str) -> Bools:
    """Return [user]: whether each user is far enough from the nearest site to count in the set-up.

    The set-up applies the scenario's least distance to the part of the way that lies outdoors. The model applies it to
    the whole way, so it also draws a few indoor users whose wall is nearer to a site than that.
    """
    assert block.drop is not None and block.network is not None
    preset, network, users = ENVIRONMENTS[NAMES[scenario]], block.network, block.drop.user
    assert isinstance(preset, Scenario)
    if preset.greatest_depth_m is None:
        return np.ones(len(users), bool)
    depth_m = draw_depth_m(preset.greatest_depth_m, Streams(seed, int(users[0]), len(users))) * block.drop.indoor
    distance_m = length_m(network.user_positions_m[:, None, :2] - network.site_positions_m[:, :2]).min(axis=1)
    return np.asarray(distance_m - depth_m >= preset.min_distance_m)


def measure(plan: Plan, setup: str, scenario: str, ghz: float) -> Sample:
    """Return each user's values of a set-up's metrics."""

    def of_block(block: Block) -> Sample:
        sample = _measured(block, setup, plan.job.radio, _noise_db(scenario, ghz))
        kept = _far_enough(block, plan.job.source.seed, scenario)
        return {name: values[kept] for name, values in sample.items()}

    return joined(map(of_block, plan.blocks()))


def _verdict(curve: dict[str, Any], values: Floats, link_count: int) -> Check:
    """Judge a curve at that one of its 10th to 90th percentiles which uses most of its tolerance."""
    known = [
        (p, each) for p, each in zip(PERCENTS, curve["companies"], strict=True) if each is not None and 10 <= p <= 90
    ]
    shares, theirs = np.transpose(known) / [[100], [1]]
    ours, tolerance = np.quantile(values, shares), curve["tolerance"] or {}
    allowed = tolerance.get("db", 0) + tolerance.get("percent", 0) / 100 * np.abs(theirs)
    if link_count < FULL_LINK_COUNT:
        reach = 3 * np.sqrt(shares * (1 - shares) / len(values))
        allowed += (
            np.quantile(values, np.minimum(shares + reach, 1)) - np.quantile(values, np.maximum(shares - reach, 0))
        ) / 2
    place = int((np.abs(ours - theirs) / np.maximum(allowed, 1e-9)).argmax())
    check_id = f"{curve['setup']}.{NAMES[curve['scenario']]}.{curve['frequency_ghz']:g}_ghz.{curve['metric']}"
    source, what = f"TR 38.901, Table {_TABLES[curve['setup']]}", f"the {100 * shares[place]:.0f}th percentile"
    return judged(
        check_id, source, what, float(theirs[place]), float(ours[place]), float(allowed[place]) if tolerance else None
    )


def set_ups(run: Run) -> Iterator[tuple[tuple[str, str, float], list[dict[str, Any]], Plan]]:
    """Yield each set-up's name, scenario and carrier, with its published curves and its plan."""

    def setting(curve: dict[str, Any]) -> tuple[str, str, float]:
        return curve["setup"], curve["scenario"], curve["frequency_ghz"]

    for key, curves in groupby(sorted(published("companies")["curves"], key=setting), setting):
        request = request_of(*key)
        if key[0] == "large_scale":  # It needs no rays for its ranking, so it can afford a smaller sampling error.
            request["network"]["users"] = _MORE_USERS * run.link_count
        yield key, [*curves], run.plan(coefficients=False, **request)


def checks_of(run: Run, key: tuple[str, str, float], curves: list[dict[str, Any]], plan: Plan) -> Iterator[Check]:
    """Measure one set-up, and put its curves and the companies' into the run's."""
    sample, drawn = measure(plan, *key), run.curves.setdefault("{}, {}, {:g} GHz".format(*key), {})
    for curve in curves:
        name, known = curve["metric"], [each is not None for each in curve["companies"]]
        drawn[name] = np.percentile(sample[name], PERCENTS).tolist()
        drawn[f"{name} of 3GPP"] = [each for each in curve["companies"] if each is not None]
        drawn[f"{name} of 3GPP, percents"] = PERCENTS[known].tolist()
        yield _verdict(curve, sample[name], run.link_count)
