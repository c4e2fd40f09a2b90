"""A route's `track` arrives whole by every way out."""

import json

import h5py
import numpy as np
import pytest
import zarr
from scipy.io import loadmat

import service
from service.results import Assembly
from tests.examples.test_clients import octave
from tests.support.commands import call_scm
from tests.support.helpers import assert_same
from tests.support.servers import run_scm

WAYPOINTS = [[[30, 0], [31, 1], [35, 1]], [[20, 20], [20, 25]]]
REQUEST = {"seed": 1, "environment": "umi", "options": {"moving": True}, "time": {"samples": 3500}}
REQUEST |= {"network": {"waypoints_m": WAYPOINTS, "linked_sectors": [0, 4]}}


@pytest.fixture(scope="module")
def expected():
    assert service.stream(REQUEST).header.blocks == 4
    return service.generate(REQUEST)


def test_octave_puts_the_blocks_together(server, tmp_path, expected):
    (tmp_path / "request.json").write_text(json.dumps(REQUEST))
    code = f"track = scm_generate(fileread('request.json'), '{server.url}').track; save('-v6', 'a.mat', 'track')"
    assert (done := octave(code, tmp_path)).returncode == 0, done.stderr
    assert_same(loadmat(tmp_path / "a.mat", simplify_cells=True)["track"], expected.track)


def test_replies_and_streams(server, http, expected):
    client = service.Client(server.url)
    stream = client.stream(expected.request)
    assert_same(Assembly(stream.header).of(stream).track, expected.track)
    short = REQUEST | {"time": {"samples": 3}}
    assert_same(client.generate(short).track, service.generate(short).track)
    reply = http.post("/v1/coefficients", json=short).json()
    assert reply["track"]["gain_db"] == expected.track.gain_db[:, :3].tolist()
    assert reply["request"]["network"]["waypoints_m"] == WAYPOINTS
    assert "track" not in http.post("/v1/drops", json=short).json()


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("a.npz", lambda path, name: np.load(path)[f"track.{name}"]),
        ("a.h5", lambda path, name: h5py.File(path)[f"track/{name}"][:]),
        ("a.zarr", lambda path, name: zarr.open(path)[name][:]),
    ],
)
def test_files(tmp_path, expected, name, read):
    if "zarr" in name:
        done = run_scm("export", json.dumps(REQUEST), tmp_path / name, "--workers", 1)
    else:
        done = call_scm("generate", json.dumps(REQUEST), "-o", tmp_path / name)
    assert done.returncode == 0
    assert_same({each: read(tmp_path / name, each) for each in expected.track}, expected.track)
