"""Slow, literal readings of the specification's equations, which share no code with the product."""

import cmath
import math
from fractions import Fraction
from functools import cache, partial

import numpy as np
from scipy.linalg import sqrtm

C = 299_792_458


def _field(array, element, zenith_deg, angle_deg, part=""):
    if "pattern_table" in array:
        table = array["pattern_table"]
        table = table[element] if isinstance(table, list) else table
        gains_dbi = np.array(table.get(f"{part}gain_dbi", np.full(np.shape(table["gain_dbi"]), -np.inf)))
        values = 10 ** (gains_dbi / 20) * np.exp(1j * np.radians(table.get(f"{part}phase_deg", 0)))
        rows = np.array([np.interp(angle_deg, table["angles_deg"], row, period=360) for row in np.atleast_2d(values)])
        zeniths_deg = np.array(table.get("zenith_deg", [90]))
        return np.interp(zenith_deg, np.sort(zeniths_deg), rows[zeniths_deg.argsort()])
    angle_deg = (angle_deg + 180) % 360 - 180
    if array["pattern"] == "tr38901":
        vertical, horizontal = -min(12 * ((zenith_deg - 90) / 65) ** 2, 30), -min(12 * (angle_deg / 65) ** 2, 30)
        return 10 ** ((array.get("gain_dbi", 8) - min(-(vertical + horizontal), 30)) / 20)
    peak, width, floor = {
        "isotropic": (0, 1, 0),
        "omni": (-1, 1, 0),
        "sector_3": (14, 70, 20),
        "sector_6": (17, 35, 23),
    }[array["pattern"]]
    return 10 ** ((array.get("gain_dbi", peak) - min(12 * (angle_deg / width) ** 2, floor)) / 20)


def _has_h_field(array):
    return any("h_gain_dbi" in table for table in np.atleast_1d(array.get("pattern_table", [])))


def _antennas(array):
    """The element, the position [x, y, z] and the slant of each antenna."""
    slants = array.get("slants_deg", [0])
    if "panel" not in array:
        positions = array.get("positions_wavelengths") or [
            i * array["spacing_wavelengths"] for i in range(array["elements"])
        ]
        positions = [[*np.atleast_1d(position), 0, 0] for position in positions]
        return [(i, np.array([b, a, up]), slant) for i, (a, b, up, *_) in enumerate(positions) for slant in slants]
    panel = array["panel"]
    rows, columns, panel_rows = panel["rows"], panel["columns"], panel["panel_rows"]
    dv, dh = panel["vertical_spacing_wavelengths"], panel["horizontal_spacing_wavelengths"]
    dgv = panel.get("panel_vertical_spacing_wavelengths", rows * dv)
    dgh = panel.get("panel_horizontal_spacing_wavelengths", columns * dh)
    found = [
        (m + rows * (n + columns * (mg + panel_rows * ng)), [0, n * dh + ng * dgh, -(m * dv + mg * dgv)], slants[p])
        for ng, mg, p, n, m in np.ndindex(panel["panel_columns"], panel_rows, len(slants), columns, rows)
    ]
    middle = np.mean([position for _, position, _ in found], axis=0)
    return [(element, position - middle, slant) for element, position, slant in found]


def unit_vector(zenith_deg, azimuth_deg):
    theta, phi = np.radians(zenith_deg), np.radians(azimuth_deg)
    return np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])


def _seen_from(alpha, beta, gamma, theta, phi):
    """TR 38.901, 7.1-7, 7.1-8 and 7.1-15: the local zenith and azimuth, and psi."""
    sin, cos, phi = math.sin, math.cos, phi - alpha
    up = cos(beta) * cos(gamma) * cos(theta) + (sin(beta) * cos(gamma) * cos(phi) - sin(gamma) * sin(phi)) * sin(theta)
    ahead = cos(beta) * sin(theta) * cos(phi) - sin(beta) * cos(theta)
    left = cos(beta) * sin(gamma) * cos(theta) + (sin(beta) * sin(gamma) * cos(phi) + cos(gamma) * sin(phi)) * sin(
        theta
    )
    psi = math.atan2(
        sin(gamma) * cos(phi) + sin(beta) * cos(gamma) * sin(phi),
        sin(gamma) * cos(theta) * sin(phi) + cos(gamma) * (cos(beta) * sin(theta) - sin(beta) * cos(theta) * cos(phi)),
    )
    if not (beta or gamma):
        return theta, phi, 0.0
    if math.hypot(ahead, left) < 1e-9:
        # The manual's convention: on a pole the element's field points along its broadside, or against it at the south.
        broadside = math.copysign(1, up) * np.array([cos(beta), 0, -sin(beta)])
        down, aside = [cos(theta) * cos(phi), cos(theta) * sin(phi), -sin(theta)], [-sin(phi), cos(phi), 0]
        return math.acos(round(up)), 0.0, math.atan2(broadside @ aside, broadside @ down)
    return math.acos(max(-1, min(1, up))), math.atan2(left, ahead), psi


def _responses(array, zenith_deg, angle_deg, stretch):
    """[antenna, V or H]"""
    turns = [array.get(name, 0) for name in ("bearing_deg", "downtilt_deg", "roll_deg")]
    theta, phi, psi = _seen_from(*map(math.radians, [*turns, zenith_deg, angle_deg]))
    local_deg, model, rows = (math.degrees(theta), math.degrees(phi)), array.get("polarization_model", "dipole"), []
    outward, has_h_field = unit_vector(*local_deg), _has_h_field(array)
    for element, position, slant_deg in _antennas(array):
        cos, sin = math.cos(math.radians(slant_deg)), math.sin(math.radians(slant_deg))
        w = np.array([cos * math.sin(theta) + sin * math.sin(phi) * math.cos(theta), sin * math.cos(phi)])
        if has_h_field:
            v, h = (_field(array, element, *local_deg, part) for part in ("", "h_"))
        elif model == "model_1":
            *rolled, turn = _seen_from(0, 0, math.radians(slant_deg), theta, phi)
            on_pole = np.array([math.cos(turn), math.sin(turn)])
            way = w / np.hypot(*w) if np.hypot(*w) > 1e-9 else on_pole
            v, h = _field(array, element, *map(math.degrees, rolled)) * way
        else:
            v, h = _field(array, element, *local_deg) * (w if model == "dipole" else np.array([cos, sin]))
        shift = cmath.exp(2j * math.pi * stretch * (outward @ position))
        rows.append([shift * (math.cos(psi) * v - math.sin(psi) * h), shift * (math.sin(psi) * v + math.cos(psi) * h)])
    return np.array(rows)


def _turning(cycles_per_s, time):
    """exp(j 2 pi f t), with the whole turns taken off exactly."""
    step = Fraction(cycles_per_s) / Fraction(time["sample_rate_hz"])
    turns = [
        (step.numerator * (time["first_sample"] + i)) % step.denominator / step.denominator
        for i in range(time["samples"])
    ]
    return np.exp(2j * np.pi * np.array(turns))


def _link(request, drop):
    """h [MS, BS, path, time] of one link: equations 5.4, 5.5.1 and 5.5.3, ray by ray."""
    bs, ms, time, options = (request[name] for name in ("bs_array", "ms_array", "time", "options"))
    polarized, pairs = "cross_phases_deg" in drop, drop.get("pair_phases_deg")
    travel = unit_vector(drop.get("travel_zenith_deg", 90), drop["travel_direction_deg"])
    carrier_hz = request["carrier_frequency_hz"]
    if options["direction"] == "uplink":
        carrier_hz = options.get("uplink_frequency_hz", carrier_hz)
    stretch = carrier_hz / request["carrier_frequency_hz"] if pairs is None else 0
    speed = drop["speed_kmh"] / 3.6

    if "pair_doppler_ratios" in drop:
        bs, ms = ({"elements": count, "spacing_wavelengths": 0, "pattern": "isotropic"} for count in pairs.shape[:1:-1])
        polarized, ratios = False, drop["pair_doppler_ratios"]
        drop = drop | {"pair_aoa_deg": drop["travel_direction_deg"] + np.degrees(np.arccos(ratios))}

    # Where each antenna pair has its own angle of arrival, `ray` is called once for each pair with the same departure.
    responses_at_bs = cache(partial(_responses, bs))

    def ray(zod_deg, aod_deg, zoa_deg, aoa_deg, matrix):
        at_ms, at_bs = _responses(ms, zoa_deg, aoa_deg, stretch), responses_at_bs(zod_deg, aod_deg, stretch)
        weights = at_ms @ np.transpose(matrix) @ at_bs.T
        doppler_hz = speed * carrier_hz / C * float(unit_vector(zoa_deg, aoa_deg) @ travel)
        return weights[..., None] * _turning(doppler_hz, time)

    def unit(phase_deg):
        return np.exp(1j * np.radians(phase_deg))

    k, paths = drop.get("k_factor", 0), []
    for n, power in enumerate(drop["path_powers"]):
        total, sub_paths = 0, len(drop["aod_deg"][n])
        for m in range(sub_paths):
            matrix = [[unit(drop["phases_deg"][n, m]) if pairs is None else 1, 0], [0, 0]]
            if polarized:
                (r1, r2), (vh, hv, hh) = drop["cross_power_ratios"][n], unit(drop["cross_phases_deg"][n, m])
                matrix = [[matrix[0][0], math.sqrt(r1) * vh], [math.sqrt(r2) * hv, hh]]
            zod_deg, zoa_deg = (drop[name][n, m] if name in drop else 90 for name in ("zod_deg", "zoa_deg"))
            others = zod_deg, drop["aod_deg"][n, m], zoa_deg
            term = ray(*others, drop["aoa_deg"][n, m], matrix)
            for pair in np.ndindex(term.shape[:2]) if "pair_aoa_deg" in drop else ():
                term[pair] = ray(*others, drop["pair_aoa_deg"][n, m][pair], matrix)[pair]
            term = term * math.sqrt(drop["ray_shares"][n, m] * sub_paths if "ray_shares" in drop else 1)
            total = total + (term if pairs is None else term * unit(pairs[n, m])[..., None])
        paths.append(math.sqrt(power / sub_paths / (k + 1)) * total)
    if "bs_correlation" in drop:
        at_bs, at_ms, loading = (
            drop["bs_correlation"] @ [1, 1j],
            drop["ms_correlation"] @ [1, 1j],
            drop["correlation_loading"],
        )
        root = sqrtm((np.kron(at_ms, at_bs) + loading * np.eye(len(at_ms) * len(at_bs))) / (1 + loading))
        paths = [(root @ each.reshape(len(root), -1)).reshape(each.shape) for each in paths]
    if k:
        ends = drop.get("los_zod_deg", 90), drop["theta_bs_deg"], drop.get("los_zoa_deg", 90), drop["theta_ms_deg"]
        direct = ray(*ends, unit(drop["los_phase_deg"]) * np.diag([1, -1]))
        paths[0] = paths[0] + math.sqrt(k / (k + 1)) * direct

    gain_db = -drop["path_loss_db"] if options["path_loss"] else 0
    if options["shadowing"]:
        gain_db += drop["shadow_fading_db"]
        tones = (drop.get(f"shadow_drift_{name}", []) for name in ("db", "cycles_per_m", "phases_deg"))
        for amplitude_db, cycles_per_m, phase_deg in zip(*tones, strict=True):
            gain_db = gain_db + amplitude_db * (unit(phase_deg) * (_turning(cycles_per_m * speed, time) - 1)).real
    return np.stack(paths, axis=2) * 10 ** (gain_db / 20)


def coefficients(request, drop):
    """h [link, rx, tx, path | subcarrier | tap, time] for an echoed request and its drop with rays."""
    h = np.array([_link(request, {name: drop[name][link] for name in drop}) for link in range(len(drop["delays_s"]))])
    output, delays_s = request["output"], drop["delays_s"][:, None]
    if output["domain"] == "frequency":
        offsets_hz = (np.arange(output["subcarriers"]) - output["subcarriers"] // 2) * output["subcarrier_spacing_hz"]
        h = np.einsum("lusnt,lkn->luskt", h, np.exp(-2j * np.pi * offsets_hz[:, None] * delays_s))
    if output["domain"] == "taps":
        taps = np.arange(output["taps"]) - output["lead_taps"]
        h = np.einsum("lusnt,lkn->luskt", h, np.sinc(taps[:, None] - delays_s * output["tap_rate_hz"]))
    return h.swapaxes(1, 2) if request["options"]["direction"] == "uplink" else h


def circular_spread_deg(angles_deg, powers, step_deg=0.25):
    """Annex A, with its minimum taken over a grid of shifts."""
    shifted = (angles_deg + np.arange(0, 360, step_deg)[:, None] + 180) % 360 - 180
    mean = (shifted * powers).sum(axis=1, keepdims=True) / powers.sum()
    centred = (shifted - mean + 180) % 360 - 180
    return np.sqrt((centred**2 * powers).sum(axis=1) / powers.sum()).min()


def words(seed, purpose, index, count):
    """A link's raw words, as the manual describes the streams."""
    step = math.ceil(count / 4)
    return np.random.Philox(key=seed + (purpose << 64), counter=index * step).random_raw(count)


def uniforms(seed, purpose, index, count):
    return ((words(seed, purpose, index, count) >> np.uint64(12)).astype(float) + 0.5) / 2**52
