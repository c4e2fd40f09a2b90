"""The random fields, and static drops whose draws follow the user's position."""

from functools import cache

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import ks_2samp, kstest

import service
from scm_core import ENVIRONMENTS, Links, Model
from scm_core.models.tr38901 import consistency, large_scale
from scm_core.randomness import LinkIndices, Purpose, Streams
from service.calibration.figures.tr38901.routes import field_values
from service.jobs.job import resolve
from service.settings import Limits
from tests.support.helpers import RAYS, assert_same, draw, drawn, wrap

SHAPES = pytest.mark.parametrize(("shape", "power"), [("exponential", 1), ("smooth", 2)])
CONSISTENT = {"environment": "umi", "carrier_frequency_hz": 3.5e9, "options": {"spatial_consistency": "exponential"}}


@SHAPES
def test_a_field_is_its_sum_of_cosines(shape, power):
    u = Streams(7, 0, 1, LinkIndices(*np.array([[2], [0], [0]])), of_fields=True).uniform(Purpose.RAY_XPR, 129)[0]
    east, north, total = 1234.5, -67.8, 0
    for m in range(64):
        bearing, tail = 2 * np.pi * u[0] + m * np.pi * (5**0.5 - 1) / 2, (m + 1 - u[1 + m]) / 64
        k = np.sqrt(1 / tail**2 - 1) / 12 if power == 1 else 2 * np.sqrt(-np.log(tail)) / 12
        total += np.cos(k * (east * np.cos(bearing) + north * np.sin(bearing)) + 2 * np.pi * u[65 + m])
    assert field_values(7, shape, np.array([[east, north]]), 12, 3)[0, 2] == pytest.approx(total / 32**0.5, abs=1e-9)


@SHAPES
def test_the_correlation_and_the_distribution_over_100_000_fields(shape, power):
    apart = np.array([0, 0.25, 0.5, 1, 2, 3])
    values = field_values(1, shape, [500, 20] + 10 * np.outer(apart, [0.6, 0.8]), 10, 100_000)
    assert np.abs((values * values[0]).mean(axis=1) - np.exp(-(apart**power))).max() < 0.015
    assert abs(values[0].var() - 1) < 0.02 and kstest(ndtr(values[0]), "uniform").statistic < 0.008


@SHAPES
def test_the_correlation_over_the_places_of_one_field(shape, power):
    random = np.random.default_rng(1)
    places_m, turn = random.uniform(-1e4, 1e4, (20_000, 2)), random.uniform(0, 2 * np.pi, 20_000)
    moved_m = places_m + 10 * np.column_stack([np.cos(turn), np.sin(turn)])
    here, there = (field_values(1, shape, each, 10, 1)[:, 0] for each in (places_m, moved_m))
    assert abs((here * there).mean() - np.exp(-1)) < 4.5 * np.hypot(0.03, 20_000**-0.5)  # One field is off by 0.03.


def test_two_users_at_one_place_get_one_channel():
    def channel(places_m, **own):
        network = {"user_positions_m": places_m, "ms_bearing_deg": 10, "travel_direction_deg": 0} | own
        more = {"overrides": {"indoor_share": 0.5}, "ms_array": {"slants_deg": [0, 90]}, "time": {"samples": 2}}
        return service.generate(CONSISTENT | more | {"seed": 1, "network": network, "output": RAYS})

    first, second = channel([[40, 30], [-90, 5]]), channel([[7, 150], [-90, 5], [40, 30]], first_user=77)
    np.testing.assert_array_equal(first.h[:9], second.h[18:])
    same = {name: each[9:18] for name, each in second.drop.items() if name not in ("link", "user")}
    assert_same({name: first.drop[name][9:] for name in same}, same)
    replay = service.generate(first.request | {"network": None, "drop": first.drop})
    assert not replay.warnings and np.array_equal(replay.h, first.h)


def test_neighbours_are_alike_and_sectors_share_everything():
    network = {"user_positions_m": [[60, 30], [60.001, 30]], "linked_sectors": [0, 1], "ms_bearing_deg": 0}
    smooth = {"options": {"spatial_consistency": "smooth"}}
    for state in (0, 1):
        drop = drawn(**CONSISTENT | smooth, overrides={"los_probability": state}, network=network).drop
        np.testing.assert_array_equal(drop.phases_deg[0], drop.phases_deg[1])
        assert np.abs(wrap(drop.aoa_deg[0] - drop.aoa_deg[2])).max() < 0.5 and (np.diff(drop.delays_s[0]) < 0).any()


def test_users_who_see_different_copies_of_a_site_are_unrelated():
    edge_m = np.array([250, 50 * 3**0.5])  # Halfway to a copy of site 0.
    network = {
        "rings": 1,
        "user_area": "all_cells",
        "linked_sectors": [0],
        "user_positions_m": edge_m * [[0.999], [1.001]],
    }
    drop = drawn(**CONSISTENT, overrides={"los_probability": 0}, network=network).drop
    assert abs(wrap(np.diff(drop.theta_bs_deg))) > 170 and np.abs(wrap(np.diff(drop.phases_deg, axis=0))).mean() > 70


def scattered(sites=250, users=24):
    """Return a network whose links are as good as independent: each site has fields of its own."""
    far_m = [[300.0 * index, 70] for index in range(users)]
    network = {"site_positions_m": [[index, 0] for index in range(sites)], "sectors": 1, "attachment": "direct"}
    return network | {"linked_sectors": range(sites), "user_positions_m": far_m}


@cache
def independent_links(state):
    drop = draw(20_000, **CONSISTENT | {"options": {}}, overrides={"los_probability": state, "indoor_share": 0})
    return {name: values for name, values in drop.items() if values.ndim == 1}


def assert_like_independent_links(measured, state):
    alone = independent_links(state)
    for name, values in measured.items():
        assert ks_2samp(values, alone[name]).statistic < 0.04, name
        assert name == "shadow_fading_db" or abs(np.log10(values).mean() - np.log10(alone[name]).mean()) < 0.03


@pytest.mark.parametrize("state", [0, 1])
def test_one_links_statistics_are_those_without_the_option(state):
    request = CONSISTENT | {"seed": 1, "overrides": {"los_probability": state}, "network": scattered()}
    drop = resolve(request, Limits()).source.draw(slice(None)).links.arrays()
    assert_like_independent_links(
        {name: drop[name] for name in ("ds_s", "asa_deg", "zsa_deg", "shadow_fading_db")}, state
    )


@pytest.mark.parametrize("distance_m", [30, 100, 300])
def test_the_share_of_places_with_a_line_of_sight(distance_m):
    model, clear = Model(ENVIRONMENTS["umi"].with_overrides(indoor_share=0), spatial_consistency="smooth"), []
    links = model.with_defaults(Links(count=3, distance_m=distance_m, theta_bs_deg=np.array([0.0, 120, 240])))
    for seed in range(800):
        geometry = model.environment.placed(model, links, streams := Streams(seed, 0, 3))
        draws = consistency.draws_of_links(model.environment, model, geometry, streams)
        clear.append(large_scale.draw_states(model.environment, model, geometry.span, draws).clear)
    assert abs(np.mean(clear) - (18 / distance_m + (1 - 18 / distance_m) * np.exp(-distance_m / 36))) < 0.05
