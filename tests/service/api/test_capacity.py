"""A real server at its limits. Waits are for conditions; no test passes or fails by how long it took."""

import json
import resource
import signal
import socket
import sys
from contextlib import ExitStack

import httpx
import pytest

import service
from tests.support.helpers import frames_of, msgpack_list, problem_of
from tests.support.servers import (
    BRIEF_CALIBRATION,
    HANG_S,
    SOCKET_BUFFER_BYTES,
    listening,
    padded_body,
    post,
    probed_server,
    running_server,
    stream,
    wait_until,
)

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads and caps memory as Linux does")

ENDLESS = {"seed": 1, "links": {"count": 10**6}, "time": {"samples": 1000}}
ONE = {"elements": 1}
BRIEF = {"time": {"samples": 1}, "bs_array": ONE, "ms_array": ONE}


def opened(server, route="/v1/batches", request=ENDLESS, declared=None, version="1.1"):
    """A connection that has sent a request, and reads only what the test reads."""
    body = json.dumps(request).encode()
    connection = socket.socket()
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SOCKET_BUFFER_BYTES)
    connection.settimeout(HANG_S)
    connection.connect(("127.0.0.1", server.port))
    connection.sendall(
        f"POST {route} HTTP/{version}\r\nHost: x\r\nContent-Length: {declared or len(body)}\r\n\r\n".encode() + body
    )
    return connection


def idle(server):
    return server.metric("scm_jobs") == 0 and server.metric("scm_reserved_bytes") == 0


def at_rest(probed):
    """Return whether a probed server has no job, and no work left running on a thread."""
    return idle(probed) and probed.metric("probe_running_work") == 0


@pytest.fixture(scope="module")
def capped():
    with running_server() as server, httpx.Client(base_url=server.url, timeout=HANG_S) as client:
        resource.prlimit(server.process.pid, resource.RLIMIT_DATA, (2 << 30, 2 << 30))
        yield client
        wait_until(lambda: idle(server))
        assert "Traceback" not in server.log()


def frequency(count):
    return {"output": {"domain": "frequency", "subcarriers": count, "subcarrier_spacing_hz": 100}}


def taps(count):
    return {"output": {"domain": "taps", "tap_rate_hz": 1e6, "taps": count}}


def square(elements):
    return {"bs_array": {"elements": elements}, "ms_array": {"elements": elements}, "overrides": {"paths": 8}}


@pytest.mark.parametrize(
    ("form", "make", "under", "over", "field"),
    [
        ("msgpack", lambda n: {"bs_array": {"elements": n}}, 1024, [1025, 10**9], "bs_array.elements"),
        ("msgpack", lambda n: {"ms_array": {"elements": n, "slants_deg": [0, 90]}}, 512, [513], "ms_array.slants_deg"),
        ("msgpack", lambda n: {"overrides": {"paths": n}}, 64, [65, 10**9], "overrides.paths"),
        ("msgpack", frequency, 32_768, [32_769, 10**9], "output.subcarriers"),
        ("msgpack", taps, 32_768, [32_769, 10**9], "output.taps"),
        ("msgpack", lambda n: {"network": {"rings": n, "sectors": 6}}, 17, [18, 10**6], "network.rings"),
        ("msgpack", square, 1023, [1024], "bs_array"),
        ("mat", lambda n: {"time": {"samples": n}}, 5_592_000, [5_593_000, 10**15], "time.samples"),
        ("json", lambda n: {"time": {"samples": n}}, 333_300, [333_400, 10**6], "time.samples"),
    ],
)
def test_each_limit_just_under_and_far_over(capped, form, make, under, over, field):
    with capped.stream("POST", f"/v1/coefficients?format={form}", json=BRIEF | make(under)) as response:
        assert response.status_code == 200
        assert sum(map(len, response.iter_raw())) == int(response.headers["content-length"])
    for size in over:
        assert field in problem_of(capped.post(f"/v1/coefficients?format={form}", json=BRIEF | make(size)))


def test_the_calibrations_limit_and_its_memory(capped):
    """A lower limit is quicker to trace. `benchmarks/memory.py` measures a run at the default one."""
    with probed_server(memory=True, max_calibration_links=20_000) as server:
        assert post(f"{server.url}/v1/calibration", json={"seed": 1, "link_count": 20_000}).status_code == 200
        assert 0 < server.metric("probe_peak_bytes") < (112 << 20) + 1400 * 20_000  # which is reserved for it
        assert "link_count" in problem_of(post(f"{server.url}/v1/calibration", json={"link_count": 20_001}))
    for links in (100_001, 10**9):
        assert "link_count" in problem_of(capped.post("/v1/calibration", json={"link_count": links}))


def test_a_block_far_over_its_limit(capped):
    assert "output.subcarriers" in problem_of(capped.post("/v1/batches", json=square(1024) | frequency(32_768)))


def test_the_streams_limit(capped):
    with capped.stream("POST", "/v1/batches", json=BRIEF | {"time": {"samples": 2**40 // 48 - 10}}) as response:
        assert response.status_code == 200
    for samples in (2**40 // 48 + 1, 10**15):
        assert "time.samples" in problem_of(capped.post("/v1/batches", json=BRIEF | {"time": {"samples": samples}}))


@pytest.mark.parametrize("chunked", [False, True])
def test_the_bodys_limit(capped, chunked):
    def sent(size):
        response = capped.post("/v1/drops", **padded_body(size) | ({"headers": {}} if chunked else {}))
        assert ("transfer-encoding" in response.request.headers) == chunked
        return response

    assert sent(32 << 20).status_code == 200
    for size in ((32 << 20) + 1, 200 << 20):
        assert "body" in problem_of(sent(size), 413)


def test_the_nestings_limit(capped):
    def sent(depth):
        return capped.post("/v1/drops", content='{"seed":' + "[" * (depth - 1) + "1" + "]" * (depth - 1) + "}")

    assert sent(32).status_code == 200
    for depth in (33, 10**6):
        assert "nested" in problem_of(sent(depth))["body"]
    assert "nested" in problem_of(capped.post("/v1/drops", content=b"\x81\xa1a" + b"\x91" * 10**6 + b"\x01"))["body"]


@pytest.mark.parametrize(
    "make",
    [
        lambda: b'{"seed":[' + b"[]," * 10**7 + b"1]}",
        lambda: b'{"seed":[' + b"{}," * 10**7 + b"1]}",
        lambda: b"\x81\xa4seed" + msgpack_list(3 * 10**7, b"\x90"),
        lambda: b"\x81\xa8bs_array\x81\xaaslants_deg" + msgpack_list(3 * 10**7, b"\x00"),
        lambda: "{" + ", ".join(f'"k{index}": 0' for index in range(10**6)) + "}",
    ],
)
def test_bodies_that_are_small_to_send_and_large_to_hold(capped, make):
    assert len(problem_of(capped.post("/v1/drops", content=make()))) <= 20


def test_a_full_server_says_429_and_still_serves_small_requests():
    with running_server(max_large_jobs=2, queue_seconds=0.1) as server, ExitStack() as readers:
        for _ in range(2):
            readers.enter_context(opened(server)).recv(100)
        busy = post(f"{server.url}/v1/batches", json=ENDLESS)
        assert "server" in problem_of(busy, 429) and busy.headers["retry-after"] == "1"
        for route in ("coefficients", "drops", "batches"):
            assert post(f"{server.url}/v1/{route}", json={}).status_code == 200
        readers.close()
        wait_until(lambda: idle(server))


def test_streams_leave_room_for_others_on_many_cores():
    with probed_server(prelude=BRIEF_CALIBRATION, threads=64, queue_seconds=0) as server, ExitStack() as readers:
        for _ in range(6):
            assert readers.enter_context(opened(server)).recv(100).startswith(b"HTTP/1.1 200")
        while readers.enter_context(opened(server)).recv(100).startswith(b"HTTP/1.1 200"):
            pass
        assert post(f"{server.url}/v1/calibration", json={"link_count": 100}).status_code == 200


def test_sigterm_answers_a_long_job_with_503():
    with (
        probed_server(hold_in="calibrate", shutdown_seconds=0) as server,
        opened(server, "/v1/calibration", {"link_count": 100_000}) as job,
    ):
        wait_until(lambda: server.metric("probe_held_work"))
        server.process.send_signal(signal.SIGTERM)
        assert job.recv(100).startswith(b"HTTP/1.1 503")


def test_a_queued_job_runs_when_memory_is_freed():
    with running_server(memory_budget_bytes=10 << 20) as server, opened(server) as first:
        first.recv(100)
        with opened(server) as second:
            wait_until(lambda: server.metric("scm_queued_jobs") == 1)
            first.close()
            assert second.recv(100).startswith(b"HTTP/1.1 200")


def test_a_reader_that_pauses_holds_back_only_its_own_stream():
    with probed_server(memory=True) as server, opened(server) as paused:
        paused.recv(100)
        assert (
            sum(len(block.h) for block in service.Client(server.url).stream(ENDLESS | {"links": {"count": 2000}}))
            == 2000
        )
        assert server.metric("probe_peak_bytes") < 150 << 20
        assert paused.recv(100)


def test_a_stalled_client_is_dropped():
    with probed_server(stall_seconds=0.5) as server, opened(server) as reader, opened(server, declared=10**6) as writer:
        wait_until(lambda: server.metric("scm_cut_short_total", reason="stalled") == 2 and idle(server))
        assert writer.recv(100) == b""
        assert sum(map(len, iter(lambda: reader.recv(1 << 20), b""))) < 64 << 20


def test_100_abandoned_streams_leave_nothing_behind():
    def abandon(count):
        before = server.metric("scm_requests_total", route="/v1/batches")
        for index in range(count):
            with opened(server) as reader:
                for _ in range(index % 5):
                    reader.recv(1 << 20)
        wait_until(lambda: server.metric("scm_requests_total", route="/v1/batches") == before + count)
        wait_until(lambda: at_rest(server))

    with probed_server(memory=True) as server:
        abandon(10)
        memory_bytes, files = server.metric("probe_bytes"), server.metric("process_open_fds")
        abandon(100)
        assert server.metric("probe_bytes") - memory_bytes < 128 << 20  # a leak would be 100 times 30 MiB
        wait_until(lambda: server.metric("process_open_fds") <= files + 2)
        assert "Traceback" not in server.log()


@pytest.mark.parametrize(
    ("route", "request_"),
    [
        ("/v1/calibration", {"link_count": 100_000}),
        (
            "/v1/coefficients?format=msgpack",
            BRIEF | frequency(1) | {"overrides": {"paths": 64}, "time": {"samples": 3 * 10**7}},
        ),
    ],
)
def test_a_disconnect_stops_the_work(route, request_):
    with probed_server(hold_in="block") as server:
        with opened(server, route, request_):
            wait_until(lambda: server.metric("probe_held_work"))
        wait_until(lambda: at_rest(server) and server.metric("scm_cut_short_total", reason="disconnected") == 1)


@pytest.mark.parametrize(("links", "grace_s", "last"), [(10**6, 0, "error"), (300, HANG_S, "end")])
def test_sigterm_lets_a_stream_finish_or_ends_it_with_an_error_frame(links, grace_s, last):
    with probed_server(shutdown_seconds=grace_s) as server:
        with stream("POST", f"{server.url}/v1/batches", json=ENDLESS | {"links": {"count": links}}) as response:
            server.process.send_signal(signal.SIGTERM)
            wait_until(lambda: not listening(server.port))
            frame = frames_of(response.read())[-1]
        assert frame["type"] == last and frame.get("problem", {"status": 503})["status"] == 503
        assert server.process.wait(HANG_S) in (0, -signal.SIGTERM)
