"""Short ways to ask and to compare."""

import os
import shutil

import msgpack
import numpy as np
import pytest

from service.formats.msgpack_format import decode_array
from service.jobs.plan import Plan
from service.settings import Limits

STANDARD_ERRORS = 4.5
DOUBLE = {"precision": "double"}
RAYS = {"precision": "double", "include_rays": True}
_LIMITS = Limits()


def drawn(**request):
    """The result of /v1/drops, in process."""
    return Plan({"seed": 1} | request, _LIMITS, coefficients=False).result()


def draw(count=1, **request):
    """The drop of `count` links."""
    return drawn(**request | {"links": {"count": count} | request.get("links", {})}).drop


def wrap(angles_deg):
    return (np.asarray(angles_deg) + 180) % 360 - 180


def assert_mean(values, expected, uncertainty=0.0):
    """The mean of independent values, within the expected figure's own uncertainty plus sampling error."""
    values = np.asarray(values)
    error = values.std() / np.sqrt(len(values))
    assert abs(values.mean() - expected) <= uncertainty + STANDARD_ERRORS * error, (values.mean(), expected, error)


def assert_correlation(first, second, expected):
    error = (1 - expected**2) / np.sqrt(len(first))
    assert abs(np.corrcoef(first, second)[0, 1] - expected) <= STANDARD_ERRORS * error


def assert_distribution(values, cdf):
    """Kolmogorov-Smirnov, with one false alarm in 100,000."""
    from scipy.stats import kstest

    assert kstest(np.ravel(values), cdf).pvalue > 1e-5


def assert_close(h, expected, bound):
    """Within `bound` of each link's RMS."""
    assert h.shape == expected.shape
    axes = tuple(range(1, h.ndim))
    assert (np.abs(h - expected).max(axes) <= bound * np.sqrt(np.mean(np.abs(expected) ** 2, axes))).all()


def assert_same(arrays, expected):
    assert arrays.keys() == expected.keys()
    for name in expected:
        np.testing.assert_array_equal(arrays[name], expected[name], err_msg=name)


def changed_fields(first, second):
    return {name for name in first.keys() | second.keys() if not np.array_equal(first.get(name), second.get(name))}


def msgpack_list(count, item):
    """Return the msgpack bytes of a list that repeats an item, which is given as its own msgpack bytes."""
    return b"\xdd" + count.to_bytes(4, "big") + item * count


def frames_of(data):
    unpacker = msgpack.Unpacker(max_buffer_size=len(data) + 1)
    unpacker.feed(data)
    return list(unpacker)


def h_of_frames(frames):
    """Put a stream together as a client in any language would."""
    h = np.full(frames[0]["shape"], np.nan, frames[0]["dtype"])
    for frame in frames[1:-1]:
        part = decode_array(frame["h"])
        h[frame["link_offset"] :][: len(part), ..., frame["sample_offset"] :][..., : part.shape[-1]] = part
    return h


def json_h(reply):
    return np.array(reply["h"]["real"]) + 1j * np.array(reply["h"]["imag"])


def problem_of(response, status=422):
    """A problem's messages by field."""
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json"), (
        response.text[:300]
    )
    return {error["field"]: error["message"] for error in response.json()["errors"]}


def need(available, what):
    """Skip on a user's machine, and fail in CI."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
    return available


def program(*names):
    search = os.environ.get("PATH", "") + os.pathsep + "/usr/sbin"
    return need(next(filter(None, (shutil.which(name, path=search) for name in names)), None), names[0])
