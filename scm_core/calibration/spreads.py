"""Delay and angle spreads (TR 25.996, 5.8 and Annex A)."""

import numpy as np

from scm_core.dtypes import Floats, Ints
from scm_core.geometry import wrap_deg


def rms_spread(values: Floats, weights: Floats) -> Floats:
    """Return the standard deviation along the last axis, for weights that sum to 1."""
    mean = (values * weights).sum(axis=-1, keepdims=True)
    spread: Floats = np.sqrt((weights * (values - mean) ** 2).sum(axis=-1))
    return spread


def _least_spread_deg(angles_deg: Floats, weights: Floats | None) -> Floats:
    """Return [row]: the least standard deviation of wrapped angles [row, angle], over every place to cut the circle.

    The spread changes with the shift only when an angle crosses the cut, so it is enough to cut in each
    gap between the sorted angles. Each cut moves the angles before it up by a turn.
    """
    if weights is None:
        ordered, shares = np.sort(angles_deg), np.full(angles_deg.shape[-1], 1 / angles_deg.shape[-1])
    else:
        # The order is turned into indices of the flattened arrays, because `take` is quicker than `take_along_axis`.
        order = angles_deg.argsort()
        order += angles_deg.shape[1] * np.arange(len(order))[:, None]
        ordered, shares = angles_deg.take(order), weights.take(order)
    moved_share, moved_sum = 360 * shares.cumsum(axis=-1), (shares * ordered).cumsum(axis=-1)
    mean_square = (shares * ordered**2).sum(axis=-1, keepdims=True) + 720 * moved_sum + 360 * moved_share
    variances = mean_square - (moved_sum[..., -1:] + moved_share) ** 2
    spread_deg: Floats = np.sqrt(np.maximum(variances.min(axis=-1), 0))
    return spread_deg


def circular_spread_deg(angles_deg: Floats, weights: Floats | None = None) -> Floats:
    """Return the exact angle spread of Annex A along the last axis.

    The weights have the angles' shape and sum to 1 along that axis. They are equal if omitted.
    """
    angles_deg = wrap_deg(angles_deg - angles_deg[..., :1])
    spread_deg = np.array(angles_deg.std(axis=-1) if weights is None else rms_spread(angles_deg, weights))
    # If all the angles lie within half a turn, no other cut of the circle gives less than their plain standard
    # deviation. Only wider sets therefore need the search for the best cut.
    is_wide = np.ptp(angles_deg, axis=-1) > 180
    spread_deg[is_wide] = _least_spread_deg(angles_deg[is_wide], None if weights is None else weights[is_wide])
    return spread_deg


def offsets_from_mean_deg(angles_deg: Floats) -> tuple[Floats, Floats]:
    """Return the mean angle along the last axis, and each angle's offset from it.

    The angles are first unwrapped to lie within half a turn of the first one.
    """
    offsets_deg = wrap_deg(angles_deg - angles_deg[..., :1])
    mean_deg = offsets_deg.mean(axis=-1, keepdims=True)
    return (angles_deg[..., :1] + mean_deg)[..., 0], offsets_deg - mean_deg


def dynamic_range_db(powers: Floats) -> Floats:
    """Return [link]: the ratio of the strongest path's power to the weakest's, ignoring empty paths (5.8)."""
    range_db: Floats = 10 * (np.log10(powers.max(axis=1)) - np.log10(np.where(powers > 0, powers, 1).min(axis=1)))
    return range_db


def _chips(delays_s: Floats, chip_rate_hz: float) -> Floats:
    return np.floor((delays_s - delays_s[:, :1]) * chip_rate_hz + 1e-6)


def resolved_range_db(delays_s: Floats, powers: Floats, chip_rate_hz: float) -> Floats:
    """Return the dynamic range once the powers within each chip interval are added up (5.8)."""
    chips = _chips(delays_s, chip_rate_hz)
    return dynamic_range_db(((chips[:, :, None] == chips[:, None]) * powers[:, None]).sum(axis=2))


def resolvable_paths(delays_s: Floats, chip_rate_hz: float = 3.84e6) -> Ints:
    """Return [link]: how many chip intervals, counted from the first arrival, hold a path (5.8).

    The delays must be sorted.
    """
    count: Ints = 1 + (np.diff(_chips(delays_s, chip_rate_hz), axis=1) > 0).sum(axis=1)
    return count
