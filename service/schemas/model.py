"""The parts of a request that are named `links`, `network` and `options`."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from scm_core.dtypes import Array, Floats
from scm_core.errors import InputError
from scm_core.models.presets import ENVIRONMENTS
from service.schemas.array_fields import Indices, OneOrEach, Points, Switches, Vector, Waypoints
from service.schemas.base import Schema, within

MAX_INDEX = 10**12

if TYPE_CHECKING:
    EnvironmentName = str
else:
    EnvironmentName = Literal[tuple(ENVIRONMENTS)]

_Angles = Annotated[float | Floats, OneOrEach(-1e6, 1e6)]
_Speeds = Annotated[float | Floats, OneOrEach(0, 1e5)]
_Places = Annotated[Floats, Points(-1e8, 1e8)]


class Links(Schema):
    """Independent links. Each value is one number or one per link; what is omitted is drawn."""

    count: int | None = within(
        1, MAX_INDEX, "The number of links. The default is the length of the lists, or 1 if there are none."
    )
    first: int = Field(0, ge=0, le=2**53 - MAX_INDEX, description="Index of the first link.")
    cell_radius_m: float | None = within(
        1,
        1e6,
        "The distance from a cell's centre to a corner. The default is 1732 in a macrocell and 500 in a microcell.",
    )
    sector_width_deg: Literal[120, 60, 360] | None = Field(
        None, description="The width of the wedge about the BS broadside in which users are placed. The default is 120."
    )
    distance_m: Annotated[float | Floats, OneOrEach(0, 1e6)] | None = Field(
        None,
        description="The distance over the ground. TR 25.996 needs at least 35, or 20 in a microcell.",
        examples=[[250, 900]],
    )
    theta_bs_deg: _Angles | None = Field(None, description="Direction of the MS, from the BS broadside.")
    theta_ms_deg: _Angles | None = Field(
        None, description="Direction of the BS, from the broadside of an MS with the bearing 0."
    )
    travel_direction_deg: _Angles | None = Field(
        None,
        description="Where the MS is heading, counter-clockwise from the broadside of an MS array with `bearing_deg` "
        "0. A CDL's MS has the bearing 180 by default, so there 0 leads away from the BS and 180 toward it.",
    )
    travel_zenith_deg: Annotated[float | Floats, OneOrEach(0, 180)] | None = Field(
        None, description="The zenith angle of the MS's travel, where 0 is straight up. The default is 90."
    )
    speed_kmh: _Speeds | None = Field(
        None, description="The speed of the MS. The default is 30, or a link-level model's own speed."
    )
    max_doppler_hz: Annotated[float | Floats, OneOrEach(0, 1e9)] | None = Field(
        None, description="The largest Doppler shift at `carrier_frequency_hz`, given in place of the speed."
    )


class Network(Schema):
    """A cellular drop. Positions are east, north and perhaps up, and bearings are counter-clockwise from east."""

    users: int | None = within(
        1, MAX_INDEX // 10, "The number of users. The default is the length of the lists, or 1 if there are none."
    )
    first_user: int = Field(0, ge=0, le=MAX_INDEX, description="Index of the first user.")
    sectors: Literal[3, 6, 1] | None = Field(
        None, description="The number of sectors of each site. The default is 3, or 1 in a factory."
    )
    rings: int | None = within(
        0, 10**6, "The number of rings of sites round the centre. The default is 2, which gives 19 sites."
    )
    cell_radius_m: float | None = within(
        1,
        1e6,
        "The distance from a cell's centre to a corner. The default is the environment's own, or less "
        "if your sites are closer than that allows.",
    )
    site_spacing_m: float | None = within(
        1, 1e6, "The distance between neighbouring sites, in place of `cell_radius_m`."
    )
    interferers: int | None = within(
        0,
        10**9,
        "The number of interfering sectors that get full MIMO coefficients. The default is 8, but in TR 25.996 "
        "it is 12 for 6 sectors and 6 for one, and in the ellipse model 5.",
    )
    speed_kmh: _Speeds | None = Field(
        None, description="One speed for all users, or one for each. The default is 30, or 3 in TR 38.901."
    )
    user_area: Literal["center_cell", "all_cells"] = Field(
        "center_cell",
        description="The area in which users are placed. `all_cells` also switches on wrap-around. Users fill a hall.",
    )
    site_positions_m: _Places | None = Field(None, description="The position of each site, in place of `rings`.")
    user_positions_m: _Places | None = Field(None, description="The position of each user, from `first_user` on.")
    sector_bearings_deg: Annotated[Floats, Vector(-1e6, 1e6)] | None = Field(
        None, description="Where each sector points. By default they are evenly spread from 0, or in an office from 30."
    )
    ms_bearing_deg: _Angles | None = Field(None, description="Where each user's array points. It is drawn if omitted.")
    travel_direction_deg: _Angles | None = Field(
        None, description="Where each user is heading. It is drawn if omitted."
    )
    indoor: Annotated[bool | Array, Switches(0, 1)] | None = Field(
        None, description="Whether each user is in a building. Users whose positions you give are outdoors by default."
    )
    attachment: Literal["rsrp", "direct"] | None = Field(
        None,
        description="What the sectors are ranked by: the power of the first port's rays (the default in TR 38.901), "
        "or the gain along the direct line.",
    )
    linked_sectors: Annotated[Array, Indices(0, 1e9)] | None = Field(
        None,
        description="The sectors (site x `sectors` + sector) that every user gets links to, in this order, in place "
        "of the strongest ones.",
    )

    waypoints_m: Annotated[list[Floats], Waypoints(-1e8, 1e8)] | None = Field(
        None,
        description="With `options.moving`, in place of `user_positions_m`: a list of positions for each user, at one "
        "height. A user follows them at `speed_kmh`, and stops at the last.",
    )

    @model_validator(mode="after")
    def _alternatives(self) -> Self:
        self.refuse_together("waypoints_m", "user_positions_m", "travel_direction_deg")
        self.refuse_together("site_positions_m", "rings")
        self.refuse_together("site_spacing_m", "cell_radius_m")
        self.refuse_together("linked_sectors", "interferers")
        if self.site_positions_m is not None and self.user_area == "all_cells":
            raise InputError("user_area", "all_cells wraps round rings of sites, so not site_positions_m")
        return self


class Options(Schema):
    """The options of the models, and what `h` includes."""

    line_of_sight: bool = Field(False, description="In the urban microcell, lets near links have a direct ray.")
    far_scatterers: bool = Field(
        False, description="In the urban macrocell, sends two paths by way of a far scatterer cluster."
    )
    urban_canyon: bool = Field(
        False, description="In the urban environments, makes the angles of arrival follow the street."
    )
    mid_paths: bool | None = Field(
        None,
        description="In the system-level model, splits each path into SCME's mid-paths, for bandwidths up to 100 MHz.",
    )
    path_loss: bool | None = Field(
        None, description="Whether `h` includes path loss. By default it does only in a network."
    )
    shadowing: bool | None = Field(
        None, description="Whether `h` includes shadowing. By default it does only in a network."
    )
    direction: Literal["downlink", "uplink"] = Field(
        "downlink", description="The direction of transmission. On the downlink rx is the MS."
    )
    duplex: Literal["tdd", "fdd"] = Field(
        "tdd", description="The uplink is the downlink transposed (`tdd`), or has its own phases (`fdd`)."
    )
    uplink_frequency_hz: float | None = within(
        1e6,
        1e12,
        "The uplink's carrier frequency, which needs `fdd`. The drop and the physical arrays stay the "
        "same as on the downlink.",
    )

    absolute_delays: bool | None = Field(
        None, description="In TR 38.901, adds the time of flight and the excess delay of 7.6.9 to every delay."
    )
    oxygen_absorption: bool | None = Field(
        None, description="In TR 38.901, adds the absorption of 7.6.1, which matters from 52 to 68 GHz."
    )

    spatial_consistency: Literal["off", "exponential", "smooth"] | None = Field(
        None,
        description="In TR 38.901, makes every draw follow the user's position (7.6.3). `exponential` is the report's "
        "correlation, and `smooth` suits routes.",
    )
    moving: bool | None = Field(
        None, description="In TR 38.901, lets users really travel. It implies `smooth` unless you say otherwise."
    )

    @property
    def field_shape(self) -> str | None:
        """The kind of spatial consistency that is in force, or None."""
        shape = self.spatial_consistency or ("smooth" if self.moving else "off")
        return None if shape == "off" else shape

    @model_validator(mode="after")
    def _options_together(self) -> Self:
        if self.moving and self.spatial_consistency == "off":
            raise InputError("spatial_consistency", "cannot be off with moving; leave it out, or give smooth")
        if self.uplink_frequency_hz is not None and self.duplex != "fdd":
            raise InputError("uplink_frequency_hz", 'needs duplex "fdd"; with "tdd" both directions have one carrier')
        return self
