"""Run `scm` inside the test's own process, which saves the second that Python takes to start and load NumPy.

Use `run_scm`, which gives the command its own process, for anything that concerns the process itself: its
environment, signals, memory or workers.
"""

import io
from contextlib import redirect_stderr, redirect_stdout
from subprocess import CompletedProcess

import pytest

from service import cli


def call_scm(*arguments):
    """Return the command's exit status and its output, in the form that `run_scm` gives them."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stopped:
        cli.run([str(each) for each in arguments])
    return CompletedProcess(arguments, stopped.value.code, *(each.buffer.getvalue().decode() for each in (out, err)))
