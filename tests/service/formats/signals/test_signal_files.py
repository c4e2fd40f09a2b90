"""`scm transmit` and its files."""

import json
import subprocess
import sys
from contextlib import ExitStack

import h5py
import numpy as np
import pytest
import sigmf
from scipy.io import loadmat, savemat

import service
from scm_core.errors import InputError
from service.cli import signals
from service.formats.signals.reading import open_samples
from service.signals import stretches
from tests.support.commands import call_scm
from tests.support.helpers import assert_close, program

X = (np.random.default_rng(0).normal(size=(2, 3000, 2)) / 5).astype(np.float32).view(np.complex64)[..., 0]
REQUEST = {"seed": 1, "links": {"count": 3}, "signal": {"sample_rate_hz": 1e6, "noise_power_db": -20, "span": "full"}}


def recording(path, values=X.T, datatype="cf32_le", **more):
    """Written by the sigmf package."""
    np.ascontiguousarray(values).tofile(path.with_suffix(".sigmf-data"))
    about = {"core:datatype": datatype, "core:sample_rate": 1e6, "core:num_channels": 2} | more
    made = sigmf.SigMFFile(data_file=path.with_suffix(".sigmf-data"), global_info=about)
    made.add_capture(0, metadata={"core:frequency": 1.9e9})
    made.tofile(path.with_suffix(".sigmf-meta"))
    return made


def version_7_3(path, *empty):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["x"] = np.ascontiguousarray(X.T).view([("real", "f4"), ("imag", "f4")])
        file["x"].attrs["MATLAB_class"] = np.bytes_("single")
        for name in empty:  # as MATLAB stores `[]`
            file.pop(name, None)
            file[name] = np.zeros(2, np.uint64)
            file[name].attrs.update({"MATLAB_class": np.bytes_("double"), "MATLAB_empty": np.uint8(1)})
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


WRITERS = {
    "a.sigmf-meta": recording,
    "a.sigmf-data": lambda path: recording(path, X.T.astype(">c16"), "cf64_be"),
    "a.sigmf": lambda path: recording(path.with_name("b")).archive(path),
    "a.cfile": lambda path: np.ascontiguousarray(X.T).tofile(path),
    "a.npy": lambda path: np.save(path, X),
    "f.npy": lambda path: np.save(path, np.asfortranarray(X.astype(">c16"))),
    "a.mat": lambda path: savemat(path, {"note": "a", "x": X, "other": np.eye(2), "s": {"a": 1}}),
    "z.mat": lambda path: savemat(path, {"waveform": X.astype(complex), "fs": 1e6}, do_compression=True),
    "new.mat": version_7_3,
    "columns.mat": lambda path: savemat(path, {"x": X.T}),
    "columns.npy": lambda path: np.save(path, X.T),
}


def read(path, tx=2):
    with ExitStack() as stack:
        samples = open_samples(path, tx, stack).fitted(3, tx, "bs_array")
        return samples.read(0, 0, samples.shape[2], np.dtype(complex))


def transmit(path, output, request=REQUEST):
    signals.transmit(json.dumps(request), path, output)


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_is_read_and_a_truncated_file_is_not(tmp_path, name):
    WRITERS[name](tmp_path / name)
    np.testing.assert_array_equal(read(tmp_path / name), X)
    data = (tmp_path / name).with_suffix(".sigmf-data") if "sigmf-" in name else tmp_path / name
    data.write_bytes(data.read_bytes()[: data.stat().st_size // 2 + 3])
    with pytest.raises(InputError, match="truncated"):
        read(tmp_path / name)


@pytest.mark.parametrize(("datatype", "dtype"), [("ci16_le", "<i2"), ("cu8", "u1"), ("ri16_be", ">i2")])
def test_whole_numbers_are_scaled_as_the_sigmf_package_scales_them(tmp_path, datatype, dtype):
    made = recording(tmp_path / "a", np.arange(240).astype(dtype), datatype)
    np.testing.assert_allclose(read(tmp_path / "a"), made.read_samples().T)


def test_an_empty_matlab_array_is_not_a_second_signal(tmp_path):
    version_7_3(tmp_path / "a.mat", "notes", "fs")
    with h5py.File(tmp_path / "a.mat", "r+") as file:
        file.move("x", "waveform")
    np.testing.assert_array_equal(read(tmp_path / "a.mat"), X)


def test_two_real_columns_may_be_i_and_q(tmp_path, capsys):
    for values, warned in ((X.T, False), (X.T.real, True)):
        savemat(tmp_path / "a.mat", {"x": values})
        transmit(tmp_path / "a.mat", tmp_path / "y.npy")
        assert ("If they are I and Q" in capsys.readouterr().err) == warned


def test_octaves_files(tmp_path):
    savemat(tmp_path / "in.mat", {"x": X.astype(complex)})
    script = (
        "load in.mat; fs = 1e6; save text.mat x fs; save -v7 v7.mat x fs; x = int16([1 2 3; 4 5 6]); save -v6 i.mat x"
    )
    subprocess.run([program("octave-cli", "octave"), "--no-init-file", "--eval", script], cwd=tmp_path, check=True)
    for name, expected in (("text", X), ("v7", X), ("i", [[1, 2, 3], [4, 5, 6]])):
        np.testing.assert_array_equal(read(tmp_path / f"{name}.mat"), expected)


def from_sigmf(path):
    made = sigmf.fromfile(path)
    made.validate()
    assert made.get_global_field("core:sample_rate") == 1e6 and made.get_global_field("scm:first_sample") == -20
    return made.read_samples().T.reshape(3, 2, -1)


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("y.sigmf-meta", from_sigmf),
        ("y.cf32", lambda path: np.fromfile(path, np.complex64).reshape(-1, 3, 2).transpose(1, 2, 0)),
        ("y.npy", np.load),
        ("y.mat", lambda path: loadmat(path)["y"]),
    ],
)
def test_each_format_is_written_in_stretches(tmp_path, monkeypatch, name, load):
    monkeypatch.setattr(stretches, "_HELD_NUMBERS", 6 * 777)
    recording(tmp_path / "x")
    transmit(
        tmp_path / "x.sigmf-meta", tmp_path / name, REQUEST | {"signal": REQUEST["signal"] | {"sample_rate_hz": None}}
    )
    assert_close(load(tmp_path / name), service.transmit(REQUEST | {"signal": REQUEST["signal"] | {"x": X}}).y, 1e-5)


def with_nan(path):
    x = X.copy()
    x[1, 2900] = np.nan
    np.save(path, x)


def with_a_sample_less(path):
    recording(path)
    path.with_suffix(".sigmf-data").write_bytes(path.with_suffix(".sigmf-data").read_bytes()[:-16])


@pytest.mark.parametrize(
    ("name", "write", "cause"),
    [
        ("x.npy", with_nan, r"NaN at \[1, 2900\]"),
        ("x.mat", lambda path: savemat(path, {"x": X.reshape(-1, 3)}), r"shape \[2000, 3\]"),
        ("x.mat", lambda path: savemat(path, {"a": X, "b": X}), "it has a, b"),
        ("x.mat", lambda path: savemat(path, {"x": X, "Fs": 2e6}), "sample_rate_hz: is 1000000, but .* says 2000000"),
        ("x.sigmf-meta", lambda path: recording(path, **{"core:num_channels": 3}), "num_channels: is 3"),
        ("x.sigmf-meta", with_a_sample_less, "sha512"),
        ("x.sigmf-data", lambda path: X.tofile(path), "sigmf-meta: cannot be read"),
        ("x.npy", lambda path: np.save(path, {"x": X}), "not numbers"),
        ("x.s16", lambda path: X.tofile(path), "by its ending"),
        ("x.cf32", lambda path: path.touch(), "no samples"),
        ("x.mat", lambda path: version_7_3(path, "x"), "no samples"),
        ("x.mat", lambda path: savemat(path, {"x": np.zeros((0, 0))}), "no samples"),
        ("x.mat", lambda path: savemat(path, {"waveform": np.zeros((0, 0)), "fs": 1e6}), "no samples"),
    ],
)
def test_bad_input_leaves_the_output_as_it_was(tmp_path, monkeypatch, name, write, cause):
    monkeypatch.setattr(stretches, "_HELD_NUMBERS", 6 * 500)
    write(tmp_path / name)
    (tmp_path / "y.sigmf-data").write_text("old")
    before = {*tmp_path.iterdir()}
    with pytest.raises(InputError, match=cause):
        transmit(tmp_path / name, tmp_path / "y.sigmf-meta")
    assert {*tmp_path.iterdir()} == before and (tmp_path / "y.sigmf-data").read_text() == "old"


def test_the_command_never_replaces_its_input(tmp_path):
    recording(tmp_path / "x")
    done = call_scm("transmit", "{}", tmp_path / "x.sigmf-meta", "-o", tmp_path / "x.sigmf-data")
    assert done.returncode == 2 and "already an input" in done.stderr
    assert "seed was 4" in call_scm("transmit", "{}", tmp_path / "x", "-o", tmp_path / "y.npy", "--seed", "4").stderr


def test_memory_is_flat(tmp_path):
    code = "import tracemalloc, scipy.fft, service.cli, service.signals.transmission\ntracemalloc.start()\n"
    code += "try: service.cli.main()\nfinally: print(tracemalloc.get_traced_memory()[1] >> 10)"
    peaks_kib = []
    for megabytes in (20, 200):
        with (tmp_path / "x.cf32").open("wb") as file:
            file.truncate(megabytes * 10**6)
        arguments = "transmit", '{"signal": {"sample_rate_hz": 3e7}}', tmp_path / "x.cf32", "-o", tmp_path / "y.npy"
        peaks_kib.append(
            int(subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, check=True).stdout)
        )
    assert peaks_kib[1] < peaks_kib[0] + 20_000
