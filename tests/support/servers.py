"""Real processes on loopback, each ended by its own id."""

import atexit
import http.client
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

from tests.support.forks import Fork, run_program

ROOT = Path(__file__).parents[2]
SCM = [sys.executable, "-m", "service"]
HANG_S = 300
"""The limit of every wait. It only stops a test that hangs, and no test passes or fails by how long it took."""
SOCKET_BUFFER_BYTES = 1 << 18
"""A fixed size for tests that fill a connection, since the system's own may grow to many megabytes."""
BRIEF_CALIBRATION = "from service.calibration import figures, self_check; self_check.FIGURES = [figures.cdl.checks]"
"""A prelude for a probed server, in tests where a calibration is only a job to be admitted or passed on."""
_STEADY = {"threads": 2, "memory_budget_bytes": 1 << 30, "queue_seconds": HANG_S, "stall_seconds": 3 * HANG_S}
_reserved_ports = ExitStack()
atexit.register(_reserved_ports.close)

# These are httpx's functions without its limit of five seconds, and without loading certificates for each call.
get, options, post, stream = (
    partial(call, timeout=HANG_S, verify=False) for call in (httpx.get, httpx.options, httpx.post, httpx.stream)
)


def padded_body(size_bytes):
    """Return httpx's arguments for the request `{}`, padded with spaces to this length.

    The body is given in pieces, because httpx sends those faster than it sends one large string of bytes.
    """
    body = b"{}".ljust(size_bytes)
    pieces = (body[start : start + (1 << 20)] for start in range(0, size_bytes, 1 << 20))
    return {"content": pieces, "headers": {"Content-Length": str(size_bytes)}}


def free_port():
    """Return a port on which nothing listens.

    On Linux it stays bound, so that the system gives it to nobody else, while a server that names it can still listen.
    """
    with ExitStack() as brief:
        probe = (_reserved_ports if sys.platform == "linux" else brief).enter_context(socket.socket())
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def environment(**settings):
    """This process's environment, with exactly these SCM_* settings and its own kernel."""
    inherited = {
        name: value for name, value in os.environ.items() if name == "SCM_KERNEL" or not name.startswith("SCM_")
    }
    return inherited | {f"SCM_{name.upper()}": str(value) for name, value in settings.items()}


def wait_until(condition):
    """Poll, and give the condition's first true value. The limit only stops a hung test."""
    deadline = time.monotonic() + HANG_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.03)
    return value


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def process_group(command, start=subprocess.Popen, **arguments):
    """A process that is killed on leaving, with any children that it has made."""
    process = start([str(part) for part in command], start_new_session=True, **arguments)
    try:
        yield process
    finally:
        if process.poll() is None:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(3)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@dataclass
class Server:
    process: subprocess.Popen
    port: int
    log_file: Path

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def log(self):
        return self.log_file.read_text()

    @contextmanager
    def posted(self, route, request, headers=None):
        """Post a request, and yield its connection with the reply still unread.

        The connection is from `http.client`, which reads large replies faster than httpx does.
        """
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=HANG_S)) as connection:
            connection.request("POST", route, json.dumps(request), headers or {})
            yield connection

    def metric(self, name, **labels):
        """The sum of a metric's samples that have these labels."""
        families = text_string_to_metric_families(get(f"{self.url}/metrics").text)
        samples = [sample for family in families for sample in family.samples if sample.name == name]
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())

    def memory_bytes(self, field="VmRSS"):
        """Return resident memory from Linux's process table, for benchmarks. `VmHWM` is the peak."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return 1024 * int(status.split(f"{field}:")[1].split()[0])


@contextmanager
def default_server(command=(*SCM, "serve"), cwd=ROOT, port=None, variables=None, start=subprocess.Popen, **settings):
    """Run a server whose other settings are the defaults, some of which follow the machine."""
    port = port or free_port()
    with tempfile.TemporaryDirectory() as folder, (Path(folder) / "log").open("w") as log:
        env = environment(port=port, **settings) | (variables or {})
        with process_group(command, start, cwd=cwd, env=env, stdout=log, stderr=log) as process:
            server = Server(process, port, Path(log.name))
            started = lambda: server.log().count("startup complete") >= settings.get("workers", 1)  # noqa: E731
            wait_until(lambda: process.poll() is not None or (started() and listening(port)))
            assert process.poll() is None, server.log()
            yield server


def running_server(code="from service import cli; cli.main()", *, forked=True, **settings):
    """Run a server whose capacity is the same on every machine, and which waits for a slow test.

    It needs `forked=False` if `code` or the settings must act before the server's modules are imported.
    """
    start = Fork if forked else subprocess.Popen
    return default_server((sys.executable, "-c", code, "serve"), start=start, **_STEADY | settings)


@contextmanager
def probed_server(*, memory=False, hold_in="", prelude="pass", **settings):
    """Run such a server with the probes of `tests.support.probed`, after the Python statements of `prelude`."""
    code = f"{prelude}; import runpy; runpy.run_module('tests.support.probed', run_name='__main__')"
    variables = {"PROBE_MEMORY": "1" if memory else "", "PROBE_HOLD_IN": hold_in}
    with running_server(code, variables=variables, **settings) as server:
        server.metric("probe_bytes")  # the count starts here
        yield server


def run_scm(*arguments, cwd=ROOT, forked=True, **settings):
    """Run the command in a process of its own. With `forked=False`, that is a new Python, as a user's would be."""
    command = [*SCM, *map(str, arguments)]
    return run_program(command, forked=forked, cwd=cwd, env=environment(**settings), timeout=HANG_S)
