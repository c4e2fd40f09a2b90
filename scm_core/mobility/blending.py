"""The channel of travelling users: the direct ray at their own place, and the paths of the anchors round them.

While a slot keeps its anchor and the user keeps to one leg, the slot's paths are those of a static drop at a constant
velocity. Such a run is summed by the usual kernel, and the weights multiply its output.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scm_core.blas import one_blas_thread
from scm_core.directions import Directions
from scm_core.dtypes import Array, Floats, Ints
from scm_core.geometry import SPEED_OF_LIGHT_M_S, bearing_deg, length_m
from scm_core.mobility import lattice
from scm_core.mobility.travellers import PassedAnchors, Travellers
from scm_core.models.base.spatial import Levels
from scm_core.quick_copy import changed
from scm_core.synthesis.coupling import RayBundle, direct_coupling, scattered_rays
from scm_core.synthesis.domains import Subcarriers, Taps, in_domain
from scm_core.synthesis.kernel import aligned_empty
from scm_core.synthesis.phasors import real_dtype
from scm_core.synthesis.radio import Radio, Sampling
from scm_core.synthesis.summation import sum_rays

ANCHORS_AT_ONCE = 256
"""About how many links to anchors are drawn and held at a time."""
_LONGEST_STRETCH = 1 << 14
_RUNS_AT_ONCE = 64
_ENTRIES_AT_ONCE = 1 << 18
_PADDED_ENTRIES = 1 << 17


class Track(NamedTuple):
    """What changes along the routes, beside `h`."""

    positions_m: Floats
    """[user, time, 3]"""
    gain_db: Floats
    """[link, time], like the next two."""
    los_share: Floats
    distances_m: Floats
    delays_s: Floats
    """[link, path, time], with the time of flight."""


class _Runs(NamedTuple):
    """Stretches of samples in which a slot keeps its anchor and the user keeps to one leg, as arrays [run]."""

    user: Ints
    slot: Ints
    start: Ints
    length: Ints
    anchor: Ints
    """The anchor's place among those that were passed."""
    offset_m: Floats
    """[run, 2]: from the anchor to the user, at the run's first sample."""
    velocity_m_s: Floats
    """[run, 2]"""


def path_count(clear_and_blocked: tuple[int, int]) -> int:
    """Return the paths of a route: the direct ray, and an anchor's paths for each slot."""
    return 1 + lattice.SLOTS * sum(clear_and_blocked)


def anchors_per_sample(speed_kmh: float, spacing_m: float, rate_hz: float) -> float:
    """Return how many new anchors a user can meet from one sample to the next."""
    return min(lattice.SLOTS, lattice.ANCHORS_PER_SPACING * speed_kmh / 3.6 / rate_hz / spacing_m)


def _find_runs(users: Travellers, passed: PassedAnchors, places_m: Floats, legs: Ints, indices: Ints) -> _Runs:
    """`indices` [user, slot, time] are those of the anchors."""
    begins = np.ones(indices.shape, bool)
    begins[..., 1:] = (np.diff(indices) != 0) | (np.diff(legs) != 0)[:, None]
    user, slot, start = begins.nonzero()
    index, anchor, velocity_m_s = indices[user, slot, start], np.empty_like(user), np.empty((len(user), 2))
    for own, (first, stop) in enumerate(pairwise(np.searchsorted(user, np.arange(len(legs) + 1)))):
        anchor[first:stop] = passed.firsts[own] + np.searchsorted(passed.indices[own], index[first:stop])
        velocity_m_s[first:stop] = (
            users.routes[own].speed_m_s * users.routes[own].directions[legs[own, start[first:stop]]]
        )
    length = np.diff(np.flatnonzero(begins), append=begins.size)
    return _Runs(
        user,
        slot,
        start,
        length,
        anchor,
        places_m[user, start] - lattice.places_of(index, users.spacing_m),
        velocity_m_s,
    )


def _batches(runs: _Runs, per_user: int, entries_per_sample: int) -> Iterator[tuple[Ints, int]]:
    """Yield runs that are summed together, and for how many samples. Short runs are padded to a power of two."""
    padded = 1 << np.ceil(np.log2(runs.length)).astype(np.int64)
    samples = np.where(padded * entries_per_sample <= _PADDED_ENTRIES, padded, runs.length)
    for count in np.unique(samples).tolist():
        same = np.flatnonzero(samples == count)
        step = max(1, min(_RUNS_AT_ONCE // per_user, _ENTRIES_AT_ONCE // (count * entries_per_sample)))
        yield from ((same[first : first + step], count) for first in range(0, len(same), step))


def _rays_of(users: Travellers, passed: PassedAnchors, runs: _Runs, batch: Ints, radio: Radio) -> RayBundle:
    """Return the rays of some runs, run by run and link by link, with the phases that they have as each run begins."""
    per_user = users.links_per_user
    run, link = batch.repeat(per_user), np.tile(np.arange(per_user), len(batch))
    rows, bearing = runs.anchor[run] * per_user + link, users.ms_bearings_deg[runs.user[run] * per_user + link]
    velocity_m_s, offset_m = runs.velocity_m_s[run], runs.offset_m[run]
    motion = {"speed_kmh": 3.6 * length_m(velocity_m_s), "travel_direction_deg": bearing_deg(velocity_m_s) - bearing}
    rays = scattered_rays(replace(passed.rays.drop[rows], **motion), radio, np.ones(len(rows)))
    from_the_anchor = Directions((bearing_deg(offset_m) - bearing)[:, None, None])
    along = Directions(rays.aoa_deg, rays.zoa_deg).cosine_to(from_the_anchor)
    wavelengths = length_m(offset_m) * (radio.frequency_hz / SPEED_OF_LIGHT_M_S)
    turn_deg = np.where(runs.slot[run, None] == 0, 0, passed.rays.turns_deg[rows])
    return rays.advanced(along * wavelengths[:, None, None] + turn_deg[..., None] / 360)


def _direct_ray(users: Travellers, places_m: Floats, amplitudes: Floats, radio: Radio) -> tuple[Array, Floats, Floats]:
    """Return the direct ray [link, rx, tx, time], and the distances [link, time] over the ground and in space."""
    links, samples = amplitudes.shape
    here = users.moved(np.arange(links).repeat(samples), places_m.repeat(users.links_per_user, axis=0).reshape(-1, 2))
    span, still = here.span, np.zeros((links, 1, 1))
    # Each instant is summed as a path of its own. The distance supplies the Doppler shift (7.5-29).
    angles_deg = here.theta_bs_deg, span.zod_deg, here.theta_ms_deg, span.zoa_deg
    aod_deg, zod_deg, aoa_deg, zoa_deg = (each.reshape(links, samples, 1) for each in angles_deg)
    turns = span.distance_3d_m.reshape(links, samples, 1) * (-radio.frequency_hz / SPEED_OF_LIGHT_M_S)
    coupling = direct_coupling(radio, np.square(amplitudes[..., None]), np.zeros(turns.shape))
    rays = RayBundle(aod_deg, zod_deg, aoa_deg, zoa_deg, *coupling, still, None, still, turns)
    # One path of over a hundred can hold nearly all the power, so its rounding would stand out against their mean.
    exact = changed(radio, dtype=np.dtype(np.complex128))
    return (
        sum_rays(rays, exact, Sampling(1))[..., 0],
        span.distance_m.reshape(links, -1),
        span.distance_3d_m.reshape(links, -1),
    )


def _bulk_amplitude(levels: Levels, radio: Radio) -> Floats:
    shadowing_db = levels.gain_db - levels.unshadowed_gain_db
    return 10 ** ((radio.path_loss * levels.unshadowed_gain_db + radio.shadowing * shadowing_db) / 20)


def _fill(users: Travellers, stretch: Sampling, sampling: Sampling, radio: Radio, h: Array, track: Track) -> None:
    """Fill in the paths `h` and the track for some samples of a stretch. The delays are left relative to path 0."""
    (places_m, legs), passed, per_user = users.places(sampling), users.anchors(stretch), users.links_per_user
    clear, blocked = users.environment.anchor_paths
    if passed.levels is None:
        levels = users.levels(places_m)
    else:
        skipped = sampling.first_sample - stretch.first_sample
        levels = Levels._make(each[:, skipped : skipped + sampling.samples] for each in passed.levels)
    bulk, paths = _bulk_amplitude(levels, radio), clear + blocked
    h[:, :, :, 0], track.distances_m[:], distances_3d_m = _direct_ray(users, places_m, bulk * levels.direct, radio)
    track.positions_m[..., :2], track.positions_m[..., 2] = places_m, users.start.span.ms_height_m[::per_user, None]
    track.gain_db[:], track.los_share[:] = levels.gain_db, levels.los_share
    track.delays_s[:, 0] = distances_3d_m / SPEED_OF_LIGHT_M_S

    indices, weights = lattice.surrounding(places_m, users.spacing_m)
    runs = _find_runs(users, passed, places_m, legs, indices.swapaxes(1, 2))
    by_state = np.stack([bulk * levels.clear, bulk * levels.blocked], axis=1)
    for batch, samples in _batches(runs, per_user, per_user * math.prod(radio.rx_tx) * paths):
        envelopes, targets = np.zeros((len(batch), per_user, paths, samples), real_dtype(radio.dtype)), []
        for run, envelope in zip(batch.tolist(), envelopes, strict=True):
            user, slot, start, length, anchor = (int(each[run]) for each in runs[:5])
            links, time = slice(user * per_user, (user + 1) * per_user), slice(start, start + length)
            own = slice(1 + slot * paths, 1 + (slot + 1) * paths)
            weighted = by_state[links, :, time] * weights[user, time, slot]
            envelope[..., :length] = weighted.repeat([clear, blocked], axis=1)
            anchor_links = slice(anchor * per_user, (anchor + 1) * per_user)
            track.delays_s[links, own, time] = passed.rays.drop.delays_s[anchor_links, :, None]
            targets.append(h[links, :, :, own, time])
        # A run that is summed alone goes straight into its place.
        in_place = targets[0] if len(batch) == 1 and targets[0].shape[-1] == samples else None
        rays, own_time = _rays_of(users, passed, runs, batch, radio), Sampling(samples, sampling.sample_rate_hz)
        summed = sum_rays(rays, radio, own_time, envelopes.reshape(-1, paths, samples), in_place)
        if in_place is None:
            for target, series in zip(targets, np.split(summed, len(batch)), strict=True):
                target[:] = series[..., : target.shape[-1]]


def _pieces(users: Travellers, whole: Sampling, sampling: Sampling) -> Iterator[tuple[slice, Sampling, Sampling]]:
    """Yield some users, a stretch of the series whose anchors are drawn together, and the samples wanted of it."""
    speed_kmh = float(users.start.speed_kmh.max())
    most = max(2 * lattice.SLOTS, ANCHORS_AT_ONCE // users.links_per_user)
    rate = anchors_per_sample(speed_kmh, users.spacing_m, whole.sample_rate_hz)
    span = min(whole.samples, max(1, int((most - lattice.SLOTS) / max(rate, most / _LONGEST_STRETCH))))
    step = max(1, int(most / (lattice.SLOTS + rate * span)))
    first, stop = sampling.first_sample, sampling.first_sample + sampling.samples
    for user in range(0, len(users.routes), step):
        for begin in range(first - (first - whole.first_sample) % span, stop, span):
            stretch = replace(whole, first_sample=begin, samples=min(span, whole.first_sample + whole.samples - begin))
            own = replace(whole, first_sample=max(first, begin), samples=min(stop, begin + span) - max(first, begin))
            yield slice(user, user + step), stretch, own


def on_grid(h: Array, delays_s: Floats, per_user: int, grid: Subcarriers | Taps) -> Array:
    """Apply delays [link, path, time], which stay the same for as long as a user stays in one triangle."""
    combined = np.empty((*h.shape[:3], grid.count, h.shape[-1]), h.dtype)
    for first in range(0, len(h), per_user):
        links = slice(first, first + per_user)
        changes = np.flatnonzero(np.diff(delays_s[links]).any(axis=(0, 1))) + 1
        for start, stop in pairwise([0, *changes.tolist(), h.shape[-1]]):
            combined[links, ..., start:stop] = in_domain(h[links, ..., start:stop], delays_s[links, :, start], grid)
    return combined


@one_blas_thread
def travel(
    users: Travellers, radio: Radio, whole: Sampling, sampling: Sampling, grid: Subcarriers | Taps | None = None
) -> tuple[Array, Track]:
    """Return h [link, rx, tx, path or subcarrier or tap, time] and the track, for `sampling`.

    That is a part of the series `whole`, whose later anchors may be drawn ahead. No value depends on `whole`.
    """
    links, per_user, paths = len(users.sites), users.links_per_user, path_count(users.environment.anchor_paths)
    h, samples = aligned_empty((links, *radio.rx_tx, paths, sampling.samples), radio.dtype), sampling.samples
    by_link = np.empty((links, samples)), np.empty((links, samples)), np.empty((links, samples))
    track = Track(np.empty((len(users.routes), samples, 3)), *by_link, np.empty((links, paths, samples)))
    for some, stretch, own in _pieces(users, whole, sampling):
        rows, start = slice(some.start * per_user, some.stop * per_user), own.first_sample - sampling.first_sample
        time = slice(start, start + own.samples)
        part = Track(track.positions_m[some, time], *(each[rows, ..., time] for each in track[1:]))
        _fill(users[some], stretch, own, radio, h[rows, ..., time], part)
    flight_s = track.delays_s[:, :1].copy()
    track.delays_s[:, 0] = 0
    if grid is not None:
        h = on_grid(h, track.delays_s, per_user, grid)
    track.delays_s[:] += flight_s
    return h, track
