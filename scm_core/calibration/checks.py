"""A measured figure beside its expected value."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from scm_core.dtypes import Floats


@dataclass(frozen=True)
class Check:
    id: str
    source: str
    expected: float
    measured: float
    tolerance: float | None
    passed: bool | None
    """None for a figure that is reported without a verdict."""
    message: str


class Estimate(NamedTuple):
    value: float
    standard_error: float


def mean_of(values: Floats) -> Estimate:
    """The mean of independent values."""
    return Estimate(float(values.mean()), float(values.std()) / math.sqrt(len(values)))


def deviation_of(values: Floats) -> Estimate:
    """The standard deviation of independent Gaussian values."""
    deviation = float(values.std(ddof=1))
    return Estimate(deviation, deviation / math.sqrt(2 * len(values)))


def correlation_of(first: Floats, second: Floats) -> Estimate:
    """The correlation of independent pairs of Gaussian values; 0 if either is constant."""
    scale = float(first.std() * second.std())
    value = float(((first - first.mean()) * (second - second.mean())).mean()) / scale if scale else 0.0
    return Estimate(value, (1 - value**2) / math.sqrt(len(first)))


def judged(check_id: str, source: str, what: str, expected: float, measured: float, tolerance: float | None) -> Check:
    """A check that passes within the tolerance, and otherwise says in which direction `what` is off."""
    if tolerance is None:
        return Check(check_id, source, expected, measured, None, None, f"{what}: reported without a verdict")
    passed = abs(measured - expected) <= tolerance
    verdict = "agrees" if passed else "is too high" if measured > expected else "is too low"
    if not passed and expected:
        verdict += f" ({100 * (measured - expected) / abs(expected):+.3g} %)"
    return Check(check_id, source, expected, measured, tolerance, passed, f"{what} {verdict}")
