"""The compose file, and its nginx configuration in front of two real servers."""

import subprocess
import sys

import httpx
import numpy as np
import pytest
import yaml

import service
from tests.support.helpers import problem_of, program
from tests.support.servers import ROOT, free_port, listening, process_group, running_server, wait_until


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
    copies = [line.split()[1:-1] for line in (ROOT / "Dockerfile").read_text().splitlines() if line.startswith("COPY")]
    assert copies and all(name in kept and (ROOT / name).exists() for names in copies for name in names)


@pytest.fixture
def proxy(tmp_path):
    nginx, port = program("nginx"), free_port()
    with running_server() as first, running_server() as second:
        site = (ROOT / "deploy" / "nginx.conf").read_text().replace("listen 8080", f"listen 127.0.0.1:{port}")
        (line,) = [line for line in site.splitlines() if "server scm:8000" in line]
        site = site.replace(
            line, "\n".join(line.replace("scm:8000", f"127.0.0.1:{each.port}") for each in (first, second))
        )
        folders = "".join(
            f"{kind}_temp_path {tmp_path};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        main = f"pid {tmp_path}/pid; events {{}} http {{ access_log off; {folders}\n{site} }}"
        (tmp_path / "nginx.conf").write_text("daemon off; master_process off; " + main)
        with process_group([nginx, "-e", tmp_path / "error.log", "-c", tmp_path / "nginx.conf"]):
            wait_until(lambda: listening(port))
            yield f"http://127.0.0.1:{port}", (first, second)


def test_a_replica_killed_in_mid_stream(proxy):
    url, replicas = proxy
    stream = service.Client(url).stream({"links": {"count": 800}, "time": {"samples": 1000}})
    parts = [next(stream).h]
    (busy,) = [each for each in replicas if each.metric("scm_jobs", lane="large")]  # so nginx has not buffered it all
    busy.process.kill()
    parts += [block.h for block in stream]
    np.testing.assert_array_equal(np.concatenate(parts), service.generate(stream.header.request).h)
    assert [httpx.post(f"{url}/v1/drops", json={}).status_code for _ in range(4)] == [200] * 4


def test_large_bodies_reach_the_service_and_its_limit(proxy):
    url, _ = proxy
    assert httpx.post(f"{url}/v1/drops", content=b"{}".ljust(8 << 20)).status_code == 200
    assert "body" in problem_of(httpx.post(f"{url}/v1/drops", content=b"{}".ljust(40 << 20)), 413)
