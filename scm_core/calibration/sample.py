"""The statistics of each link of a drop, whoever drew it."""

from collections.abc import Iterable, Mapping

import numpy as np

from scm_core.calibration.spreads import (
    circular_spread_deg,
    dynamic_range_db,
    offsets_from_mean_deg,
    resolvable_paths,
    rms_spread,
)
from scm_core.dtypes import Array, Floats

Sample = dict[str, Array]
"""Statistics by name, each an array with a leading link axis."""

RAY_INPUTS = ("delays_s", "path_powers", "aod_deg", "aoa_deg")
DIRECT_INPUTS = ("k_factor", "theta_bs_deg", "theta_ms_deg")


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    quotient: Floats = np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator > 1e-18)
    return quotient


def link_statistics(drop: Mapping[str, Array], *, direct: bool) -> Sample:
    """Measure a drop's links. With `direct`, the spreads include the direct ray, at the first delay."""
    rows = np.arange(len(drop["delays_s"]))[:, None]
    order = drop["delays_s"].argsort(axis=1, kind="stable")
    delays_s, powers, aod_deg, aoa_deg = (drop[name][rows, order] for name in RAY_INPUTS)
    links, paths, sub_paths = aod_deg.shape
    power_sum = powers.sum(axis=1)
    powers = powers / power_sum[:, None]

    k_factor = drop["k_factor"][:, None] if direct else np.zeros((links, 1))
    shares = np.hstack([k_factor, powers]) / (k_factor + 1)
    ray_shares = np.hstack([shares[:, :1], np.repeat(shares[:, 1:] / sub_paths, sub_paths, axis=1)])

    def composite_deg(angles_deg: Floats, direct_field: str) -> Floats:
        direct_deg = drop[direct_field][:, None] if direct else angles_deg[:, 0, :1]
        return circular_spread_deg(np.hstack([direct_deg, angles_deg.reshape(links, -1)]), ray_shares)

    delay_spread_s = rms_spread(np.hstack([delays_s[:, :1], delays_s]), shares)
    bs_spread_deg = composite_deg(aod_deg, "theta_bs_deg")
    centres_deg, bs_offsets_deg = offsets_from_mean_deg(aod_deg)
    ms_offsets_deg = offsets_from_mean_deg(aoa_deg)[1]
    scatter = offsets_from_mean_deg(centres_deg)[1] ** 2
    offset_scale = np.sqrt((bs_offsets_deg**2).sum(axis=(1, 2)) * (ms_offsets_deg**2).sum(axis=(1, 2)))
    return {
        "delay_spread_s": delay_spread_s,
        "bs_spread_deg": bs_spread_deg,
        "ms_spread_deg": composite_deg(aoa_deg, "theta_ms_deg"),
        "bs_path_spread_deg": circular_spread_deg(aod_deg).mean(axis=1),
        "ms_path_spread_deg": circular_spread_deg(aoa_deg).mean(axis=1),
        "r_ds": _ratio(delays_s.std(axis=1), delay_spread_s),
        "r_as": _ratio(np.sqrt(scatter.mean(axis=1)), bs_spread_deg),
        "late_aod_share": _ratio(scatter[:, paths // 2 :].sum(axis=1), scatter.sum(axis=1)),
        "offset_correlation": _ratio((bs_offsets_deg * ms_offsets_deg).sum(axis=(1, 2)), offset_scale),
        "power_sum": power_sum,
        "first_path_power": powers[:, 0],
        "strongest_path_power": powers.max(axis=1),
        "rising_power_share": (np.diff(powers, axis=1) > 1e-9).sum(axis=1) / max(1, paths - 1),
        "dynamic_range_db": dynamic_range_db(powers),
        "resolvable_paths": resolvable_paths(delays_s),
        "direct_share": shares[:, 0],
        "path_powers": powers,
    }


def joined(samples: Iterable[Sample]) -> Sample:
    """The links of several samples, as one."""
    parts = list(samples)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def distributions(sample: Sample) -> dict[str, list[float]]:
    """What figures 5.4 to 5.13 plot: 199 evenly spaced quantiles of each statistic, and the share of links
    with 1, 2, ... resolvable paths."""
    powers = sample["path_powers"]
    values = {name: sample[name] for name in ("delay_spread_s", "bs_spread_deg", "ms_spread_deg", "dynamic_range_db")}
    values["path_power_db"] = 10 * np.log10(powers[powers > 0])
    counts = np.bincount(sample["resolvable_paths"], minlength=powers.shape[1] + 1)[1:]
    quantiles = {name: np.quantile(each, np.arange(1, 200) / 200).tolist() for name, each in values.items()}
    return quantiles | {"resolvable_paths": (counts / len(powers)).tolist()}
