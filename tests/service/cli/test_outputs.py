"""No command writes over a file that it reads."""

import json
import shlex
import signal
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from scm_core.errors import InputError
from service.cli import app
from tests.service.formats.signals.test_recordings import ONE, REQUEST, collection, recording
from tests.support.commands import call_scm
from tests.support.forks import run_program
from tests.support.servers import HANG_S, ROOT, SCM, environment


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "one.json").write_text(json.dumps(REQUEST | {"bs_array": ONE}))
    (tmp_path / "two.json").write_text(json.dumps(REQUEST))
    (tmp_path / "request.json").write_text('{"seed": 1}')
    (tmp_path / "table.csv").write_text("0;9\n90;3\n180;-5\n270;1\n")
    recording(tmp_path / "points", dataset="take.sigmf-data")
    recording(tmp_path / "packets", dataset="packets.dat")
    collection(tmp_path, [{"name": "points"}, {"name": "packets"}])
    return tmp_path


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def assert_refused(folder, command, words="an input of this command"):
    before = contents(folder)
    with pytest.raises(InputError, match=words):
        CliRunner().invoke(app, command.split(), catch_exceptions=False)
    assert contents(folder) == before


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
@pytest.mark.parametrize(
    ("command", "output", "source"),
    [
        ("generate request.json -o out.json", "out.json", "request.json"),
        ("generate request.json -o h.npy --plot out.png", "out.png", "request.json"),
        ("pattern table.csv --plot out.png", "out.png", "table.csv"),
        ("check table.csv --environment urban_micro --junit out.xml", "out.xml", "table.csv"),
        ("check table.csv --environment urban_micro --request request.json --html out", "out", "request.json"),
        ("transmit one.json packets.dat -o out.cf32", "out.cf32", "packets.dat"),
        ("transmit one.json packets.dat -o out.sigmf-data", "out.sigmf-meta", "one.json"),
        ("transmit one.json points -o out.npy", "out.npy", "points.sigmf-meta"),
        ("transmit two.json pair.sigmf-collection -o out.sigmf-meta", "out.sigmf-data", "packets.dat"),
    ],
)
def test_an_output_that_is_a_link_to_an_input(folder, link, command, output, source):
    getattr(folder / output, link)(folder / source)
    assert_refused(folder, command)


@pytest.mark.parametrize(
    "command",
    [
        "transmit one.json points.sigmf-meta -o take.sigmf-meta",
        "transmit one.json packets.sigmf-meta -o packets.dat",
        "transmit two.json pair.sigmf-collection -o take.sigmf-data",
        "transmit two.json pair.sigmf-collection -o points.sigmf-data",
    ],
)
def test_a_file_that_metadata_names(folder, command):
    assert_refused(folder, command)


def test_two_outputs_that_are_one_file(folder):
    (folder / "report.html").symlink_to("report.xml")
    assert_refused(folder, "calibrate --junit report.xml --html report.html", "already an output")


def test_a_request_that_an_export_would_clear_away(folder):
    (folder / "out.zarr/unfinished").mkdir(parents=True)
    (folder / "request.json").rename(folder / "out.zarr/unfinished/request.json")
    assert_refused(folder, "export out.zarr/unfinished/request.json out.zarr")


@pytest.mark.parametrize("rest", ["- -o request.json < request.json", "request.json >> request.json"])
def test_redirections(folder, rest):
    before = contents(folder)
    command = ["sh", "-c", f"{shlex.join(SCM)} generate {rest}"]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True)
    assert done.returncode == 2 and "an input of this command" in done.stderr and contents(folder) == before


def test_an_old_output_beside_the_inputs_is_replaced(folder):
    (folder / "y.sigmf-data").write_text("old")
    assert call_scm("transmit", "one.json", "points", "-o", "y.sigmf-meta").returncode == 0
    assert (folder / "y.sigmf-data").stat().st_size == 2 * 256 * 8


@pytest.mark.parametrize(("name", "stop"), [("h.npy", "SIGTERM"), ("h.h5", "SIGTERM"), ("h.npz", "SIGHUP")])
def test_a_signal_leaves_no_partial_file(tmp_path, name, stop):
    code = f"""
import signal
from service import cli
from service.jobs.plan import Plan
signal.signal(signal.SIGHUP, signal.SIG_DFL)
compute = Plan.block
Plan.block = lambda plan, index: signal.raise_signal(signal.{stop}) if index == 2 else compute(plan, index)
cli.main()
"""
    request = json.dumps({"links": {"count": 200}, "time": {"samples": 1000}})
    command = [sys.executable, "-c", code, "generate", request, "-o", tmp_path / name]
    assert run_program(command, cwd=ROOT, timeout=HANG_S).returncode == -getattr(signal, stop)
    assert not [*tmp_path.iterdir()]
