"""Checks of the model's options.

They cover polarization, far scatterers, the direct ray's phase, the urban canyon and weak interference (TR 25.996, 5.5
and 5.7), and SCME's mid-paths.
"""

import math
from collections.abc import Iterator

import numpy as np

from scm_core.calibration.checks import Check, Estimate, deviation_of, estimated, mean_of, worst
from scm_core.dtypes import Array, Floats
from scm_core.geometry import wrap_deg
from service.calibration.figures.cells import MACRO_RADIUS_M
from service.calibration.figures.equations import DOUBLE, LIGHT_M_S, WAVELENGTH_M, unit
from service.calibration.figures.tr25996_steps import UNROUNDED, aoa_check, gaussian_check
from service.calibration.run import Run

# Each XPD law has a slope against the path's power, an offset in dB and a standard deviation in dB.
_MACRO_XPD, _MICRO_XPD = (0.34, 7.2, 5.5), (0, 8, 8)
_XPD = {
    "urban_macro_8": _MACRO_XPD,
    "urban_micro": _MICRO_XPD,
    "ellipse_macro": _MACRO_XPD,
    "ellipse_micro": _MICRO_XPD,
}
_MID_PATHS = {  # Each added delay, in nanoseconds, maps to the numbers of its sub-paths.
    "urban_macro_8": {0: [*range(1, 9), 19, 20], 7: [*range(9, 13), 17, 18], 26.5: [*range(13, 17)]},
    "urban_micro": {0: [1, 2, 3, 4, 19, 20], 5.8: [5, 6, 7, 8, 17, 18], 13.5: [9, 10, 15, 16], 27.6: [11, 12, 13, 14]},
}
_FAR = "TR 25.996, 5.5.2"


def _polarization_checks(run: Run) -> Iterator[Check]:
    source = "TR 25.996, 5.5.1"
    for name, (slope, offset_db, std_db) in _XPD.items():
        drop = run.drop(name, 2000, ms_array={"slants_deg": [0, 90]})
        used = drop.path_powers > 0
        xpd_db = -10 * np.log10(drop.cross_power_ratios[used] * drop.path_powers[used][:, None] ** slope).ravel()
        yield estimated(f"clause_5_5_1.{name}.xpd_db", source, "the XPD's offset", offset_db, mean_of(xpd_db))
        yield estimated(f"clause_5_5_1.{name}.xpd_std_db", source, "the XPD's deviation", std_db, deviation_of(xpd_db))
    yield worst(
        "clause_5_5_1.padding", source, "the coupling of a path without power", 0, drop.cross_power_ratios[~used], 0
    )


def _direct_phase_checks(run: Run) -> Iterator[Check]:
    overrides = {"paths": 1, "los_probability": 0.5, "k_factor_db": -3}
    drop, source = run.drop("urban_micro", overrides=overrides, options={"line_of_sight": True}), "TR 25.996, 5.5.3"
    lit, sizes_deg = drop.k_factor > 0, np.abs(drop.los_phase_deg)
    yield estimated(
        "clause_5_5_3.phase", source, "the mean size of the direct ray's phase", 90, mean_of(sizes_deg[lit])
    )
    yield worst("clause_5_5_3.no_phase", source, "the phase of an absent direct ray", 0, sizes_deg[~lit], 0)


def _in_cell(rng: np.random.Generator, count: int, radius_m: float, hole_m: float) -> Array:
    """Return random points in a hexagon with a hole, as complex numbers, drawn by rejection sampling."""
    points = rng.uniform(-radius_m, radius_m, (4 * count + 100, 2)) @ np.array([1, 1j])
    reach_m = (points[:, None] * unit(np.arange(0.0, 360, 60))).real.max(axis=1)
    inside: Array = points[(reach_m < radius_m * math.sqrt(3) / 2) & (np.abs(points) > hole_m)][:count]
    return inside


def _excess_delays_s(seed: int, radius_m: float, count: int = 20_000) -> Floats:
    """Return the far cluster's excess delays, from an independent simulation of steps 1 to 3 and 10 of 5.5.2."""
    rng = np.random.default_rng(seed)
    users, clusters = _in_cell(rng, count, radius_m, 35), _in_cell(rng, 3 * count, radius_m, 500).reshape(3, count)
    nearest = clusters[np.abs(clusters - users).argmin(axis=0), np.arange(count)]
    excess_s: Floats = (np.abs(nearest) + np.abs(nearest - users) - np.abs(users)) / LIGHT_M_S
    return excess_s


def _far_scatterer_checks(run: Run) -> Iterator[Check]:
    # A small cell tests the clusters' minimum distance, and a large one tests the cap on their attenuation.
    for name, spread_deg, radius_m in (
        ("urban_macro_8", 8, MACRO_RADIUS_M),
        ("urban_macro_15", 15, 800),
        ("urban_macro_8", 8, 9000),
    ):
        links = {"cell_radius_m": radius_m, "sector_width_deg": 360}
        drop = run.drop(name, options={"far_scatterers": True}, overrides=UNROUNDED, links=links)
        prefix, excess_s = f"clause_5_5_2.{name}.cell_{radius_m:.0f}", drop.delays_s[:, 4]
        simulated = mean_of(_excess_delays_s(run.seed, radius_m))
        error_s = math.hypot(simulated.standard_error, mean_of(excess_s).standard_error)
        measured = Estimate(float(excess_s.mean()), error_s)
        yield estimated(f"{prefix}.excess_s", _FAR, "the mean excess delay", simulated.value, measured)
        near = mean_of(drop.delays_s[:, 1:4].mean(axis=1) / drop.sigma_ds_s)
        yield estimated(f"{prefix}.near_delays", _FAR, "the near paths' mean delay over sigma_DS", 1.7, near)

        ratio_db = 10 * np.log10(drop.path_powers[:, 4] / drop.path_powers[:, 0]) + np.minimum(1e6 * excess_s, 10)
        what = "the far cluster's power over the near one's, less its attenuation,"
        yield estimated(f"{prefix}.power_db", _FAR, what, 0, mean_of(ratio_db))
        std_db = math.sqrt(2 * (8**2 / 2 + 3**2))
        yield estimated(f"{prefix}.power_std_db", _FAR, f"the deviation of {what}", std_db, deviation_of(ratio_db))
        apart_deg = np.diff(drop.path_aod_deg[:, 4:])
        yield gaussian_check(f"{prefix}.aod", _FAR, "the far AoDs", apart_deg, math.sqrt(2) * 1.3 * spread_deg)
        yield aoa_check(f"{prefix}.aoa", _FAR, drop, 0.2175, paths=4)

    def far_aods_apart_deg(**overrides: float) -> Floats:
        drop = run.drop("urban_macro_8", 1, options={"far_scatterers": True}, overrides=overrides, links={"first": 0})
        return wrap_deg(np.diff(drop.path_aod_deg[0, 4:]))

    # This is the factor by which the mean of the log-normal spread changes.
    scale = 10 ** (0.5 - 0.81 + math.log(10) * (0.1**2 - 0.34**2) / 2)
    changed, what = far_aods_apart_deg(mu_as=0.5, epsilon_as=0.1), "the angle between far AoDs with another mu_AS"
    yield worst("clause_5_5_2.other_spread", _FAR, what, scale * far_aods_apart_deg(), changed, 1e-9)


def _canyon_checks(run: Run) -> Iterator[Check]:
    source = "TR 25.996, 5.5.4"
    for name in ("urban_macro_8", "urban_micro"):
        drop = run.drop(name, overrides={"paths": 2}, options={"urban_canyon": True})
        along = unit(drop.path_aoa_deg - drop.travel_direction_deg[:, None]).real.mean(axis=1)
        for way, sign in (("ahead", 1), ("behind", -1)):
            share = Estimate(float((sign * along > 1 - 1e-12).mean()), math.sqrt(0.45 * 0.55 / len(along)))
            yield estimated(f"clause_5_5_4.{name}.{way}", source, f"the share with all paths from {way}", 0.45, share)


def _network_checks(run: Run) -> Iterator[Check]:
    result, source = run.result(300, network={}, overrides={"paths": 1}, time={"samples": 1}), "TR 25.996, 5.7"
    assert result.network is not None
    ranked_db = -np.sort(-result.network.sector_gain_db)
    users, sectors = result.drop.user - result.drop.user[0], 3 * result.drop.site + result.drop.sector
    chosen_db = result.network.sector_gain_db[users, sectors]
    yield worst("clause_5_7.ranking", source, "a link's gain", ranked_db[:, :9].ravel(), chosen_db, 1e-9)
    shares = result.network.weak_interference[:, 0, 0] / (10 ** (ranked_db[:, 9:] / 10)).sum(axis=1)
    yield estimated("clause_5_7.weak", source, "the weak interference over its sectors' power", 1, mean_of(shares))


def _mid_path_checks(run: Run) -> Iterator[Check]:
    for name, table in _MID_PATHS.items():
        request = {"environment": name, "links": {"first": 0}, "time": {"samples": 3}, "output": DOUBLE}
        plain = run.result(10, overrides=UNROUNDED, **request)
        split = run.result(10, options={"mid_paths": True}, **request)
        prefix, shape = f"scme.{name}", (len(plain.h), 6, len(table))
        added_ns = 1e9 * (split.drop.delays_s.reshape(shape) - plain.drop.delays_s[..., None])
        yield worst(f"{prefix}.delays_ns", "SCME", "a mid-path's added delay", list(table), added_ns, 1e-6)
        turns = np.multiply.outer(unit(plain.drop.aoa_deg.T - plain.drop.travel_direction_deg).real.T, np.arange(3))
        rays = unit(plain.drop.phases_deg[..., None] + 360 * turns * 30 / 3.6 / WAVELENGTH_M / 1000)
        rays *= np.sqrt(plain.drop.path_powers / 20)[..., None, None]
        expected = np.stack([rays[:, :, np.array(group) - 1].sum(axis=2) for group in table.values()], axis=2)
        errors = np.abs(split.h.reshape(expected.shape) - expected)
        yield worst(f"{prefix}.sums", "SCME", "the error of a mid-path, against the sum of its rays,", 0, errors, 1e-9)


def checks(run: Run) -> Iterator[Check]:
    yield from _polarization_checks(run)
    yield from _direct_phase_checks(run)
    yield from _mid_path_checks(run)
    yield from _canyon_checks(run)
    yield from _network_checks(run)
    yield from _far_scatterer_checks(run)
