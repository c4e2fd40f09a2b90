"""Coupling between vertical and horizontal waves (TR 25.996, 5.5.1)."""

import numpy as np

from scm_core.dtypes import Floats
from scm_core.models.environments import SUB_PATHS, Ellipse, Environment, Microcell
from scm_core.randomness import Purpose, Streams


def draw_cross_polarization(environment: Environment, powers: Floats, streams: Streams) -> dict[str, Floats]:
    """The drop's `cross_power_ratios` and `cross_phases_deg`, for path powers [link, path]."""
    links, paths = powers.shape
    normals = streams.normal(Purpose.CROSS_POWER, 2 * paths).reshape(links, paths, 2)
    present = powers[..., None] > 0  # the ellipse model pads short profiles with empty paths
    if isinstance(environment, Microcell) or (isinstance(environment, Ellipse) and environment.microcell):
        xpd_db = 8 + 8 * normals  # step 17
    else:
        xpd_db = 0.34 * 10 * np.log10(np.where(present, powers[..., None], 1)) + 7.2 + 5.5 * normals
    phases_deg = streams.phases_deg(Purpose.CROSS_PHASES, paths * SUB_PATHS * 3)  # step 15
    return {
        "cross_power_ratios": np.where(present, 10 ** (-xpd_db / 10), 0.0),
        "cross_phases_deg": phases_deg.reshape(links, paths, SUB_PATHS, 3),
    }
