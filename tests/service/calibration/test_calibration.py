import json
from dataclasses import replace
from xml.etree import ElementTree

import msgpack
import numpy as np
import pytest
from scipy.io import savemat

from scm_core import ENVIRONMENTS, Radio, compiled
from scm_core.antennas import patterns
from scm_core.models.shared import large_scale, pair_fading, rays
from scm_core.models.tr25996 import common_steps as steps
from scm_core.models.tr25996 import macrocell, microcell
from scm_core.randomness import Streams
from scm_core.synthesis import responses
from service.calibration import self_check
from service.calibration.compare import check
from service.calibration.figures import FIGURES, equations, link_level, tr25996_outputs, tr25996_steps
from service.calibration.run import Run
from service.calibration.self_check import calibrate
from service.formats.drops.reading import read_drop_file
from service.settings import Limits
from tests.support.commands import call_scm
from tests.support.helpers import draw, problem_of
from tests.support.manual import run_examples
from tests.support.servers import ROOT, free_port

NEEDED = ("delays_s", "path_powers", "aod_deg", "aoa_deg")


def own(count=1000, **request):
    drop = draw(count, **request)
    return {name: drop[name] for name in NEEDED}


def checked(drop, environment="urban_macro_8", **request):
    return check({"environment": environment, "drop": drop} | request, Limits())


def failures(report):
    return {each.id: each.message for each in report.checks if each.passed is False}


@pytest.fixture(scope="module")
def drop():
    return own()


def test_the_manuals_default_run_passes_and_writes_its_reports(server, http, tmp_path):
    done = run_examples(ROOT / "docs" / "calibration.md", server, http, tmp_path)[0]
    assert "scm calibrate --seed 1 --junit" in done.args[-1] and (done.returncode, done.stderr) == (0, "")
    assert "PASSED" in done.stdout and "table_4_2.bs.spread_5.spacing_10.magnitude" in done.stdout
    suite = ElementTree.parse(tmp_path / "calibration.xml").find("testsuite")
    ids = [case.get("name") for case in suite.iter("testcase")]
    assert (len(set(ids)), suite.get("failures"), suite.get("skipped")) == (len(ids), "0", "1")
    assert sum(each.startswith("table_4_2") for each in ids) == 30
    page = (tmp_path / "calibration.html").read_text()
    assert page.count("<svg") == 10 and 'src="' not in page and 'href="http' not in page


def test_over_http(http, server):
    report = http.post("/v1/calibration", json={"seed": 2, "link_count": 300}).json()
    assert report["passed"] and report == calibrate({"seed": 2, "link_count": 300}, Limits()).model_dump()
    assert call_scm("calibrate", "--url", server.url, "--seed", 2, "--link-count", 300).returncode == 0
    assert call_scm("calibrate", "--url", f"127.0.0.1:{free_port()}").returncode == 2
    assert "link_count" in problem_of(http.post("/v1/calibration", json={"link_count": 10**6}))


def wrong_r_ds(patch):
    patch.setitem(ENVIRONMENTS, "urban_macro_8", replace(ENVIRONMENTS["urban_macro_8"], r_ds=1.4))


def unsorted_aods(patch):
    patch.setattr(macrocell, "by_magnitude", lambda values: values)


def no_path_randomisation(patch):
    patch.setattr(steps, "PATH_SHADOW_STD_DB", 0.0)


def flipped_array_phase(patch):
    patch.setattr(compiled, "width", 0)  # A fault can be planted only in the NumPy kernel.
    right = responses._position_phasors
    patch.setattr(responses, "_position_phasors", lambda *arguments: right(*arguments).conj())


def uncorrelated_spreads(patch):
    patch.setattr(large_scale, "MIXING", np.diag([1, 1, np.sqrt(0.5)]))


def narrow_ms_offsets(patch):
    patch.setitem(rays.OFFSETS_DEG, 35, rays.OFFSETS_DEG[35] * 0.99)


def doppler_in_kmh_and_reversed(patch):
    right = Radio.max_doppler_hz
    patch.setattr(Radio, "max_doppler_hz", lambda *arguments: -3.6 * right(*arguments))


def flat_sector(patch):
    patch.setitem(patterns.NAMED_PATTERNS, "sector_3", patterns.Uniform(14))


def wrong_case_2(**changes):
    return lambda patch: patch.setitem(ENVIRONMENTS, "case_2", replace(ENVIRONMENTS["case_2"], **changes))


def macro_slope_in_the_microcell(patch):
    patch.setattr(microcell, "AOA_SLOPE_PER_DB", macrocell.AOA_SLOPE_PER_DB)


def no_random_pairing(patch):
    right = Streams.permutations
    patch.setattr(Streams, "permutations", lambda *arguments: np.sort(right(*arguments)))


def shared_doppler_shifts(patch):
    patch.setattr(pair_fading, "_radical_inverse", lambda count, base: np.zeros(count))


@pytest.mark.parametrize(
    ("fault", "figures", "caught_by"),
    [
        (unsorted_aods, tr25996_outputs, "table_5_3.suburban_macro.bs_spread_deg"),
        (no_path_randomisation, tr25996_outputs, "table_5_3.urban_micro.sigma_rnd_db"),
        (wrong_r_ds, tr25996_outputs, "table_5_3.urban_macro_8.r_ds"),
        (flipped_array_phase, link_level, "table_4_2.ms.aoa_22.5.imag"),
        (uncorrelated_spreads, tr25996_outputs, "clause_5_6.urban_macro_8.ds_as"),
        (narrow_ms_offsets, tr25996_outputs, "table_5_2.urban_micro.ms_path_spread_deg"),
        (doppler_in_kmh_and_reversed, equations, "clause_5_4.doppler_hz"),
        (flat_sector, equations, "pattern.sector_3"),
        (wrong_case_2(profile=ENVIRONMENTS["case_3"].profile), link_level, "table_4_1.case_2.delays_s"),
        (wrong_case_2(speed_kmh=30.0), link_level, "clause_4_6_6.case_2.real"),
        (wrong_case_2(travel_direction_deg=-22.5), link_level, "clause_4_6_6.case_2.imag"),
        (macro_slope_in_the_microcell, tr25996_steps, "clause_5_3_2.urban_micro.aoa"),
        (no_random_pairing, tr25996_steps, "table_5_2.suburban_macro.pairing"),
        (shared_doppler_shifts, link_level, "table_4_1.case_4.one_link"),
    ],
)
def test_calibration_catches_a_planted_fault(monkeypatch, fault, figures, caught_by):
    fault(monkeypatch)
    assert figures.checks in FIGURES
    assert next(each for each in figures.checks(Run(1, 3000, Limits())) if each.id == caught_by).passed is False


def test_a_failed_figure_fails_the_run(monkeypatch):
    monkeypatch.setattr(self_check, "FIGURES", [equations.checks])
    assert calibrate({"seed": 1, "link_count": 100}, Limits()).passed
    flat_sector(monkeypatch)
    assert not calibrate({"seed": 1, "link_count": 100}, Limits()).passed


@pytest.mark.parametrize(
    ("fault", "caught_by", "direction"),
    [
        (unsorted_aods, "late_aod_share.mean", "too low"),
        (no_path_randomisation, "rising_power_share.mean", "too low"),
        (wrong_r_ds, "r_ds.mean", "too low"),
        (uncorrelated_spreads, "ds_as_concordance", "too low"),
        (narrow_ms_offsets, "ms_path_spread_deg.mean", "too low"),
    ],
)
def test_the_check_catches_a_planted_fault(monkeypatch, fault, caught_by, direction):
    with monkeypatch.context() as patch:
        fault(patch)
        faulty = own()
    assert direction in failures(checked(faulty))[caught_by]


@pytest.mark.parametrize("environment", ["suburban_macro", "urban_macro_8", "urban_macro_15", "urban_micro"])
def test_delays_15_percent_too_long(environment):
    drop = own(environment=environment)
    assert checked(drop, environment).passed
    assert (
        "too high"
        in failures(checked(drop | {"delays_s": drop["delays_s"] * 1.15}, environment))["delay_spread_s.mean"]
    )


@pytest.mark.parametrize(
    "environment", ["suburban_macro", "urban_macro_15", "urban_micro", "case_2", "case_1", "ellipse_macro"]
)
def test_a_drop_fails_as_another_environment(drop, environment):
    assert not checked(drop, environment).passed


@pytest.mark.parametrize(
    "setting",
    [
        {
            "environment": "urban_micro",
            "options": {"line_of_sight": True},
            "links": {"distance_m": np.linspace(20, 200, 1000)},
        },
        {"environment": "urban_macro_15", "options": {"far_scatterers": True, "urban_canyon": True}},
        {"environment": "suburban_macro", "overrides": {"paths": 12, "mu_ds": -6}},
        {"environment": "case_3"},
        {"environment": "case_4"},
        {"environment": "ellipse_indoor"},
    ],
)
def test_our_own_links_pass_in_any_setting(setting):
    assert failures(checked(dict(draw(1000, **setting)), **setting)) == {}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda drop: {"aod_deg": np.radians(drop["aod_deg"]), "aoa_deg": np.radians(drop["aoa_deg"])}, "radians"),
        (lambda drop: {"delays_s": drop["delays_s"] * 1e6}, "microseconds"),
        (lambda drop: {"aod_deg": drop["aoa_deg"], "aoa_deg": drop["aod_deg"]}, "swapped"),
        (lambda drop: {name: values[:50] for name, values in drop.items()}, "too few"),
    ],
)
def test_a_failure_names_its_likely_cause(drop, change, cause):
    report = checked(drop | change(drop))
    assert not report.passed and any(cause in warning for warning in report.warnings)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda drop: {name: values.T for name, values in drop.items()}, "swapped"),
        (lambda drop: {"aod_deg": drop["aod_deg"].swapaxes(1, 2)}, "swapped"),
        (lambda drop: {name: np.moveaxis(values, 0, -1) for name, values in drop.items()}, "swapped"),
        (lambda drop: {"path_powers": 10 * np.log10(drop["path_powers"])}, "in dB"),
    ],
)
def test_a_drop_that_cannot_be_compared_says_why(drop, change, cause):
    with pytest.raises(ValueError, match=cause):
        checked(drop | change(drop))


def write_winner(path, drop):
    names = dict(zip(NEEDED, ("delays", "path_powers", "aods", "aoas"), strict=True))
    savemat(
        path,
        {"full_output": {names[name]: values for name, values in drop.items()} | {"delta_t": 1}},
        do_compression=True,
    )


WRITERS = {
    "winner.mat": write_winner,
    "plain.mat": savemat,
    "records.json": lambda path, drop: path.write_text(
        json.dumps([{name: x[link].tolist() for name, x in drop.items()} for link in range(3)])
    ),
    "plain.npz": lambda path, drop: np.savez(path, **drop),
    "plain.json": lambda path, drop: path.write_text(
        json.dumps({name: x.tolist() for name, x in drop.items()}), "utf-16"
    ),
    "nested.bin": lambda path, drop: path.write_bytes(
        msgpack.packb({"drop": {name: x.tolist() for name, x in drop.items()}})
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_files_are_read_by_content(tmp_path, name):
    drop = own(3)
    WRITERS[name](tmp_path / name, drop)
    found = read_drop_file((tmp_path / name).read_bytes())
    for field in NEEDED:
        np.testing.assert_array_equal(found[field], drop[field])


@pytest.mark.parametrize("form", ["json", "msgpack", "mat", "npz"])
def test_the_servers_own_replies_pass(http, tmp_path, form):
    (tmp_path / "drop").write_bytes(
        http.post(f"/v1/drops?format={form}", json={"seed": 3, "links": {"count": 300}}).content
    )
    assert checked(read_drop_file((tmp_path / "drop").read_bytes())).passed


def test_the_commands_exits(server, tmp_path, drop):
    def run(file, *more, environment="urban_macro_8"):
        return call_scm("check", tmp_path / file, "--environment", environment, *more)

    write_winner(tmp_path / "good.mat", drop)
    write_winner(tmp_path / "few.mat", own(20))
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF")
    (tmp_path / "cut.mat").write_bytes((tmp_path / "good.mat").read_bytes()[:5000])
    assert run("good.mat", "--url", server.url).returncode == 0
    failed = run("good.mat", "--override", "mu_ds=-6.4", "--junit", tmp_path / "j.xml", "--html", tmp_path / "r.html")
    assert failed.returncode == 1 and "delay spread is too high" in failed.stdout
    assert ElementTree.parse(tmp_path / "j.xml").find(".//failure") is not None
    assert "FAILED" in (tmp_path / "r.html").read_text()
    for file, words in (
        ("few.mat", "too few"),
        ("new.mat", "damaged"),
        ("cut.mat", "damaged"),
        ("none.mat", "cannot be read"),
    ):
        done = run(file)
        assert done.returncode == 2 and words in done.stdout + done.stderr
