"""How large a job's result is, worked out before anything is allocated."""

import math
from dataclasses import dataclass

from scm_core.drop import RAY_FIELDS
from scm_core.network.interference import TONES
from service.jobs.job import Job
from service.jobs.sources import NetworkSource


@dataclass(frozen=True)
class Sizes:
    """A unit is a link or, in a network, a user with their links."""

    total_bytes: int
    total_numbers: int
    drawn_bytes: int
    """One unit's drop with its rays, returned or not, and its share of the ranking."""
    work_bytes: int
    """What else one unit needs while it is computed, whatever the number of samples."""
    work_per_sample_bytes: int
    operations: int
    """About how many multiplications the whole job takes."""


def measure(job: Job, *, coefficients: bool) -> Sizes:
    """The sizes of the job's drop with its rays or, with `coefficients`, of its whole result."""
    source, radio = job.source, job.radio
    links, shapes = source.links_per_unit, source.link_shapes()
    numbers = {name: links * math.prod(shape) for name, shape in shapes.items()}
    with_rays = not coefficients or job.request.output.include_rays
    returned = sum(count for name, count in numbers.items() if with_rays or name not in RAY_FIELDS)
    drawn = sum(numbers.values())
    paths, sub_paths = shapes["aod_deg"]

    sites = sectors = weak = 0
    if isinstance(source, NetworkSource):
        sites, sectors = len(source.network.site_positions_m), source.network.all_sectors
        returned += sectors + 3
        drawn += 6 * sectors
        weak = radio.ms_array.antennas if coefficients and not radio.uplink else 0

    pairs = links * math.prod(radio.rx_tx) if coefficients else 0
    outputs = paths if job.domain is None else job.domain.count
    weights = links * outputs * paths if coefficients and job.domain else 0
    samples, item = job.sampling.samples, radio.dtype.itemsize
    sample_bytes = pairs * outputs * item + weak * item // 2
    per_sample = pairs * paths * (sub_paths + (outputs if job.domain else 0)) + weak * sectors * TONES
    per_unit = drawn + weights + pairs * paths * sub_paths + weak * sectors * TONES
    return Sizes(
        total_bytes=source.units * (8 * returned + samples * sample_bytes) + 16 * sites,
        total_numbers=source.units * (returned + samples * (2 * pairs * outputs + weak)) + 2 * sites,
        drawn_bytes=8 * drawn,
        work_bytes=weights * item + (12 * sectors * TONES if weak else 0),
        work_per_sample_bytes=max(sample_bytes, pairs * paths * item),
        operations=source.units * (50 * per_unit + samples * per_sample),
    )


def byte_text(count: int) -> str:
    """A size for a message."""
    power = min((count.bit_length() - 1) // 10, 5)
    return f"{count / 1024**power:.4g} {['bytes', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'][power]}"
