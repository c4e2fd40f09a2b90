"""The figures that TR 25.996 publishes, each with its own uncertainty, and their comparison with a sample.

The numbers are written here afresh, and not taken from the models, so that a slip in either one shows.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scm_core.calibration.checks import Check, Estimate, correlation_of, deviation_of, judged, mean_of
from scm_core.calibration.sample import Sample
from scm_core.dtypes import Array, Floats

STANDARD_ERRORS = 4.5
"""Sampling error allowed. A Gaussian exceeds it 7 times in a million, so a run of 100 checks is safe."""

_SIMULATED = 0.02  # the published means were themselves simulated


class Published(NamedTuple):
    """A column of Tables 5.1 and 5.3."""

    means: tuple[float, float, float]
    """Delay spread, BS spread and MS spread."""
    path_loss: tuple[float, float]
    """At 1900 MHz: dB at 1 m, and dB a decade."""
    shadow_std_db: float
    bs_path_spread_deg: float
    ratios: tuple[float, float] | None = None
    """The outputs r_DS and r_AS."""
    lognormals: tuple[float, float, float, float] | None = None
    """mu_DS, epsilon_DS, mu_AS and epsilon_AS."""


TABLE_5_3_URBAN_MU_DS = -6.195
COLUMNS = {
    "suburban_macro": Published((0.172e-6, 5.01, 69.2), (31.5, 35), 8, 2, (1.29, 1.22), (-6.80, 0.288, 0.69, 0.13)),
    "urban_macro_8": Published((0.63e-6, 7.97, 68.3), (34.5, 35), 8, 2, (1.54, 1.37), (-6.195, 0.18, 0.81, 0.34)),
    "urban_macro_15": Published((0.63e-6, 14.9, 68.04), (34.5, 35), 8, 2, (1.54, 1.37), (-6.195, 0.18, 1.18, 0.21)),
    "urban_micro": Published((0.251e-6, 19.2, 67.5), (34.53, 38), 10, 5),
}
_MEANS = {
    "delay_spread_s": "the mean delay spread",
    "bs_spread_deg": "the mean BS angle spread",
    "ms_spread_deg": "the mean MS angle spread",
}

TABLE_4_2 = {
    "bs.spread_5.spacing_0.5": (0.9688, 0.4743 + 0.8448j),
    "bs.spread_2.spacing_0.5": (0.9975, -0.7367 + 0.6725j),
    "bs.spread_5.spacing_4": (0.3224, -0.2144 + 0.2408j),
    "bs.spread_2.spacing_4": (0.8624, 0.8025 + 0.3158j),
    "bs.spread_5.spacing_10": (0.0704, -0.0617 + 0.034j),
    "bs.spread_2.spacing_10": (0.5018, -0.2762 - 0.4190j),
    "ms.uniform": (0.3042, -0.3042 + 0j),
    "ms.aoa_-67.5": (0.7744, -0.6948 - 0.342j),
    "ms.aoa_22.5": (0.4399, 0.0861 + 0.431j),
    "ms.aoa_67.5": (0.7744, -0.6948 + 0.342j),
}


def _check(
    check_id: str, source: str, what: str, expected: float, estimate: Estimate, uncertainty: float | None = 0.0
) -> Check:
    tolerance = None if uncertainty is None else uncertainty + STANDARD_ERRORS * estimate.standard_error
    return judged(check_id, source, what, float(expected), estimate.value, tolerance)


def _mean_checks(prefix: str, source: str, means: tuple[float, ...], sample: Sample) -> Iterator[Check]:
    for (name, what), expected in zip(_MEANS.items(), means, strict=False):
        yield _check(f"{prefix}.{name}", source, what, expected, mean_of(sample[name]), _SIMULATED * expected)


def _worst_check(check_id: str, source: str, what: str, expected: Floats, measured: Floats, within: float) -> Check:
    """For a law without randomness: the link that is furthest from it."""
    worst = int(np.abs(measured - expected).argmax())
    return judged(check_id, source, what, float(expected[worst]), float(measured[worst]), within)


def _loss_checks(prefix: str, law: tuple[float, float], std_db: float, sample: Sample) -> Iterator[Check]:
    law_db = law[0] + law[1] * np.log10(sample["distance_m"])
    source = "TR 25.996, Table 5.1"
    yield _worst_check(f"{prefix}.path_loss_db", source, "the path loss", law_db, sample["path_loss_db"], 0.2)
    shadowing = deviation_of(sample["shadow_fading_db"])
    yield _check(f"{prefix}.shadow_std_db", source, "the deviation of the shadowing", std_db, shadowing)


def _path_scatter_db(sample: Sample) -> Estimate:
    """The deviation of path powers in dB about each link's own straight line in delay."""
    delays, levels_db = sample["delays_s"] * 1e6, 10 * np.log10(sample["drawn_powers"])
    delays = delays - delays.mean(axis=1, keepdims=True)
    levels_db = levels_db - levels_db.mean(axis=1, keepdims=True)
    explained = (delays * levels_db).sum(axis=1) ** 2 / np.maximum((delays**2).sum(axis=1), 1e-30)
    variance = mean_of(((levels_db**2).sum(axis=1) - explained) / (delays.shape[1] - 2))
    deviation_db = math.sqrt(max(variance.value, 1e-12))
    return Estimate(deviation_db, variance.standard_error / 2 / deviation_db)


def _macrocell_checks(name: str, column: Published, sample: Sample) -> Iterator[Check]:
    assert column.ratios is not None and column.lognormals is not None
    source = "TR 25.996, Table 5.3"
    r_ds, r_as = column.ratios
    yield _check(f"table_5_3.{name}.r_ds", source, "the output r_DS", r_ds, mean_of(sample["r_ds"]), _SIMULATED * r_ds)
    yield _check(f"table_5_3.{name}.r_as", source, "the output r_AS", r_as, mean_of(sample["r_as"]), None)

    logs = {"ds": np.log10(sample["sigma_ds_s"]), "as": np.log10(sample["sigma_as_deg"])}
    for index, (kind, values) in enumerate(logs.items()):
        mu, epsilon = column.lognormals[2 * index : 2 * index + 2]
        yield _check(f"table_5_3.{name}.mu_{kind}", source, f"mu_{kind.upper()}", mu, mean_of(values))
        yield _check(
            f"table_5_3.{name}.epsilon_{kind}", source, f"epsilon_{kind.upper()}", epsilon, deviation_of(values)
        )
    logs["sf"] = sample["shadow_fading_db"]
    for first, second, expected in (("ds", "as", 0.5), ("sf", "as", -0.6), ("sf", "ds", -0.6)):
        what = f"the correlation of {first.upper()} and {second.upper()}"
        estimate = correlation_of(logs[first], logs[second])
        yield _check(f"clause_5_6.{name}.{first}_{second}", "TR 25.996, 5.6", what, expected, estimate)


def column_checks(name: str, sample: Sample) -> Iterator[Check]:
    """One environment against its column of Tables 5.1 to 5.3."""
    column = COLUMNS[name]
    yield from _mean_checks(f"table_5_3.{name}", "TR 25.996, Table 5.3", column.means, sample)
    yield from _loss_checks(f"table_5_1.{name}", column.path_loss, column.shadow_std_db, sample)
    for end, expected in (("bs", column.bs_path_spread_deg), ("ms", 35.0)):
        statistic, what = f"{end}_path_spread_deg", f"the {end.upper()} spread of one path"
        measured = sample[statistic]
        expected_deg = np.full_like(measured, expected)
        yield _worst_check(f"table_5_2.{name}.{statistic}", "TR 25.996, Table 5.2", what, expected_deg, measured, 0.002)
    # Rounding the delays adds up to 0.02 dB to the scatter about the line.
    what, scatter_db = "the randomisation of path powers", _path_scatter_db(sample)
    yield _check(f"table_5_3.{name}.sigma_rnd_db", "TR 25.996, Table 5.3", what, 3, scatter_db, 0.02)
    yield _check(f"clause_5_4.{name}.mean_power", "TR 25.996, 5.4", "the mean power", 1, mean_of(sample["h_power"]))
    if column.ratios is not None:
        yield from _macrocell_checks(name, column, sample)


def urban_default_checks(name: str, sample: Sample) -> Iterator[Check]:
    """An urban macrocell with Table 5.1's mu_DS, which is not Table 5.3's."""
    source = "TR 25.996, Table 5.1"
    yield from _mean_checks(f"table_5_1.{name}", source, (0.65e-6,), sample)
    yield _check(f"table_5_1.{name}.mu_ds", source, "mu_DS", -6.18, mean_of(np.log10(sample["sigma_ds_s"])))


def line_of_sight_checks(sample: Sample) -> Iterator[Check]:
    """The microcell's mix of links with and without a direct ray, in a cell of 500 m."""
    yield from _mean_checks("clause_5_8.mixed_los", "TR 25.996, 5.8", (231e-9, 17.6, 62.48), sample)
    source, lit = "TR 25.996, 5.5.3", sample["k_factor"] > 0
    chance = np.maximum(300 - sample["distance_m"], 0) / 300
    share = Estimate(float(lit.mean()), math.sqrt((chance * (1 - chance)).sum()) / len(lit))
    yield _check("clause_5_5_3.los_share", source, "the share of links with a direct ray", chance.mean(), share)
    yield _check("clause_5_5_3.mean_power", source, "the mean power", 1, mean_of(sample["h_power"]))
    if lit.sum() > 1:
        direct = {name: values[lit] for name, values in sample.items()}
        law_db, drawn_db = 13 - 0.03 * direct["distance_m"], 10 * np.log10(direct["k_factor"])
        yield _worst_check("clause_5_5_3.k_factor_db", source, "the K factor", law_db, drawn_db, 1e-6)
        yield from _loss_checks("table_5_1.urban_micro_los", (30.18, 26), 4, direct)


def site_correlation_check(first_db: Floats, second_db: Floats) -> Check:
    """Each user's shadowing toward two sites."""
    what = "the correlation of shadowing between sites"
    return _check("clause_5_6.site_to_site", "TR 25.996, 5.6", what, 0.5, correlation_of(first_db, second_db))


def ellipse_check(sample: Sample) -> Check:
    """The contribution names no cell size for this figure, so it cannot be reproduced."""
    median = float(np.median(sample["bs_spread_deg"]))
    what = "the median BS angle spread, without an antenna pattern"
    return judged("ellipse.median_bs_spread_deg", "TSGR1#23(02)0102, 2.3", what, 12.0, median, None)


def antenna_moments(h_0: Array, h_1: Array) -> Array:
    """[link, 2]: each link's mean of h_1 conj(h_0), and of the two antennas' power."""
    h_0, h_1 = (h.reshape(len(h), -1).astype(np.complex128) for h in (h_0, h_1))
    power = (np.abs(h_0) ** 2 + np.abs(h_1) ** 2).mean(axis=1) / 2
    return np.stack([(h_1 * h_0.conj()).mean(axis=1), power], axis=1)


def table_4_2_checks(row: str, moments: Array) -> Iterator[Check]:
    """A row of Table 4.2, from the `antenna_moments` of independent links."""
    magnitude, expected = TABLE_4_2[row]
    # How far the table is from the integral of the spectrum that it describes.
    of_magnitude, of_parts = (0.003, 0.03) if row.startswith("bs") else (0.0007, 0.0007)
    products, powers = moments[:, 0], moments[:, 1].real
    value = products.mean() / powers.mean()
    linearised = value + (products - value * powers) / powers.mean()  # for the error of a ratio of means
    for part, target, values, uncertainty in (
        ("magnitude", magnitude, (linearised * np.exp(-1j * np.angle(value))).real, of_magnitude),
        ("real", expected.real, linearised.real, of_parts),
        ("imag", expected.imag, linearised.imag, of_parts),
    ):
        what = f"the correlation's {part}" + {"magnitude": "", "real": " part", "imag": "inary part"}[part]
        yield _check(f"table_4_2.{row}.{part}", "TR 25.996, Table 4.2", what, target, mean_of(values), uncertainty)
