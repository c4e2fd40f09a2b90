"""Start Python programs as forks of one process that has already imported the product, which saves a second each.

A fork is a real process, with its own memory, environment and signals. It cannot show a fault in how a program starts
or in what it does at exit, so the tests' main server, the manual's shell commands and the benchmarks start a new Python
instead.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["service.api.server", "service.cli", "service.client"])


def _run(arguments, cwd, env, output_files):
    os.setsid()
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    for stream, name in zip((sys.stdout, sys.stderr), output_files, strict=True):
        with Path(name).open("a") as file:
            os.dup2(file.fileno(), stream.fileno())
    match arguments:
        case ["-c", code, *rest]:
            sys.argv = ["-c", *rest]
            sys.path.insert(0, "")
            exec(code, {"__name__": "__main__"})
        case ["-m", module, *rest]:
            sys.argv = ["-m", *rest]
            runpy.run_module(module, run_name="__main__", alter_sys=True)
        case [script, *_]:
            sys.argv = arguments
            runpy.run_path(script, run_name="__main__")


class Fork:
    """A stand-in for a `subprocess.Popen` of `python -c CODE`, `python -m MODULE` or a script, in a new session.

    `stdout` and `stderr` are files that have names. Without them, the output is discarded.
    """

    def __init__(self, command, *, cwd=None, env=os.environ, stdout=None, stderr=None, start_new_session=True):
        python, *arguments = map(str, command)
        assert python == sys.executable and start_new_session
        output_files = [os.devnull if file is None else file.name for file in (stdout, stderr)]
        self._process = _FORKS.Process(
            target=_run, args=(arguments, Path(cwd or ".").resolve(), dict(env), output_files)
        )
        self._process.start()
        self.pid, self.terminate, self.kill = self._process.pid, self._process.terminate, self._process.kill

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired("a fork", timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)


def run_program(command, *, timeout, forked=True, **arguments):
    """Run a program to its end and capture its output as text. A Python program runs as a fork, if `forked` is true."""
    if not forked or command[0] != sys.executable:
        return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **arguments)
    with tempfile.NamedTemporaryFile("r") as stdout, tempfile.NamedTemporaryFile("r") as stderr:
        fork = Fork(command, stdout=stdout, stderr=stderr, **arguments)
        try:
            return subprocess.CompletedProcess(command, fork.wait(timeout), stdout.read(), stderr.read())
        finally:
            fork.kill()
