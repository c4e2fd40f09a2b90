"""What each antenna makes of each ray (TR 25.996, 5.4 and 5.5.1)."""

import numpy as np

from scm_core.antennas.arrays import AntennaArray
from scm_core.dtypes import Array, DType, Floats
from scm_core.synthesis.phasors import phasors, real_dtype


def _array_phasors(positions_wavelengths: Floats, angles_deg: Floats, dtype: DType) -> Array:
    """exp(j k d sin(theta)), with the cosine term that an element off the axis adds."""
    response = np.empty((len(positions_wavelengths), *angles_deg.shape), dtype)
    at_origin = int(not positions_wavelengths[0].any())
    response[:at_origin] = 1
    if at_origin < len(response):
        along, across = positions_wavelengths[at_origin:].T
        radians = angles_deg * (np.pi / 180)
        turns = np.multiply.outer(along, np.sin(radians))
        if across.any():
            turns += np.multiply.outer(across, np.cos(radians))
        phasors(turns, dtype, out=response[at_origin:])
    return response


def element_response(array: AntennaArray, angles_deg: Floats, dtype: DType, *, phased: bool = True) -> Array:
    """[element, ...]: the pattern's field, times the phase that the element's position gives if `phased`."""
    positions = array.positions_wavelengths
    response = _array_phasors(positions if phased else 0 * positions, angles_deg, dtype)
    shared = len(array.patterns) == 1
    for target, pattern in zip([response] if shared else response, array.patterns, strict=True):
        field = pattern.field(angles_deg)
        if isinstance(field, np.ndarray):
            target *= field.astype(dtype)
        elif field != 1:
            target *= field
    return response


def polarized_response(array: AntennaArray, angles_deg: Floats, dtype: DType) -> tuple[Array, Array]:
    """The vertical and the horizontal response [antenna, ...] of tilted dipoles (5.5.1)."""
    response = element_response(array, angles_deg, dtype)
    if array.slants_deg is None:
        return response, np.zeros_like(response)
    slants = np.radians(array.slants_deg).reshape(-1, *[1] * angles_deg.ndim)
    vertical = np.cos(slants).astype(real_dtype(dtype))
    horizontal = (np.sin(slants) * np.cos(np.radians(angles_deg))).astype(dtype)
    shape = (array.antennas, *angles_deg.shape)
    return (response[:, None] * vertical).reshape(shape), (response[:, None] * horizontal).reshape(shape)
