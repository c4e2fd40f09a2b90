"""Measure this generator against the specification's published figures."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import numpy as np

from scm_core.calibration import published
from scm_core.calibration.checks import Check
from scm_core.calibration.sample import Sample, distributions
from scm_core.dtypes import Array
from service.calibration.measuring import Checkpoint, blocks, check_link_count, report, sample_of
from service.jobs.job import pick_seed
from service.jobs.plan import Plan
from service.schemas.calibration import CalibrationRequest, Report
from service.settings import Limits

_BS_SPACINGS_WAVELENGTHS = (0.5, 4, 10)
_ONE_ANTENNA = {"elements": 1}
_FAR_APART = {"samples": 16, "sample_rate_hz": 0.37}  # many Doppler cycles, so each sample tells more

_Pick = Callable[[Array], tuple[Array, Array]]


class _Run:
    """Makes the requests of one calibration. Each takes links of its own, so all are independent."""

    def __init__(self, seed: int, link_count: int, limits: Limits, checkpoint: Checkpoint) -> None:
        self.seed, self.link_count, self.limits, self.checkpoint = seed, link_count, limits, checkpoint
        self._firsts = count(0, link_count)

    def plan(self, **request: Any) -> Plan:
        links = {"count": self.link_count, "first": next(self._firsts)}
        defaults = {"seed": self.seed, "links": links, "bs_array": _ONE_ANTENNA, "ms_array": _ONE_ANTENNA}
        return Plan(defaults | request, self.limits)

    def sample(self, environment: str, **request: Any) -> Sample:
        plan = self.plan(environment=environment, time={"samples": 1}, output={"include_rays": True}, **request)
        return sample_of(plan, self.checkpoint)

    def table_4_2(self, rows: dict[str, _Pick], **request: Any) -> Iterator[Check]:
        moments: dict[str, list[Array]] = {row: [] for row in rows}
        for block in blocks(self.plan(time=_FAR_APART, **request), self.checkpoint):
            assert block.drop is not None
            h = block.h / np.sqrt(block.drop.path_powers).astype(np.float32)[:, None, None, :, None]
            for row, pick in rows.items():
                moments[row].append(published.antenna_moments(*pick(h)))
        for row, parts in moments.items():
            yield from published.table_4_2_checks(row, np.concatenate(parts))

    def site_correlation(self) -> Check:
        # Two sites, and all six of their sectors returned, so that ranking selects nothing.
        network = {"users": self.link_count, "site_positions_m": [[0, 0], [3000, 0]], "interferers": 5}
        request = {"seed": self.seed, "network": network, "overrides": {"paths": 1}}
        shadows_db: tuple[list[Array], ...] = ([], [])
        for block in blocks(Plan(request, self.limits, coefficients=False), self.checkpoint):
            drop = block.drop
            assert drop is not None
            for site, parts in enumerate(shadows_db):
                parts.append(drop.shadow_fading_db[(drop.site == site) & (drop.sector == 0)])
        return published.site_correlation_check(*map(np.concatenate, shadows_db))


def _bs_pair(element: int) -> _Pick:
    return lambda h: (h[:, 0, 0], h[:, 0, element])


def _ms_pair(paths: slice = slice(None)) -> _Pick:
    return lambda h: (h[:, 0, 0, paths], h[:, 1, 0, paths])


def _link_level_checks(run: _Run) -> Iterator[Check]:
    bs_array = {"positions_wavelengths": [0, *_BS_SPACINGS_WAVELENGTHS], "pattern": "sector_3"}
    for spread_deg in (5, 2):
        rows = {
            f"bs.spread_{spread_deg}.spacing_{spacing}": _bs_pair(element)
            for element, spacing in enumerate(_BS_SPACINGS_WAVELENGTHS, 1)
        }
        overrides = {"bs_angle_spread_deg": spread_deg}
        yield from run.table_4_2(rows, environment="case_2", overrides=overrides, bs_array=bs_array)
    two = {"elements": 2, "spacing_wavelengths": 0.5}
    uniform = {"ms_pas": "uniform"}
    yield from run.table_4_2({"ms.uniform": _ms_pair()}, environment="case_2", overrides=uniform, ms_array=two)
    rows = {"ms.aoa_-67.5": _ms_pair(slice(1, None, 2)), "ms.aoa_22.5": _ms_pair(slice(0, None, 2))}
    yield from run.table_4_2(rows, environment="case_3", ms_array=two)
    yield from run.table_4_2({"ms.aoa_67.5": _ms_pair()}, environment="case_2", ms_array=two)


def calibrate(data: object, limits: Limits, checkpoint: Checkpoint = lambda: None) -> Report:
    """Run a `CalibrationRequest`."""
    request = CalibrationRequest.read(data)
    check_link_count("link_count", request.link_count, limits)
    seed = pick_seed() if request.seed is None else request.seed
    run = _Run(seed, request.link_count, limits, checkpoint)

    checks = list(_link_level_checks(run))
    # One sample at a time: only its checks and its curves are kept.
    curves = {}
    for name in published.COLUMNS:
        urban_macro = name.startswith("urban_macro")
        sample = run.sample(name, overrides={"mu_ds": published.TABLE_5_3_URBAN_MU_DS} if urban_macro else {})
        checks += published.column_checks(name, sample)
        curves[name] = distributions(sample)
        del sample
        if urban_macro:
            checks += published.urban_default_checks(name, run.sample(name))
    mixed = run.sample("urban_micro", options={"line_of_sight": True})
    checks += published.line_of_sight_checks(mixed)
    curves["urban_micro, LOS mix"] = distributions(mixed)
    if (lit := mixed["k_factor"] > 0).any():
        curves["urban_micro, LOS only"] = distributions({name: values[lit] for name, values in mixed.items()})
    del mixed
    checks += [run.site_correlation(), published.ellipse_check(run.sample("ellipse_macro"))]
    title = "The generator against TR 25.996"
    return report(checks, curves, title=title, seed=seed, link_count=request.link_count, warnings=[])
