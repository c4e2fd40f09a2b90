"""Solvers' and chambers' files: from the file, through an array, to the gain and phase in h."""

import random

import numpy as np
import pytest

import service
from scm_core.errors import InputError
from service.formats.patterns.reader import MAX_FILE_BYTES, read_pattern_file
from tests.service.formats.patterns.test_pattern_files import FILES, assert_a_table_or_an_error, loss_db, rows
from tests.support.commands import call_scm
from tests.support.helpers import DOUBLE, problem_of
from tests.support.pattern_formats import FORMATS, TWO_FREQUENCIES, WITH_FIELDS, WITH_GAINS, db, fields

DIRECTIONS = [(105, 30), (90, -45), (30, 165), (150, -120), (0, -135), (180, 120), (75, -180)]


def measured(table, directions=DIRECTIONS):
    """[direction, V or H]: what the two antennas of an MS at the far end of a single ray receive."""
    (zod_deg, aod_deg), links = np.transpose(directions), len(directions)
    drop = {
        name: np.zeros(links) for name in ("delays_s", "aoa_deg", "phases_deg", "speed_kmh", "travel_direction_deg")
    }
    drop |= {"path_powers": np.ones(links), "zod_deg": zod_deg, "aod_deg": aod_deg}
    drop |= {"cross_power_ratios": np.zeros((links, 2)), "cross_phases_deg": np.zeros((links, 3))}
    arrays = {"bs_array": {"elements": 1, "pattern_table": table}, "ms_array": {"elements": 1, "slants_deg": [0, 90]}}
    return service.generate({"drop": drop, "output": DOUBLE} | arrays).h[:, :, 0, 0, 0]


def assert_the_cut(cut, zenith_deg=90, more_db=0):
    assert len(cut.angles_deg) == 24
    np.testing.assert_allclose(cut.gain_dbi, [db(fields(zenith_deg, x)) + more_db for x in cut.angles_deg], atol=0.006)


@pytest.mark.parametrize("name", WITH_FIELDS)
def test_both_fields_and_their_phases_reach_h(http, name):
    reply = http.post("/v1/patterns?sphere=true", content=FORMATS[name]).json()
    expected = [fields(*each) for each in DIRECTIONS]
    np.testing.assert_allclose(measured(reply["pattern_table"]), expected, atol=3e-3 if name == "nec" else 1e-6)
    assert (reply["peak_zenith_deg"], reply["peak_angle_deg"]) == (105, 30)


@pytest.mark.parametrize("name", WITH_GAINS)
def test_the_gain_reaches_h(name):
    gains_db = [*map(db, measured(read_pattern_file(FORMATS[name].encode(), sphere=True).sphere))]
    np.testing.assert_allclose(gains_db, [db(fields(*each)) for each in DIRECTIONS], atol=1e-5)


@pytest.mark.parametrize("name", FORMATS)
def test_the_default_is_the_azimuth_cut(name):
    data = FORMATS[name].replace("\n", "\r\n").encode("utf-16")
    assert_the_cut(read_pattern_file(data))
    assert not any("misses" in each for each in read_pattern_file(data).warnings)
    steep = read_pattern_file(data, zenith_deg=30)
    assert_the_cut(steep, 30)
    assert any("misses the main beam" in each for each in steep.warnings)


@pytest.mark.parametrize("name", TWO_FREQUENCIES)
def test_a_frequency_is_chosen(name):
    data = FORMATS[name].encode()
    assert any("2000 MHz" in each and "frequency_hz" in each for each in read_pattern_file(data).warnings)
    assert_the_cut(read_pattern_file(data, frequency_hz=3e9), more_db=20 * np.log10(2))


def test_a_mirrored_sphere_reverses_its_phi_field():
    table = read_pattern_file(FORMATS["cst"].encode(), "clockwise", sphere=True).sphere
    np.testing.assert_allclose(measured(table), [fields(z, -a) * [1, -1] for z, a in DIRECTIONS], atol=1e-6)


def vertical_loss_db(down_deg):
    return min(abs((down_deg - 10 + 180) % 360 - 180) / 2, 30)


@pytest.mark.parametrize("form", ["msi", "nsma"])
def test_two_cuts_make_a_sphere(form):
    if form == "msi":
        text = FILES["msi"].partition("VERTICAL")[0] + "VERTICAL 36\n" + rows("{} {}", value=vertical_loss_db)
    else:
        vertical = rows("{},{},", range(-180, 180, 10), lambda up_deg: -vertical_loss_db(-up_deg))
        text = FILES["nsma"].replace("NUPOIN:,3\n-9,-1\n0,0\n9,-1\n", f"NUPOIN:,36\n{vertical}")
    read, directions = (
        read_pattern_file(text.encode(), sphere=True),
        [(100, 30), (80, 30), (100, -10), (120, 70), (0, 180)],
    )
    expected = [10 - min(loss_db(azimuth) + vertical_loss_db(zenith - 90), 30) for zenith, azimuth in directions]
    np.testing.assert_allclose([*map(db, measured(read.sphere, directions))], expected, atol=1e-5)
    assert read.peak_zenith_deg == 100 and any("built from the two cuts" in each for each in read.warnings)


@pytest.mark.parametrize("name", ["cst", "uan", "hfss, long", "hfss, wide", "headed", "elevation", "matrix", "mvg"])
def test_rows_that_name_their_angles_may_be_shuffled(name):
    lines = FORMATS[name].splitlines(keepends=True)
    start = next(index for index, line in enumerate(lines) if line[0].isdigit())
    shuffled = lines[:start] + random.Random(1).sample(lines[start:], len(lines) - start)
    assert_the_cut(read_pattern_file("".join(shuffled).encode()))


@pytest.mark.parametrize("name", FORMATS)
def test_a_file_that_is_cut_short_is_right_as_far_as_it_goes_or_refused(name):
    data, rng = FORMATS[name].encode(), random.Random(2)
    for _ in range(25):
        try:
            cut = read_pattern_file(data[: rng.randrange(len(data))])
        except InputError as error:
            assert error.errors[0].field == "file"
            continue
        errors_db = cut.gain_dbi - [db(fields(90, angle_deg)) for angle_deg in cut.angles_deg]
        said = any(word in each for each in cut.warnings for word in ("gap", "no pattern at", "no total", "cut short"))
        assert said or (len(cut.angles_deg) == 24 and np.abs(errors_db).max() < 0.006), cut.warnings


@pytest.mark.parametrize("name", FORMATS)
def test_any_damage_gives_a_table_or_an_error(name):
    rng = random.Random(3)
    for _ in range(15):
        data = FORMATS[name].encode()
        for _ in range(rng.randrange(1, 4)):
            start = rng.randrange(rng.choice([300, len(data)]))
            junk = rng.choice([b"", b"\n", b",", b" ", b"-", b'"', b"e999", b"9e99", b"nan", b"#", b"0", b"theta"])
            data = data[:start] + junk + data[start + rng.choice([0, 1, 5, 200]) :]
        assert_a_table_or_an_error(data)
        try:
            table = read_pattern_file(data, sphere=True).sphere
        except InputError:
            continue
        assert all(np.isfinite(values).all() for values in table.values())


def test_what_the_options_cannot_do(http):
    for query, text, field in (
        ("sphere=true", FILES["csv"], "sphere"),
        ("zenith_deg=80", FILES["msi"], "zenith_deg"),
        ("frequency_hz=1e9", FORMATS["ffd"], "frequency_hz"),
        ("gain_column=2", FORMATS["ffs"], "gain_column"),
    ):
        assert field in problem_of(http.post(f"/v1/patterns?{query}", content=text))
    with pytest.raises(InputError, match="over 16 MiB"):
        read_pattern_file(bytes(MAX_FILE_BYTES + 1))


def test_the_command(tmp_path):
    (tmp_path / "a.ffd").write_text(FORMATS["ffd"])
    done = call_scm("pattern", tmp_path / "a.ffd", "--sphere", "--frequency-hz", "3e9", "--plot", tmp_path / "a.png")
    assert '"h_phase_deg"' in done.stdout and "3000 MHz" in done.stderr and "zenith 105" in done.stderr
