"""Measure another simulator's drop against links that the model draws in the same setting."""

from typing import Any

import numpy as np

from scm_core.calibration.comparison import compare, link_count_check
from scm_core.calibration.foreign import foreign_drop, likely_causes
from scm_core.calibration.sample import distributions, joined, link_statistics
from scm_core.errors import InputError
from scm_core.models.environments import SystemLevel
from service.calibration.measuring import Checkpoint, check_link_count, report, sample_of
from service.jobs.plan import Plan
from service.jobs.sources import check_paths, resolve_environment
from service.schemas.calibration import CheckRequest, Report
from service.settings import Limits

# Fixed, so that a file always gets the same verdict; and not a seed that anyone would pick for their own.
_REFERENCE_SEED = 2_599_612_000_925_996
_REFERENCE_LINKS = 30_000
_LINKS_AT_ONCE = 1000


def _reference_plan(request: CheckRequest, links: int, limits: Limits) -> Plan:
    """The model's links: the caller's geometry, repeated a whole number of times."""
    repeats = max(1, _REFERENCE_LINKS // links)
    geometry: dict[str, Any] = dict(vars(request.links)) if request.links else {}
    for name, values in geometry.items():
        if isinstance(values, np.ndarray):
            if len(values) != links:
                raise InputError(f"links.{name}", f"has {len(values)} values, but the drop has {links} links")
            geometry[name] = np.tile(values, repeats)
    reference = {
        "seed": _REFERENCE_SEED,
        "environment": request.environment,
        "overrides": request.overrides,
        "options": request.options,
        "links": geometry | {"count": links * repeats, "first": 0},
    }
    return Plan(reference, limits, coefficients=False)


def check(data: object, limits: Limits, checkpoint: Checkpoint = lambda: None) -> Report:
    """Run a `CheckRequest`."""
    request = CheckRequest.read(data)
    environment = resolve_environment(request.environment, request.overrides, limits)
    arrays, direct = request.drop.arrays(), request.options.line_of_sight
    drop = foreign_drop(arrays, environment.paths, direct=direct)
    links, paths = drop["delays_s"].shape
    check_link_count("drop.delays_s", links, limits)
    check_paths("drop.delays_s", paths, limits)
    model = sample_of(_reference_plan(request, links, limits), checkpoint)
    theirs = joined(
        link_statistics({name: values[start : start + _LINKS_AT_ONCE] for name, values in drop.items()}, direct=direct)
        for start in range(0, links, _LINKS_AT_ONCE)
    )

    checks = [link_count_check(links)]
    warnings = [] if checks[0].passed else [f"{checks[0].message}."]
    if checks[0].passed:
        checks += compare(theirs, model, system_level=isinstance(environment, SystemLevel))
    if not all(each.passed for each in checks):
        warnings += likely_causes(arrays, theirs, model, direct=direct)
    curves = {f"model: {environment.name}": distributions(model), "your drop": distributions(theirs)}
    title = f"A drop against {environment.name}"
    return report(checks, curves, title=title, seed=_REFERENCE_SEED, link_count=links, warnings=warnings)
