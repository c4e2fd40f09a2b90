"""Estimate a job's reply size, time and memory before anything is allocated.

The block sizes, the server's lanes, the limits and the memory reservations all use this one estimate.
"""

import math
from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel

from service.jobs.amounts import (
    CALL_NS,
    OUTPUT_NS,
    PATTERN_NS,
    PHASOR_NS,
    PRODUCT_NS,
    RESPONSE_NS,
    TILES_BYTES,
    WEIGHT_NS,
    Amount,
    pattern_evaluations,
)
from service.jobs.job import Job
from service.schemas.echo import SCALAR_TYPES


@dataclass(frozen=True)
class Cost:
    """The estimated size, memory and time of a job."""

    reply_bytes: Amount
    """The bytes that are returned for some units and samples. `reply_numbers` counts the same data in numbers."""
    reply_numbers: Amount
    request_bytes: int
    """The memory of the request's arrays and of what is derived from them."""
    drawn_bytes: int
    """The memory of one unit's drop with its rays, returned or not, and of its share of the sector ranking."""
    held_bytes: Amount
    """The memory of a block's main arrays, which decides how large a block may be."""
    peak_bytes: Amount
    """All the memory that a block needs while it is computed."""
    nanoseconds: Amount


def _computed_pairs(job: Job) -> int:
    """Return the pairs that get a series of their own. Where antenna pairs fade by themselves, ports come after."""
    antennas = job.source.link_shapes().get("pair_phases_deg", (1, 1))[-2:]
    return math.prod(max(ports, count) for ports, count in zip(job.radio.ms_bs, antennas, strict=True))


def _synthesis(job: Job) -> Amount:
    radio, shapes = job.radio, job.source.link_shapes()
    paths = job.source.links_per_unit * shapes["aod_deg"][0]
    rays, pairs = paths * shapes["aod_deg"][1], _computed_pairs(job)
    patterns = pattern_evaluations(radio.bs_array) + pattern_evaluations(radio.ms_array) + 2 * ("zoa_deg" in shapes)
    slowness = radio.dtype.itemsize / 8
    if "pair_phases_deg" in shapes:
        calls = radio.ms_array.antennas * (8 + len(radio.bs_array.patterns))
        each = rays * pairs * slowness
        time = Amount(calls * CALL_NS, each * 2 * PATTERN_NS, each * 2 * PHASOR_NS, each * 4 * PRODUCT_NS)
        if "bs_correlation" in shapes:
            roots = 2 * sum(count**3 for count in shapes["pair_phases_deg"][-2:])
            time += Amount(roots, per_sample=paths * pairs * (4 * OUTPUT_NS + 4 * sum(radio.rx_tx) * PRODUCT_NS))
        return time
    computed = [array.computed for array in radio.arrays.values()]
    arrays_ns = sum(
        each.antennas * RESPONSE_NS + (0 if each.weights is None else each.weights.size * 4 * PRODUCT_NS)
        for each in computed
    )
    fields = 3 if radio.polarized else 1
    responses = rays * fields * (arrays_ns * slowness**2 + patterns * PATTERN_NS)
    weights = rays * pairs * fields * (PRODUCT_NS if job.sampling.samples == 1 else WEIGHT_NS * slowness)
    tables = rays * (PHASOR_NS + pairs**0.5) * slowness
    drift = 20 * job.source.links_per_unit * (radio.shadowing and "shadow_drift_db" in shapes)
    return Amount(per_sample=drift) + Amount(
        patterns * CALL_NS, responses + weights, tables, pairs * (rays * PRODUCT_NS + paths * OUTPUT_NS) * slowness
    )


def _request_bytes(value: object) -> int:
    """Return the memory of a request's arrays. Each is held twice: as it was given, and in the core's form."""
    if isinstance(value, BaseModel):
        return sum([_request_bytes(item) for item in vars(value).values() if type(item) not in SCALAR_TYPES])
    if isinstance(value, list):
        return sum(map(_request_bytes, value))
    return 2 * value.nbytes if isinstance(value, np.ndarray) else 0


def estimate(job: Job, *, coefficients: bool) -> Cost:
    """Return the cost of the job's drop with its rays or, with `coefficients`, of its whole result."""
    source, radio = job.source, job.radio
    links, shapes = source.links_per_unit, source.link_shapes()
    numbers = {name: links * math.prod(shape) for name, shape in shapes.items()}
    with_rays = not coefficients or job.request.output.include_rays
    returned = sum(numbers[name] for name in source.returned_fields(rays=with_rays))
    drawn, paths = sum(numbers.values()), shapes["aod_deg"][0]

    own = source.own_arrays(coefficients=coefficients)
    returned, drawn = returned + own.numbers, drawn + own.drawn_numbers
    time = source.drawing_cost(drawn) + own.nanoseconds + (_synthesis(job) if coefficients else Amount())

    pairs, outputs = links * math.prod(radio.rx_tx) if coefficients else 0, job.domain.count
    weights = links * outputs * paths if coefficients and job.domain.grid else 0
    if weights:
        time += Amount(0, weights * 2 * PHASOR_NS, 0, pairs * outputs * (2 * OUTPUT_NS + 2 * paths * PRODUCT_NS))
    item = radio.dtype.itemsize
    sample_bytes = pairs * outputs * item + own.bytes_per_sample
    paths_bytes = links * _computed_pairs(job) * paths * item * coefficients
    work_bytes = weights * item + own.held_bytes
    weighs_pairs = "pair_phases_deg" in shapes and any(array.weights is not None for array in radio.arrays.values())
    peak_bytes = Amount(
        TILES_BYTES * (item // 8) + paths_bytes // links * 2,
        24 * drawn + work_bytes + 32 * weights,
        0,
        sample_bytes + paths_bytes * (bool(weights) + 3 * ("bs_correlation" in shapes) + 2 * weighs_pairs),
    )
    return Cost(
        reply_bytes=Amount(8 * own.numbers_in_all, 8 * returned, 0, sample_bytes),
        reply_numbers=Amount(own.numbers_in_all, returned, 0, 2 * pairs * outputs + own.numbers_per_sample),
        request_bytes=_request_bytes(job.request),
        drawn_bytes=8 * drawn,
        held_bytes=Amount(0, 8 * drawn + work_bytes, 0, max(sample_bytes, paths_bytes)),
        peak_bytes=peak_bytes + own.peak_bytes,
        nanoseconds=time,
    )
