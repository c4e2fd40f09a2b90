"""The source that draws the users of a network, each with links to its strongest sectors."""

import math
from collections.abc import Iterator

import numpy as np

from scm_core.antennas.patterns import Uniform
from scm_core.drop import Drop
from scm_core.dtypes import Ints
from scm_core.models.base.link_geometry import LinkGeometry
from scm_core.models.base.spatial import spatial
from scm_core.models.model import Model
from scm_core.network.attachment import attachment_rule
from scm_core.network.drawing import NetworkDrop, draw_checked_network
from scm_core.network.geometry import NetworkGeometry, site_positions_m
from scm_core.network.interference import TONES, by_direction, needs_rays, weak_interference
from scm_core.network.layout import Network, heights_m
from scm_core.network.validation import cells_of, extent_of
from scm_core.synthesis.radio import Radio, Sampling
from service.jobs.amounts import (
    CALL_NS,
    DRAWN_NS,
    FIELD_NS,
    PATTERN_NS,
    PHASOR_NS,
    PRODUCT_NS,
    STREAM_RUN_NS,
    TILES_BYTES,
    TONES_NS,
    Amount,
    pattern_evaluations,
)
from service.jobs.layout import resolve_network
from service.jobs.sources.base import OwnArrays, Source
from service.jobs.warnings import about_model
from service.results import Arrays
from service.schemas.request import Setting
from service.settings import Limits

_RANKING_ERROR_DB = 3
_ROUND_DEG = np.arange(-180.0, 180.0, 2)


def _about_the_ranking(radio: Radio) -> Iterator[str]:
    """Warn of patterns for which the gain along the direct line says little about the power that arrives."""
    for name, array in radio.arrays.items():
        if len(array.patterns) == 1 and array is radio.bs_array:
            continue
        gains_db = np.array([array.ranking_gain_db(_ROUND_DEG, each) for each in range(len(array.patterns))])
        shapes_db = np.maximum(gains_db - gains_db.max(axis=1, keepdims=True), -20)
        if array is radio.ms_array and shapes_db.min() < -_RANKING_ERROR_DB:
            cause = "ms_array is directional and rays reach it from all round"
        elif np.ptp(shapes_db, axis=0).max() > _RANKING_ERROR_DB:
            cause = f"The elements of {name} have unlike patterns"
        else:
            continue
        yield (
            f"{cause}, but the ranking, sector_gain_db and geometry_db take the first element's gain toward the "
            "other end (TR 25.996, 5.7). So the serving sector may not be the strongest; compare the powers in h."
        )


class NetworkSource(Source[NetworkDrop]):
    units_field = "network.users"

    def __init__(self, request: Setting, model: Model, radio: Radio, seed: int, limits: Limits) -> None:
        super().__init__(model, radio, seed)
        assert request.network is not None
        self.network, echo = resolve_network(model, request.network, limits)
        self.units, self.links_per_unit = self.network.users, self.network.links_per_user
        self._sites_m = site_positions_m(model, self.network)
        self._by_rsrp = attachment_rule(model, self.network) == "rsrp"
        if in_space := spatial(model.environment):
            # A user's links have so many rays that blocks of the usual size would spend most time on fixed costs.
            self.extent, self.block_scale = extent_of(in_space, self.network), 3
        self.echo, self._overrides = {"network": echo}, request.overrides

    def link_shapes(self) -> dict[str, tuple[int, ...]]:
        return self.model.link_shapes | {"user": (), "site": (), "sector": ()}

    def delay_span_s(self) -> float:
        return self._drawn_span_s(self.network.cell_radius_m)

    def top_speed_kmh(self) -> float:
        return float(np.max(self.network.speed_kmh))

    def draw(self, units: slice) -> NetworkDrop:
        return draw_checked_network(
            self.model, self.network[units], self.radio.bs_array, self.radio.ms_array, self.seed
        )

    def draw_for_series(self, units: slice) -> NetworkDrop:
        model, network, radio = self.model, self.network, self.radio
        has_weak = self.links_per_unit < network.all_sectors and not radio.uplink
        of_powers = radio if self._by_rsrp and has_weak and needs_rays(model, network, radio) else None
        return draw_checked_network(model, network[units], radio.bs_array, radio.ms_array, self.seed, of_powers)

    def links_of(self, drawn: NetworkDrop) -> Drop:
        return drawn.links

    def on_a_map(self, drawn: NetworkDrop) -> tuple[Network, NetworkDrop]:
        return self.network, drawn

    def departure(self, drawn: NetworkDrop, units: slice) -> tuple[LinkGeometry, Ints]:
        """Return the geometry of the drawn links at t = 0, and their sites."""
        links, users = drawn.links, self.network[units]
        assert links.user is not None and links.site is not None and links.sector is not None
        sectors = links.site * users.sectors + links.sector
        geometry = NetworkGeometry(self.model, users, self.seed)
        return geometry.of_links(links.user - users.first_user, sectors, None)[0], links.site

    def network_arrays(self, drawn: NetworkDrop, units: slice, sampling: Sampling | None) -> Arrays:
        arrays = Arrays(
            site_positions_m=self._sites_m.copy(),
            user_positions_m=drawn.user_positions_m.copy(),
            sector_gain_db=drawn.sector_gain_db.copy(),
            geometry_db=drawn.geometry_db.copy(),
        )
        if sampling is not None and not self.radio.uplink:
            users = self.network[units]
            arrays["weak_interference"] = weak_interference(self.model, users, drawn, self.radio, sampling, self.seed)
        return arrays

    def _stream_runs(self) -> int:
        sites = len(self.network.site_positions_m)
        return 2 * sites + 8 * min(sites, self.units * self.links_per_unit)

    def _weak_interference_cost(self) -> Amount:
        radio, network = self.radio, self.network
        weak, antennas = network.all_sectors - self.links_per_unit, radio.ms_array.ports
        tones, slowness = antennas * weak * TONES, radio.dtype.itemsize / 8
        fading = Amount(
            antennas * (weak * STREAM_RUN_NS + 8 * CALL_NS),
            tones * 4 * PHASOR_NS,
            tones * PHASOR_NS * slowness,
            tones * 4 * PRODUCT_NS,
        )
        return fading + self._ray_powers_cost(weak) if needs_rays(self.model, network, radio) else fading

    def _ray_powers_cost(self, sectors: int) -> Amount:
        """Return the time that it takes to find the power of this many sectors from their rays."""
        rays = sectors * math.prod(self.model.link_shapes["aod_deg"])
        kinds = sum(max(array.field_rows, pattern_evaluations(array)) for array in self.radio.arrays.values())
        draw_ns = 6 * DRAWN_NS * self.model.environment.draw_cost
        fields = (
            bool(self.model.spatial_consistency) * rays / self.network.sectors * (5 if self.radio.polarized else 0.3)
        )
        return Amount(
            sectors * 8 * STREAM_RUN_NS + fields * TONES_NS, rays * (draw_ns + kinds * PATTERN_NS) + fields * FIELD_NS
        )

    def own_arrays(self, *, coefficients: bool) -> OwnArrays:
        radio, sectors = self.radio, self.network.all_sectors
        ranking = OwnArrays(self._sites_m.size, sectors + 1 + self._sites_m.shape[1], 6 * sectors)
        if self.extent is not None:  # Each site's state, losses and spreads are drawn for the ranking.
            ranking = ranking._replace(drawn_numbers=6 * sectors + 40 * len(self._sites_m))
        if self._by_rsrp:
            ranking = ranking._replace(peak_bytes=Amount(3 * TILES_BYTES), nanoseconds=self._ray_powers_cost(sectors))
        if self.model.spatial_consistency:  # Each site's fields are set up by calls of their own.
            calls = len(self._sites_m) * (200 if self._by_rsrp else 60)
            ranking = ranking._replace(nanoseconds=ranking.nanoseconds + Amount(calls * CALL_NS))
        if not coefficients or radio.uplink:
            return ranking
        antennas, real_bytes = radio.ms_array.ports, radio.dtype.itemsize // 2
        powers = sectors * (antennas if needs_rays(self.model, self.network, radio) else 1)
        return ranking._replace(
            numbers_per_sample=antennas,
            bytes_per_sample=antennas * real_bytes,
            held_bytes=12 * sectors * TONES,
            drawn_numbers=ranking.drawn_numbers + powers * self._by_rsrp,
            peak_bytes=Amount(max(TILES_BYTES, ranking.peak_bytes.fixed), powers * real_bytes),
            nanoseconds=ranking.nanoseconds + self._weak_interference_cost(),
        )

    def warnings(self) -> Iterator[str]:
        yield from about_model(self.model, self._overrides, self.radio, None)
        if not (self.radio.path_loss and self.radio.shadowing):
            yield (
                "h leaves out path loss or shadowing, but the ranking, sector_gain_db and weak_interference "
                "include both: do not combine them into an SINR."
            )
        if not self._by_rsrp:
            yield from _about_the_ranking(self.radio)
        yield from self._extent_warnings()
        yield from self._about_positions()

    def _about_positions(self) -> Iterator[str]:
        network, in_space = self.network, spatial(self.model.environment)
        for name, height in (("site_positions_m", "bs_height_m"), ("user_positions_m", "ms_height_m")):
            if heights_m(getattr(network, name)) is None:
                continue
            if in_space is None:
                yield f"The heights in network.{name} have no effect, because {self.model.environment.name} is flat."
            elif getattr(self._overrides, height, None) is not None:
                yield f"overrides.{height} has no effect, because network.{name} has heights."
        if network.indoor is not None and getattr(self._overrides, "indoor_share", None) is not None:
            yield "overrides.indoor_share has no effect, because network.indoor is given."
        if in_space and in_space.hall_m and ((network.sites_m < 0) | (network.sites_m > in_space.hall_m[:2])).any():
            yield "network.site_positions_m has a site outside the hall. It is treated as if there were no wall."

    def series_warnings(self, travel_m: float) -> Iterator[str]:
        if self.radio.bs_array.orientation.downtilt_deg and self.extent is None:
            yield "A network's rays lie on the horizon, so bs_array.downtilt_deg treats near and far users alike."
        if travel_m > cells_of(self.model).steady_distance_m and self.radio.shadowing and not self.radio.uplink:
            yield (
                f"Users travel up to {travel_m:.3g} m, over which the shadowing in h drifts, "
                "but the ranking and weak_interference keep that of t = 0."
            )

    def last_correction(self) -> int:
        arrays = self.radio.arrays.values()
        if any(array.pattern_rolls_deg[0] and not isinstance(array.patterns[0], Uniform) for array in arrays):
            return 3
        return 1 if self.radio.uplink or by_direction(self.radio, self.network.sectors) else 2
