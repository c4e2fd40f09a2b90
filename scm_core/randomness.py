"""Keyed random streams: any link's draws can be had without drawing those before it.

A stream is Philox4x64 under the key (seed, purpose). The low half of its counter advances by a fixed step
per link or user; the high half names a lane (a site, a sector, an antenna). NumPy guarantees Philox's raw
words but not the output of its `Generator` methods, so the words are transformed here.

Everything in this file decides what a seed gives, and so is part of the interface.
"""

import threading
from dataclasses import dataclass, replace
from enum import Enum, IntEnum, unique
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from scm_core import compiled
from scm_core.dtypes import Array, Floats, Ints
from scm_core.pausing import pause

MAX_SEED = 2**53 - 1


class Scope(Enum):
    """What a draw belongs to. In a network, all the links that have that in common get the same numbers.

    An independent link is a user with a site and a sector of its own.
    """

    CELL = "a site, for all users"
    USER = "a user, toward all sites"
    SITE = "a user and a site, for all of its sectors"
    SECTOR = "a user and one sector"


@unique
class Purpose(IntEnum):
    """What a stream is for, and its scope. A number is never reused or changed."""

    scope: Scope

    def __new__(cls, number: int, scope: Scope) -> "Purpose":
        purpose = int.__new__(cls, number)
        purpose._value_, purpose.scope = number, scope
        return purpose

    POSITION = 1, Scope.USER
    ORIENTATION = 2, Scope.USER
    COMMON_SHADOWING = 3, Scope.USER
    IN_CANYON = 4, Scope.USER
    HOME_CELL = 5, Scope.USER
    COMMON_DRIFT = 6, Scope.USER
    FAR_CLUSTERS = 7, Scope.USER
    CELL_FAR_CLUSTERS = 8, Scope.CELL
    HALL_POSITION = 9, Scope.USER
    PREMISES = 10, Scope.USER
    BUILDING = 11, Scope.USER
    DEPTH = 12, Scope.USER
    PENETRATION = 13, Scope.USER

    SPREADS = 100, Scope.SITE
    DELAYS = 101, Scope.SITE
    PATH_SHADOWING = 102, Scope.SITE
    PATH_AOD = 103, Scope.SITE
    PATH_AOA = 104, Scope.SITE
    PAIRING = 105, Scope.SITE
    LINE_OF_SIGHT = 106, Scope.SITE
    CANYON_END = 107, Scope.SITE
    CLUSTER_SHADOWING = 108, Scope.SITE
    CROSS_POWER = 109, Scope.SITE
    RAY_AOD = 110, Scope.SITE
    RAY_AOA = 111, Scope.SITE
    PROFILE = 112, Scope.SITE
    REFLECTORS = 113, Scope.SITE
    MS_SPREAD = 114, Scope.SITE
    SITE_DRIFT = 115, Scope.SITE
    PAIR_SIDE = 117, Scope.SITE  # 116 is retired
    TONE_PLACES = 118, Scope.SITE
    LOS_STATE = 119, Scope.SITE
    ENVIRONMENT_HEIGHT = 120, Scope.SITE
    LINK_DEPTH = 121, Scope.SITE
    LARGE_SCALE = 122, Scope.SITE
    CLUSTER_DELAYS = 123, Scope.SITE
    CLUSTER_POWERS = 124, Scope.SITE
    CLUSTER_SIGNS = 125, Scope.SITE
    CLUSTER_ANGLES = 126, Scope.SITE
    RAY_COUPLING = 127, Scope.SITE
    RAY_XPR = 128, Scope.SITE
    EXCESS_DELAY = 129, Scope.SITE
    ANCHOR_TURN = 130, Scope.SITE

    PHASES = 200, Scope.SECTOR
    CROSS_PHASES = 201, Scope.SECTOR
    DIRECT_PHASE = 202, Scope.SECTOR
    PAIR_PHASES = 203, Scope.SECTOR
    WEAK_FADING = 204, Scope.SECTOR
    NOISE = 205, Scope.SECTOR
    RAY_PHASES = 206, Scope.SECTOR
    RAY_CROSS_PHASES = 207, Scope.SECTOR


_FDD_UPLINK_KEY, _FIELD_KEY = 1 << 32, 1 << 33
_LONGEST_GAP = 256
_WORDS_PER_COUNT = 4
_SPARE_BITS = np.uint64(12)
_BITS_OF_ONE = np.float64(1).view(np.uint64)
_WORDS, _UNIFORMS, _PHASES = range(3)  # These number the output forms of compiled/philox.h.
_local = threading.local()


def _philox(key: tuple[int, int], counter: int, lanes: tuple[int, int], words: int) -> NDArray[np.uint64]:
    # Setting the state of a kept generator is several times quicker than making a new one.
    if not hasattr(_local, "philox"):
        _local.philox = np.random.Philox(0)
    _local.philox.state = {
        "bit_generator": "Philox",
        "state": {"key": key, "counter": (counter % 2**64, counter >> 64, *lanes)},
        "buffer": (0, 0, 0, 0),
        "buffer_pos": _WORDS_PER_COUNT,
        "has_uint32": 0,
        "uinteger": 0,
    }
    raw: NDArray[np.uint64] = _local.philox.random_raw(words)
    return raw


def unit_noise(seed: int, link: int, antenna: int, first_sample: int, count: int) -> NDArray[np.complex128]:
    """Return [count]: white complex Gaussian noise of unit power.

    Each sample comes from the word at its own index, by the Box-Muller transform.
    """
    pause()
    start, skipped = divmod(first_sample, _WORDS_PER_COUNT)
    words = _philox((seed, Purpose.NOISE), start, (link, antenna), skipped + count)[skipped:]
    halves = (words.astype("<u8", copy=False).view("<u4") + 0.5) / 2**32
    noise: NDArray[np.complex128] = np.sqrt(-np.log(halves[::2])) * np.exp(2j * np.pi * halves[1::2])
    return noise


class _Run(NamedTuple):
    """The rows that draw from one lane, and the range of indices that covers them."""

    place: int
    rows: Ints
    start: int
    stop: int
    offsets: Ints


@dataclass(frozen=True)
class _Counters:
    """The location of each row's random words: the index `first + offsets[row]` in the lane `places[row]`."""

    first: int
    offsets: Ints
    places: Ints

    @cached_property
    def runs(self) -> list[_Run]:
        order = np.lexsort((self.offsets, self.places))
        runs = []
        ends = (np.diff(self.places[order]) != 0) | (np.diff(self.offsets[order]) > _LONGEST_GAP)
        for rows in np.split(order, np.flatnonzero(ends) + 1):
            offsets = self.offsets[rows]
            runs.append(
                _Run(int(self.places[rows[0]]), rows, int(offsets[0]), int(offsets[-1]) + 1, offsets - offsets[0])
            )
        return runs


class LinkIndices(NamedTuple):
    """The user, the site and the sector of each of a network's links. `user` counts from the first one."""

    user: Ints
    site: Ints
    sector: Ints


class Draws(Protocol):
    """Where a model gets its random numbers: from streams, or from fields that follow the user's position."""

    def some(self, rows: Ints, lane: int = 0) -> Self: ...

    def uniform(self, purpose: Purpose, size: int) -> Floats: ...

    def normal(self, purpose: Purpose, size: int) -> Floats: ...

    def phases_deg(self, purpose: Purpose, size: int) -> Floats: ...

    def permutations(
        self, purpose: Purpose, count: int, length: int, groups: Array | None = None
    ) -> NDArray[np.uint32]: ...


@dataclass(frozen=True)
class Streams:
    """The random numbers of `count` links or users, starting at the index `first`.

    Each draw has one row per link or user or, if `links` is given, one row per entry of `links`.
    """

    seed: int
    first: int
    count: int
    links: LinkIndices | None = None
    fdd_uplink: bool = False
    """Whether to take the phases, and nothing else, from other streams (TR 25.996, 5.1 b)."""
    only: Ints | None = None
    """Without `links`, the offsets from `first` of the rows, if they are only some of the `count`."""
    lane: int = 0
    of_fields: bool = False
    """Whether the rows are the random fields of `fields.py`, which have keys of their own."""

    def some(self, rows: Ints, lane: int = 0) -> "Streams":
        """Return the streams of some of the rows. Draws of one purpose but of different sizes need different lanes."""
        if self.links is None:
            return replace(self, only=rows if self.only is None else self.only[rows], lane=lane)
        return replace(self, links=LinkIndices(*(each[rows] for each in self.links)), lane=lane)

    def one_for_each_site(self) -> tuple[Ints, Ints]:
        """Return one row for each pair of a user and a site, and for every row the index of its pair."""
        if self.links is None:
            rows = np.arange(self.count if self.only is None else len(self.only))
            return rows, rows
        pairs = self.links.user * (self.links.site.max() + 1) + self.links.site
        return np.unique(pairs, return_index=True, return_inverse=True)[1:]

    @cached_property
    def _counters(self) -> dict[Scope, _Counters]:
        if self.links is None:
            if self.only is None:
                return {}
            return dict.fromkeys(
                Scope, _Counters(self.first, np.ascontiguousarray(self.only), np.zeros_like(self.only))
            )
        user, site, sector = (np.ascontiguousarray(each, np.int64) for each in self.links)
        nowhere, of_site = np.zeros_like(site), (site + 1) * 8
        return {
            Scope.CELL: _Counters(0, site, nowhere),
            Scope.USER: _Counters(self.first, user, nowhere),
            Scope.SITE: _Counters(self.first, user, of_site),
            Scope.SECTOR: _Counters(self.first, user, of_site + sector),
        }

    def uniform(self, purpose: Purpose, size: int) -> Floats:
        """Return [row, size] uniform numbers, strictly between 0 and 1."""
        if compiled.width:
            return self._compiled(purpose, size, 0, _UNIFORMS)
        # A word's top 52 bits become the fraction of a double in [1, 2). Subtracting 1 less half a step then
        # centres each value in its step, so that neither 0 nor 1 can occur.
        bits = self._words(purpose, size) >> _SPARE_BITS
        bits |= _BITS_OF_ONE
        return bits.view(np.float64) - (1 - 2.0**-53)

    def normal(self, purpose: Purpose, size: int) -> Floats:
        """Return [row, size] standard normal numbers."""
        return ndtri(self.uniform(purpose, size))

    def phases_deg(self, purpose: Purpose, size: int, lane: int = 0) -> Floats:
        """Return [row, size] phases, uniform on [-180, 180) in steps of 2^-32 turn."""
        if compiled.width:
            return self._compiled(purpose, size, lane, _PHASES)
        phases_deg = self._half_words(purpose, size, lane).view("<i4").astype(np.float64)
        phases_deg *= 180 / 2**31
        return phases_deg

    def permutations(
        self, purpose: Purpose, count: int, length: int, groups: Array | None = None
    ) -> NDArray[np.uint32]:
        """Return [row, count, length]: random orders of up to 32 items."""
        # Each sort key carries its index in its low bits, which prevents ties and is quicker than argsort.
        keys = self._half_words(purpose, count * length) & np.uint32(0xFFFF_FFE0)
        keys = keys.reshape(-1, count, length)
        if groups is not None:  # Items stay within their groups, which are numbered from 0 to 3 in rising order.
            keys &= np.uint32(0x3FFF_FFFF)
            keys |= groups << np.uint32(30)
        keys |= np.arange(length, dtype=np.uint32)
        keys.sort(axis=-1)
        keys &= np.uint32(31)
        return keys

    def _half_words(self, purpose: Purpose, size: int, lane: int = 0) -> NDArray[np.uint32]:
        words = self._words(purpose, (size + 1) // 2, lane).astype("<u8", copy=False)
        return words.view("<u4")[:, :size]

    def _key(self, purpose: Purpose) -> tuple[int, int]:
        is_uplinks_own = self.fdd_uplink and purpose.scope is Scope.SECTOR
        return self.seed, purpose + _FDD_UPLINK_KEY * is_uplinks_own + _FIELD_KEY * self.of_fields

    def _compiled(self, purpose: Purpose, size: int, lane: int, form: int) -> Array:
        pause()
        first, rows, offsets, places = self.first, self.count, None, None
        if self._counters:
            counters = self._counters[purpose.scope]
            first, rows, offsets, places = counters.first, len(counters.offsets), counters.offsets, counters.places
        values = np.empty((rows, size), np.float64 if form else np.uint64)
        compiled.loops.philox(*self._key(purpose), first, offsets, places, self.lane + lane, form, values)
        return values

    def _words(self, purpose: Purpose, size: int, lane: int = 0) -> NDArray[np.uint64]:
        if compiled.width:
            return self._compiled(purpose, size, lane, _WORDS)
        pause()
        key, step = self._key(purpose), -(-size // _WORDS_PER_COUNT)

        def take(place: int, first: int, count: int) -> "NDArray[np.uint64]":
            run = _philox(key, first * step, (place, self.lane + lane), count * step * _WORDS_PER_COUNT)
            return run.reshape(count, -1)

        if not self._counters:
            return take(0, self.first, self.count)[:, :size]
        counters = self._counters[purpose.scope]
        words = np.empty((len(counters.offsets), step * _WORDS_PER_COUNT), np.uint64)
        for run in counters.runs:
            whole_range = take(run.place, counters.first + run.start, run.stop - run.start)
            words[run.rows] = whole_range.take(run.offsets, axis=0)
        return words[:, :size]
