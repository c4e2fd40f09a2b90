"""Draw a `Drop` from any model."""

from dataclasses import fields
from typing import Any

import numpy as np

from scm_core.drop import Drop
from scm_core.errors import InputError
from scm_core.models.ellipse import draw_ellipse
from scm_core.models.environments import Ellipse, LinkLevel, Macrocell, Microcell, SystemLevel
from scm_core.models.far_scatterers import MIN_CLUSTER_DISTANCE_M, Clusters, draw_clusters, with_far_scatterers
from scm_core.models.large_scale import draw_large_scale
from scm_core.models.link_level import draw_link_level
from scm_core.models.macrocell import draw_macrocell, lognormal_spreads
from scm_core.models.microcell import draw_microcell
from scm_core.models.model import Model
from scm_core.models.placement import Links, Placement, check_cell_radius, check_distances, place_links
from scm_core.models.polarization import draw_cross_polarization
from scm_core.models.rays import ray_fields, table_offsets_deg
from scm_core.models.shadow_drift import draw_shadow_drift
from scm_core.models.urban_canyon import with_urban_canyon
from scm_core.randomness import Purpose, Streams


def draw_placed(model: Model, placement: Placement, clusters: Clusters | None, streams: Streams) -> dict[str, Any]:
    """The fields of a drop, less its indices, for links whose geometry is known."""
    environment = model.environment
    large_scale = draw_large_scale(model, placement.distance_m, streams)
    drawn = vars(placement) | {
        "path_loss_db": large_scale.path_loss_db,
        "shadow_fading_db": large_scale.shadow_fading_db,
    }

    if isinstance(environment, Macrocell):
        spreads = lognormal_spreads(environment, large_scale)
        drawn |= spreads._asdict()
        paths = draw_macrocell(environment, placement, spreads, streams)
        if clusters is not None:
            paths = with_far_scatterers(paths, environment, placement, spreads, clusters, streams)
        offsets_deg = table_offsets_deg(2, environment.paths, streams)
    elif isinstance(environment, Microcell):
        paths = draw_microcell(environment, placement, large_scale.k_factor, streams)
        offsets_deg = table_offsets_deg(5, environment.paths, streams)
    else:
        assert isinstance(environment, Ellipse)
        paths, offsets_deg = draw_ellipse(environment, placement, streams)
        drawn |= draw_shadow_drift(environment, large_scale.user_shadow_db, large_scale.site_shadow_db, streams)

    if model.urban_canyon:
        assert isinstance(environment, SystemLevel)
        paths = with_urban_canyon(paths, environment, placement, streams)
    if model.polarized:
        drawn |= draw_cross_polarization(environment, paths.powers, streams)
    return drawn | ray_fields(paths, offsets_deg, large_scale.k_factor, streams)


def check_links(model: Model, links: Links) -> None:
    """Raise `InputError` unless the model can draw these links."""
    environment = model.environment
    for name, values in vars(links).items():
        if isinstance(values, np.ndarray) and len(values) != links.count:
            raise InputError(
                f"links.{name}", f"has {len(values)} values for {links.count} links; give one, or one per link"
            )
    if isinstance(environment, LinkLevel):
        taken = ("count", "first", "speed_kmh", "travel_direction_deg")
        for field in fields(links):
            if field.name not in taken and getattr(links, field.name) is not None:
                raise InputError(
                    f"links.{field.name}",
                    f"{environment.name} fixes its angles and has no cell; it takes {', '.join(taken)}",
                )
        return
    check_distances(environment, links)
    if model.far_scatterers:
        radius_m = links.cell_radius_m or environment.cell_radius_m
        check_cell_radius("links.cell_radius_m", radius_m, MIN_CLUSTER_DISTANCE_M, "far scatterers")


def draw_links(model: Model, links: Links, seed: int) -> Drop:
    """Draw independent links. Each depends on the model, the seed and its own index alone."""
    check_links(model, links)
    environment = model.environment
    streams = Streams(seed, links.first, links.count, fdd_uplink=model.fdd_uplink)
    drawn: dict[str, Any]
    if isinstance(environment, LinkLevel):
        drawn = draw_link_level(model, environment, links, streams)
    else:
        placement, clusters = place_links(environment, links, streams), None
        if model.far_scatterers:
            radius_m = links.cell_radius_m or environment.cell_radius_m
            distance_m, angle_deg = draw_clusters(radius_m, Purpose.FAR_CLUSTERS, streams)
            clusters = Clusters(distance_m, angle_deg - placement.theta_bs_deg[:, None], np.ones(links.count, bool))
        drawn = draw_placed(model, placement, clusters, streams)
    return Drop(link=np.arange(links.first, links.first + links.count), **drawn)
