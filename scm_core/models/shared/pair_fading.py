"""Antenna pairs that fade independently, over links and along any one of them (TR 25.996, Table 4.1, case IV).

Phases of its own make a pair independent over links. Along one link it also needs Doppler shifts of its own,
since sinusoids of one frequency never average out. So the series of each pair and path takes one tone from each
of the spectrum's equally likely slices, and every tone has its own place within its slice.
"""

import numpy as np

from scm_core.dtypes import Floats
from scm_core.models.shared.paths import SUB_PATHS
from scm_core.randomness import Purpose, Streams

_COPRIME_TO_30 = np.array([1, 7, 11, 13, 17, 19, 23, 29])


def _radical_inverse(count: int, base: int) -> Floats:
    """Return [count]: each index with its digits mirrored about the point, as in van der Corput's sequence."""
    inverse, rest, weight = np.zeros(count), np.arange(count), 1.0
    while rest.any():
        rest, digits = np.divmod(rest, base)
        weight /= base
        inverse += weight * digits
    return inverse


def pair_phases_deg(paths: int, antennas: tuple[int, int], streams: Streams) -> Floats:
    """Draw the phases [link, path, sub-path, MS, BS].

    Each antenna pair has its own lane of the random stream, so adding antennas leaves the other pairs as they were.
    """
    phases_deg = np.empty((streams.count, paths * SUB_PATHS, *antennas))
    for ms, bs in np.ndindex(antennas):
        phases_deg[..., ms, bs] = streams.phases_deg(Purpose.PAIR_PHASES, paths * SUB_PATHS, ms << 32 | bs)
    return phases_deg.reshape(streams.count, paths, SUB_PATHS, *antennas)


def pair_quantiles(paths: int, antennas: tuple[int, int], streams: Streams) -> Floats:
    """Return [link, path, sub-path, MS, BS]: the quantile of the spectrum at which each tone lies.

    Each series has a fraction of its own, made from its three indices in the bases 5, 3 and 2, so that no two are
    closer than the product of their last digits' weights. In each slice, the fractions are multiplied by a random
    number that has none of those bases as a factor, and shifted at random. That keeps their least distance and makes
    each place uniform, and two series that are neighbours in one slice are unrelated in the others.
    """
    slices = streams.permutations(Purpose.PAIRING, paths, SUB_PATHS)
    uniforms = streams.uniform(Purpose.TONE_PLACES, 2 * SUB_PATHS)
    thirties, remainder = np.divmod((uniforms[:, SUB_PATHS:] * 2**20).astype(np.int64), len(_COPRIME_TO_30))
    links = np.arange(len(slices))[:, None, None]
    shifts, factors = uniforms[links, slices], (30 * thirties + _COPRIME_TO_30[remainder])[links, slices]

    of_path = shifts + factors * _radical_inverse(paths, 5)[:, None]
    # The antennas' axes come first until the end, because NumPy is slow when the last axes are short.
    of_ms, of_bs = (
        np.multiply.outer(_radical_inverse(count, base), factors.astype(np.float64))
        for count, base in zip(antennas, (3, 2), strict=True)
    )
    places = (of_path + of_ms)[:, None] + of_bs
    places -= np.floor(places)
    places += slices.astype(np.float64)
    quantiles: Floats = np.divide(places.transpose(2, 3, 4, 0, 1), SUB_PATHS, order="C")
    return quantiles


def classical_offsets_deg(quantiles: Floats, streams: Streams) -> Floats:
    """Return uniformly distributed angles of arrival, measured from the direction of travel.

    An angle and its mirror image have the same Doppler shift, so the slices divide half of the circle, and alternate
    between the left and the right side.
    """
    left_first = streams.uniform(Purpose.PAIR_SIDE, 1)[:, :, None, None, None] < 0.5
    even = ((quantiles * SUB_PATHS).astype(np.int8) & 1) == 0
    offsets_deg: Floats = (360.0 * (even == left_first) - 180.0) * quantiles
    return offsets_deg
