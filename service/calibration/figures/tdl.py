"""Checks of the tapped delay lines. Each profile must match its table's moments, which depend on every row."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import j0

from scm_core.calibration.checks import Check, estimated, judged, mean_of, worst
from scm_core.calibration.spreads import rms_spread
from service.calibration.run import Run
from service.results import Arrays

# Each profile has its RMS delay spread in nanoseconds and its K factor in dB.
_PROFILES = {
    "epa": (43.12923, None),
    "eva": (356.65232, None),
    "etu": (990.93757, None),
    "tdl_a": (100.0058, None),
    "tdl_b": (99.9989, None),
    "tdl_c": (99.9996, None),
    "tdl_d": (99.3721, 8.984647),
    "tdl_e": (100.0241, 9.270725),
    "tdla30": (30.000615, None),
    "tdlb100": (100.370169, None),
    "tdlc300": (300.294922, None),
}
# Each key is a correlation level and the numbers of BS and MS antennas. Its value is the first row of the covariance
# matrix, with the MS's index running fastest.
_FIRST_ROWS: dict[tuple[str, int, int], list[float]] = {
    ("low", 2, 2): [1, 0, 0, 0],
    ("medium", 4, 2): [1, 0.9, 0.8748, 0.7873, 0.5856, 0.5271, 0.3, 0.27],
    ("medium_a", 2, 2): [1, 0.3874, 0.3, 0.1162],
    ("high", 4, 2): [1, 0.8999, 0.9883, 0.8894, 0.9542, 0.8587, 0.8999, 0.8099],
}
_ADJUSTMENTS = {
    ("medium", 2, 4): 0.00010,
    ("medium", 4, 4): 0.00012,
    ("high", 4, 2): 0.00010,
    ("high", 4, 4): 0.00012,
    ("high", 2, 2): 0,
}
_NR, _LTE = "TR 38.901, 7.7", "TS 36.101, annex B.2"


def spread_ns(drop: Arrays) -> float:
    """Return the RMS delay spread of the first link, including its direct ray, in nanoseconds."""
    shares = np.append(drop.k_factor[0], drop.path_powers[0]) / (drop.k_factor[0] + 1)
    return 1e9 * float(rms_spread(np.append(0, drop.delays_s[0]), shares))


def profile_checks(name: str, drop: Arrays, expected_ns: float, k_factor_db: float | None) -> Iterator[Check]:
    source = _LTE if name.startswith("e") else _NR
    yield judged(f"{name}.delay_spread_ns", source, "the RMS delay spread", expected_ns, spread_ns(drop), 6e-5)
    expected = 0 if k_factor_db is None else 10 ** (k_factor_db / 10)
    yield worst(f"{name}.k_factor", source, "the K factor", expected, drop.k_factor, 1e-5)
    yield worst(f"{name}.speed_kmh", "this service's default", "the speed", 3, drop.speed_kmh, 0)


def _fading_checks(run: Run, name: str, k_factor_db: float | None) -> Iterator[Check]:
    time = {"samples": 3, "sample_rate_hz": 280}
    result = run.result(500, environment=name, links={"max_doppler_hz": 70}, time=time)
    h = result.h[:, 0, 0].astype(np.complex128)
    k_factor = 0 if k_factor_db is None else 10 ** (k_factor_db / 10)
    for lag in range(3):
        expected = (j0(np.pi * lag / 2) + k_factor * np.exp(0.7j * np.pi * lag / 2)) / (k_factor + 1)
        measured = (h[..., lag] * h[..., 0].conj()).sum(axis=1)
        for part in ("real", "imag") if lag else ("real",):
            what = f"the {part} part of the correlation after {lag / 4} Doppler cycles"
            yield estimated(
                f"{name}.lag_{lag}.{part}", _NR, what, getattr(expected, part), mean_of(getattr(measured, part))
            )


def _one_link_checks(run: Run) -> Iterator[Check]:
    """Check that the fading series of one link are uncorrelated, and that their mean Doppler shift is negligible."""
    arrays = {"bs_array": {"elements": 4}, "ms_array": {"elements": 4}}
    time = {"samples": 2000, "sample_rate_hz": 400}
    h = run.result(1, environment="eva", links={"max_doppler_hz": 100}, time=time, **arrays).h.reshape(-1, 2000)
    h /= np.linalg.norm(h, axis=1, keepdims=True)
    largest = float(np.abs(np.triu(h @ h.conj().T, 1)).max())
    what = "the largest correlation of two series after 500 Doppler cycles, which is 0.15 for Gaussian processes,"
    yield judged("eva.one_link", _NR, what, 0, largest, 0.3)
    mean_shifts = run.drop("eva", 50).pair_doppler_ratios.mean(axis=2)
    what = "the RMS of the series' mean Doppler shifts, over the largest shift,"
    yield judged("eva.mean_shift", _NR, what, 0, float(np.sqrt(np.mean(mean_shifts**2))), 0.01)


def _correlation_checks(run: Run) -> Iterator[Check]:
    def request(level: str, bs: int, ms: int) -> dict[str, Any]:
        return {"bs_array": {"elements": bs}, "ms_array": {"elements": ms}, "overrides": {"correlation": level}}

    for setting, row in _FIRST_ROWS.items():
        result = run.result(500, environment="epa", time={"samples": 8, "sample_rate_hz": 0.37}, **request(*setting))
        h = result.h.swapaxes(1, 2).reshape(len(result.h), len(row), -1, 8).astype(np.complex128)
        products = (h * h[:, :1].conj()).real.sum(axis=2).mean(axis=2)
        for column in range(1, len(row)):
            excess = mean_of(products[:, column] - row[column] * products[:, 0])
            what = f"the correlation of antenna pairs 0 and {column}, less its {row[column]},"
            yield estimated(f"correlation.{setting[0]}.pair_{column}", _LTE, what, 0, excess, 2e-4)
    expected = [*_ADJUSTMENTS.values()]
    drawn = [run.drop("epa", 1, **request(*each)).correlation_loading[0] for each in _ADJUSTMENTS]
    yield worst("correlation.adjustment", _LTE, "the adjustment of a matrix", expected, drawn, 0)
    uplink = run.drop("epa", 1, options={"direction": "uplink"}, **request("medium", 2, 2))
    ends = uplink.bs_correlation[0, 0, 1, 0], uplink.ms_correlation[0, 0, 1, 0]
    yield worst("correlation.medium.uplink", "TS 38.104", "an end's correlation on the uplink", [0.9, 0.3], ends, 1e-12)


def checks(run: Run) -> Iterator[Check]:
    for name, (expected_ns, k_factor_db) in _PROFILES.items():
        yield from profile_checks(name, run.drop(name, 1), expected_ns, k_factor_db)
    for name, overrides, last_ns in (
        ("tdl_a", {"delay_spread_s": 3e-7}, 9.6586 * 300),
        ("tdl_d", {"k_factor_db": 0}, 12.525 * 100 / 1.98976),
    ):
        measured_ns = 1e9 * run.drop(name, 1, overrides=overrides).delays_s[0, -1]
        yield judged(f"{name}.scaled", _NR, "the last delay after scaling", last_ns, measured_ns, 5e-3)
    for name in ("eva", "tdl_c", "tdl_d"):
        yield from _fading_checks(run, name, _PROFILES[name][1])
    yield from _one_link_checks(run)
    yield from _correlation_checks(run)
