"""Each example client, against a real server."""

import json
import runpy
import subprocess
import sys

import numpy as np
import pytest
from scipy.io import loadmat

import service
from tests.support.forks import run_program
from tests.support.helpers import assert_same, draw, need, program
from tests.support.scripted import LONG, cut_after, scripted_server
from tests.support.servers import ROOT, environment

EXAMPLES = ROOT / "examples"
BAD = {"links": {"distance_m": 1}}
BRIEF_JAVA = "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"
"""With these options Java spends less time on a program that runs for only a few seconds."""


def run(*command, cwd=None, key="first-secret"):
    return run_program([str(part) for part in command], cwd=cwd, env=environment(api_key=key), timeout=300)


@pytest.fixture(scope="module", params=["C++", "Node"])
def streamer(request, tmp_path_factory):
    if request.param == "Node":
        need((EXAMPLES / "node_modules").is_dir(), "`npm install --prefix examples --no-package-lock`")
        return [program("node"), EXAMPLES / "scm_stream.mjs"]
    compiler, binary = program("g++"), tmp_path_factory.mktemp("cpp") / "scm_stream"
    built = run(compiler, "-std=c++17", "-Wall", "-Wextra", EXAMPLES / "scm_stream.cpp", "-lcurl", "-o", binary)
    need("No such file" not in built.stderr, "the headers of libcurl and msgpack-cxx")
    assert built.returncode == 0, built.stderr
    return [binary]


@pytest.mark.parametrize(
    "request_", [LONG, {"seed": 2, "time": {"samples": 50_001}, "output": {"precision": "double"}}]
)
def test_streaming(streamer, keyed_server, request_):
    done = run(*streamer, json.dumps(request_), keyed_server.url)
    assert done.returncode == 0, done.stderr
    expected = [
        (
            block.link_offset,
            block.sample_offset,
            (np.abs(h := block.h.astype(complex)) ** 2).sum(),
            h.flat[-1].real,
            h.flat[-1].imag,
        )
        for block in service.stream(request_)
    ]
    assert len(expected) > 1
    np.testing.assert_allclose(np.loadtxt(done.stdout.splitlines()), expected, rtol=1e-10)


def test_streaming_errors(streamer, server):
    refused = run(*streamer, json.dumps(BAD), server.url)
    assert refused.returncode == 1 and "at least 35 m" in refused.stderr
    for spoil, words in ((cut_after(frames=-1), "incomplete"), (cut_after(frames=2, stopping=True), "stopping")):
        with scripted_server(server, [spoil]) as url:
            cut = run(*streamer, json.dumps(LONG), url)
        assert cut.returncode == 1 and words in cut.stderr


def octave(code, cwd):
    return run(
        program("octave-cli", "octave"), "--no-init-file", "--quiet", "--path", EXAMPLES, "--eval", code, cwd=cwd
    )


def test_octave(keyed_server, tmp_path):
    done = octave(
        f"""
        call = @(request) scm_generate(request, '{keyed_server.url}', 'first-secret');
        request = struct('seed', 1e6, 'overrides', [], 'links', struct('distance_m', [250 900]));
        request.bs_array = struct('elements', 3, 'slants_deg', 45);
        reply = call(request); h = reply.h; one = h(2, 1, 3, 4, 5); delays_s = reply.drop.delays_s;

        first = call(struct('output', struct('include_rays', true, 'precision', 'double')));
        again = call(jsondecode(first.request));
        squeezed = structfun(@squeeze, first.drop, 'UniformOutput', false);
        replay = call(setfield(rmfield(jsondecode(first.request), 'links'), 'drop', squeezed));
        errors = [max(abs(again.h(:) - first.h(:))), max(abs(replay.h(:) - first.h(:)))];
        save('-v7', 'out.mat', 'h', 'one', 'delays_s', 'errors');
        """,
        tmp_path,
    )
    assert done.returncode == 0, done.stderr
    out = loadmat(tmp_path / "out.mat")
    expected = service.generate(
        {"seed": 10**6, "links": {"distance_m": [250, 900]}, "bs_array": {"elements": 3, "slants_deg": [45]}}
    )
    np.testing.assert_array_equal(out["h"], expected.h)
    np.testing.assert_array_equal(out["delays_s"], expected.drop.delays_s)
    assert out["one"].item() == expected.h[1, 0, 2, 3, 4]
    assert out["errors"].max() < 1e-10


@pytest.mark.parametrize(("value", "words"), [("1", "at least 35 m"), ("NaN", "NaN")])
def test_octave_shows_an_errors_message(server, tmp_path, value, words):
    done = octave(f"scm_generate(struct('links', struct('distance_m', {value})), '{server.url}')", tmp_path)
    assert done.returncode == 1 and "links.distance_m" in done.stderr and words in done.stderr


@pytest.mark.parametrize(
    "request_",
    [
        {"network": {"users": 9}, "time": {"samples": 1000}},
        {"seed": 1, "network": {"users": 2, "interferers": 1}, "time": {"samples": 30_000}},
        {"drop": {name: values.tolist() for name, values in draw(2).items()}, "time": {"samples": 50_000}},
    ],
)
def test_octave_fetches_a_large_result_in_parts(server, tmp_path, request_):
    (tmp_path / "request.json").write_text(json.dumps(request_))
    code = f"reply = scm_generate(fileread('request.json'), '{server.url}'); save('-v6', 'out.mat', '-struct', 'reply')"
    assert (done := octave(code, tmp_path)).returncode == 0, done.stderr
    out = loadmat(tmp_path / "out.mat", simplify_cells=True)
    request_ = request_ | {"seed": json.loads(out["request"])["seed"]}
    expected = service.generate(request_)
    assert service.stream(request_).header.blocks > 1 and out["drop"]["link"].dtype == np.float64
    np.testing.assert_array_equal(out["h"], expected.h)
    assert_same(out["drop"] | out.get("network", {}), expected.drop | (expected.network or {}))


@pytest.mark.parametrize("precision", ["single", "double"])
def test_java(keyed_server, precision):
    request = LONG | {"seed": 987_654_321_012_345, "output": {"precision": precision}}
    command = program("java"), *BRIEF_JAVA, EXAMPLES / "ScmChannel.java"
    done = run(*command, json.dumps(request), keyed_server.url)
    about, last = done.stdout.splitlines()
    assert about == "987654321012345 [120, 2, 2, 6, 1000]"
    assert complex(*map(float, last.split())) == service.generate(request).h.flat[-1]


def test_java_shows_an_errors_message(keyed_server):
    command = program("java"), *BRIEF_JAVA, EXAMPLES / "ScmChannel.java"
    assert "at least 35 m" in run(*command, json.dumps(BAD), keyed_server.url).stderr


def test_an_offer_of_http_2_is_declined_request_after_request(server):
    url = f"{server.url}/v1/coefficients?format=raw"
    command = [program("curl"), "-sS", "--http2", "-d", '{"seed": 1}' + " " * 100_000, url, url]
    assert subprocess.run(command, capture_output=True).stdout == service.generate({"seed": 1}).h.tobytes() * 2


def test_curl(keyed_server, tmp_path):
    program("curl")
    for name, request in (("good", {"seed": 1}), ("bad", BAD)):
        (tmp_path / f"{name}.json").write_text(json.dumps(request))
    assert run("sh", EXAMPLES / "scm_curl.sh", "good.json", "out.npz", keyed_server.url, cwd=tmp_path).returncode == 0
    refused = run("sh", EXAMPLES / "scm_curl.sh", "bad.json", "out.npz", keyed_server.url, cwd=tmp_path)
    assert refused.returncode == 1 and "at least 35 m" in refused.stderr
    np.testing.assert_array_equal(np.load(tmp_path / "out.npz")["h"], service.generate({"seed": 1}).h)


def test_the_mmse_example(tmp_path):
    done = run(sys.executable, EXAMPLES / "mmse_sinr.py", cwd=tmp_path)
    assert "SINR" in done.stdout and (tmp_path / "mmse_sinr.png").read_bytes().startswith(b"\x89PNG")

    example = runpy.run_path(str(EXAMPLES / "mmse_sinr.py"))
    result = service.generate(example["REQUEST"] | {"network": {"users": 2}})
    # The textbook form, for user 1's first stream at subcarrier 3 and sample 4.
    wanted, *others = result.h[9:, :, :, 3, 4].astype(complex).swapaxes(1, 2).reshape(-1, 2) / np.sqrt(2)
    white = result.network.weak_interference[1, :, 4] + 10 ** ((example["NOISE_DBM"] - 43) / 10)
    covariance = sum(np.outer(column, column.conj()) for column in others) + np.diag(white)
    assert example["mmse_sinr"](result)[1, 3, 4, 0] == pytest.approx(
        (wanted.conj() @ np.linalg.solve(covariance, wanted)).real
    )


def test_the_beamforming_example(tmp_path):
    done = run(sys.executable, EXAMPLES / "beamforming.py", cwd=tmp_path)
    assert "Best fixed beam" in done.stdout and (tmp_path / "beamforming.png").read_bytes().startswith(b"\x89PNG")

    # One ray, whose azimuth and zenith the downtilt turns into 0 and 104 degrees, gets the gain of 32 antennas.
    example = runpy.run_path(str(EXAMPLES / "beamforming.py"))
    overrides = {"asd_deg": 0, "zsd_deg": 0, "mean_aod_deg": 0, "mean_zod_deg": 110}
    h = service.generate(example["REQUEST"] | {"overrides": overrides}).h[..., 0]
    one_slant = np.mean(np.abs(h[:, :, 32:]) ** 2) / np.mean(np.abs(h) ** 2)
    assert example["gains_db"](h, example["beams"](0, 104)) == pytest.approx(10 * np.log10(32 * one_slant), abs=1e-3)
