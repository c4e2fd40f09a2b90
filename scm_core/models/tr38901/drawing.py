"""Run the steps of TR 38.901, 7.5 for any links, and gather what they give into a `Drop`.

Steps 2 to 9 are taken once for each user and site, column by column. Each sector then draws its own phases.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from scm_core.drop import Drop
from scm_core.dtypes import Array, Floats, Ints
from scm_core.geometry import SPEED_OF_LIGHT_M_S, wrap_deg
from scm_core.models.base.conditions import Conditions
from scm_core.models.base.link_geometry import LinkGeometry, Span
from scm_core.models.tr38901 import paths as path_steps
from scm_core.models.tr38901.clusters import RAYS, Clusters, draw_clusters
from scm_core.models.tr38901.consistency import draws_of_links
from scm_core.models.tr38901.large_scale import LargeScale, States, draw_large_scale, draw_states
from scm_core.models.tr38901.parameters import Column, Parameters
from scm_core.quick_copy import rows_of
from scm_core.randomness import Draws, Purpose, Streams

_SPREADS = ("asd_deg", "asa_deg", "zsd_deg", "zsa_deg")
FIELDS = {
    *("distance_m", "theta_bs_deg", "theta_ms_deg", "bs_height_m", "ms_height_m", "line_of_sight", "indoor"),
    *("path_loss_db", "penetration_loss_db", "shadow_fading_db", "k_factor", "los_phase_deg", "los_zod_deg"),
    *("los_zoa_deg", "sigma_ds_s", "ds_s", *_SPREADS, *(f"sigma_{name}" for name in _SPREADS), "path_aod_deg"),
    *("path_aoa_deg", "zod_deg", "zoa_deg", "ray_shares", "ray_cross_power_ratios", "cross_phases_deg"),
}


@dataclass(frozen=True, eq=False)
class _Group:
    """The links that are in one column. Those to the sectors of one site have one pair of user and site."""

    column: Column
    links: Ints
    """[link]: their places among all the links."""
    pair: Ints
    """[link]: each one's row in the fields below."""
    span: Span
    states: States
    scale: LargeScale
    draws: Draws


def _groups(scenario: Parameters, conditions: Conditions, geometry: LinkGeometry, streams: Streams) -> Iterator[_Group]:
    """Take steps 2 to 4."""
    firsts, pair_of_link = streams.one_for_each_site()
    span = rows_of(geometry.span, firsts)
    of_pairs = draws_of_links(scenario, conditions, geometry, streams).some(firsts)
    states = draw_states(scenario, conditions, span, of_pairs)
    for index in np.unique(states.column).tolist():
        column, is_member = scenario.column(index, conditions.carrier_frequency_hz), states.column == index
        pairs, links = np.flatnonzero(is_member), np.flatnonzero(is_member[pair_of_link])
        own_span, own_states, draws = rows_of(span, pairs), rows_of(states, pairs), of_pairs.some(pairs, index)
        scale = draw_large_scale(scenario, conditions.carrier_frequency_hz, column, own_span, own_states.clear, draws)
        yield _Group(column, links, (is_member.cumsum() - 1)[pair_of_link[links]], own_span, own_states, scale, draws)


def site_gain_db(scenario: Parameters, conditions: Conditions, geometry: LinkGeometry, streams: Streams) -> Floats:
    """Return [link]: the shadowing less the path loss."""
    gain_db = np.empty(len(geometry.distance_m))
    for group in _groups(scenario, conditions, geometry, streams):
        gain_db[group.links] = (group.scale.shadow_fading_db - group.states.path_loss_db)[group.pair]
    return gain_db


def _draw_phases_deg(group: _Group, conditions: Conditions, streams: Streams) -> tuple[dict[str, Array], Ints]:
    """Take step 10, and return the phases and each link's row in them.

    With spatial consistency, a site's sectors have the same phases (Table 7.6.3.4-1).
    """
    draws, row, shape = group.draws, group.pair, (-1, group.column.clusters, RAYS)
    if conditions.spatial_consistency is None:
        draws, row = streams.some(group.links, group.column.index), np.arange(len(group.links))
    phases: dict[str, Array] = {"phases_deg": draws.phases_deg(Purpose.RAY_PHASES, shape[1] * RAYS).reshape(shape)}
    if conditions.polarized:
        phases["cross_phases_deg"] = draws.phases_deg(Purpose.RAY_CROSS_PHASES, shape[1] * RAYS * 3).reshape(*shape, 3)
    return phases, row


def _ray_fields(clusters: Clusters) -> dict[str, Array]:
    fields = dict(zip(("aod_deg", "aoa_deg", "zod_deg", "zoa_deg"), clusters.rays_deg, strict=True))
    ratios = clusters.cross_power_ratios
    return fields if ratios is None else fields | {"ray_cross_power_ratios": ratios}


def _pair_fields(group: _Group, clusters: Clusters, conditions: Conditions) -> dict[str, Array]:
    """Return the fields of shape [pair] that coefficients need."""
    turns = group.span.distance_3d_m * (conditions.frequency_hz / SPEED_OF_LIGHT_M_S)
    return {
        "path_loss_db": group.states.path_loss_db,
        "shadow_fading_db": group.scale.shadow_fading_db,
        "k_factor": clusters.k_factor,
        "los_phase_deg": wrap_deg(360 * (np.rint(turns) - turns)),  # 7.5-29
        "los_zod_deg": group.span.zod_deg,
        "los_zoa_deg": group.span.zoa_deg,
    }


def _placed(fields: dict[str, Any], geometry: LinkGeometry, link: Ints) -> Drop:
    """Return the drop, with its azimuths turned from the direct line into the frames of the two arrays."""
    for end, theta_deg in (("aod_deg", geometry.theta_bs_deg), ("aoa_deg", geometry.theta_ms_deg)):
        for name in {end, f"path_{end}"} & fields.keys():
            fields[name] += theta_deg.reshape(-1, *[1] * (fields[name].ndim - 1))
            fields[name] = wrap_deg(fields[name])
    named = ("distance_m", "theta_bs_deg", "theta_ms_deg", "speed_kmh", "travel_direction_deg")
    return Drop(link=link, **{name: getattr(geometry, name) for name in named}, **fields)


def draw_by_column(
    scenario: Parameters, conditions: Conditions, geometry: LinkGeometry, streams: Streams
) -> Iterator[tuple[Ints, Drop]]:
    """Yield the places of each column's links, and their drop without step 11, in which each cluster is one path."""
    for group in _groups(scenario, conditions, geometry, streams):
        clusters = draw_clusters(scenario, conditions, group.column, group.span, group.scale, group.draws)
        of_pairs = _pair_fields(group, clusters, conditions) | _ray_fields(clusters)
        of_pairs |= {"delays_s": clusters.delays_s, "path_powers": clusters.powers}
        fields = {name: values[group.pair] for name, values in of_pairs.items()}
        if conditions.polarized:
            phases, row = _draw_phases_deg(group, conditions, streams)
            fields |= {name: values[row] for name, values in phases.items()}
        else:  # No power depends on them.
            fields["phases_deg"] = np.broadcast_to(0.0, fields["aod_deg"].shape)
        yield group.links, _placed(fields, rows_of(geometry, group.links), group.links)


def _described(group: _Group, clusters: Clusters, paths: path_steps.Paths) -> dict[str, Array]:
    """Return the fields that have a row for each pair and are not given by ray."""
    rows = np.arange(len(paths.cluster))[:, None]
    return {
        "delays_s": paths.delays_s,
        "path_powers": paths.powers,
        "path_aod_deg": clusters.centres_deg[0][rows, paths.cluster],
        "path_aoa_deg": clusters.centres_deg[1][rows, paths.cluster],
        "bs_height_m": group.span.bs_height_m,
        "ms_height_m": group.span.ms_height_m,
        "line_of_sight": group.states.clear.astype(np.int64),
        "indoor": group.span.indoor.astype(np.int64),
        "penetration_loss_db": group.states.penetration_loss_db,
        "sigma_ds_s": group.scale.ds_s,
        "ds_s": path_steps.delay_spread_s(clusters, paths),
        **{f"sigma_{name}": each for name, each in zip(_SPREADS, group.scale.spreads_deg.T, strict=True)},
        **dict(zip(_SPREADS, path_steps.angle_spreads_deg(clusters, group.span), strict=True)),
    }


class _Rows:
    """Gathers a field of the drop from the groups' own arrays, so that its large result is written only once."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._indices, self._rows = np.empty(shape, np.int64), 0
        self._parts: dict[str, list[Array]] = {}

    def add(self, links: Ints, indices: Ints, arrays: dict[str, Array]) -> None:
        """Give some links the rows `indices` of each array."""
        self._indices[links] = self._rows + indices
        self._rows += len(next(iter(arrays.values())))
        for name, values in arrays.items():
            self._parts.setdefault(name, []).append(values)

    def fields(self) -> dict[str, Array]:
        whole = {name: parts[0] if len(parts) == 1 else np.concatenate(parts) for name, parts in self._parts.items()}
        return {name: values.take(self._indices, axis=0) for name, values in whole.items()}


def draw(scenario: Parameters, conditions: Conditions, geometry: LinkGeometry, streams: Streams, count: int) -> Drop:
    """Take all the steps, and give each link `count` paths."""
    links = len(geometry.distance_m)
    of_pairs, rays, phases = _Rows((links,)), _Rows((links, count)), _Rows((links, count))
    for group in _groups(scenario, conditions, geometry, streams):
        clusters = draw_clusters(scenario, conditions, group.column, group.span, group.scale, group.draws)
        by_delay = not conditions.spatial_consistency
        paths = path_steps.split(clusters, group.column.cluster_ds_s, count, by_delay=by_delay)
        described = _pair_fields(group, clusters, conditions) | _described(group, clusters, paths)
        of_pairs.add(group.links, group.pair, described | {"part": paths.part})
        own_phases, phases_row = _draw_phases_deg(group, conditions, streams)
        for gathered, arrays, row in ((rays, _ray_fields(clusters), group.pair), (phases, own_phases, phases_row)):
            by_cluster = {name: values.reshape(-1, *values.shape[2:]) for name, values in arrays.items()}
            gathered.add(group.links, row[:, None] * group.column.clusters + paths.cluster[group.pair], by_cluster)
    fields = of_pairs.fields() | rays.fields() | phases.fields()
    fields["ray_shares"] = path_steps.RAY_SHARES.take(fields.pop("part"), axis=0)
    return _placed(fields, geometry, streams.first + np.arange(links))
