"""Where each MS is, and how it is turned and moving (TR 25.996, 5.3.1, step 2)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scm_core.dtypes import Floats
from scm_core.errors import InputError
from scm_core.geometry import APOTHEM_PER_RADIUS, point_in_hexagon, wrap_deg
from scm_core.models.environments import Cellular
from scm_core.randomness import Purpose, Streams

DEFAULT_SPEED_KMH = 30.0
DEFAULT_SECTOR_WIDTH_DEG = 120

PerLink = float | Floats
"""One value for all links or users, or one each."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Links:
    """Independent links. What is None is drawn, or taken from the environment."""

    count: int = 1
    first: int = 0
    cell_radius_m: float | None = None
    sector_width_deg: int | None = None
    distance_m: PerLink | None = None
    theta_bs_deg: PerLink | None = None
    theta_ms_deg: PerLink | None = None
    travel_direction_deg: PerLink | None = None
    speed_kmh: PerLink | None = None

    def __getitem__(self, rows: slice) -> "Links":
        """Some of the links, which keep their indices."""
        start, stop, _ = rows.indices(self.count)
        values: dict[str, Any] = {name: v[rows] if isinstance(v, np.ndarray) else v for name, v in vars(self).items()}
        return Links(**values | {"first": self.first + start, "count": stop - start})


@dataclass(frozen=True, eq=False)
class Placement:
    """The geometry of each link, as arrays [link]."""

    distance_m: Floats
    theta_bs_deg: Floats
    theta_ms_deg: Floats
    speed_kmh: Floats
    travel_direction_deg: Floats


def per_link(given: PerLink | None, default: PerLink, count: int) -> Floats:
    """[count] of the given value or values, or else of the default."""
    return np.full(count, default if given is None else given, np.float64)


def check_cell_radius(field: str, radius_m: float, hole_m: float, what: str) -> None:
    """Refuse a hexagon that does not contain the circle that `what` must stay out of."""
    if radius_m * APOTHEM_PER_RADIUS <= hole_m:
        raise InputError(
            field,
            f"is {radius_m:g} m, but {what} stay {hole_m:g} m from the BS, "
            f"which needs more than {hole_m / APOTHEM_PER_RADIUS:.1f} m",
        )


def check_distances(environment: Cellular, links: Links) -> None:
    """Refuse links that would be nearer than the path-loss law allows (5.2)."""
    least_m = environment.min_distance_m
    check_cell_radius("links.cell_radius_m", links.cell_radius_m or environment.cell_radius_m, least_m, "users")
    if links.distance_m is not None and np.min(links.distance_m) < least_m:
        raise InputError(
            "links.distance_m", f"holds {np.min(links.distance_m):g} m; {environment.name} needs at least {least_m:g} m"
        )


def draw_orientation_deg(streams: Streams) -> tuple[Floats, Floats]:
    """How each MS array is turned, and the direction of travel from its broadside; both uniform."""
    angles_deg = streams.phases_deg(Purpose.ORIENTATION, 2)
    return angles_deg[:, 0], angles_deg[:, 1]


def place_links(environment: Cellular, links: Links, streams: Streams) -> Placement:
    """Draw the geometry, then put the caller's values in the place of the drawn ones."""
    distance_m, theta_bs_deg = point_in_hexagon(
        streams.uniform(Purpose.POSITION, 2),
        links.cell_radius_m or environment.cell_radius_m,
        environment.min_distance_m,
        links.sector_width_deg or DEFAULT_SECTOR_WIDTH_DEG,
    )
    theta_ms_deg, travel_deg = draw_orientation_deg(streams)
    angles_deg = np.empty((3, links.count))
    angles_deg[0] = theta_bs_deg if links.theta_bs_deg is None else links.theta_bs_deg
    angles_deg[1] = theta_ms_deg if links.theta_ms_deg is None else links.theta_ms_deg
    angles_deg[2] = travel_deg if links.travel_direction_deg is None else links.travel_direction_deg
    angles_deg = wrap_deg(angles_deg)
    return Placement(
        distance_m=per_link(links.distance_m, distance_m, links.count),
        theta_bs_deg=angles_deg[0],
        theta_ms_deg=angles_deg[1],
        speed_kmh=per_link(links.speed_kmh, DEFAULT_SPEED_KMH, links.count),
        travel_direction_deg=angles_deg[2],
    )
