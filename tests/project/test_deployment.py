"""The compose file, and its nginx configuration in front of two real servers."""

import re
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import httpx
import numpy as np
import pytest
import yaml

import service
from tests.service.api.test_capacity import opened
from tests.support.helpers import problem_of
from tests.support.proxy import configure, running_proxy
from tests.support.servers import (
    BRIEF_CALIBRATION,
    HANG_S,
    ROOT,
    free_port,
    get,
    padded_body,
    post,
    probed_server,
    running_server,
    wait_until,
)


def test_the_compose_file_follows_its_specification():
    command = [
        sys.executable,
        "-m",
        "check_jsonschema",
        "--builtin-schema",
        "vendor.compose-spec",
        "docker-compose.yml",
    ]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert [name for name, each in services.items() if "ports" in each] == ["nginx"]
    assert (ROOT / services["nginx"]["volumes"][0].partition(":")[0]).is_file()


def test_the_image_copies_what_exists_and_is_not_ignored():
    kept = {line.lstrip("!") for line in (ROOT / ".dockerignore").read_text().split()}
    copies = [
        line.split()[1:-1]
        for line in (ROOT / "Dockerfile").read_text().splitlines()
        if line.startswith("COPY") and "--from" not in line
    ]
    assert copies and all(name in kept and (ROOT / name).exists() for names in copies for name in names)


@pytest.fixture
def proxy(tmp_path):
    settings = {"trusted_proxies": "*"}
    with (
        running_server(**settings) as first,
        running_server(**settings) as second,
        running_proxy(tmp_path, (first, second)) as port,
    ):
        yield f"http://127.0.0.1:{port}", (first, second)


def test_a_replica_killed_in_mid_stream(proxy):
    url, replicas = proxy
    stream = service.Client(url).stream({"links": {"count": 800}, "time": {"samples": 1000}})
    parts = [next(stream).h]
    (busy,) = [each for each in replicas if each.metric("scm_jobs", lane="large")]  # so nginx has not buffered it all
    busy.process.kill()
    parts += [block.h for block in stream]
    np.testing.assert_array_equal(np.concatenate(parts), service.generate(stream.header.request).h)
    assert [post(f"{url}/v1/drops", json={}).status_code for _ in range(4)] == [200] * 4


def test_large_bodies_reach_the_service_and_its_limit(proxy):
    url, _ = proxy
    assert post(f"{url}/v1/drops", content=b"{}".ljust(8 << 20)).status_code == 200
    for size in (40 << 20, 130 << 20):
        assert "body" in problem_of(post(f"{url}/v1/drops", **padded_body(size)), 413)


def test_stalled_uploads_never_reach_a_replica(proxy):
    url, replicas = proxy
    with ExitStack() as stack:
        for _ in range(4):
            stack.enter_context(opened(httpx.URL(url), request="{}", declared=4 << 20)).sendall(b" " * (1 << 20))
        assert [post(f"{url}/v1/drops", json={}).status_code for _ in range(4)] == [200] * 4
        assert not any(each.metric("scm_jobs", lane="uploads") for each in replicas)
    assert not any(each.metric("scm_cut_short_total") for each in replicas)


def test_a_post_whose_replica_dies_goes_to_the_other(server, tmp_path):
    port = free_port()
    with (
        socket.create_server(("127.0.0.1", port)) as doomed,
        running_proxy(tmp_path, (SimpleNamespace(port=port), server)) as front,
        ThreadPoolExecutor(4) as pool,
    ):
        replies = [pool.submit(post, f"http://127.0.0.1:{front}/v1/drops", json={}) for _ in range(4)]
        doomed.settimeout(HANG_S)
        with doomed, doomed.accept()[0] as taken:  # this replica dies once it has been sent a request
            assert taken.recv(4, socket.MSG_WAITALL) == b"POST"
        assert [each.result().status_code for each in replies] == [200] * 4


def test_a_frozen_replica_gets_one_request_which_then_goes_to_the_other(tmp_path):
    class Healthy(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response_only(204)
            self.end_headers()

    with socket.create_server(("127.0.0.1", 0)) as frozen, HTTPServer(("127.0.0.1", 0), Healthy) as healthy:
        threading.Thread(target=healthy.serve_forever, args=(0.02,), daemon=True).start()
        replicas = [SimpleNamespace(port=each.getsockname()[1]) for each in (frozen, healthy.socket)]
        with running_proxy(tmp_path, replicas, timeout_s=3) as port:
            assert [get(f"http://127.0.0.1:{port}/healthz").status_code for _ in range(10)] == [204] * 10
        healthy.shutdown()
        frozen.setblocking(False)
        frozen.accept()[0].close()
        with pytest.raises(BlockingIOError):
            frozen.accept()


def test_a_job_that_is_not_small_is_handed_to_the_route_that_waits(server):
    quick = {"X-SCM-Quick-Only": "1"}
    reply = post(f"{server.url}/v1/coefficients?format=mat", json={"links": {"count": 1000}}, headers=quick)
    assert reply.headers["x-accel-redirect"] == "@this_replica"
    assert reply.headers["x-scm-target"] == "/v1/coefficients?format=mat"


def test_a_long_job_whose_replica_dies_goes_to_the_other(tmp_path):
    with (
        probed_server(hold_in="calibrate") as doomed,
        probed_server(prelude=BRIEF_CALIBRATION) as server,
        running_proxy(tmp_path, (doomed, server)) as port,
        ThreadPoolExecutor(4) as pool,
    ):
        url, replies = f"http://127.0.0.1:{port}/v1/calibration?format=junit", []
        while not doomed.metric("probe_held_work"):
            replies.append(pool.submit(post, url, json={"link_count": 100}))
            wait_until(lambda: replies[-1].done() or doomed.metric("probe_held_work"))
        doomed.process.kill()
        assert replies[-1].result().text.startswith("<?xml")


def test_nginx_answers_its_own_errors_as_problems_and_logs_no_query(tmp_path):
    with running_proxy(tmp_path, [SimpleNamespace(port=free_port())]) as port:
        url = f"http://127.0.0.1:{port}"
        down = post(f"{url}/v1/drops?api_key=SECRET", json={}, headers={"X-Request-ID": "run-17"})
        assert "server" in problem_of(down, 502) and down.json()["status"] == 502
        assert (down.headers["x-request-id"], down.headers["retry-after"]) == ("run-17", "2")
        assert "headers" in problem_of(get(f"{url}/healthz?SECRET", headers={"X-Long": "x" * 40_000}), 431)
        assert "path" in problem_of(get(f"{url}/healthz?SECRET" + "x" * 40_000), 414)
        assert "request" in problem_of(httpx.request("TRACE", url, timeout=HANG_S), 405)
        assert "request" in problem_of(get(f"{url}/healthz", headers={"Host": "a/b"}), 400)
    log = (tmp_path / "error.log").read_text()
    assert "run-17" in log and "SECRET" not in log


def test_the_log_has_the_callers_address_and_id(proxy):
    url, replicas = proxy
    with httpx.Client(transport=httpx.HTTPTransport(local_address="127.0.0.7"), timeout=HANG_S) as client:
        headers = {"X-Request-ID": "run-17", "X-Forwarded-For": "192.0.2.1"}
        assert client.get(f"{url}/v1/limits", headers=headers).headers["x-request-id"] == "run-17"
        assert len(client.get(f"{url}/v1/limits").headers["x-request-id"]) == 32
    wait_until(lambda: any('"request_id":"run-17","client":"127.0.0.7"' in each.log() for each in replicas))


def test_nginx_follows_replicas_that_are_recreated(proxy, tmp_path, server):
    url, replicas = proxy
    for each in replicas:
        each.process.kill()
    wait_until(lambda: get(f"{url}/healthz").status_code == 502)
    configure(tmp_path, httpx.URL(url).port, [server])
    wait_until(lambda: get(f"{url}/healthz").status_code == 200)


def test_every_compose_command_in_the_manual_has_the_keys():
    for page in (ROOT / "docs").glob("*.md"):
        for block in re.findall(r"```console(.*?)```", page.read_text(), re.DOTALL):
            assert "SCM_API_KEYS=" in block.partition("docker compose")[0] or "docker compose" not in block
