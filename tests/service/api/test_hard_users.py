"""Users who ask for much, read slowly or stall, beside an ordinary one. Each has a real server."""

import hashlib
import http.client
import json
import signal
import sys
import threading
import time
from contextlib import ExitStack, closing
from functools import partial

import httpx
import msgpack
import numpy as np
import pytest

import service
from scm_core.pausing import holding, on_pause, pause
from service.api.pool import Pool
from tests.service.api.test_capacity import at_rest, idle, opened
from tests.service.jobs.test_cost import HEAVY
from tests.support.helpers import draw, frames_of, h_of_frames, msgpack_list, problem_of
from tests.support.servers import HANG_S, post, probed_server, running_server, stream, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="relies on Linux's sockets and signals")

HUNDRED = {"seed": 1, "links": {"count": 100}, "time": {"samples": 1000}}
QUARTER_GIB = {"seed": 1, "links": {"count": 1350}, "time": {"samples": 1000}}


def served(server, request=HUNDRED):
    return post(f"{server.url}/v1/coefficients?format=msgpack", json=request).status_code == 200


def test_long_work_takes_turns_even_at_a_lock():
    pool, lock, done = Pool(1, "test"), threading.Lock(), threading.Event()

    def endless():
        with holding(lock):
            while not done.is_set():
                pause()

    waiting = [pool.submit(endless, lambda: None) for _ in range(3)]
    pool.submit(done.set, lambda: None)
    assert [each.result(HANG_S) for each in waiting] == [None] * 3
    pool.close()


def test_heavy_jobs_let_others_run_and_stop_when_their_clients_leave():
    with probed_server(hold_in="weak_interference") as server:
        with opened(server, "/v1/coefficients", HEAVY), opened(server, "/v1/batches", HEAVY):
            wait_until(lambda: server.metric("scm_jobs", lane="large") == 2 <= server.metric("probe_held_work"))
            assert served(server)
        wait_until(lambda: at_rest(server))


def test_a_heavy_block_pauses_again_and_again():
    pauses = 0

    def stop_at_the_hundredth():
        nonlocal pauses
        if (pauses := pauses + 1) == 100:
            raise InterruptedError

    with on_pause(stop_at_the_hundredth), pytest.raises(InterruptedError):
        next(service.stream(HEAVY))


def test_sigterm_answers_heavy_jobs_and_stalled_uploads_with_a_problem():
    with (
        probed_server(hold_in="weak_interference", shutdown_seconds=0) as server,
        opened(server, declared=10**6) as upload,
        opened(server, "/v1/coefficients", HEAVY) as job,
    ):
        wait_until(lambda: server.metric("probe_held_work"))
        server.process.send_signal(signal.SIGTERM)
        for connection in (job, upload):
            reply = connection.recv(1000)
            assert reply.startswith(b"HTTP/1.1 503") and b"application/problem+json" in reply


def speeds(values):
    return b"\x81\xa5links\x81\xa9speed_kmh" + values


def test_bodies_are_bounded_before_they_are_built():
    with probed_server(memory=True) as server, httpx.Client(base_url=server.url, timeout=HANG_S) as client:
        for body, words in (
            (speeds(msgpack_list(33 * 10**6, b"\x01")), "values"),
            (speeds(b"\x94" + msgpack_list(400_000, b"\xe0") + msgpack_list(8 * 10**6, b"\xe0") * 3), "values"),
            (speeds(msgpack.packb({"dtype": "uint8", "shape": [33 * 10**6], "data": bytes(33 * 10**6)})), "values"),
            (b'{"links":{"speed_kmh":[' + b"1," * (16 * 10**6) + b"1]}}", "values"),
            (speeds(msgpack_list(10**7, b"\xd4\x01\x01")), "values"),
            (speeds(msgpack_list(10**6, b"\xd6\xff\x00\x00\x00\x01")), "extension"),
        ):
            assert words in problem_of(client.post("/v1/batches", content=body))["body"]
        assert 32 * 10**6 < server.metric("probe_peak_bytes") < 250 << 20


def test_a_body_that_is_taken_needs_memory_in_proportion(server):
    """The largest has 8 million values, and must fit the large lane's 768 MiB. A smaller one is quicker to trace."""
    with stream(
        "POST", f"{server.url}/v1/batches", content=speeds(msgpack_list(8 * 10**6, b"\xcd\x01\x01"))
    ) as largest:
        assert largest.status_code == 200 and next(largest.iter_raw())
    body = speeds(msgpack_list(10**6, b"\xcd\x01\x01"))
    with probed_server(memory=True) as probed, stream("POST", f"{probed.url}/v1/batches", content=body) as smaller:
        assert smaller.status_code == 200 and 8 * 10**6 < probed.metric("probe_peak_bytes") < (768 << 20) / 8


def test_a_job_that_fails_is_freed_without_the_collector():
    """Large arrays are few objects, so the collector may not run for gigabytes."""
    bodies = speeds(msgpack_list(30 * 10**6, b"\x01")), speeds(msgpack_list(10**5, b"\xcd\x01\x01"))
    with probed_server(memory=True, prelude="import gc; gc.disable()", threads=1) as server:

        def refused_twice():
            for body in bodies * 2:
                assert problem_of(post(f"{server.url}/v1/coefficients", content=body))
            wait_until(lambda: at_rest(server))
            return server.metric("probe_bytes")

        before = refused_twice()
        refused_twice()
        assert refused_twice() - before < 2 << 20  # the numbers of one smaller body would take more


def test_a_drop_that_fills_the_body_is_taken(server):
    drop = {name: values.astype(np.float32) for name, values in draw(20_000).items()}
    assert service.Client(server.url).generate({"drop": drop, "time": {"samples": 1}}).h.shape[0] == 20_000


def digest_after_the_header(mat_file):
    """Read a whole reply, and return its digest without the header, which has the time."""
    mat_file.read(128)
    digest = hashlib.file_digest(mat_file, "sha1").digest()
    assert mat_file.length == 0
    return digest


def test_slow_readers_of_large_replies_hold_no_memory():
    with probed_server(memory=True) as server, ExitStack() as stack:
        responses = []
        for _ in range(4):
            connection = stack.enter_context(server.posted("/v1/coefficients?format=mat", QUARTER_GIB))
            responses.append(connection.getresponse())
            assert responses[-1].status == 200
            wait_until(lambda: server.metric("scm_reserved_bytes") < 16 << 20)
        wait_until(lambda: server.metric("probe_bytes") < 64 << 20)
        with server.posted("/v1/coefficients?format=mat", QUARTER_GIB) as quick:
            expected = digest_after_the_header(quick.getresponse())
        assert digest_after_the_header(responses[0]) == expected


@pytest.mark.parametrize(
    ("route", "request_"),
    [
        ("/v1/coefficients?format=mat", QUARTER_GIB),
        ("/v1/batches?format=raw", {"seed": 1, "links": {"count": 2}, "time": {"samples": 1_300_000}}),
    ],
)
def test_a_large_reply_gives_its_memory_back(route, request_):
    with probed_server(memory=True) as server:
        for _ in range(3):
            with server.posted(route, request_) as connection:
                response = connection.getresponse()
                size_bytes = sum(map(len, iter(partial(response.read, 1 << 20), b"")))
                assert size_bytes == int(response.headers["content-length"]) > 240 << 20
            wait_until(lambda: idle(server))
            wait_until(lambda: server.metric("probe_bytes") < 64 << 20)


def test_stalled_uploads_hold_no_memory_and_no_slot():
    with probed_server() as server, ExitStack() as stack:
        for _ in range(40):
            stack.enter_context(opened(server, declared=32 << 20)).sendall(b" " * (1 << 20))
        wait_until(lambda: server.metric("scm_jobs", lane="uploads") == 40)
        assert server.metric("scm_reserved_bytes") == 0 and served(server)
        assert post(f"{server.url}/v1/drops", content=b"{}".ljust(8 << 20)).status_code == 200
        stack.close()
        wait_until(lambda: idle(server))


def test_a_stream_to_an_http_1_0_client(server):
    with opened(server, request=HUNDRED, version="1.0") as connection:
        head, _, body = b"".join(iter(lambda: connection.recv(1 << 20), b"")).partition(b"\r\n\r\n")
    assert b"chunked" not in head and frames_of(body)[-1]["type"] == "end"
    np.testing.assert_array_equal(h_of_frames(frames_of(body)), service.generate(HUNDRED).h)


@pytest.mark.parametrize("prelude", ["pass", "sys.modules['uvloop'] = None"])
def test_a_stream_is_whole_for_a_reader_who_hurries_and_halts(prelude):
    request = HUNDRED | {"links": {"count": 300}}
    expected = service.generate(request).h
    code = f"import sys; {prelude}; from service.api.server import serve; serve()"
    with (
        running_server(code, forked=False) as server,
        closing(http.client.HTTPConnection("127.0.0.1", server.port)) as client,
    ):
        for halt_s in (0, 0.02):
            client.request("POST", "/v1/batches", json.dumps(request))
            response, parts = client.getresponse(), []
            while part := response.read(3_000_017):
                parts.append(part)
                time.sleep(halt_s)
            assert np.array_equal(h_of_frames(frames_of(b"".join(parts))), expected)


def test_a_reader_who_stalls_in_the_last_block_is_dropped():
    one_block = HUNDRED | {"links": {"count": 39}}
    assert service.stream(one_block).header.blocks == 1
    with probed_server(stall_seconds=0.3) as server, opened(server, request=one_block):
        wait_until(lambda: server.metric("scm_cut_short_total", reason="stalled"))
