"""The first step of a network's drop: place its users, and work out the geometry of every link that they could have."""

import numpy as np

from scm_core.directions import Directions
from scm_core.dtypes import Floats, Ints
from scm_core.geometry import bearing_deg, length_m, wrap_deg
from scm_core.models.base.link_geometry import LinkGeometry, OnTheMap, Span
from scm_core.models.base.links import draw_orientation_deg
from scm_core.models.base.spatial import GivenUsers, spatial
from scm_core.models.model import Model
from scm_core.network.layout import Network, heights_m
from scm_core.network.validation import cells_of
from scm_core.randomness import LinkIndices, Streams


def site_positions_m(model: Model, network: Network) -> Floats:
    """Return [site, 2 or 3]: the sites' positions, with their heights if the environment has any."""
    if (in_space := spatial(model.environment)) is None:
        return network.sites_m
    given_m = heights_m(network.site_positions_m)
    return np.column_stack(
        [network.sites_m, np.full(len(network.sites_m), in_space.bs_height_m if given_m is None else given_m)]
    )


class NetworkGeometry:
    """Where some users of a network are, as seen from each of its sites and sectors."""

    def __init__(self, model: Model, network: Network, seed: int) -> None:
        self.model, self.network, self._seed = model, network, seed
        of_users = Streams(seed, network.first_user, network.users)
        cells = cells_of(model)
        in_space = spatial(model.environment)
        self._places_m = network.place_users_m(cells.min_distance_m, in_space.hall_m if in_space else None, of_users)
        self._sites_m, self._users = site_positions_m(model, network), None
        if in_space is not None:
            given = GivenUsers(
                network.user_positions_m is not None,
                heights_m(network.user_positions_m),
                network.indoor,
                self._places_m,
            )
            self._users = in_space.draw_users(model, given, of_users)

        broadside_deg, self._travel_deg = draw_orientation_deg(of_users)
        if network.ms_bearing_deg is not None:
            broadside_deg = np.full(network.users, network.ms_bearing_deg, np.float64)
        if network.travel_direction_deg is not None:
            self._travel_deg = wrap_deg(network.travel_direction_deg - broadside_deg)

        self._vectors_m = network.from_sites_m(self._places_m)
        self._distance_m, self._bearings_deg = length_m(self._vectors_m), bearing_deg(self._vectors_m)
        self._theta_bs_deg = wrap_deg(self._bearings_deg[..., None] - network.pointing_deg)
        self._theta_ms_deg = wrap_deg(self._bearings_deg + 180 - broadside_deg[:, None])

    @property
    def users_m(self) -> Floats:
        """[user, 2 or 3]: each user's position, with its height if the environment has heights."""
        return self._places_m if self._users is None else np.column_stack([self._places_m, self._users.height_m])

    def direct_lines(self) -> tuple[Directions, Directions]:
        """Return the direction of each user from each sector [user, site, sector], and of each site from the user."""
        if self._users is None:
            return Directions(self._theta_bs_deg), Directions(self._theta_ms_deg)
        zod_deg = np.degrees(np.arctan2(self._distance_m, self._users.height_m[:, None] - self._sites_m[:, 2]))
        at_bs = Directions(self._theta_bs_deg, zod_deg[..., None].repeat(self.network.sectors, axis=-1))
        return at_bs, Directions(self._theta_ms_deg, 180 - zod_deg)

    def of_links(self, user: Ints, sectors: Ints, serving_sectors: Ints | None) -> tuple[LinkGeometry, Streams]:
        """Return the geometry and the random streams of the links between `user` [link] and `sectors` [link].

        Sectors are numbered through all sites. `serving_sectors` [user] has the one that serves each user, if that
        is known yet.
        """
        network, (site, sector) = self.network, np.divmod(sectors, self.network.sectors)
        on_the_map = OnTheMap(
            site_position_m=network.sites_m[site]
            if network.periods_m is None
            else self._places_m[user] - self._vectors_m[user, site],
            user_position_m=self._places_m[user],
            user_image_m=self._places_m[user]
            if network.periods_m is None
            else network.sites_m[site] + self._vectors_m[user, site],
            user_bearing_deg=self._bearings_deg[user, site],
            serving=site == (0 if serving_sectors is None else serving_sectors[user] // network.sectors),
        )
        distance_m, span = self._distance_m[user, site], None
        if (users := self._users) is not None:
            span = Span(
                distance_m, self._sites_m[site, 2], users.height_m[user], users.indoor[user], users.in_car[user]
            )
        geometry = LinkGeometry(
            distance_m=distance_m,
            theta_bs_deg=self._theta_bs_deg[user, site, sector],
            theta_ms_deg=self._theta_ms_deg[user, site],
            speed_kmh=np.full(network.users, network.speed_kmh, np.float64)[user],
            travel_direction_deg=self._travel_deg[user],
            cell_radius_m=network.cell_radius_m,
            on_the_map=on_the_map,
            in_space=span,
        )
        indices = LinkIndices(user, site, sector)
        return geometry, Streams(self._seed, network.first_user, network.users, indices, self.model.fdd_uplink)
