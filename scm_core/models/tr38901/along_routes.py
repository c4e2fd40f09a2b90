"""What a moving user takes from a scenario: the losses at each place, and the rays at each anchor."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from scm_core.drop import Drop
from scm_core.dtypes import Array, Floats, Ints
from scm_core.geometry import SPEED_OF_LIGHT_M_S
from scm_core.models.base.conditions import Conditions
from scm_core.models.base.link_geometry import LinkGeometry, Span
from scm_core.models.base.spatial import Anchors, Levels
from scm_core.models.tr38901 import drawing, path_loss, tables
from scm_core.models.tr38901.consistency import fields_of_links
from scm_core.models.tr38901.large_scale import draw_environment_height_m, oxygen_db_per_m
from scm_core.models.tr38901.parameters import Parameters
from scm_core.models.tr38901.paths import EXTRA_PATHS
from scm_core.models.tr38901.penetration import draw_penetration
from scm_core.quick_copy import rows_of
from scm_core.randomness import Purpose, Streams

_SOFTNESS_M = 20  # 7.6-18
_LEAST_PROBABILITY = 1e-6
_KEPT = ("delays_s", "path_powers", "aod_deg", "aoa_deg", "zod_deg", "zoa_deg", "phases_deg", "ray_shares")


def _bridged(law: Callable[[Span], Array | float], span: Span, step_m: Floats | float, over_m: float) -> Floats:
    """Return a law in distance whose step at `step_m` is spread linearly over the metres that follow."""
    before, after = (
        law(replace(span, distance_m=np.full(span.distance_m.shape, step_m * side))) for side in (1 - 1e-13, 1 + 1e-13)
    )
    left = 1 - (span.distance_m - step_m) / over_m
    own, is_past = law(span), (left > 0) & (left <= 1)
    # A place that is exactly on the step belongs to whichever side the law puts it on.
    is_past = is_past & ((left < 1) | (np.abs(own - after) < np.abs(own - before)))
    return np.asarray(own + is_past * left * (before - after))


def _soft_state(
    scenario: Parameters, conditions: Conditions, span: Span, depth_m: Floats, normals: Floats, bridge_m: float
) -> Floats:
    """Return s of 7.6-18, which runs from 0 for a blocked link to 1 for a clear one."""
    if scenario.los_probability in (0, 1):
        return np.full(len(normals), scenario.los_probability, np.float64)

    def probability(at: Span) -> Floats:
        return path_loss.los_probability(scenario, at, depth_m)

    step_m = path_loss.OFFICE_STEPS_M.get(str(scenario.variant))
    chance = probability(span) if step_m is None else _bridged(probability, span, step_m, bridge_m)
    sharpness = math.sqrt(_SOFTNESS_M * conditions.carrier_frequency_hz / SPEED_OF_LIGHT_M_S)
    return np.asarray(
        0.5
        + np.arctan(sharpness * (normals + ndtri(np.clip(chance, _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)))) / np.pi
    )


def _mixed_db(share: Floats, clear_db: Floats, blocked_db: Floats) -> tuple[Floats, Floats]:
    """Return the gain that mixes both states' powers (7.6-19), and the clear state's share of it."""
    with np.errstate(divide="ignore"):
        clear = np.log(share) + clear_db * (math.log(10) / 10)
        blocked = np.log1p(-share) + blocked_db * (math.log(10) / 10)
    both = np.logaddexp(clear, blocked)
    return both * (10 / math.log(10)), np.exp(clear - both)


def levels(
    scenario: Parameters,
    conditions: Conditions,
    start: LinkGeometry,
    here: LinkGeometry,
    streams: Streams,
    bridge_m: float,
) -> Levels:
    """Return the gains and the shares of power for links whose users have come from `start` to `here`."""
    carrier_hz, span = conditions.carrier_frequency_hz, here.span
    fields, at_start = (fields_of_links(scenario, conditions, each, streams) for each in (here, start))
    penetration_db, depth_m = draw_penetration(scenario, carrier_hz, span.indoor, span.in_car, fields, at_start)
    state = _soft_state(scenario, conditions, span, depth_m, fields.normal(Purpose.LOS_STATE, 1)[:, 0], bridge_m)
    environment_m = draw_environment_height_m(scenario, start.span, at_start)

    def bridged(law: Callable[[Span], Array | float]) -> Floats:
        if scenario.kind != "RMa":
            return np.asarray(law(span))
        return _bridged(law, span, path_loss.rural_breakpoint_m(carrier_hz / 1e9, span), bridge_m)

    gains_db = -bridged(lambda at: np.array(path_loss.path_losses_db(scenario, carrier_hz, at, environment_m)))
    gains_db -= penetration_db + oxygen_db_per_m(conditions) * span.distance_3d_m
    shadowing_db, k_factor = np.zeros(gains_db.shape), np.zeros(len(state))
    for index in scenario.columns:
        if not len(rows := np.flatnonzero(span.indoor == (index == tables.O2I))):
            continue
        normals = fields.some(rows, index).normal(Purpose.LARGE_SCALE, 1 + (index == tables.LOS))
        stds_db = bridged(lambda at: path_loss.shadow_std_db(scenario, carrier_hz, index, at))  # noqa: B023
        shadowing_db[slice(None) if index == tables.O2I else index, rows] = (
            np.broadcast_to(stds_db, state.shape)[rows] * normals[:, 0]
        )
        if (column := scenario.column(index, carrier_hz)).has_direct_ray:
            k_factor[rows] = 10 ** (
                (column.k_mean_db + column.k_std_db * (normals * column.mixing[1, :2]).sum(axis=1)) / 10
            )
    gain_db, share = _mixed_db(state**2, *(gains_db + shadowing_db))
    outdoors = ~span.indoor
    return Levels(
        gain_db=gain_db,
        unshadowed_gain_db=_mixed_db(state**2, *gains_db)[0],
        los_share=share,
        direct=np.sqrt(outdoors * share * k_factor / (k_factor + 1)),
        clear=np.where(outdoors, np.sqrt(share / (k_factor + 1)), 1),
        blocked=np.where(outdoors, np.sqrt(1 - share), 1),
    )


def anchor_paths(scenario: Parameters) -> tuple[int, int]:
    """Return the paths of an anchor's drop with a line of sight, and of that without one. A forced state has one."""
    clear, blocked = (
        scenario.column(index, 1e9).clusters + EXTRA_PATHS if index in scenario.columns else 0
        for index in (tables.LOS, tables.NLOS)
    )
    return clear, blocked


def draw_anchors(
    scenario: Parameters, conditions: Conditions, geometry: LinkGeometry, streams: Streams, turn_indices: Ints
) -> Anchors:
    """Draw each link as LOS and as NLOS, one after the other. A user in a building has one drop, in the O2I column."""
    (clear, blocked), indoor, links = anchor_paths(scenario), geometry.span.indoor, len(turn_indices)
    fields: dict[str, Array] = {}
    for is_member, own, first, count in (
        (~indoor, replace(scenario, los_probability=1), 0, clear),
        (~indoor, replace(scenario, los_probability=0), clear, blocked),
        (indoor, scenario, 0, clear + blocked),
    ):
        if count and len(rows := np.flatnonzero(is_member)):
            drop = drawing.draw(own, conditions, rows_of(geometry, rows), streams.some(rows), count)
            for name in (*_KEPT, *("ray_cross_power_ratios", "cross_phases_deg") * conditions.polarized):
                values = getattr(drop, name)
                if name not in fields:
                    fields[name] = np.empty((links, clear + blocked, *values.shape[2:]))
                fields[name][rows, first : first + count] = values
    if conditions.absolute_delays:  # The route adds the time of flight at the user's own place.
        fields["delays_s"] = np.maximum(
            fields["delays_s"] - (geometry.span.distance_3d_m / SPEED_OF_LIGHT_M_S)[:, None], 0
        )
    drop = Drop(
        link=np.arange(links),
        speed_kmh=geometry.speed_kmh,
        travel_direction_deg=geometry.travel_direction_deg,
        **fields,
    )
    random_fields = fields_of_links(scenario, conditions, geometry, streams)
    return Anchors(drop, random_fields.phases_at_deg(Purpose.ANCHOR_TURN, turn_indices, clear + blocked))
