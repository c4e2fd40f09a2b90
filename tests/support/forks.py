"""Start Python programs as forks of one process that has already imported the server, which saves a second each.

A fork is a real process, with its own memory, environment and signals. It cannot show a fault in how the server
starts, so the tests' main server, the manual's commands and the benchmarks start a new Python instead.
"""

import multiprocessing
import os
import subprocess
import sys

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["service.api.server", "service.cli"])


def _run(code, arguments, cwd, env, log_file):
    os.setsid()
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    with open(log_file, "a") as log:  # noqa: PTH123
        for stream in (sys.stdout, sys.stderr):
            os.dup2(log.fileno(), stream.fileno())
    sys.argv = ["-c", *arguments]
    exec(code, {"__name__": "__main__"})


class Fork:
    """A stand-in for a `subprocess.Popen` of `python -c CODE ARGUMENTS` in a new session, with one file for output."""

    def __init__(self, command, *, cwd, env, stdout, stderr, start_new_session):
        python, option, code, *arguments = command
        assert (python, option, stderr, start_new_session) == (sys.executable, "-c", stdout, True)
        self._process = _FORKS.Process(target=_run, args=(code, arguments, cwd, env, stdout.name))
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
