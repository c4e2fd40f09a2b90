"""The calibration of TR 38.901, 7.8, with few users."""

import numpy as np
import pytest

from service.calibration import clause_7_8, consistency_curves, measuring
from service.calibration.run import Run
from service.settings import Limits
from service.web.report import html_report


@pytest.mark.parametrize(
    "key", [("large_scale", "UMa", 6), ("full_1", "UMi", 30), ("full_2", "UMa", 70), ("factory", "InF-SH", 28)]
)
def test_set_ups_of_clause_7_8(key):
    run = Run(1, 500, Limits())
    (set_up,) = [each for each in clause_7_8.set_ups(run) if each[0] == key]
    checks = [*clause_7_8.checks_of(run, *set_up)]
    assert checks and not [each for each in checks if each.passed is False]


def test_the_report_plots_metrics_that_were_published_at_only_one_carrier():
    run = Run(1, 100, Limits())
    for set_up in clause_7_8.set_ups(run):
        if set_up[0][1] == "InF-SL":
            list(clause_7_8.checks_of(run, *set_up))
    report = measuring.report([], run.curves, title="", seed=1, link_count=100, warnings=[])
    assert html_report(report).count(b"<figure") == 6  # The coupling loss at two carriers, and five spreads at one.


def test_a_set_up_leaves_out_users_whose_wall_is_too_near_a_site():
    """Of the 80 % who are indoors, those within 10 m plus their depth go. The depth has a mean of 25 / 3 m."""
    key, users = ("large_scale", "UMi", 6), 8000
    plan = Run(1, users, Limits()).plan(coefficients=False, **clause_7_8.request_of(*key))
    share = 0.8 * np.pi * (20 * 25 / 3 + 25**2 / 6) / (200**2 * 3**0.5 / 2 - 100 * np.pi)
    left_out = 1 - len(clause_7_8.measure(plan, *key)["sir_db"]) / users
    assert abs(left_out - share) < 4 * (share / users) ** 0.5


def test_the_correlation_against_distance_is_near_3gpps():
    run = Run(1, 500, Limits())
    assert [each.passed for each in consistency_curves.checks(run)].count(True) == 2
    report = measuring.report([], run.curves, title="", seed=1, link_count=500, warnings=[])
    assert html_report(report).count(b"<figure") == 4
