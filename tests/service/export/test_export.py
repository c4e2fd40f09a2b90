import json
import os
import signal
import sys
import zipfile
from functools import partial

import dask.array
import numpy as np
import pytest
import xarray
import zarr

import service
from tests.support.commands import call_scm
from tests.support.forks import Fork
from tests.support.helpers import assert_close, draw
from tests.support.servers import (
    HANG_S,
    ROOT,
    SCM,
    environment,
    free_port,
    listening,
    process_group,
    run_scm,
    wait_until,
)

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
LARGE = {"seed": 1, "network": {"users": 1200}, "time": {"samples": 100}}


def saved(folder, request):
    (folder / "request.json").write_text(json.dumps(request))
    return folder / "request.json"


def contents(store):
    return {str(file.relative_to(store)): hash(file.read_bytes()) for file in store.rglob("*") if file.is_file()}


def assert_holds(store, request):
    data, expected = xarray.open_zarr(store, consolidated=False, chunks=None), service.generate(request)
    assert data.h.dims == tuple(expected.axes)
    assert (data.attrs["request"], data.attrs["warnings"]) == (expected.request, expected.warnings)
    assert (data.attrs["model_version"], data.attrs["format_version"]) == (3, 1)
    arrays = {"h": expected.h} | expected.drop | (expected.network or {})
    arrays |= {name: expected.along(name) for name in expected.coordinates}
    assert (set(data.variables), set(data.h.coords)) == (set(arrays), {"link", *expected.coordinates})
    for name, values in arrays.items():
        assert data[name].dtype == values.dtype
        np.testing.assert_array_equal(data[name], values, err_msg=name)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    done = run_scm("export", saved(folder, LARGE), folder / "out.zarr", "--workers", 1, forked=False)
    assert done.returncode == 0 and "100 %" in done.stderr, done.stderr
    return folder / "out.zarr"


def started(folder, *more, variables=None):
    command = [*SCM, "export", folder / "request.json", folder / "out.zarr", *more]
    return process_group(command, Fork, env=environment() | (variables or {}))


def halting(folder):
    """Return variables with which a Dask worker halts for ever in its second task, and makes the file `halted`.

    The export then cannot finish before the test has killed it, however quick it is.
    """
    (folder / "halt.py").write_text(f"""if True:
        import pathlib, threading
        from service.export.store import Store

        def halt(*_):
            pathlib.Path({str(folder / "halted")!r}).touch()
            threading.Event().wait()

        def dask_setup(worker):
            def mark_one(*arguments, mark_done=Store.mark_done):
                Store.mark_done = halt
                mark_done(*arguments)

            Store.mark_done = mark_one""")
    return {"DASK_DISTRIBUTED__WORKER__PRELOAD": repr([str(folder / "halt.py")])}


def test_a_network(undisturbed):
    assert_holds(undisturbed, LARGE)


def test_a_supplied_drop_cut_in_time(tmp_path):
    drop = {name: values.tolist() for name, values in draw(3).items()}
    request = {
        "drop": drop,
        "time": {"samples": 30_001},
        "output": {"domain": "taps", "tap_rate_hz": 3e6, "taps": 5, "precision": "double"},
    }
    assert run_scm("export", saved(tmp_path, request), tmp_path / "out.zarr").returncode == 0
    assert_holds(tmp_path / "out.zarr", request)
    edited = request | {"drop": drop | {"speed_kmh": [1, 2, 3]}}
    assert "another request" in call_scm("export", saved(tmp_path, edited), tmp_path / "out.zarr").stderr


def test_nothing_else_is_ever_overwritten(undisturbed, tmp_path):
    before = contents(undisturbed)
    assert call_scm("export", saved(tmp_path, LARGE), undisturbed).returncode == 0
    refused = call_scm("export", saved(tmp_path, LARGE | {"seed": 2}), undisturbed)
    assert refused.returncode == 2 and "another request" in refused.stderr
    assert contents(undisturbed) == before
    (tmp_path / "mine" / "unfinished").mkdir(parents=True)
    (tmp_path / "mine" / "unfinished" / "notes.txt").touch()
    for folder in (tmp_path, tmp_path / "mine"):
        assert "not an export" in call_scm("export", tmp_path / "request.json", folder).stderr


def test_an_export_that_is_killed_and_run_again(undisturbed, tmp_path):
    saved(tmp_path, LARGE)
    with started(tmp_path, "--workers", 2, variables=halting(tmp_path)) as export:
        wait_until((tmp_path / "halted").exists)
        os.killpg(export.pid, signal.SIGKILL)
    for opener in (zarr.open, partial(xarray.open_zarr, consolidated=False)):
        with pytest.raises(Exception, match="unfinished"):
            opener(tmp_path / "out.zarr")
    for opener in (zarr.open, zarr.open_array, dask.array.from_zarr):
        with pytest.raises(Exception, match="unfinished"):
            opener(str(tmp_path / "out.zarr" / "h"))
    with pytest.raises(Exception, match="unfinished"):
        dask.array.from_zarr(str(tmp_path / "out.zarr"), component="h")
    again = run_scm("export", saved(tmp_path, LARGE | {"seed": None}), tmp_path / "out.zarr", "--workers", 3)
    assert again.returncode == 0 and "(0 of" not in again.stderr
    assert contents(tmp_path / "out.zarr") == contents(undisturbed)


def test_a_clusters_worker_that_is_killed(undisturbed, tmp_path):
    saved(tmp_path, LARGE)
    port, forked = free_port(), {"start": Fork, "cwd": tmp_path}
    worker = [*DASK, "worker", f"127.0.0.1:{port}", "--nthreads", 1, "--no-nanny", "--memory-limit", 0, *LOOPBACK]
    with (
        process_group([*DASK, "scheduler", "--port", port, *LOOPBACK], **forked),
        process_group(worker, env=environment() | halting(tmp_path), **forked) as doomed,
    ):
        wait_until(lambda: listening(port))
        with started(tmp_path, "--scheduler", f"127.0.0.1:{port}", "--wait-seconds", HANG_S) as export:
            wait_until((tmp_path / "halted").exists)
            doomed.kill()
            assert (tmp_path / "out.zarr" / "unfinished").exists()
            with process_group(worker, **forked):
                assert export.wait(HANG_S) == 0
    assert contents(tmp_path / "out.zarr") == contents(undisturbed)


def test_a_scheduler_without_workers(tmp_path):
    port = free_port()
    with process_group([*DASK, "scheduler", "--port", port, *LOOPBACK], Fork):
        wait_until(lambda: listening(port))
        options = "--scheduler", f"127.0.0.1:{port}", "--wait-seconds", 2
        done = run_scm("export", saved(tmp_path, {}), tmp_path / "out.zarr", *options)
    assert done.returncode == 2 and "waiting up to 2 s" in done.stderr and "again to resume" in done.stderr


@pytest.mark.parametrize(("place", "words"), [("s3://bucket/a.zarr", "s3 is not supported"), ("big.h5", "ends in .h5")])
def test_a_place_that_cannot_be_a_store(monkeypatch, tmp_path, place, words):
    monkeypatch.chdir(tmp_path)
    done = call_scm("export", saved(tmp_path, {}), place)
    assert done.returncode == 2 and words in done.stderr
    assert [each.name for each in tmp_path.iterdir()] == ["request.json"]


def test_a_store_that_the_first_release_left_unfinished(tmp_path):
    zipfile.ZipFile(ROOT / "tests" / "project" / "unfinished_format_1.zip").extractall(tmp_path / "out.zarr")
    request = {"seed": 1, "links": {"count": 12}, "time": {"samples": 3}}
    assert run_scm("export", saved(tmp_path, request), tmp_path / "out.zarr", "--workers", 1).returncode == 0
    data = xarray.open_zarr(tmp_path / "out.zarr", consolidated=False, chunks=None)
    assert_close(data.h.values, service.generate(request).h, 1e-5)
