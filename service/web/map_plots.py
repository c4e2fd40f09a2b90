"""Draw a network's map, the distributions over its users, and what happens along a user's route."""

from functools import partial
from typing import Any

import numpy as np

from scm_core.dtypes import Floats, Ints
from scm_core.geometry import cartesian_m, length_m
from service.web.drawing import COLOURS, Plot, decibels
from service.web.link_view import LinkView, MapView
from service.web.route_view import RouteView

_DELAY_BINS = 60
_PROFILE_RANGE_DB = 35


def _sector_colours(sectors: Ints) -> Any:
    """Return a colour for each sector. Those of one site differ, and twenty pass before one is repeated."""
    from matplotlib import colormaps

    return colormaps["tab20"]((2 * sectors + sectors // 10) % 20)


def _draw_layout(shown: MapView, axes: Any) -> None:
    network = shown.network
    if shown.hall_m is not None:
        corners_m = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * shown.hall_m[:2]
        axes.plot(*corners_m.T, color="#7a8594", lw=1, zorder=1)
    elif shown.is_hexagonal:
        corners_m = np.vstack([cartesian_m(np.array(network.cell_radius_m), 30 + 60.0 * np.arange(7)), [np.nan] * 2])
        axes.plot(*(network.sites_m[:, None] + corners_m).reshape(-1, 2).T, color="#c3c9d1", lw=0.7, zorder=1)
    if network.sectors > 1:
        from matplotlib.collections import LineCollection

        starts_m = network.sites_m.repeat(network.sectors, axis=0)
        pointing_m = cartesian_m(
            np.array(0.45 * network.cell_radius_m), np.tile(network.pointing_deg, len(network.sites_m))
        )
        strokes = np.stack([starts_m, starts_m + pointing_m], axis=1)
        colours = _sector_colours(np.arange(len(starts_m)))
        axes.add_collection(LineCollection(list(strokes), colors=colours, linewidths=2.5, zorder=3))
    inside = _sector_colours(np.arange(len(network.sites_m))) if network.sectors == 1 else "black"
    axes.scatter(*network.sites_m.T, 30, inside, marker="^", edgecolors="black", lw=0.6, zorder=4, label="sites")


def _draw_map(view: LinkView, shown: MapView, axes: Any) -> None:
    assert view.drop.site is not None
    _draw_layout(shown, axes)
    axes.scatter(*shown.users.user_positions_m[:, :2].T, 9, _sector_colours(shown.users.ranking[:, 0]), lw=0, zorder=2)
    site, user_m = int(view.drop.site[0]), shown.user_m
    nearest_m = user_m - shown.network.from_sites_m(user_m[None])[0, site]
    axes.plot(*np.array([nearest_m, user_m]).T, "k-o", lw=1, markevery=[1], mfc="white", zorder=5, label="this link")
    if length_m(nearest_m - shown.network.sites_m[site]) > 1:
        axes.plot(*nearest_m, "k^", mfc="white", zorder=5, label="its site's copy")
    if view.route is not None:
        axes.plot(*view.route.places_m.T, color="#b3261e", lw=2, zorder=4, label="route")
    axes.grid(False)
    axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(axis="x", nbins=5)  # More labels of five digits would run into each other.
    axes.set(xlabel="East (m)", ylabel="North (m)")
    axes.figure.legend(loc="outside lower center", ncols=4, frameon=False, columnspacing=1)


def _draw_distribution(values_db: Floats, label: str, axes: Any) -> None:
    ordered = np.sort(values_db)
    axes.step(np.append(ordered[0], ordered), np.linspace(0, 100, len(ordered) + 1), where="post")
    axes.set(
        xlabel=f"{label} (dB); the median is {np.median(ordered):.1f}", ylabel="Users below that (%)", ylim=(0, 100)
    )


def map_plots(view: LinkView, shown: MapView) -> list[Plot]:
    count = len(shown.users.ranking)
    users = f"{count} users who were drawn for this picture" if shown.is_sample else f"{count} of the request's users"
    return [
        Plot(
            "map",
            "Users by their serving sector",
            partial(_draw_map, view, shown),
            caption=f"The dots are {users}, each in the colour of the sector that serves them. "
            "The black line is the link that the other plots show.",
            is_map=True,
        ),
        Plot(
            "coupling_loss",
            "Coupling loss",
            partial(_draw_distribution, -shown.users.sector_gain_db.max(axis=1), "Coupling loss"),
            caption=f"The loss from the serving sector, with shadowing and the antennas' gains, over {users}.",
        ),
        Plot(
            "geometry",
            "Geometry",
            partial(_draw_distribution, shown.users.geometry_db, "Geometry"),
            caption=f"The serving sector's power over that of all other sectors, without noise, over {users}.",
        ),
    ]


def _draw_powers(route: RouteView, axes: Any) -> None:
    for label, powers, colour in zip(route.labels, route.powers.sum(axis=1), COLOURS, strict=False):
        axes.plot(
            route.along, decibels(powers), lw=1.1, color=colour, label=label, marker="o" if len(powers) == 1 else ""
        )
    axes.set(xlabel=route.along_label, ylabel="Gain over all paths (dB)")
    axes.figure.legend(loc="outside lower center", ncols=3, frameon=False, handlelength=1.2, columnspacing=1)


def _draw_delays(route: RouteView, axes: Any) -> None:
    powers, delays_us = route.powers[0], 1e6 * route.delays_s
    shares = powers / np.maximum(powers.sum(axis=0), 1e-300)
    heard_us = delays_us[shares > 0.01] if shares.max() > 0.01 else delays_us
    span_us = max(0.0, heard_us.min() - 0.02), heard_us.max() + 0.02
    profile = [
        np.histogram(at_us, _DELAY_BINS, span_us, weights=own)[0]
        for at_us, own in zip(delays_us.T, shares.T, strict=True)
    ]
    extent = route.along[0], max(route.along[-1], route.along[0] + 1e-3), *span_us
    image = axes.imshow(
        decibels(np.array(profile).T), origin="lower", aspect="auto", extent=extent, vmin=-_PROFILE_RANGE_DB, vmax=0
    )
    axes.grid(False)
    axes.set(xlabel=route.along_label, ylabel="Delay, with the time of flight (µs)")
    axes.figure.colorbar(image, ax=axes, label="Share of the power (dB)")


def route_plots(route: RouteView) -> list[Plot]:
    stretch = "from the first waypoint to the last" if route.is_whole else "over the request's time"
    return [
        Plot(
            "route_powers",
            "Power along the route",
            partial(_draw_powers, route),
            caption=f"The gain to the moving user from the first port of each sector, {stretch}. Unless the request "
            "lists its sectors, these are the strongest ones on the way, whether or not h has links to them.",
        ),
        Plot(
            "route_delays",
            "Delay profile along the route",
            partial(_draw_delays, route),
            caption=f"How the power from {route.labels[0]} is spread over delay, {stretch}.",
        ),
    ]
