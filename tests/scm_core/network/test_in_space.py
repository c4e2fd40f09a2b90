"""Networks with heights, halls, chosen sectors and attachment by RSRP."""

import numpy as np
import pytest

import service
from scm_core import Drop
from service.jobs.plan import Plan
from service.settings import Limits
from tests.support.helpers import RAYS, assert_distribution, assert_mean, assert_same, drawn, wrap

BS = {"panel": {"rows": 4}, "slants_deg": [45, -45], "ports": {"rows": 2, "zenith_deg": 100}, "downtilt_deg": 4}
MS = {"elements": 1, "slants_deg": [0, 70], "pattern": "tr38901"}


def generate(environment="uma", network=None, **request):
    return service.generate(
        {"seed": 1, "environment": environment, "network": network, "time": {"samples": 1}} | request
    )


def each_ray_alone(result):
    """Return h [link, rx, tx] of the direct ray, and [link, ray, rx, tx] of each other ray, by replaying them."""
    drop, (links, paths, rays) = result.drop, result.drop.aod_deg.shape
    by_path = {name: each.repeat(rays, axis=1) for name, each in drop.items() if name == "cross_power_ratios"}
    alone = {
        name: each.reshape(links, paths * rays, 1, *each.shape[3:])
        for name, each in drop.items()
        if each.ndim > 2 and name not in by_path
    }
    alone.pop("ray_shares", None)
    powers = Drop(**drop).ray_powers * np.ones(rays)
    powers = powers.reshape(links, -1)
    alone |= {name: each for name, each in drop.items() if each.ndim == 1} | {"delays_s": 0 * powers} | by_path

    def replayed(own):
        request = {name: result.request[name] for name in ("bs_array", "ms_array", "time", "output")}
        plan = Plan(
            request | {"drop": alone | own, "options": {"path_loss": True, "shadowing": True}}, Limits(max_paths=1000)
        )
        return np.moveaxis(plan.result().h[..., 0], 3, 1)

    direct = replayed({"path_powers": 0 * powers})[:, 0]
    return direct, replayed({"path_powers": powers / (drop.k_factor[:, None] + 1), "k_factor": 0 * drop.k_factor})


@pytest.mark.parametrize("environment", ["umi", "inh_open", "urban_micro"])
@pytest.mark.parametrize("arrays", [{}, {"bs_array": BS, "ms_array": MS}])
def test_rsrp_is_the_first_ports_power_summed_over_the_rays(environment, arrays):
    network = {"users": 3, "attachment": "rsrp", "linked_sectors": [4, 0, 2, 7]}
    options = {"line_of_sight": True} if environment == "urban_micro" else {}
    result = generate(environment, network, output=RAYS, options=options, **arrays)
    direct, rays = each_ray_alone(result)
    power = (np.abs(direct[..., 0]) ** 2 + (np.abs(rays[..., 0]) ** 2).sum(axis=1)).mean(axis=1)
    np.testing.assert_allclose(result.network.sector_gain_db[:, [4, 0, 2, 7]].ravel(), 10 * np.log10(power), atol=1e-6)


def test_links_are_the_strongest_and_do_not_depend_on_their_company():
    whole, network = generate(network={"users": 6}, output=RAYS), {"users": 2, "first_user": 3}
    ranked = np.argsort(-whole.network.sector_gain_db)[:, :9].ravel()
    np.testing.assert_array_equal(3 * whole.drop.site + whole.drop.sector, ranked)
    assert_same(generate(network=network, output=RAYS).drop, {name: each[27:45] for name, each in whole.drop.items()})
    uplink = generate(network={"users": 6}, options={"direction": "uplink", "duplex": "fdd"}, bs_array=BS)
    np.testing.assert_array_equal(
        uplink.network.sector_gain_db, generate(network={"users": 6}, bs_array=BS).network.sector_gain_db
    )


def test_a_sites_sectors_share_their_rays_but_not_their_phases():
    drop = drawn(environment="umi", network={"linked_sectors": [3, 4, 5], "sector_bearings_deg": [10, 100, 250]}).drop
    for name in ("delays_s", "path_powers", "aoa_deg", "zod_deg", "ray_cross_power_ratios", "path_loss_db"):
        assert (drop[name] == drop[name][0]).all()
    assert np.abs(wrap(drop.aod_deg - drop.aod_deg[0] + np.array([0, 90, 240])[:, None, None])).max() < 1e-9
    assert (drop.phases_deg[0] != drop.phases_deg[1]).all()


def test_given_positions_and_bearings():
    network = {"site_positions_m": [[0, 0, 25], [300, 0, 25]], "user_positions_m": [[30, 40, 7.5], [0, 0, 1.5]]}
    network |= {"sectors": 1, "linked_sectors": [0], "ms_bearing_deg": 90, "travel_direction_deg": [0, 180]}
    result = drawn(environment="uma", network=network)
    np.testing.assert_allclose(result.drop.theta_ms_deg[0], 53.130102 + 90)
    np.testing.assert_allclose(result.drop.los_zod_deg, [90 + np.degrees(np.arctan(17.5 / 50)), 180])
    np.testing.assert_array_equal(result.drop.travel_direction_deg, [-90, 90])
    np.testing.assert_array_equal(result.network.user_positions_m, network["user_positions_m"])
    assert not result.drop.indoor.any() and ["network.user_positions_m" in each for each in result.warnings] == [True]
    assert drawn(environment="uma", network=network | {"indoor": [True, False]}).drop.indoor.tolist() == [1, 0]
    assert not drawn(environment="rma", network=network).drop.penetration_loss_db.any()


def test_users_fill_a_hall_whose_sites_stay_centred():
    network = {"users": 1500, "interferers": 0, "attachment": "direct"}
    result = drawn(environment="inf_sl", overrides={"hall_m": [50, 30, 10]}, network=network).network
    assert result.site_positions_m.tolist() == [[15, 15, 1.5], [35, 15, 1.5]]
    assert_distribution(result.user_positions_m[:, 0] / 50, "uniform")
    assert np.linalg.norm(result.user_positions_m[:, None] - result.site_positions_m, axis=-1).min() >= 1


@pytest.mark.parametrize("arrays", [{}, {"bs_array": BS, "ms_array": MS}])
@pytest.mark.parametrize("attachment", ["rsrp", "direct"])
def test_the_weak_interference_is_what_its_sectors_give_as_links(arrays, attachment):
    network = {"users": 400, "rings": 0, "attachment": attachment}
    weak = generate("umi", network | {"linked_sectors": [0, 2]}, **arrays).network.weak_interference[:, 0, 0]
    link = generate("umi", network | {"linked_sectors": [1]}, output=RAYS, **arrays)
    # A long series stands in for the mean over the phases.
    series = service.generate(link.request | {"time": {"samples": 40, "sample_rate_hz": 0.01}}).h
    assert_mean(weak / (np.abs(series[:, 0]) ** 2).sum(axis=2).mean(axis=(1, 2)), 1, 0.05)


@pytest.mark.parametrize(
    ("environment", "network", "words"),
    [
        ("inh_open", {"user_positions_m": [[121, 5]]}, "user_positions_m: position 0 .* outside the hall"),
        ("inh_open", {"user_positions_m": [[5, 5, 4]]}, "user_positions_m: position 0 .* outside the hall"),
        ("inh_open", {"rings": 1}, "network.rings"),
        ("inf_dh", {"site_positions_m": [[5, 5, 4]]}, "site_positions_m: gives a height"),
        ("uma", {"user_positions_m": [[5, 5, -1]]}, "user_positions_m: has a height"),
        ("uma", {"linked_sectors": [57]}, "linked_sectors: must hold"),
        ("uma", {"linked_sectors": [1, 1]}, "linked_sectors: names sector 1 twice"),
        ("uma", {"sectors": 3, "sector_bearings_deg": [0]}, "sector_bearings_deg: has 1"),
        ("uma", {"users": 3, "indoor": [1, 0]}, "indoor: has 2"),
        ("urban_micro", {"indoor": True}, "network.indoor"),
    ],
)
def test_a_network_that_makes_no_sense_is_refused(environment, network, words):
    with pytest.raises(service.InputError, match=words):
        generate(environment, network)


def test_the_new_fields_in_an_old_environment():
    network = {"site_spacing_m": 900, "sectors": 1, "rings": 1, "users": 2, "ms_bearing_deg": 0}
    result = generate("urban_micro", network)
    assert result.network.site_positions_m[1].tolist() == pytest.approx([900, 0]) and len(result.h) == 14
    assert result.request["bs_array"]["pattern"] == "isotropic" and generate(**result.request).request == result.request


@pytest.mark.parametrize(
    "linked", [{"interferers": 56}, {"interferers": 45}, {"linked_sectors": list(range(55, 4, -1))}]
)
def test_drawing_every_sector_first_changes_nothing(monkeypatch, linked):
    request = {
        "seed": 3,
        "environment": "uma",
        "network": {"users": 3, "first_user": 5} | linked,
        "time": {"samples": 2},
    }
    request |= {"bs_array": {"slants_deg": [45, -45]}, "output": {"include_rays": True}}
    at_once = service.generate(request)
    monkeypatch.setattr("scm_core.network.drawing._draws_all_first", lambda *_: False)
    monkeypatch.setattr("service.jobs.sources.network.needs_rays", lambda *_: False)  # so they are drawn again
    step_by_step = service.generate(request)
    np.testing.assert_array_equal(at_once.h, step_by_step.h)
    for name, values in step_by_step.drop.items():
        np.testing.assert_array_equal(at_once.drop[name], values, err_msg=name)
    for name, values in step_by_step.network.items():
        np.testing.assert_allclose(at_once.network[name], values, rtol=1e-6 if name == "weak_interference" else 1e-12)
