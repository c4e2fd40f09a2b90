"""Where the formulas of TR 38.901 hold. A value outside gets a warning, and one that makes no sense is refused."""

import math
from collections.abc import Iterator

from scm_core.errors import InputError
from scm_core.models.base.conditions import Conditions
from scm_core.models.base.spatial import Extent, Range
from scm_core.models.tr38901 import tables
from scm_core.models.tr38901.parameters import Parameters
from scm_core.models.tr38901.penetration import LEGACY_BELOW_HZ

_CARRIERS_GHZ, _RURAL_CARRIERS_GHZ = (0.5, 100), (0.5, 7)
# Table 7.4.1-1. In the halls, the distance is that in three dimensions.
_DISTANCES_M = {"UMa": (10, 5000), "UMi": (10, 5000), "RMa": (10, 5000), "InH": (1, 150), "InF": (1, 600)}
_RURAL_LOS_DISTANCES_M = (10, 10_000)
_BS_HEIGHTS_M = {"UMa": (25, 25), "UMi": (10, 10), "RMa": (10, 150)}
_MS_HEIGHTS_M = {"UMa": (1.5, 22.5), "UMi": (1.5, 22.5), "RMa": (1, 10)}
_HIGHEST_UMA_USER_M = 23  # Table 7.4.2-1
_RURAL_SIZES_M = (5, 50)
_HALL_AREAS_M2, _CLUTTER_HEIGHTS_M = (20, 160_000), (0, 10)  # Table 7.2-4
_SPARSE_CEILINGS_M, _DENSE_CEILINGS_M, _DENSE_FROM = (5, 25), (5, 15), 0.4


def _outside(name: str, values: Range, allowed: tuple[float, float], unit: str = "m") -> Iterator[str]:
    low, high = allowed
    for value in (values.least, values.most):
        if not low <= value <= high:
            limits = f"{low:g} to {high:g}" if low < high else f"{low:g}"
            yield f"{values.field} gives {value:.5g} {unit}, but the formulas of {name} were made for {limits} {unit}."
            return


def _one(field: str, value: float) -> Range:
    return Range(field, value, value)


def _about_a_factory(name: str, scenario: Parameters) -> Iterator[str]:
    assert scenario.hall_m is not None
    (length_m, width_m, ceiling_m), is_dense = scenario.hall_m, scenario.variant in ("DL", "DH")
    yield from _outside(name, _one("overrides.hall_m", length_m * width_m), _HALL_AREAS_M2, "square metres")
    ceilings_m = _DENSE_CEILINGS_M if is_dense else _SPARSE_CEILINGS_M
    yield from _outside(name, _one("The ceiling of overrides.hall_m", ceiling_m), ceilings_m)
    if scenario.clutter_density is not None and scenario.clutter_height_m is not None:
        heights_m = _CLUTTER_HEIGHTS_M[0], min(_CLUTTER_HEIGHTS_M[1], ceiling_m)
        yield from _outside(name, _one("overrides.clutter_height_m", scenario.clutter_height_m), heights_m)
        if (scenario.clutter_density >= _DENSE_FROM) != is_dense:
            meant = f"{_DENSE_FROM} or more" if is_dense else f"under {_DENSE_FROM}"
            yield f"overrides.clutter_density is {scenario.clutter_density:g}, but {name} is for a density of {meant}."


def about_parameters(name: str, scenario: Parameters, conditions: Conditions) -> Iterator[str]:
    """Warn of a carrier or an override that lies outside its formula's range, and of an option without effect."""
    carrier_hz, is_rural = conditions.carrier_frequency_hz, scenario.kind == "RMa"
    carriers_ghz = _RURAL_CARRIERS_GHZ if is_rural else _CARRIERS_GHZ
    yield from _outside(name, _one("carrier_frequency_hz", carrier_hz / 1e9), carriers_ghz, "GHz")
    for field in ("street_width_m", "building_height_m") if is_rural else ():
        yield from _outside(name, _one(f"overrides.{field}", getattr(scenario, field)), _RURAL_SIZES_M)
    if is_rural and scenario.penetration != "low":
        yield f"overrides.penetration is {scenario.penetration}, but the report gives {name} only the low-loss wall."
    elif scenario.penetration == "legacy" and carrier_hz >= LEGACY_BELOW_HZ:
        yield f"overrides.penetration is legacy, which the report gives only below {LEGACY_BELOW_HZ / 1e9:g} GHz."
    if scenario.kind == "InF":
        yield from _about_a_factory(name, scenario)
    has_excess = scenario.kind in tables.EXCESS_DELAYS[scenario.release] or scenario.columns == [tables.LOS]
    if conditions.absolute_delays and not has_excess and scenario.los_probability != 1:
        yield (
            f"options.absolute_delays adds only the time of flight, because release {scenario.release} has no "
            f"excess delay for {name}. Release 19 has one."
        )


def about_extent(name: str, scenario: Parameters, extent: Extent) -> Iterator[str]:
    """Warn of distances and heights that lie outside the formulas' ranges, or outside the hall."""
    distances, bs, ms = extent
    if scenario.hall_m is None:
        is_far_rural = scenario.kind == "RMa" and scenario.los_probability == 1
        yield from _outside(name, distances, _RURAL_LOS_DISTANCES_M if is_far_rural else _DISTANCES_M[scenario.kind])
        yield from _outside(name, bs, _BS_HEIGHTS_M[scenario.kind])
        yield from _outside(name, ms, _MS_HEIGHTS_M[scenario.kind])
        return
    least_rise_m = max(bs.least - ms.most, ms.least - bs.most, 0)
    most_rise_m = max(bs.most - ms.least, ms.most - bs.least)
    in_3d = Range(distances.field, math.hypot(distances.least, least_rise_m), math.hypot(distances.most, most_rise_m))
    yield from _outside(name, in_3d, _DISTANCES_M[scenario.kind])
    *floor_m, ceiling_m = scenario.hall_m
    for values, limit_m, what in (
        (distances, math.hypot(*floor_m), "diagonal"),
        (bs, ceiling_m, "height"),
        (ms, ceiling_m, "height"),
    ):
        if values.most > limit_m:
            yield f"{values.field} gives {values.most:.5g} m, which is more than the hall's {what} of {limit_m:.5g} m."


def check_extent(name: str, scenario: Parameters, extent: Extent) -> None:
    """Refuse heights for which the probability of a line of sight is not defined (Table 7.4.2-1)."""
    _, bs, ms = extent
    if scenario.kind == "UMa" and ms.most > _HIGHEST_UMA_USER_M:
        raise InputError(ms.field, f"gives a height of {ms.most:g} m; {name} is defined up to {_HIGHEST_UMA_USER_M} m")
    if scenario.variant in ("SH", "DH") and (clutter_m := scenario.clutter_height_m) is not None:
        for values, height_m, fits in ((ms, ms.most, ms.most < clutter_m), (bs, bs.least, bs.least > clutter_m)):
            if not fits:
                raise InputError(
                    values.field,
                    f"gives a height of {height_m:g} m, but in {name} the users are below the clutter and the sites "
                    f"above it, and overrides.clutter_height_m is {clutter_m:g} m",
                )
