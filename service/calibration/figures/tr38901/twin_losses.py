"""A slow and literal twin of TR 38.901, 7.4, for one link. It shares no code and no table with the model."""

from dataclasses import dataclass
from math import exp, hypot, log, pi
from math import log10 as lg
from typing import Any

from scipy.special import ndtri

from scm_core.randomness import Purpose, Streams
from service.calibration.figures.tr38901.data import report_tables


@dataclass
class TwinLink:
    """One link's setting, with the report's symbols. `scenario` is the report's name, such as InF-SH."""

    scenario: str
    overrides: dict[str, Any]
    f: float
    d2: float
    streams: Streams

    def __post_init__(self) -> None:
        self.family, self.tables = self.scenario[:3], report_tables(self.overrides.get("release", 16))
        self.layout = layout = self.tables["layouts"][self.scenario]
        u = self.streams.uniform(Purpose.PREMISES, 4)[0]
        self.indoor = u[0] < self.overrides.get("indoor_share", layout.get("indoor_share", 0))
        self.in_car = not self.indoor and u[1] < self.overrides.get("car_share", self.family == "RMa")
        floor = int(u[3] * (4 + int(5 * u[2]))) if self.indoor and self.family != "RMa" else 0
        self.h_ut = self.overrides.get("ms_height_m", layout["ut_height_m"] + 3 * floor)
        self.h_bs = self.overrides.get("bs_height_m", layout["bs_height_m"])
        self.d3 = hypot(self.d2, self.h_bs - self.h_ut)

    def c(self, d: float) -> float:
        return (
            ((self.h_ut - 13) / 10) ** 1.5 * 1.25 * (d / 100) ** 3 * exp(-d / 150) if self.h_ut > 13 and d > 18 else 0
        )

    def penetration(self) -> tuple[float, float]:
        """Return the loss, and the depth behind the wall."""
        table, (low, high, car) = self.tables["penetration"], self.streams.normal(Purpose.PENETRATION, 3)[0]
        if not self.indoor:
            return (table["cars"]["car"]["mean_db"] + table["cars"]["car"]["std_db"] * car) * self.in_car, 0
        model = self.overrides.get(
            "penetration", "low" if self.family == "RMa" else "legacy" if self.f < 6 else "mixed"
        )
        if model == "mixed":
            model = "high" if self.streams.uniform(Purpose.BUILDING, 1)[0, 0] < 0.5 else "low"
        if model == "legacy":
            wall, depth = 20.0, 25 * self.streams.uniform(Purpose.LINK_DEPTH, 1)[0, 0]
        else:
            building = table["buildings"][model]
            losses = {k: a + b * self.f for k, (a, b) in table["materials_db"].items()}
            wall = 5 - 10 * lg(sum(share * 10 ** (-losses[k] / 10) for k, share in building["shares"].items()))
            wall += building["std_db"] * (low if model == "low" else high)
            depth = table["greatest_depth_m"][self.family] * min(self.streams.uniform(Purpose.DEPTH, 2)[0])
        depth = self.overrides.get("indoor_distance_m", depth)
        return wall + 0.5 * depth, depth

    def los_probability(self, d: float) -> float:
        if "los_probability" in self.overrides or self.scenario == "InF-HH":
            return float(self.overrides.get("los_probability", 1))
        if self.family == "UMa":
            return 1 if d <= 18 else min(1, (18 / d + (1 - 18 / d) * exp(-d / 63)) * (1 + self.c(d)))
        if self.family == "UMi":
            return 1 if d <= 18 else 18 / d + (1 - 18 / d) * exp(-d / 36)
        if self.family == "RMa":
            return 1 if d <= 10 else exp(-(d - 10) / 1000)
        if self.scenario == "InH-mixed":
            return 1 if d <= 1.2 else exp(-(d - 1.2) / 4.7) if d < 6.5 else 0.32 * exp(-(d - 6.5) / 32.6)
        if self.scenario == "InH-open":
            return 1 if d <= 5 else exp(-(d - 5) / 70.8) if d <= 49 else 0.54 * exp(-(d - 49) / 211.7)
        clutter = self.layout["clutter"]
        k = -clutter["size_m"] / log(1 - clutter["density"])
        return exp(
            -d / (k * (self.h_bs - self.h_ut) / (clutter["height_m"] - self.h_ut) if self.scenario[-1] == "H" else k)
        )

    def is_clear(self, depth: float) -> bool:
        return bool(self.streams.normal(Purpose.LOS_STATE, 1)[0, 0] > -ndtri(self.los_probability(self.d2 - depth)))

    def _rural(self) -> tuple[float, float]:
        h, w = (self.overrides.get(name, self.layout[name]) for name in ("building_height_m", "street_width_m"))
        f, d3, h_bs, b = self.f, max(self.d3, 1), self.h_bs, self.rural_breakpoint()

        def near(x: float) -> Any:
            return (
                20 * lg(40 * pi * x * f / 3)
                + min(0.03 * h**1.72, 10) * lg(x)
                - min(0.044 * h**1.72, 14.77)
                + 0.002 * x * lg(h)
            )

        nlos = 161.04 - 7.1 * lg(w) + 7.5 * lg(h) - (24.37 - 3.7 * (h / h_bs) ** 2) * lg(h_bs) + 20 * lg(f)
        nlos += (43.42 - 3.1 * lg(h_bs)) * (lg(d3) - 3) - (3.2 * lg(11.75 * self.h_ut) ** 2 - 4.97)
        return near(d3) if self.d2 <= b else near(b) + 40 * lg(d3 / b), nlos

    def rural_breakpoint(self) -> float:
        return float(2 * pi * self.h_bs * self.h_ut * self.f / 0.3)

    def _urban(self, d: float, f: float) -> tuple[float, float]:
        h_e = 1
        u, v = self.streams.uniform(Purpose.ENVIRONMENT_HEIGHT, 2)[0]
        heights = range(12, int(self.h_ut - 1.5) + 1, 3)
        if self.family == "UMa" and u > 1 / (1 + self.c(self.d2)) and heights:
            h_e = heights[int(v * len(heights))]
        b = 4 * (self.h_bs - h_e) * (self.h_ut - h_e) * self.f / 0.3
        bend = lg(b**2 + (self.h_bs - self.h_ut) ** 2)
        if self.family == "UMa":
            los = 28 + 22 * d + 20 * f if self.d2 <= b else 28 + 40 * d + 20 * f - 9 * bend
            return los, 13.54 + 39.08 * d + 20 * f - 0.6 * (self.h_ut - 1.5)
        los = 32.4 + 21 * d + 20 * f if self.d2 <= b else 32.4 + 40 * d + 20 * f - 9.5 * bend
        return los, 22.4 + 35.3 * d + 21.3 * f - 0.3 * (self.h_ut - 1.5)

    def path_loss(self, clear: bool) -> float:
        d, f = lg(max(self.d3, 1)), lg(self.f)
        if self.family == "InH":
            los, nlos = 32.4 + 17.3 * d + 20 * f, 17.3 + 38.3 * d + 24.9 * f
        elif self.family == "InF":
            lines = {
                "SL": 33 + 25.5 * d,
                "DL": max(18.6 + 35.7 * d, 33 + 25.5 * d),
                "SH": 32.4 + 23 * d,
                "DH": 33.63 + 21.9 * d,
            }
            los, nlos = 31.84 + 21.5 * d + 19 * f, lines.get(self.scenario[-2:], 0) + 20 * f
        else:
            los, nlos = self._rural() if self.family == "RMa" else self._urban(d, f)
        return los if clear else max(los, nlos)
