"""Links or a network whose users really travel. The links are those of t = 0."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from scm_core.drop import Drop
from scm_core.dtypes import Floats
from scm_core.errors import InputError
from scm_core.mobility import lattice
from scm_core.mobility.blending import ANCHORS_AT_ONCE, anchors_per_sample, path_count, travel
from scm_core.mobility.routes import Route
from scm_core.mobility.travellers import Travellers, straight_routes
from scm_core.models.base.spatial import Range, spatial
from scm_core.network.drawing import NetworkDrop
from scm_core.network.layout import Network
from scm_core.quick_copy import changed
from scm_core.synthesis.radio import Sampling
from service.jobs.amounts import BLOCK_NS, DRAWN_NS, FIELD_NS, RESPONSE_NS, TILES_BYTES, TONES_NS, Amount
from service.jobs.domains import Domain
from service.jobs.sources.base import OwnArrays, Series, Source
from service.jobs.sources.links import LinkSource
from service.jobs.sources.network import NetworkSource
from service.results import Arrays
from service.schemas.request import ChannelRequest

_LEVEL_FIELDS = 12
_BEYOND_THE_RANGE = (
    "Along a route, a user's distance from a site leaves the range for which the path loss was made, or the hall. "
    "The formulas are extended."
)


@dataclass(frozen=True, eq=False)
class Departed:
    """What the source at rest has drawn for some units, and those units on their routes."""

    at_rest: Any
    travellers: Travellers

    def __getitem__(self, units: slice) -> "Departed":
        return Departed(self.at_rest[units], self.travellers[units])


class MovingSource(Source[Departed]):
    block_scale = 3

    def __init__(self, request: ChannelRequest, at_rest: LinkSource | NetworkSource) -> None:
        super().__init__(at_rest.model, at_rest.radio, at_rest.seed)
        self._at_rest = at_rest
        self._whole = Sampling(**vars(request.time))
        self._by_path = request.output.domain == "paths"
        self.units_field, self.units, self.links_per_unit = at_rest.units_field, at_rest.units, at_rest.links_per_unit
        self.echo, self.extent, in_space = at_rest.echo, at_rest.extent, spatial(self.model.environment)
        assert in_space is not None
        self._environment, network = in_space, request.network
        self._waypoints_m, self._hall_m = network.waypoints_m if network else None, in_space.hall_m if network else None
        if network is not None and network.user_area == "all_cells" and in_space.hall_m is None:
            raise InputError(
                "network.user_area",
                "cannot be all_cells with options.moving, as a site's nearest copy would jump; give user_positions_m",
            )
        zenith_deg = request.links.travel_zenith_deg if request.links else None
        if zenith_deg is not None and np.any(zenith_deg != 90):
            raise InputError(
                "links.travel_zenith_deg", "must be 90 with options.moving, since a route stays at one height"
            )
        goes_on = self._waypoints_m is None and self._hall_m is None
        if goes_on and (travel_m := self.top_speed_kmh() / 3.6 * self._whole.end_s) > lattice.FARTHEST_M / 2:
            raise InputError(
                "time", f"takes a user {travel_m:.3g} m away, and the map ends at {lattice.FARTHEST_M / 2:g} m"
            )

    def with_seed(self, seed: int) -> Self:
        return changed(self, seed=seed, _at_rest=self._at_rest.with_seed(seed))

    def link_shapes(self) -> dict[str, tuple[int, ...]]:
        """These are the shapes of what is summed: the direct ray, and the paths of three anchors."""
        shapes, paths = self._at_rest.link_shapes(), path_count(self._environment.anchor_paths)
        return {name: (paths, *shape[1:]) if shape else () for name, shape in shapes.items()}

    def returned_fields(self, *, rays: bool) -> set[str]:
        return {name for name, shape in self.link_shapes().items() if not shape}

    def delay_span_s(self) -> float:
        return self._environment.delay_span_s(self.model, None)

    def top_speed_kmh(self) -> float:
        return self._at_rest.top_speed_kmh()

    def draw(self, units: slice) -> Departed:
        at_rest: Any = self._at_rest.draw(units)
        start, sites = self._at_rest.departure(at_rest, units)
        if self._waypoints_m is None:
            routes = straight_routes(start, self.links_per_unit, self._hall_m)
        else:
            own = zip(self._waypoints_m[units], start.speed_kmh[:: self.links_per_unit], strict=True)
            routes = [Route.through(points_m[:, :2], speed_kmh) for points_m, speed_kmh in own]
        return Departed(at_rest, Travellers(self.model, self.seed, start, sites, routes))

    def links_of(self, drawn: Departed) -> Drop:
        return self._at_rest.links_of(drawn.at_rest)

    def _leaves_the_range(self, distances_m: Floats) -> bool:
        """Tell whether the environment would warn of these distances."""
        assert self.extent is not None
        on_the_way = self.extent._replace(distances_m=Range.of("route", distances_m))
        return any(each.startswith("route") for each in self._environment.extent_warnings(on_the_way))

    def series(self, drawn: Departed, sampling: Sampling, domain: Domain) -> Series:
        h, track = travel(drawn.travellers, self.radio, self._whole, sampling, domain.grid)
        arrays = Arrays(positions_m=track.positions_m, gain_db=track.gain_db, los_share=track.los_share)
        if domain.grid is None:
            arrays["delays_s"] = track.delays_s
        return Series(h, arrays, (_BEYOND_THE_RANGE,) * self._leaves_the_range(track.distances_m))

    def network_arrays(self, drawn: Departed, units: slice, sampling: Sampling | None) -> Arrays | None:
        return self._at_rest.network_arrays(drawn.at_rest, units, None)

    def on_a_map(self, drawn: Departed) -> tuple[Network, NetworkDrop] | None:
        return self._at_rest.on_a_map(drawn.at_rest)

    def travellers_of(self, drawn: Departed) -> Travellers:
        return drawn.travellers

    def drawing_cost(self, numbers: int) -> Amount:
        return self._at_rest.drawing_cost(
            numbers // path_count(self._environment.anchor_paths) * self._environment.paths
        )

    def own_arrays(self, *, coefficients: bool) -> OwnArrays:
        own = self._at_rest.own_arrays(coefficients=False)
        if not coefficients:
            return own
        links, (paths, per_path) = self.links_per_unit, self.link_shapes()["aod_deg"]
        spacing_m, rays = lattice.spacing_m(self.model.carrier_frequency_hz), paths * per_path / lattice.SLOTS
        anchors = anchors_per_sample(self.top_speed_kmh(), spacing_m, self._whole.sample_rate_hz)
        corners = max((len(each) for each in self._waypoints_m or ()), default=0) / self._whole.samples
        fields = rays * (5 if self.radio.polarized else 1.3)
        run_ns = (
            links * rays * (10 * DRAWN_NS + 3 * RESPONSE_NS * sum(array.width for array in self.radio.arrays.values()))
        )
        anchor_ns = links * fields * FIELD_NS + run_ns
        per_sample_ns = (
            anchors * anchor_ns + lattice.SLOTS * min(1, corners) * run_ns + links * _LEVEL_FIELDS * FIELD_NS
        )
        numbers = 3 + links * (2 + paths * self._by_path)
        held_bytes = 4 * max(ANCHORS_AT_ONCE, 8 * links) * math.ceil(rays) * 80
        return own._replace(
            numbers_per_sample=numbers,
            bytes_per_sample=8 * numbers,
            peak_bytes=own.peak_bytes + Amount(held_bytes + 2 * TILES_BYTES, per_sample=links * (8 * paths + 600)),
            nanoseconds=own.nanoseconds
            + Amount(8 * BLOCK_NS + min(links, 19) * fields * TONES_NS, lattice.SLOTS * anchor_ns, 0, per_sample_ns),
        )

    def warnings(self) -> Iterator[str]:
        warnings = self._at_rest.warnings()
        return (each.replace("user_positions_m", "waypoints_m") for each in warnings) if self._waypoints_m else warnings

    def last_correction(self) -> int:
        return 1
