"""What the plots of maps, routes and arrays show."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.figure import Figure

import service
from scm_core.models.tr38901 import PRESETS
from service.jobs.plan import Plan
from service.settings import Limits
from service.web import drawing
from service.web.channel_plots import channel_plots
from service.web.drawing import as_entry
from service.web.link_view import view_link

ROUTE = {
    "seed": 2,
    "environment": "umi",
    "network": {"rings": 1, "waypoints_m": [[[0, 50], [9, 9]], [[-190, 20], [190, 20]]], "speed_kmh": 36},
    "options": {"moving": True},
    "time": {"samples": 30},
}


def drawn(request, name, link=0):
    """Return the axes of one plot."""
    axes = Figure().add_subplot()
    next(each for each in channel_plots(Plan({"seed": 1} | request, Limits()), link) if each.id == name).draw(axes)
    return axes


def line(axes, label):
    return next(each for each in axes.lines if each.get_label().startswith(label)).get_xydata()


@pytest.mark.parametrize("preset", PRESETS, ids=lambda preset: preset.name)
def test_a_scenario_has_no_warning_with_its_defaults(preset):
    for layout in ("links", "network"):
        assert (
            service.stream({"environment": preset.name, "carrier_frequency_hz": 3.5e9, layout: {}}).header.warnings
            == []
        )


def test_a_wrapped_link_is_drawn_to_the_nearest_copy_of_its_site():
    request = {"seed": 1, "network": {"users": 60, "user_area": "all_cells"}, "time": {"samples": 1}}
    result = service.generate(request)
    across_m = result.network.user_positions_m[result.drop.user] - result.network.site_positions_m[result.drop.site]
    link = int((np.hypot(*across_m.T) - result.drop.distance_m).argmax())
    ends_m = line(drawn(request, "map", link), "this link")
    assert np.hypot(*across_m[link]) > 2 * result.drop.distance_m[link]
    np.testing.assert_allclose(np.hypot(*(ends_m[1] - ends_m[0])), result.drop.distance_m[link])
    np.testing.assert_allclose(ends_m[1], result.network.user_positions_m[result.drop.user[link]])


def test_the_distributions_are_those_of_the_requests_users():
    request = {"seed": 1, "environment": "inf_sh", "network": {"users": 60}, "time": {"samples": 1}}
    network = service.generate(request).network
    for name, values in (("geometry", network.geometry_db), ("coupling_loss", -network.sector_gain_db.max(axis=1))):
        np.testing.assert_allclose(drawn(request, name).lines[0].get_xdata()[1:], np.sort(values))


def test_a_maps_corners_are_where_the_picture_draws_its_hall():
    plots = channel_plots(Plan({"seed": 1, "environment": "inf_sl", "network": {"users": 50}}, Limits()))
    entry = as_entry(next(each for each in plots if each.id == "map"))
    size = np.array(re.search(r'viewBox="0 0 (\S+) (\S+)"', entry["svg"]).groups(), float)
    outline = re.search(r'<path d="([^"]*)"[^>]*stroke: #7a8594', entry["svg"])[1]
    shares = np.abs([0, 1] - np.array(re.findall(r"[\d.]+", outline), float).reshape(-1, 2) / size)
    low_m, high_m = np.array(entry["corners_m"])
    np.testing.assert_allclose(
        (low_m + shares * (high_m - low_m))[:4], [[0, 0], [120, 0], [120, 60], [0, 60]], atol=0.01
    )
    assert all(each.caption.endswith(".") for each in plots)


@pytest.mark.parametrize("radius_m", [100, 1732, 3200])
def test_a_maps_labels_do_not_overlap(radius_m):
    plots = channel_plots(Plan({"seed": 1, "network": {"users": 50, "cell_radius_m": radius_m}}, Limits()))
    plot, kept = next(each for each in plots if each.id == "map"), []
    as_entry(replace(plot, draw=lambda axes: (plot.draw(axes), kept.append(axes))))
    with rc_context(drawing._STYLE):  # The number of labels follows the size of the font.
        boxes = [label.get_window_extent() for label in kept[0].get_xticklabels()]
    assert len(boxes) > 2 and all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_a_moving_users_fading_and_route_are_those_of_the_reply():
    view = view_link(Plan(ROUTE, Limits()), 10)
    np.testing.assert_allclose(view.h, (h := service.generate(ROUTE).h[10]), atol=1e-5 * np.abs(h).max())
    band = {"domain": "frequency", "subcarriers": 256, "subcarrier_spacing_hz": 5e6 / 256}
    response = service.generate(ROUTE | {"output": band}).h[10, 0, 0]
    np.testing.assert_allclose(view.response, response, atol=1e-4 * np.abs(response).max())

    sectors = [3 * int(site) + int(sector) for site, sector in (re.findall(r"\d+", each) for each in view.route.labels)]
    assert {each // 3 for each in sectors} >= {4, 0, 1}  # The route passes these three sites.
    whole = {
        "network": ROUTE["network"] | {"linked_sectors": sectors},
        "time": {"samples": 120, "sample_rate_hz": 119 / 38},
    }
    h = service.generate(ROUTE | whole).h[len(sectors) :, :, 0]
    np.testing.assert_allclose(view.route.powers.sum(axis=1), (np.abs(h) ** 2).mean(axis=1).sum(axis=1), rtol=1e-4)


@pytest.mark.parametrize(
    ("ports", "zenith_deg"),
    [({"ports": {"rows": 8, "columns": 2, "zenith_deg": 110, "azimuth_deg": 30}}, 110), ({}, 90)],
)
def test_a_beam_peaks_where_it_is_steered_with_the_gain_of_its_elements(ports, zenith_deg):
    request = {"environment": "uma", "bs_array": {"panel": {"rows": 8, "columns": 2}, "slants_deg": [45, -45]} | ports}
    cut = line(drawn(request, "bs_beam"), "by zenith")
    np.testing.assert_allclose(cut[cut[:, 1].argmax()], [zenith_deg, 10 * np.log10(16)], atol=0.02)
    assert [np.isnan(each.get_xdata()).sum() for each in drawn(request, "bs_array").lines] == [16, 16]


@pytest.mark.parametrize(
    "request_",
    [
        {"environment": "rma", "options": {"moving": True}, "time": {"samples": 1}, "links": {"speed_kmh": 0}},
        {
            "environment": "umi",
            "options": {"moving": True, "direction": "uplink"},
            "network": {"rings": 0, "sectors": 1},
        },
        {"network": {"site_positions_m": [[0, 0], [50, 0]], "user_positions_m": [[0, 100]]}},
        {"environment": "eva", "ms_array": {"weights": {"real": [[0, 0]]}}},
    ],
)
def test_unusual_requests_are_plotted(http, request_):
    response = http.post("/v1/plots", json=request_ | {"seed": 1})
    assert response.status_code == 200 and len(response.json()["plots"]) > 5
