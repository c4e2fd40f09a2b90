"""The request models that describe an antenna array, its panels and its patterns."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from scm_core.antennas.elements import PolarizationModel
from scm_core.antennas.patterns import GAIN_RANGE_DBI
from scm_core.dtypes import Floats
from scm_core.errors import InputError
from service.schemas.array_fields import ComplexNumbers, Positions, Vector, VectorOrMatrix
from service.schemas.base import Schema


class PatternTable(Schema):
    """A pattern over azimuth, or over the sphere, interpolated linearly in complex field."""

    angles_deg: Annotated[Floats, Vector(-720, 720)] = Field(
        description="The azimuth angles, counter-clockwise from broadside, in any order.", examples=[[-180, -60, 0, 60]]
    )
    zenith_deg: Annotated[Floats, Vector(0, 180)] | None = Field(
        None,
        description="The zenith angles, from straight up, in any order. With them, each gain and phase is a matrix "
        "[zenith, angle], which may also be given as its rows end to end.",
    )
    gain_dbi: Annotated[Floats, VectorOrMatrix(*GAIN_RANGE_DBI)] = Field(
        description="The gain at each angle.", examples=[[-6, 5, 14, 5]]
    )
    phase_deg: Annotated[Floats, VectorOrMatrix()] | None = Field(
        None, description="The phase at each angle. The default is 0."
    )
    h_gain_dbi: Annotated[Floats, VectorOrMatrix(*GAIN_RANGE_DBI)] | None = Field(
        None,
        description="The gain of the horizontal (phi) field, which switches on polarization; "
        "`gain_dbi` and `phase_deg` are then the vertical (theta) field's.",
    )
    h_phase_deg: Annotated[Floats, VectorOrMatrix()] | None = Field(
        None, description="The phase of the horizontal field. The default is 0."
    )

    @model_validator(mode="after")
    def _phase_of_a_field(self) -> Self:
        if self.h_phase_deg is not None and self.h_gain_dbi is None:
            raise InputError("h_gain_dbi", "is missing; h_phase_deg needs it")
        return self


class Panel(Schema):
    """A centred grid of rectangular panels. Antennas are numbered down a column, then by column, slant and panel."""

    rows: int = Field(1, ge=1, le=10**9, description="The number of rows of elements in one panel.")
    columns: int = Field(1, ge=1, le=10**9, description="The number of columns of elements in one panel.")
    vertical_spacing_wavelengths: float = Field(0.5, ge=0, le=1e4, description="The distance between rows.")
    horizontal_spacing_wavelengths: float = Field(0.5, ge=0, le=1e4, description="The distance between columns.")
    panel_rows: int = Field(1, ge=1, le=10**9, description="The number of rows of panels.")
    panel_columns: int = Field(1, ge=1, le=10**9, description="The number of columns of panels.")
    panel_vertical_spacing_wavelengths: float | None = Field(
        None,
        ge=0,
        le=1e4,
        description="The vertical distance between panel centres. The default is `rows` times the row spacing.",
    )
    panel_horizontal_spacing_wavelengths: float | None = Field(
        None,
        ge=0,
        le=1e4,
        description="The horizontal distance between panel centres. The default is `columns` times the column spacing.",
    )


class Ports(Schema):
    """Each block of so many elements of a panel, of one slant, becomes one steered port (TR 38.901, 7.3.1)."""

    rows: int = Field(1, ge=1, le=10**9, description="The rows of a block. It must divide the panel's rows.")
    columns: int = Field(1, ge=1, le=10**9, description="The columns of a block. It must divide the panel's columns.")
    zenith_deg: float = Field(
        90.0, ge=0, le=180, description="The steered zenith in the array's frame, where 90 is the broadside."
    )
    azimuth_deg: float = Field(0.0, ge=-360, le=360, description="The steered azimuth, from the array's broadside.")


class Array(Schema):
    """An antenna array: by default 2 isotropic elements, half a wavelength apart."""

    elements: int | None = Field(
        None, ge=1, le=10**9, description="The number of elements of a uniform linear array. The default is 2."
    )
    spacing_wavelengths: float | None = Field(
        None, ge=0, le=1e4, description="The distance between the elements. The default is 0.5."
    )
    positions_wavelengths: Annotated[Floats, Positions(-1e6, 1e6)] | None = Field(
        None,
        description="The position of each element, in place of a uniform linear array. A position is a distance "
        "along the array's axis, or [along the axis, along broadside], or those two and a height. "
        "`elements`, if given, must equal the number of positions.",
        examples=[[[0, 0], [0.5, 0], [2.3, 1]]],
    )
    panel: Panel | None = None
    slants_deg: Annotated[Floats, Vector(-360, 360)] | None = Field(
        None,
        description="The slant angles, where 0 is vertical. Every element has one antenna per slant, and antennas "
        "are numbered element by element. Slants at either end switch on polarization (TR 25.996, "
        "5.5.1).",
        examples=[[45, -45]],
    )
    pattern: Literal["isotropic", "omni", "sector_3", "sector_6", "tr38901"] | None = Field(
        None,
        description="Peak gains are 0, -1, 14, 17 and 8 dBi. The default is `isotropic`; in a network "
        "it is the layout's sector pattern at the BS and `omni` at the MS.",
    )
    gain_dbi: float | None = Field(None, ge=-100, le=60, description="Replaces the named pattern's peak gain.")
    pattern_table: Annotated[list[PatternTable], Field(max_length=4096)] | None = Field(
        None, description="A table to use in place of `pattern`: one for all elements, or a list with one for each."
    )
    bearing_deg: float | None = Field(
        None,
        ge=-1e6,
        le=1e6,
        description="Turns the array counter-clockwise. The default is 0, or 180 for the MS of a CDL.",
    )
    downtilt_deg: float | None = Field(
        None,
        ge=-360,
        le=360,
        description="Lowers the array's broadside, after the bearing is applied. The default is 0.",
    )
    roll_deg: float | None = Field(
        None,
        ge=-360,
        le=360,
        description="Rolls the array about its broadside, after the downtilt is applied. The default is 0.",
    )
    polarization_model: PolarizationModel | None = Field(
        None,
        description="A short dipole (TR 25.996, 5.5.1), or a model of TR 38.901, 7.3.2. The default is `dipole`; "
        "in TR 38.901's scenarios, a CDL, and for a table over the sphere without slants, it is `model_2`.",
    )

    ports: Ports | None = None
    weights: Annotated[Floats, ComplexNumbers(-1e3, 1e3, 2)] | None = Field(
        None,
        description="Any beams, as [port, antenna]. A port's channel is the sum over the antennas of weight times "
        "channel. The weights are neither conjugated nor normalised.",
    )

    @field_validator("pattern_table", mode="before")
    @classmethod
    def _as_list(cls, value: Any) -> Any:
        if not isinstance(value, list | tuple):
            value = [value]
        # Read a lone table here, so that its errors are named without an index.
        return [PatternTable.read(value[0])] if len(value) == 1 else value

    @model_validator(mode="after")
    def _alternatives(self) -> Self:
        positions = self.positions_wavelengths
        if self.elements is not None and positions is not None:
            # MATLAB writes a lone pair or triple and a short line alike, so `elements` may say which is meant.
            is_flat = positions.ndim == 1 or len(positions) == 1
            counts = {len(positions), *([positions.size] if is_flat else []), *([1] if positions.size <= 3 else [])}
            if self.elements not in counts:
                raise InputError(
                    "positions_wavelengths",
                    f"has {len(positions)} positions, but elements is {self.elements}; the positions take its place",
                )
        self.refuse_together("positions_wavelengths", "spacing_wavelengths")
        self.refuse_together("panel", "elements", "spacing_wavelengths", "positions_wavelengths")
        self.refuse_together("weights", "ports")
        if self.ports is not None and self.panel is None:
            raise InputError("ports", "divides a panel into blocks, so it needs panel; for any other array use weights")
        self.refuse_together("pattern_table", "pattern", "gain_dbi")
        if self.slants_deg is not None and any(table.h_gain_dbi is not None for table in self.pattern_table or ()):
            raise InputError(
                "slants_deg", "cannot be given beside pattern_table.h_gain_dbi, as both say how an antenna is polarized"
            )
        return self
