"""The source that draws independent links, each with its own geometry."""

from collections.abc import Iterator

import numpy as np

from scm_core.drop import Drop
from scm_core.dtypes import Ints
from scm_core.models.base.link_geometry import LinkGeometry
from scm_core.models.base.links import Links
from scm_core.models.base.spatial import spatial
from scm_core.models.model import Model
from scm_core.randomness import Streams
from scm_core.synthesis.radio import Radio
from service.jobs.corrections import last_correction_of_rays
from service.jobs.sources.base import Source
from service.jobs.warnings import about_model
from service.schemas.echo import echo_of, list_length
from service.schemas.request import Setting


class LinkSource(Source[Drop]):
    units_field = "links.count"

    def __init__(self, request: Setting, model: Model, radio: Radio, seed: int) -> None:
        super().__init__(model, radio, seed)
        given = echo_of(request.links) if request.links else {}
        self.links = model.with_defaults(Links(**{"count": list_length(*given.values())} | given))
        self.units, self._overrides = self.links.count, request.overrides
        if in_space := spatial(model.environment):
            self.extent = in_space.extent_of_links(self.links)
        self.echo = {"links": {name: value for name, value in vars(self.links).items() if value is not None}}
        if self.links.max_doppler_hz is not None:
            del self.echo["links"]["speed_kmh"]

    def link_shapes(self) -> dict[str, tuple[int, ...]]:
        return self.model.link_shapes | ({} if self.links.travel_zenith_deg is None else {"travel_zenith_deg": ()})

    def delay_span_s(self) -> float:
        return self._drawn_span_s(self.links.cell_radius_m)

    def top_speed_kmh(self) -> float:
        speeds = self.links.speed_kmh
        return float(speeds.max()) if isinstance(speeds, np.ndarray) else speeds or 0.0

    def draw(self, units: slice) -> Drop:
        return self.model.draw(self.links[units], self.seed)

    def links_of(self, drawn: Drop) -> Drop:
        return drawn

    def departure(self, drawn: Drop, units: slice) -> tuple[LinkGeometry, Ints]:
        """Return the geometry of the drawn links at t = 0, and their sites."""
        links, in_space = self.links[units], spatial(self.model.environment)
        assert in_space is not None
        start = in_space.placed(self.model, links, Streams(self.seed, links.first, links.count))
        return start, np.zeros(links.count, np.int64)

    def warnings(self) -> Iterator[str]:
        yield from about_model(self.model, self._overrides, self.radio, self.links.distance_m)
        yield from self._extent_warnings()

    def last_correction(self) -> int:
        return 3 if "pair_phases_deg" in self.link_shapes() else last_correction_of_rays(self.draw, self.radio)
