import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import h5py
import numpy as np
import pytest

import service
from service.formats.files import write_file
from tests.service.api.test_routes import NETWORK, READERS, assert_whole
from tests.support.commands import call_scm
from tests.support.servers import SCM, environment, free_port, run_scm


@pytest.fixture
def request_file(tmp_path):
    (tmp_path / "request.json").write_text(json.dumps(NETWORK), "utf-16")
    return tmp_path / "request.json"


@pytest.mark.parametrize("name", READERS)
def test_generate_writes_the_format_of_the_ending(request_file, name):
    out = request_file.with_name(f"out.{name}")
    done = run_scm("generate", request_file, "-o", out)
    assert (done.returncode, done.stdout) == (0, "") and "warning: The carrier" in done.stderr
    assert_whole(READERS[name](out.read_bytes()), service.generate(NETWORK))


def test_generate_prints_json_from_a_server_too(request_file, keyed_server):
    remote = run_scm("generate", request_file, "--url", keyed_server.url, forked=False, api_key="first-secret")
    assert remote.stdout == call_scm("generate", request_file).stdout
    assert_whole(READERS["json"](remote.stdout), service.generate(NETWORK))


def test_a_failure_leaves_the_old_file(request_file, tmp_path):
    (tmp_path / "old.npz").write_text("old")
    (tmp_path / "bad.json").write_text('{"links": {"distance_m": 1}}')
    for arguments, words in (
        ([tmp_path / "bad.json", "-o", tmp_path / "old.npz"], "links.distance_m"),
        ([request_file, "-o", tmp_path / "old.npz", "--url", f"127.0.0.1:{free_port()}"], "No answer"),
        ([request_file, "-o", tmp_path / "out.csv"], ".npz"),
        ([request_file, "-o", tmp_path / "no" / "out.npz"], "folder"),
        ([request_file, "-o", request_file], "input"),
    ):
        done = call_scm("generate", *arguments)
        assert done.returncode == 2 and words in done.stderr and "Traceback" not in done.stderr
    assert (tmp_path / "old.npz").read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 3


def test_an_interrupted_write_leaves_nothing(tmp_path):
    def pieces():
        yield b"half"
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_file(tmp_path / "out", pieces())
    assert not list(tmp_path.iterdir())


def test_a_terminal_gets_a_progress_bar(request_file):
    ours, theirs = pty.openpty()
    command = [*SCM, "generate", request_file, "-o", request_file.with_suffix(".npz")]
    with subprocess.Popen(command, stderr=theirs, env=environment() | {"TERM": "xterm"}) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # Linux ends a terminal's output so; left unread, it would fill and block the command
            while part := os.read(ours, 65536):
                shown += part
    os.close(ours)
    assert process.returncode == 0 and b"Generating" in shown


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_plots(request_file, ending, start):
    plot = request_file.with_suffix(f".{ending}")
    assert call_scm("generate", request_file, "--plot", plot).returncode == 0
    assert plot.read_bytes().startswith(start)


def test_pattern(tmp_path):
    (tmp_path / "p.csv").write_text("0;9\n90;3\n180;-5\n270;1\n")
    done = run_scm("pattern", tmp_path / "p.csv", "--direction", "clockwise", "--plot", tmp_path / "p.png")
    assert json.loads(done.stdout) == {"angles_deg": [-180, -90, 0, 90], "gain_dbi": [-5, 3, 9, 1]}
    assert "9 dBi at 0 degrees" in done.stderr and (tmp_path / "p.png").stat().st_size
    assert np.isfinite(service.generate({"bs_array": {"pattern_table": json.loads(done.stdout)}}).h).all()


def test_a_private_file_stays_private(tmp_path):
    def pieces():
        assert [file.stat().st_mode & 0o777 for file in tmp_path.iterdir()] == [0o600] * 2
        yield b"new"

    (tmp_path / "out").touch(0o600)
    write_file(tmp_path / "out", pieces())
    assert ((tmp_path / "out").read_bytes(), (tmp_path / "out").stat().st_mode & 0o777) == (b"new", 0o600)


def test_running_out_of_memory(tmp_path):
    (tmp_path / "big.json").write_text('{"links": {"count": 8000}, "time": {"samples": 1000}}')
    roomy = "from service import cli, machine; machine.memory_bytes = lambda: 1 << 40; cli.main()"
    command = [
        "sh",
        "-c",
        'ulimit -d 1000000; exec "$@"',
        "sh",
        sys.executable,
        "-c",
        roomy,
        "generate",
        "big.json",
        "-o",
        "big.mat",
    ]
    done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)
    assert done.returncode == 2 and "memory" in done.stderr and "Traceback" not in done.stderr


def arrays_in(file):
    if file.suffix == ".npz":
        return {name.rpartition(".")[2]: values for name, values in np.load(file).items()}
    if file.suffix == ".npy":
        return {"h": np.load(file)}
    with h5py.File(file) as found:
        assert [axis.label for axis in found["h"].dims] == list(found.attrs["axes"])
        np.testing.assert_allclose(found["h"].dims[4][0], np.arange(found["h"].shape[4]) / 1000)
        arrays = {name: values[:] for group in ("drop", "network") for name, values in found[group].items()}
        return arrays | {"h": found["h"][:], "request": found.attrs["request"]}


@pytest.mark.parametrize("ending", ["npy", "npz", "h5"])
@pytest.mark.parametrize(("users", "samples"), [(9, 1000), (2, 10_001)])
def test_files_that_are_written_block_by_block(tmp_path, ending, users, samples):
    request = {"network": {"users": users}, "time": {"samples": samples}}
    assert call_scm("generate", json.dumps(request), "--seed", 4, "-o", tmp_path / f"out.{ending}").returncode == 0
    found, expected = arrays_in(tmp_path / f"out.{ending}"), service.generate(request | {"seed": 4})
    for name, values in ({"h": expected.h} | ({} if ending == "npy" else expected.drop | expected.network)).items():
        np.testing.assert_array_equal(found[name], values, err_msg=name)
    assert ending == "npy" or json.loads(str(found["request"])) == expected.request
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize("ending", ["npy", "npz", "h5"])
def test_those_files_need_less_memory_than_they_hold(tmp_path, ending):
    request = '{"links": {"count": 3000}, "time": {"samples": 1000}}'  # 550 MiB
    command = ["sh", "-c", 'ulimit -d 400000; exec "$@"', "sh", *SCM, "generate", request, "-o", f"out.{ending}"]
    assert subprocess.run(command, cwd=tmp_path, env=environment()).returncode == 0
    assert (tmp_path / f"out.{ending}").stat().st_size > 3000 * 24_000 * 8
    (tmp_path / f"out.{ending}").unlink()


def test_version_and_short_help():
    assert "model version 3" in run_scm("--version", forked=False).stdout
    assert "--seed" in run_scm("generate", "-h").stdout
