"""Steps 5 to 9 of TR 38.901, 7.5: the clusters of links that are in one column. A site's sectors share them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from scm_core.dtypes import Floats, Ints
from scm_core.geometry import SPEED_OF_LIGHT_M_S, wrap_deg
from scm_core.models.base.conditions import Conditions
from scm_core.models.base.link_geometry import Span
from scm_core.models.tr38901 import tables
from scm_core.models.tr38901.large_scale import LargeScale, oxygen_db_per_m
from scm_core.models.tr38901.parameters import Column, Parameters
from scm_core.randomness import Draws, Purpose

RAYS = len(tables.RAY_OFFSETS)


@dataclass(frozen=True, eq=False)
class Clusters:
    """The clusters of some links. Azimuths are measured from the direct line, so they serve any sector."""

    k_factor: Floats
    """[link], which is 0 without a direct ray."""
    delays_s: Floats
    """[link, cluster]"""
    powers: Floats
    """[link, cluster], which is 0 for a cluster that was pruned."""
    strongest: Ints
    """[link, 2]: the two clusters that step 11 splits."""
    centres_deg: Floats
    """[4, link, cluster]: AOD, AOA, ZOD and ZOA. The zeniths are not folded."""
    widths_deg: Floats
    """[4, link]: what the rays' offsets are multiplied by."""
    rays_deg: tuple[Floats, Floats, Floats, Floats]
    """The same four angles of each ray, as [link, cluster, ray]. The azimuths are not wrapped."""
    cross_power_ratios: Floats | None
    """[link, cluster, ray]: 1 / XPR."""


def _los_scaling(coefficients: tuple[float, ...], scale: LargeScale, column: Column) -> Floats:
    """Return [link]: a polynomial in K where there is a direct ray, and 1 elsewhere. It can pass through zero."""
    if not column.has_direct_ray:
        return np.ones(len(scale.k_db))
    factor = polyval(scale.k_db, coefficients)
    return np.where(factor == 0, np.finfo(float).eps, factor)


def _draw_powers(column: Column, relative_delays: Floats, draws: Draws) -> Floats:
    """Take step 6 up to 7.5-6, for delays in units of r_tau DS."""
    shadowing_db = column.cluster_shadow_db * draws.normal(Purpose.CLUSTER_POWERS, column.clusters)
    powers = np.exp(-relative_delays * (column.delay_scaling - 1) - shadowing_db * (math.log(10) / 10))  # 7.5-5
    return np.asarray(powers / powers.sum(axis=1, keepdims=True))


def _draw_centres_deg(column: Column, scale: LargeScale, span: Span, shares: Floats, draws: Draws) -> Floats:
    """Take step 7 up to the clusters' own angles. `shares` [link, cluster] include the direct ray's power."""
    links, clusters = shares.shape
    spreads_deg, depth = scale.spreads_deg.T[..., None], -np.log(shares / shares.max(axis=1, keepdims=True))
    azimuth_scaling = tables.AZIMUTH_SCALING[clusters] * _los_scaling(tables.LOS_AZIMUTH_SCALING, scale, column)
    zenith_scaling = tables.ZENITH_SCALING[clusters] * _los_scaling(tables.LOS_ZENITH_SCALING, scale, column)
    azimuths_deg = 2 * (spreads_deg[:2] / 1.4) * np.sqrt(depth) / azimuth_scaling[:, None]  # 7.5-9
    zeniths_deg = spreads_deg[2:] * depth / zenith_scaling[:, None]  # 7.5-14
    signs = np.where(draws.uniform(Purpose.CLUSTER_SIGNS, 4 * clusters) < 0.5, -1.0, 1.0)
    jitter = draws.normal(Purpose.CLUSTER_ANGLES, 4 * clusters)
    signs, jitter = (each.reshape(links, 4, clusters).swapaxes(0, 1) for each in (signs, jitter))
    centres_deg: Floats = signs * np.concatenate([azimuths_deg, zeniths_deg]) + jitter * (spreads_deg / 7)  # 7.5-11
    if column.has_direct_ray:  # 7.5-12 and 7.5-17 put the first cluster on the direct line.
        centres_deg = centres_deg - centres_deg[..., :1]
    centres_deg[2] += (span.zod_deg + scale.zod_offset_deg)[:, None]  # 7.5-19
    centres_deg[3] += 90 if column.index == tables.O2I else span.zoa_deg[:, None]  # 7.5-16
    return centres_deg


def folded_deg(zeniths_deg: Floats) -> Floats:
    """Return zeniths from 0 to 180 degrees. One that has passed a pole is reflected in it (step 7)."""
    return np.abs(wrap_deg(zeniths_deg))


def _draw_rays_deg(
    centres_deg: Floats, widths_deg: Floats, strongest: Ints | None, draws: Draws
) -> tuple[Floats, Floats, Floats, Floats]:
    """Add the rays' offsets (7.5-13, 7.5-18 and 7.5-20), and couple the four lists at random (step 8).

    The rays of the `strongest` clusters, or for None those of all clusters, stay within their sub-clusters.
    """
    (_, links, clusters), groups = centres_deg.shape, tables.SUB_CLUSTER_OF_RAY.astype(np.uint32)
    if strongest is not None:
        is_split = (np.arange(clusters) == strongest[:, :1]) | (np.arange(clusters) == strongest[:, 1:])
        groups = np.tile(is_split, 3)[..., None] * groups
    orders = draws.permutations(Purpose.RAY_COUPLING, 3 * clusters, RAYS, groups).reshape(links, 3, clusters, RAYS)
    offsets = [tables.RAY_OFFSETS, *(tables.RAY_OFFSETS.take(orders[:, index]) for index in range(3))]
    aod, aoa, zod, zoa = (
        centres[..., None] + widths[:, None, None] * offset
        for centres, widths, offset in zip(centres_deg, widths_deg, offsets, strict=True)
    )
    return aod, aoa, folded_deg(zod), folded_deg(zoa)


def _first_arrival_s(scenario: Parameters, column: Column, span: Span, draws: Draws) -> Floats:
    """Return [link]: the time of flight and, without a direct ray, the excess delay of 7.6.9."""
    flight_s, law = span.distance_3d_m / SPEED_OF_LIGHT_M_S, tables.EXCESS_DELAYS[scenario.release].get(scenario.kind)
    if column.has_direct_ray or law is None:
        return flight_s
    excess_s = 10 ** (law[0] + law[1] * draws.normal(Purpose.EXCESS_DELAY, 1)[:, 0])
    longest_s = math.inf if scenario.hall_m is None else 2 * max(scenario.hall_m) / SPEED_OF_LIGHT_M_S
    return np.asarray(flight_s + np.minimum(excess_s, longest_s))


def draw_clusters(
    scenario: Parameters, conditions: Conditions, column: Column, span: Span, scale: LargeScale, draws: Draws
) -> Clusters:
    """Take steps 5 to 9, and apply the options of 7.6.1 and 7.6.9. Step 9 is left out unless it is polarized."""
    # Step 5, with the delays in units of r_tau DS (7.5-1 and 7.5-2).
    drawn = -np.log(draws.uniform(Purpose.CLUSTER_DELAYS, column.clusters))
    is_consistent = conditions.spatial_consistency
    if not is_consistent:
        drawn.sort()
    elif column.has_direct_ray:
        # If another cluster became the first, every angle would jump. Exponential delays have no memory, so keeping
        # the first at 0 leaves their distribution as it is.
        drawn[:, 0] = 0
    earliest, unit_s = drawn.min(axis=1, keepdims=True), column.delay_scaling * scale.ds_s[:, None]
    delays_s = unit_s * (drawn - earliest) / np.abs(_los_scaling(tables.LOS_DELAY_SCALING, scale, column))[:, None]

    # Step 6. The shares with the direct ray (7.5-8) serve only to place the angles.
    powers = _draw_powers(column, drawn - earliest, draws)
    k_factor = 10 ** (scale.k_db / 10) if column.has_direct_ray else np.zeros(len(powers))
    shares = powers.copy()
    shares[:, 0] += k_factor
    is_kept = powers >= powers.max(axis=1, keepdims=True) * 10 ** (tables.PRUNING_DB / 10)
    is_kept[:, 0] |= column.has_direct_ray
    strongest = np.argsort(-powers, axis=1)[:, :2]

    # Steps 7 and 8.
    centres_deg, widths_deg = _draw_centres_deg(column, scale, span, shares, draws), np.empty((4, len(powers)))
    widths_deg[0], widths_deg[1], widths_deg[3] = column.cluster_asd_deg, column.cluster_asa_deg, column.cluster_zsa_deg
    widths_deg[2] = 3 / 8 * 10**scale.lg_zsd_mean  # 7.5-20
    rays_deg = _draw_rays_deg(centres_deg, widths_deg, None if is_consistent else strongest, draws)

    cross_power_ratios = None
    if conditions.polarized:  # Step 9 (7.5-21).
        normals = draws.normal(Purpose.RAY_XPR, column.clusters * RAYS).reshape(-1, column.clusters, RAYS)
        cross_power_ratios = np.exp((column.xpr_mean_db + column.xpr_std_db * normals) * (-math.log(10) / 10))

    powers = powers * is_kept
    if absorption_db_per_m := oxygen_db_per_m(conditions):  # 7.6-1. The path loss has the direct line's share.
        detours_m = SPEED_OF_LIGHT_M_S * (delays_s if column.has_direct_ray else delays_s + unit_s * earliest)
        powers *= 10 ** (-absorption_db_per_m * detours_m / 10)
    if conditions.absolute_delays:
        delays_s += _first_arrival_s(scenario, column, span, draws)[:, None]
    return Clusters(k_factor, delays_s, powers, strongest, centres_deg, widths_deg, rays_deg, cross_power_ratios)
