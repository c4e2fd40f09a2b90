"""`scm check` in the scenarios of TR 38.901."""

import numpy as np
import pytest

from scm_core.calibration.spatial_sample import unsplit_delays_s
from service.calibration import compare
from service.formats.drops.reading import read_drop_file
from service.settings import Limits
from service.web.report import html_report
from tests.support.commands import call_scm
from tests.support.helpers import draw, wrap

SETTING = {"environment": "umi", "carrier_frequency_hz": 28e9, "links": {"distance_m": 80}}
NLOS = {"los_probability": 0, "indoor_share": 0}
NAMES = ("delays_s", "path_powers", "aod_deg", "aoa_deg", "zod_deg", "zoa_deg", "ray_shares", "k_factor")


def theirs(count=1500, overrides=NLOS):
    drop = draw(count, **SETTING, overrides=overrides)
    return drop, {name: drop[name] for name in NAMES}


def failed(drop, overrides=NLOS):
    report = compare.check(SETTING | {"overrides": overrides, "drop": drop}, Limits())
    return {each.id for each in report.checks if not each.passed}


def test_a_correct_drop_passes_and_gets_a_report():
    report = compare.check(SETTING | {"overrides": NLOS, "drop": theirs()[1]}, Limits())
    assert report.passed and not report.warnings and html_report(report).count(b"<figure") == 5


@pytest.mark.parametrize("factor", [0.85, 1.15])
@pytest.mark.parametrize(("name", "spread"), [("delays_s", "ds_s"), ("aod_deg", "asd_deg"), ("zoa_deg", "zsa_deg")])
def test_a_spread_that_is_15_percent_off_fails(name, spread, factor):
    whole, drop = theirs()
    centre = {"aod_deg": whole.theta_bs_deg[:, None, None], "zoa_deg": whole.los_zoa_deg[:, None, None]}.get(name)
    drop[name] = (
        drop[name] * factor
        if centre is None
        else np.clip(
            centre + factor * wrap(drop[name] - centre), -999 * (name == "aod_deg"), 180 + 999 * (name == "aod_deg")
        )
    )
    assert any(each.startswith(spread) for each in failed(drop))


@pytest.mark.parametrize("state", [{"los_probability": 1}, {"indoor_share": 1, "ms_height_m": 1.5}])
def test_another_states_table_fails(state):
    assert len(failed(theirs(300, NLOS | state)[1])) > 3


def test_a_mix_of_states_with_whole_clusters_passes():
    whole, drop = theirs(overrides={})
    is_first = (whole.ray_shares[..., 0] > 0) & (whole.path_powers > 0)
    powers = np.where(is_first, whole.path_powers * 20 * whole.ray_shares[..., 0], 0)
    order = np.argsort(~is_first, kind="stable")[:, :19]
    clusters = {name: drop[name] for name in NAMES[2:6]} | {"delays_s": unsplit_delays_s(whole), "path_powers": powers}
    drop = {name: each[np.arange(1500)[:, None], order] for name, each in clusters.items()} | {
        "k_factor": whole.k_factor
    }
    assert not failed(drop, {})


def test_a_table_of_rays_keeps_its_sub_clusters(tmp_path):
    drop = theirs(3)[1]
    powers = drop["path_powers"][..., None] * drop["ray_shares"]
    link, path, ray = powers.nonzero()
    columns = [
        link,
        path,
        drop["delays_s"][link, path],
        *(each[link, path, ray] for each in (powers, *map(drop.get, NAMES[2:6]))),
    ]
    np.savetxt(tmp_path / "a.csv", np.transpose(columns), delimiter=",", header="link,path,delay,power,aod,aoa,zod,zoa")
    read = read_drop_file((tmp_path / "a.csv").read_bytes(), in_space=True)
    np.testing.assert_allclose(
        (read["path_powers"] * read["zoa_deg"]).sum(axis=(1, 2)), (powers * drop["zoa_deg"]).sum(axis=(1, 2))
    )


def test_the_command_reads_the_zeniths_and_takes_a_carrier(tmp_path):
    whole, drop = theirs(300)
    np.savez(tmp_path / "a.npz", **drop | {"zod_deg": 180 - drop["zod_deg"], "distance_m": whole.distance_m})
    options = "--carrier-frequency-hz", 28e9, "--override", "los_probability=0", "--override", "indoor_share=0"
    done = call_scm("check", tmp_path / "a.npz", "--environment", "umi", *options)
    assert done.returncode == 1 and "FAILED: 1 of" in done.stdout and "zod_deg_mean: the mean zenith" in done.stdout
