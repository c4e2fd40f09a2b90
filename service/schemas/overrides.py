"""The parameters that a request may change, grouped here by family. In a request they are one flat object."""

from typing import Annotated, Literal

from pydantic import Field

from scm_core.dtypes import Array, Floats
from service.schemas.array_fields import CoefficientOrMatrix, Vector
from service.schemas.base import Schema, within

_Correlation = Annotated[float | Array, CoefficientOrMatrix(-1e3, 1e3, 2)]


class _SystemLevel(Schema):
    """The parameters of the system-level model of TR 25.996. Other families share some of these fields."""

    paths: int | None = within(1, 10**9, "The number of paths of a link.")
    mu_ds: float | None = within(-10, -4, "Mean of log10 of the delay spread in seconds.")
    epsilon_ds: float | None = within(0, 1, "Standard deviation of log10 of the delay spread.")
    r_ds: float | None = within(0.1, 10, "The ratio of the path delays' standard deviation to the delay spread.")
    mu_as: float | None = within(-2, 2.5, "Mean of log10 of the BS angle spread in degrees.")
    epsilon_as: float | None = within(0, 1, "Standard deviation of log10 of the BS angle spread.")
    r_as: float | None = within(
        0.1, 10, "The ratio of the departure angles' standard deviation to the BS angle spread."
    )
    shadow_std_db: float | None = within(
        0, 20, "Standard deviation of the shadowing. It also applies to links with a line of sight."
    )
    chip_rate_hz: float | None = within(1e3, 1e12, "The chip rate. Delays are rounded to a fraction of one chip.")
    delay_steps_per_chip: int | None = within(
        0, 10**6, "The number of steps per chip to which delays are rounded. 0 leaves them unrounded."
    )
    bs_height_m: float | None = within(0, 1e4, "The height of the BS, in a macrocell or in TR 38.901.")
    ms_height_m: float | None = within(0, 1e4, "The height of the MS. In TR 38.901 it replaces the users' floors.")
    los_probability: float | None = within(0, 1, "The share of links with a line of sight, at any distance.")
    k_factor_db: float | None = within(
        -100, 100, "The ratio of the direct ray's power to that of all other rays, at any distance."
    )
    canyon_fraction: float | None = within(0, 1, "Share of users in a canyon.")


class _LinkLevel(Schema):
    """The link-level cases of TR 25.996."""

    bs_angle_spread_deg: Literal[5, 2] | None = Field(
        None,
        description="The BS angle spread of a link-level case: 5 degrees about a mean angle of 20, or 2 degrees "
        "about a mean angle of 50.",
    )
    ms_pas: Literal["laplacian", "uniform"] | None = Field(
        None, description="The power azimuth spectrum at the MS in a link-level case."
    )


class _OwnProfile(Schema):
    """A delay profile that replaces the preset's."""

    delays_s: Annotated[Floats, Vector(0, 1e-3)] | None = Field(
        None, description="Your own delay profile, in seconds.", examples=[[0, 2e-7]]
    )
    powers_db: Annotated[Floats, Vector(-300, 300)] | None = Field(
        None, description="The relative power at each of `delays_s`.", examples=[[0, -3]]
    )


class _Ellipse(Schema):
    """The ellipse model."""

    decorrelation_distance_m: float | None = within(
        1e-3, 1e9, "In the ellipse model, the distance travelled over which the shadowing's correlation falls to 1/e."
    )


class _DelayLines(Schema):
    """The tapped and the clustered delay lines."""

    delay_spread_s: float | None = within(
        0, 1e-4, "The RMS delay spread to which a TDL or CDL is scaled. The default is 100 ns."
    )
    asd_deg: float | None = within(0, 180, "The azimuth spread at the BS to which a CDL is scaled.")
    asa_deg: float | None = within(0, 180, "The azimuth spread at the MS to which a CDL is scaled.")
    zsd_deg: float | None = within(0, 180, "The zenith spread at the BS to which a CDL is scaled.")
    zsa_deg: float | None = within(0, 180, "The zenith spread at the MS to which a CDL is scaled.")
    mean_aod_deg: float | None = within(-360, 360, "The mean azimuth at the BS to which a CDL is shifted.")
    mean_aoa_deg: float | None = within(-360, 360, "The mean azimuth at the MS to which a CDL is shifted.")
    mean_zod_deg: float | None = within(0, 180, "The mean zenith at the BS to which a CDL is shifted.")
    mean_zoa_deg: float | None = within(0, 180, "The mean zenith at the MS to which a CDL is shifted.")


class _AntennaCorrelation(Schema):
    """The antenna correlation of the models in which each antenna pair has its own fading process."""

    correlation: Literal["low", "medium", "medium_a", "high"] | None = Field(
        None,
        description="A standard level of antenna correlation, for models in which each antenna pair has its own "
        "fading process. By default the pairs are uncorrelated.",
    )
    bs_correlation: _Correlation | None = Field(
        None,
        description="The correlation matrix E[h_i conj(h_j)] of the BS antennas, or one number for the outermost "
        "two. It takes the place of `correlation`.",
    )
    ms_correlation: _Correlation | None = Field(
        None, description="The correlation of the MS antennas, in the same form as `bs_correlation`."
    )


class _Scenarios(Schema):
    """The system-level scenarios of TR 38.901."""

    release: Literal[16, 19] | None = Field(
        None, description="The release whose parameters are used. The default is 16."
    )
    indoor_share: float | None = within(0, 1, "The share of the users who are in buildings.")
    indoor_distance_m: float | None = within(0, 1000, "The distance from the wall, in place of a drawn one.")
    car_share: float | None = within(0, 1, "The share of the outdoor users who sit in cars.")
    penetration: Literal["legacy", "low", "high", "mixed"] | None = Field(
        None,
        description="The buildings' walls. The default is `legacy` below 6 GHz and else `mixed`, or `low` in `rma`.",
    )
    street_width_m: float | None = within(0.1, 1000, "The mean width of the streets in `rma`.")
    building_height_m: float | None = within(0.1, 1000, "The mean height of the buildings in `rma`.")
    hall_m: Annotated[Floats, Vector(0.1, 1e4)] | None = Field(
        None, description="The length, width and height of an office or a factory.", examples=[[120, 60, 10]]
    )
    clutter_density: float | None = Field(
        None, ge=0, lt=1, description="The share of a factory's floor that is cluttered."
    )
    clutter_size_m: float | None = within(0.01, 1000, "The typical size of a factory's clutter.")
    clutter_height_m: float | None = within(0, 1000, "The height of a factory's clutter.")


# Pydantic lists the fields of the last base first.
class Overrides(_Scenarios, _AntennaCorrelation, _DelayLines, _Ellipse, _OwnProfile, _LinkLevel, _SystemLevel):
    """Changes to the preset. `/v1/environments` lists which ones each preset has, and their values."""
