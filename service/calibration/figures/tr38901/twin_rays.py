"""A slow and literal twin of TR 38.901, 7.5, for one link. It is fed the same random numbers as the model."""

from math import atan, atan2, degrees, sqrt
from math import log10 as lg
from typing import Any

import numpy as np

from scm_core.geometry import SPEED_OF_LIGHT_M_S
from scm_core.randomness import Purpose
from service.calibration.figures.tr38901.twin_losses import TwinLink

_COLUMNS = ("LOS", "NLOS", "O2I")
_ANGLES = ("aod", "aoa", "zod", "zoa")


class TwinRays:
    """`fields` has what a drop holds of the link, with azimuths from the direct line, and only paths with power."""

    def __init__(self, link: TwinLink, options: dict[str, bool]) -> None:
        self._link, self._tables = link, link.tables
        penetration, depth = link.penetration()
        self._clear = link.is_clear(depth)
        self._state = "O2I" if link.indoor else "LOS" if self._clear else "NLOS"
        self._column, self._los = link.tables["fast_fading"][link.family][self._state], self._state == "LOS"
        self._draws = link.streams.some(np.arange(1), _COLUMNS.index(self._state))
        self._f, oxygen = max(link.f, link.tables["frequency_floor_ghz"][link.family]), link.tables["oxygen"]
        alpha = np.interp(link.f, oxygen["frequency_ghz"], oxygen["loss_db_per_km"])
        self._alpha = float(alpha) / 1000 if options.get("oxygen_absorption") else 0
        zod = degrees(atan2(link.d2, link.h_ut - link.h_bs))
        self.fields: dict[str, Any] = {
            "bs_height_m": link.h_bs,
            "ms_height_m": link.h_ut,
            "line_of_sight": self._clear,
            "indoor": link.indoor,
            "penetration_loss_db": penetration,
            "path_loss_db": link.path_loss(self._clear) + penetration + self._alpha * link.d3,
            "los_phase_deg": -360 * link.d3 * link.f * 1e9 / SPEED_OF_LIGHT_M_S,
            "los_zod_deg": zod,
            "los_zoa_deg": 180 - zod,
        }
        self._step_4()
        self._steps_5_and_6()
        self._step_11(self._steps_7_to_10(), self._first_arrival() if options.get("absolute_delays") else 0)

    def _cell(self, cell: list[float]) -> float:
        return cell[0] + cell[1] * lg(cell[2] + self._f)

    def _zenith_law(self) -> tuple[float, float, float]:
        link, rows = self._link, self._tables["zod"][self._link.family]
        row = rows.get(self._state) or rows["LOS" if self._clear else "NLOS"]
        above = link.h_ut - link.h_bs
        height = {"abs_ut_minus_bs": abs(above), "ut_above_bs": max(above, 0)}.get(row["height"], link.h_ut - 1.5)
        mean = self._cell(row["mean"]) + row["per_km"] * link.d2 / 1000 + row["per_height_m"] * height
        law, offset = self._tables["zod_offset"].get(row["offset"]), 0.0
        if row["offset"] == "UMa":
            power = self._cell(law["a"]) * lg(max(law["b_m"], link.d2)) + self._cell(law["c"])
            offset = self._cell(law["e"]) - 10 ** (power + law["per_height_m"] * (link.h_ut - 1.5))
        elif row["offset"] == "UMi":
            offset = -(10 ** (law["a"] * lg(max(law["b_m"], link.d2)) + law["c"]))
        elif row["offset"] == "RMa":
            offset = degrees(atan(law["heights_m"][0] / link.d2) - atan(law["heights_m"][1] / link.d2))
        return mean if row["least"] is None else max(row["least"], mean), self._cell(row["std"]), offset

    def _step_4(self) -> None:
        link, column, order = self._link, self._column, self._tables["lsp_order"]
        names, pairs = [name for name in order if name != "K" or self._los], column["correlation"]
        matrix = [[pairs.get(f"{a}-{b}", pairs.get(f"{b}-{a}", 1)) for a in names] for b in names]
        normals = self._draws.normal(Purpose.LARGE_SCALE, 7)[0, [order.index(name) for name in names]]
        s = dict(zip(names, np.linalg.cholesky(matrix) @ normals, strict=True))
        is_far = link.family == "RMa" and self._los and link.d2 > link.rural_breakpoint()
        sigma = self._tables["shadow_std_db"][link.scenario]["LOS_past_breakpoint" if is_far else self._state]
        self._k_db = column["k_db"]["mean"] + column["k_db"]["std"] * s["K"] if self._los else 0
        self._k = 10 ** (self._k_db / 10) * self._los
        laws = {
            name: [self._cell(column[f"lg{name}"][each]) for each in ("mean", "std")]
            for name in ("DS", "ASD", "ASA", "ZSA")
        }
        if "hall" in column["lgDS"]:
            (x, y, z), (p, q) = link.overrides.get("hall_m", link.layout["hall_m"]), column["lgDS"]["hall"]
            laws["DS"][0] += lg(p * x * y * z / (2 * (x * y + x * z + y * z)) + q)
        self._lg_zsd, zsd_std, self._zod_offset = self._zenith_law()
        laws["ZSD"] = [self._lg_zsd, zsd_std]
        self.fields |= {"shadow_fading_db": sigma * s["SF"], "k_factor": self._k}
        for name, (mean, std) in laws.items():
            value = min(10 ** (mean + std * s[name]), self._tables["spread_caps_deg"].get(name, 1))
            self.fields["sigma_ds_s" if name == "DS" else f"sigma_{name.lower()}_deg"] = value

    def _in_los(self, name: str) -> float:
        terms = enumerate(self._tables["los_polynomials"][name])
        return float(sum(each * self._k_db**power for power, each in terms)) if self._los else 1

    def _steps_5_and_6(self) -> None:
        count, r, ds = self._column["clusters"], self._column["delay_scaling"], self.fields["sigma_ds_s"]
        drawn = -r * ds * np.log(self._draws.uniform(Purpose.CLUSTER_DELAYS, count)[0])
        tau = np.sort(drawn - drawn.min())
        z = self._column["cluster_shadow_db"] * self._draws.normal(Purpose.CLUSTER_POWERS, count)[0]
        p = np.exp(-tau * (r - 1) / (r * ds)) * 10 ** (-z / 10)
        self._p, self._tau, self._tau_delta = p / p.sum(), tau / self._in_los("delay"), 0 if self._los else drawn.min()
        self._strongest = sorted(range(count), key=lambda n: -p[n])[:2]

    def _steps_7_to_10(self) -> dict[str, Any]:
        """Return each ray's values, as [cluster, ray]."""
        column, tables, draws, count = self._column, self._tables, self._draws, len(self._p)
        q = self._p / (self._k + 1) + self._k / (self._k + 1) * (np.arange(count) == 0)
        signs = np.sign(draws.uniform(Purpose.CLUSTER_SIGNS, 4 * count) - 0.5).reshape(4, count)
        normals = draws.normal(Purpose.CLUSTER_ANGLES, 4 * count).reshape(4, count)
        subs = [each["rays_from_1"] for each in tables["sub_clusters"]]
        self._sub = np.array([index for index, rays in enumerate(subs) for _ in rays], np.uint32)
        alpha = np.array([tables["ray_offsets"][m - 1] for rays in subs for m in rays])
        groups = np.array([self._sub * (n in self._strongest) for n in range(count)] * 3, np.uint32)
        orders = [np.arange(20), *draws.permutations(Purpose.RAY_COUPLING, 3 * count, 20, groups).reshape(3, count, 20)]
        centres = (
            0,
            0,
            self.fields["los_zod_deg"] + self._zod_offset,
            90 if self._link.indoor else self.fields["los_zoa_deg"],
        )
        widths = (
            column["cluster_asd_deg"],
            column["cluster_asa_deg"],
            3 / 8 * 10**self._lg_zsd,
            column["cluster_zsa_deg"],
        )
        rays = {}
        for index, (name, spread_name) in enumerate(zip(_ANGLES, ("asd", "asa", "zsd", "zsa"), strict=True)):
            spread, kind = self.fields[f"sigma_{spread_name}_deg"], "azimuth" if index < 2 else "zenith"
            c = tables[f"{kind}_scaling"][str(count)] * self._in_los(kind)
            g = (
                2 * (spread / 1.4) * np.sqrt(-np.log(q / q.max())) / c
                if index < 2
                else -spread * np.log(q / q.max()) / c
            )
            e = signs[index] * g + normals[index] * spread / 7
            angles = ((centres[index] + e - e[0] * self._los)[:, None] + widths[index] * alpha[orders[index]]) % 360
            rays[f"{name}_deg"] = angles if index < 2 else np.where(angles > 180, 360 - angles, angles)
        xpr_db = column["xpr_db"]["mean"] + column["xpr_db"]["std"] * draws.normal(Purpose.RAY_XPR, 20 * count)
        return rays | {
            "ray_cross_power_ratios": 10 ** (-xpr_db.reshape(count, 20) / 10),
            "phases_deg": draws.phases_deg(Purpose.RAY_PHASES, 20 * count).reshape(count, 20),
            "cross_phases_deg": draws.phases_deg(Purpose.RAY_CROSS_PHASES, 60 * count).reshape(count, 20, 3),
        }

    def _first_arrival(self) -> float:
        link, law = self._link, self._tables["excess_delay"].get(self._link.scenario)
        excess = 0
        if law and not self._los:
            excess = 10 ** (law["mean"] + law["std"] * self._draws.normal(Purpose.EXCESS_DELAY, 1)[0, 0])
            if law["capped"]:
                hall = link.overrides.get("hall_m") or link.layout.get("hall_m") or link.layout["room_m"]
                excess = min(excess, 2 * max(hall) / SPEED_OF_LIGHT_M_S)
        return link.d3 / SPEED_OF_LIGHT_M_S + excess

    def _step_11(self, rays: dict[str, Any], first_s: float) -> None:
        tables, cell, paths = self._tables, self._column["cluster_ds_ns"], []
        c_ds = 1e-9 * (
            max(self._cell(cell), tables["least_cluster_ds_ns"]) if cell else tables["default_cluster_ds_ns"]
        )
        for n, (p, tau) in enumerate(zip(self._p, self._tau, strict=True)):
            if 10 * lg(p / self._p.max()) < tables["pruning_db"] and not (self._los and n == 0):
                continue
            power = p * 10 ** (-self._alpha * SPEED_OF_LIGHT_M_S * (tau + self._tau_delta) / 10)
            parts = [(sub["delay_in_cluster_ds"], self._sub == i) for i, sub in enumerate(tables["sub_clusters"])]
            for later, members in parts if n in self._strongest else [(0, np.ones(20))]:
                paths.append((first_s + tau + later * c_ds, n, power * members / 20))
        delays, clusters, weights = map(np.array, zip(*sorted(paths, key=lambda path: path[0]), strict=True))
        self.fields |= {name: values[clusters] for name, values in rays.items()}
        self.fields |= {
            "delays_s": delays,
            "path_powers": weights.sum(1),
            "ray_shares": weights / weights.sum(1)[:, None],
        }

        shares = np.append(weights, self._k) / (weights.sum() + self._k)
        all_delays = np.append(delays.repeat(20), first_s)
        self.fields["ds_s"] = sqrt(shares @ (all_delays - shares @ all_delays) ** 2)
        for name, spread in zip(_ANGLES, ("asd", "asa", "zsd", "zsa"), strict=True):
            angles = np.radians(np.append(self.fields[f"{name}_deg"], self.fields.get(f"los_{name}_deg", 0)))
            self.fields[f"{spread}_deg"] = degrees(sqrt(-2 * np.log(abs(shares @ np.exp(1j * angles)))))
