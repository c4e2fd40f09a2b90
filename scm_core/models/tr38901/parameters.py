"""What sets one scenario of TR 38.901 apart from another (7.2), and the columns of Table 7.5-6 at a carrier."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from scm_core.dtypes import Floats
from scm_core.models.tr38901 import fading_tables, tables


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """A scenario's parameters. None marks one that the scenario does not have, or whose value is drawn."""

    kind: str
    """The name under which the report's tables list the scenario: UMa, UMi, RMa, InH or InF."""
    variant: str | None = None
    """`open` or `mixed` for an office, and SL, DL, SH, DH or HH for a factory."""
    release: int = 16
    bs_height_m: float
    ms_height_m: float
    """The height of a user on the ground floor."""
    has_floors: bool = False
    """Whether the users in buildings are spread over floors."""
    shadow_stds_db: tuple[float, ...]
    """The deviation of the shadowing in each column (Table 7.4.1-1)."""
    los_probability: float | None = None
    indoor_share: float | None = None
    car_share: float | None = None
    indoor_distance_m: float | None = None
    greatest_depth_m: float | None = None
    """The farthest that a user is from the building's wall (Table 7.4.3-2)."""
    penetration: str | None = None
    street_width_m: float | None = None
    building_height_m: float | None = None
    hall_m: tuple[float, float, float] | None = None
    clutter_density: float | None = None
    clutter_size_m: float | None = None
    clutter_height_m: float | None = None

    @property
    def columns(self) -> list[int]:
        """The columns of Table 7.5-6 that a link can be in."""
        states = {tables.LOS: self.los_probability != 0, tables.NLOS: self.los_probability != 1}
        return [index for index, occurs in (states | {tables.O2I: self.hall_m is None}).items() if occurs]

    def column(self, index: int, carrier_hz: float) -> "Column":
        return _column(self.kind, self.release, self.hall_m, index, carrier_hz)

    def table_ghz(self, carrier_hz: float) -> float:
        """Return the frequency at which the tables of 7.5 are read."""
        return _table_ghz(self.kind, carrier_hz)


@dataclass(frozen=True, eq=False)
class Column:
    """A column of Table 7.5-6, at one carrier."""

    index: int
    means: Floats
    """[4]: the means of lg DS, lg ASD, lg ASA and lg ZSA."""
    stds: Floats
    """[4]: their deviations."""
    k_mean_db: float
    k_std_db: float
    mixing: Floats
    """[7, 7]: the lower Cholesky factor of the correlations, in the order of step 4."""
    delay_scaling: float
    xpr_mean_db: float
    xpr_std_db: float
    clusters: int
    cluster_ds_s: float
    cluster_asd_deg: float
    cluster_asa_deg: float
    cluster_zsa_deg: float
    cluster_shadow_db: float

    @property
    def has_direct_ray(self) -> bool:
        return self.index == tables.LOS


def _table_ghz(kind: str, carrier_hz: float) -> float:
    return max(carrier_hz / 1e9, tables.LOWEST_FREQUENCY_GHZ.get(kind, 0))


def at_frequency(value: Any, ghz: float) -> float:
    """Return a table's value, which is a number or (a, b, c) for a + b log10(c + f)."""
    return float(value[0] + value[1] * math.log10(value[2] + ghz) if isinstance(value, tuple) else value)


def _mixing(row: dict[str, Any]) -> Floats:
    """Without a direct ray K has no correlations, and so leaves the other parameters' factor as it would be."""
    correlations = np.eye(len(tables.LARGE_SCALE_ORDER))
    for name, value in row.items():
        if " vs " in name:
            first, second = map(tables.LARGE_SCALE_ORDER.index, name.split(" vs "))
            correlations[first, second] = correlations[second, first] = value
    return np.asarray(np.linalg.cholesky(correlations), np.float64)


@lru_cache(maxsize=256)
def _column(
    kind: str, release: int, hall_m: tuple[float, float, float] | None, index: int, carrier_hz: float
) -> Column:
    changes = fading_tables.CHANGES_IN_19.get(kind, {}) if release == 19 else {}
    cells = (*fading_tables.RELEASE_16[kind].items(), *changes.items())
    row = {name: values[index] for name, values in cells if values[index] is not None}
    ghz = _table_ghz(kind, carrier_hz)
    means, stds = (
        np.array([at_frequency(row[f"lg_{name}_{moment}"], ghz) for name in ("ds", "asd", "asa", "zsa")])
        for moment in ("mean", "std")
    )
    if "ds_of_hall" in row and hall_m is not None:  # A factory's delays grow with its volume over its surface.
        (length_m, width_m, height_m), (slope, constant) = hall_m, row["ds_of_hall"]
        surface_m2 = 2 * (length_m * width_m + (length_m + width_m) * height_m)
        means[0] += math.log10(slope * length_m * width_m * height_m / surface_m2 + constant)
    cluster_ds_ns = at_frequency(row.get("cluster_ds_ns", tables.USUAL_CLUSTER_DS_NS), ghz)
    as_given = ("delay_scaling", "xpr_mean_db", "xpr_std_db", "clusters", "cluster_shadow_db")
    return Column(
        index=index,
        means=means,
        stds=stds,
        k_mean_db=row.get("k_mean_db", math.nan),
        k_std_db=row.get("k_std_db", math.nan),
        mixing=_mixing(row),
        cluster_ds_s=1e-9 * max(cluster_ds_ns, tables.LEAST_CLUSTER_DS_NS),
        **{name: row[name] for name in (*as_given, "cluster_asd_deg", "cluster_asa_deg", "cluster_zsa_deg")},
    )
