"""Random numbers that follow the user's position, for spatial consistency (TR 38.901, 7.6.3).

A field is a unit normal function of the place on the ground. It is a sum of 64 cosines, whose directions, wavenumbers
and phases come from the seed. So any place can be evaluated by itself, and equal places give equal values. Each cosine
takes its wavenumber from its own 64th of the distribution, which brings even one field's correlation near the target.

Everything in this file decides what a seed gives, and so is part of the interface.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from scm_core import compiled
from scm_core.directions import Directions
from scm_core.dtypes import Array, Floats, Ints
from scm_core.pausing import pause
from scm_core.randomness import LinkIndices, Purpose, Scope, Streams

TONES = 64
_BEARINGS = np.arange(TONES) * (math.pi * (math.sqrt(5) - 1) / 2)
_COSINES, _SINES = _UNIT_VECTORS = np.array([np.cos(_BEARINGS), np.sin(_BEARINGS)])
_LANES_PER_FLOOR = 4
_TILE_TONES = 1 << 15
_TILE_VALUES = 1 << 17
_FIELDS_AT_ONCE = 512


class Tones(NamedTuple):
    """The cosines of some fields, as arrays [field, tone]."""

    east_turns_per_m: Floats
    north_turns_per_m: Floats
    turns: Floats


def _turned(uniforms: Floats, distances_m: Floats) -> Floats:
    """Return [field, 2]: the cosine and sine of the angle by which each field is turned, over 2 pi D."""
    turn = 2 * np.pi * uniforms[:, 0]
    return np.asarray(np.column_stack([np.cos(turn), np.sin(turn)]) / (2 * np.pi * distances_m[:, None]))


def tones_of(uniforms: Floats, distances_m: Floats, shape: str) -> Tones:
    """Return the tones of fields, from uniforms [field, 129] and correlation distances [field].

    At the distance d, an `exponential` field has the correlation exp(-d / D), and a `smooth` one exp(-(d / D)^2).
    """
    tails = (np.arange(1, TONES + 1) - uniforms[:, 1 : TONES + 1]) / TONES  # The probability of a greater wavenumber.
    wavenumbers = np.sqrt(1 / tails**2 - 1) if shape == "exponential" else 2 * np.sqrt(-np.log(tails))
    cos, sin = _turned(uniforms, distances_m).T[..., None]
    east, north = wavenumbers * (cos * _COSINES - sin * _SINES), wavenumbers * (sin * _COSINES + cos * _SINES)
    return Tones(east, north, uniforms[:, TONES + 1 :])


def evaluate(tones: Tones, places_m: Floats) -> Floats:
    """Return [place, field]: the fields' values at places [place, 2]."""
    values, step = np.empty((len(places_m), len(tones.turns))), max(1, _TILE_TONES // tones.turns.size)
    for start in range(0, len(places_m), step):
        pause()
        east_m, north_m = places_m[start : start + step].T[..., None, None]
        turns = tones.east_turns_per_m * east_m + tones.north_turns_per_m * north_m + tones.turns
        values[start : start + step] = Directions(360 * (turns - np.rint(turns))).cos_azimuth.sum(axis=-1)
    return values * math.sqrt(2 / TONES)


def _values(uniforms: Floats, distances_m: Floats, shape: str, places_m: Floats) -> Floats:
    """Return [place, field]: what `evaluate` gives for the tones of `tones_of`."""
    if not compiled.width:
        return evaluate(tones_of(uniforms, distances_m, shape), places_m)
    values, step = np.empty((len(places_m), len(uniforms))), max(1, _TILE_VALUES // len(uniforms))
    fields = shape == "smooth", uniforms, _turned(uniforms, distances_m), _UNIT_VECTORS
    for start in range(0, len(places_m), step):
        pause()
        some = slice(start, start + step)
        compiled.loops.fields(compiled.width, *fields, np.ascontiguousarray(places_m[some], np.float64), values[some])
    return values


@dataclass(frozen=True, eq=False)
class Fields:
    """Stands in for `Streams`. A field belongs to a site, a lane and a floor, and never to a user or a sector.

    A purpose whose scope is the user has one field for all sites and floors.
    """

    seed: int
    shape: str
    distances_m: Callable[[Purpose, int], Floats | float | None]
    """Gives the correlation distances for a purpose in a lane, or None if its draws do not follow the position."""
    places_m: Floats
    """[row, 2]: where each row's user is."""
    images_m: Floats
    """[row, 2]: the same as its site sees it. Under wrap-around, the user is moved and the site is not."""
    sites: Ints
    floors: Ints
    fdd_uplink: bool = False
    lane: int = 0

    def some(self, rows: Ints, lane: int = 0) -> "Fields":
        own = {name: getattr(self, name)[rows] for name in ("places_m", "images_m", "sites", "floors")}
        return replace(self, **own, lane=lane)

    def _groups(self, purpose: Purpose) -> Iterator[tuple[Ints, int, int]]:
        """Yield the rows that have the same fields, with their site and their lane."""
        if purpose.scope is Scope.USER:
            yield np.arange(len(self.sites)), 0, 0
            return
        for rows in self._by_site_and_floor:
            yield rows, int(self.sites[rows[0]]), self.lane + _LANES_PER_FLOOR * int(self.floors[rows[0]])

    @cached_property
    def _by_site_and_floor(self) -> list[Ints]:
        order = np.lexsort((self.floors, self.sites))
        return np.split(order, np.flatnonzero(np.diff(self.sites[order]) | np.diff(self.floors[order])) + 1)

    def _streams(self, site: int, lane: int, indices: Ints) -> Streams:
        links = LinkIndices(indices, np.full_like(indices, site), np.zeros_like(indices))
        return Streams(self.seed, 0, len(indices), links, self.fdd_uplink, lane=lane, of_fields=True)

    def normal(self, purpose: Purpose, size: int) -> Floats:
        """Return [row, size]: the values of the purpose's first fields. They do not depend on `size`."""
        values, given_m = np.empty((len(self.sites), size)), self.distances_m(purpose, self.lane)
        assert given_m is not None
        distances_m = np.resize(given_m, size)
        places_m = self.places_m if purpose.scope is Scope.USER else self.images_m
        for rows, site, lane in self._groups(purpose):
            for start in range(0, size, _FIELDS_AT_ONCE):
                stop = min(start + _FIELDS_AT_ONCE, size)
                uniforms = self._streams(site, lane, np.arange(start, stop)).uniform(purpose, 2 * TONES + 1)
                values[rows, start:stop] = _values(uniforms, distances_m[start:stop], self.shape, places_m[rows])
        return values

    def uniform(self, purpose: Purpose, size: int) -> Floats:
        """Return [row, size] numbers that are uniform, strictly between 0 and 1."""
        if self.distances_m(purpose, self.lane) is not None:
            return np.asarray(np.clip(ndtr(self.normal(purpose, size)), 2.0**-53, 1 - 2.0**-53))
        values = np.empty((len(self.sites), size))
        for rows, site, lane in self._groups(purpose):
            values[rows] = self._streams(site, lane, np.zeros(1, np.int64)).uniform(purpose, size)
        return values

    def phases_deg(self, purpose: Purpose, size: int) -> Floats:
        return 360 * self.uniform(purpose, size) - 180

    def permutations(
        self, purpose: Purpose, count: int, length: int, groups: Array | None = None
    ) -> NDArray[np.uint32]:
        """Return [row, count, length]: orders that are the same at every place. So must `groups` be."""
        orders = np.empty((len(self.sites), count, length), np.uint32)
        for rows, site, lane in self._groups(purpose):
            orders[rows] = self._streams(site, lane, np.zeros(1, np.int64)).permutations(purpose, count, length, groups)
        return orders

    def phases_at_deg(self, purpose: Purpose, indices: Ints, size: int) -> Floats:
        """Return [row, size]: phases for each row's site, floor and index, which are independent of all others."""
        phases_deg = np.empty((len(self.sites), size))
        for rows, site, lane in self._groups(purpose):
            phases_deg[rows] = self._streams(site, lane, indices[rows]).phases_deg(purpose, size)
        return phases_deg
