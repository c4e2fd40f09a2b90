"""Step 11 of TR 38.901, 7.5, which turns clusters into paths, and the spreads that the rays then have (Annex A)."""

from typing import NamedTuple

import numpy as np

from scm_core.dtypes import Floats, Ints
from scm_core.models.base.link_geometry import Span
from scm_core.models.tr38901 import tables
from scm_core.models.tr38901.clusters import RAYS, Clusters

_SUB_CLUSTERS = len(tables.SUB_CLUSTER_DELAYS)
_WHOLE = _SUB_CLUSTERS
_MEMBERS = np.vstack([np.arange(_SUB_CLUSTERS)[:, None] == tables.SUB_CLUSTER_OF_RAY, np.ones(RAYS)])
RAY_SHARES = _MEMBERS / _MEMBERS.sum(axis=1, keepdims=True)
"""[part, ray]: each ray's share of the power of a sub-cluster or, in the last row, of a whole cluster."""
_LATER_PARTS = np.tile(np.arange(1, _SUB_CLUSTERS), 2)
EXTRA_PATHS = len(_LATER_PARTS)


class Paths(NamedTuple):
    """The paths of some links, as arrays [link, path]."""

    cluster: Ints
    part: Ints
    """The path's row of `RAY_SHARES`."""
    delays_s: Floats
    powers: Floats


def split(clusters: Clusters, cluster_ds_s: float, count: int, *, by_delay: bool) -> Paths:
    """Split the two strongest clusters (7.5-26), and return `count` paths.

    With `by_delay` they are sorted, and those without power come last and repeat the latest delay. Otherwise each
    cluster keeps its place, and the later sub-clusters and the padding follow.
    """
    links, whole = clusters.powers.shape
    rows, used = np.arange(links)[:, None], whole + EXTRA_PATHS
    cluster, part = np.zeros((links, count), np.int64), np.full((links, count), _WHOLE)
    cluster[:, :whole], cluster[:, whole:used] = np.arange(whole), clusters.strongest.repeat(_SUB_CLUSTERS - 1, axis=1)
    part[rows, clusters.strongest], part[:, whole:used] = 0, _LATER_PARTS
    delays_s = clusters.delays_s[rows, cluster] + cluster_ds_s * np.append(tables.SUB_CLUSTER_DELAYS, 0)[part]
    powers = clusters.powers[rows, cluster] * _MEMBERS.mean(axis=1)[part]
    powers[:, used:] = 0

    is_silent = powers == 0 if by_delay else np.tile(np.arange(count) >= used, (links, 1))
    is_silent[:, 0] &= clusters.k_factor == 0  # The direct ray joins this path.
    latest_s = np.where(is_silent, delays_s.min(axis=1, keepdims=True), delays_s).max(axis=1, keepdims=True)
    paths = Paths(cluster, np.where(is_silent, _WHOLE, part), np.where(is_silent, latest_s, delays_s), powers)
    if not by_delay:
        return paths
    order = np.lexsort((paths.delays_s, is_silent))
    return Paths._make(np.take_along_axis(np.asarray(each), order, 1) for each in paths)


def _total_power(clusters: Clusters) -> Floats:
    return np.asarray(np.maximum(clusters.powers.sum(axis=1) + clusters.k_factor, np.finfo(float).tiny))


def delay_spread_s(clusters: Clusters, paths: Paths) -> Floats:
    """Return [link]: the RMS spread of the paths' delays and the direct ray's."""
    later_s = paths.delays_s - paths.delays_s.min(axis=1, keepdims=True)
    shares = paths.powers / _total_power(clusters)[:, None]
    variance = (shares * later_s**2).sum(axis=1) - (shares * later_s).sum(axis=1) ** 2
    return np.asarray(np.sqrt(np.maximum(variance, 0)))


def angle_spreads_deg(clusters: Clusters, span: Span) -> Floats:
    """Return [4, link]: the spreads of AOD, AOA, ZOD and ZOA over all rays (A-1)."""
    # The offsets come in opposite pairs, so a cluster's mean phasor is that of its centre, shortened.
    centres = np.radians(clusters.centres_deg)
    lengths = np.cos(np.radians(clusters.widths_deg)[..., None] * tables.RAY_OFFSETS[::2]).mean(axis=-1)[..., None]
    cosines, sines = lengths * np.cos(centres), lengths * np.sin(centres)
    for index in (2, 3):  # Folding a zenith changes the sign of its sine.
        reach_deg = clusters.widths_deg[index][:, None] * tables.RAY_OFFSETS.max()
        folds = np.abs(clusters.centres_deg[index] - 90) + reach_deg > 90
        sines[index][folds] = np.sin(np.radians(clusters.rays_deg[index][folds])).mean(axis=-1)
    direct = np.zeros(centres.shape[:2])
    direct[2:] = np.radians([span.zod_deg, span.zoa_deg])
    real = (cosines * clusters.powers).sum(axis=-1) + clusters.k_factor * np.cos(direct)
    imag = (sines * clusters.powers).sum(axis=-1) + clusters.k_factor * np.sin(direct)
    length = np.clip(np.hypot(real, imag) / _total_power(clusters), np.finfo(float).tiny, 1)
    return np.asarray(np.degrees(np.sqrt(np.abs(2 * np.log(length)))))
