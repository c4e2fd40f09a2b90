import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scm_core.calibration.spreads import circular_spread_deg, dynamic_range_db, resolvable_paths, rms_spread
from tests.support import twin


@given(st.lists(st.tuples(st.integers(-720, 720), st.floats(0.01, 1)), min_size=1, max_size=30))
def test_the_circular_spread_is_annex_as_minimum(rays):
    angles_deg, powers = np.array(rays, float).T  # whole degrees, so that the twin's grid tries every gap
    expected = twin.circular_spread_deg(angles_deg, powers)
    assert circular_spread_deg(angles_deg, powers / powers.sum()) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("weighted", [False, True])
def test_narrow_and_wide_sets_of_angles_in_one_array(weighted):
    random = np.random.default_rng(1)
    widths_deg = np.linspace(20, 360, 18).reshape(3, 6, 1)
    angles_deg = np.rint(random.uniform(-360, 360, (3, 6, 1)) + widths_deg * random.random((3, 6, 12)))
    weights = random.dirichlet(np.full(12, 0.3), (3, 6)) if weighted else np.full((3, 6, 12), 1 / 12)
    expected = [twin.circular_spread_deg(angles_deg[index], weights[index]) for index in np.ndindex(3, 6)]
    np.testing.assert_allclose(circular_spread_deg(angles_deg, weights if weighted else None).ravel(), expected)


def test_known_figures():
    assert circular_spread_deg(np.arange(360.0)) == pytest.approx(360 / np.sqrt(12), abs=0.01)
    assert circular_spread_deg(np.array([170.0, -170.0])) == pytest.approx(10)
    assert rms_spread(np.array([0.0, 4.0]), np.array([0.75, 0.25])) == pytest.approx(np.sqrt(3))
    assert dynamic_range_db(np.array([[0.9, 0.09, 0.009, 0]])) == pytest.approx([20])
    assert resolvable_paths(np.array([[0, 0.9, 1, 1.5, 7]]) / 3.84e6).tolist() == [3]
