"""The named environments, with the numbers of their source tables."""

import math
from dataclasses import replace

from scm_core.models.environments import Ellipse, Environment, LinkLevel, Macrocell, Microcell, Profile

_MACRO_RADIUS_M = 3000 / math.sqrt(3)  # TR 25.996, 5.2: sites 3 km apart
_MICRO_RADIUS_M = 500.0  # 5.8

# TR 25.996, Table 5.1
_SUBURBAN = Macrocell(
    name="suburban_macro",
    urban=False,
    mu_ds=-6.80,
    epsilon_ds=0.288,
    r_ds=1.4,
    mu_as=0.69,
    epsilon_as=0.13,
    r_as=1.2,
    mean_as_deg=5.0,
    shadow_std_db=8.0,
    cell_radius_m=_MACRO_RADIUS_M,
    min_distance_m=35.0,
    carrier_range_hz=(1500e6, 2000e6),
)
_URBAN = replace(_SUBURBAN, urban=True, mu_ds=-6.18, epsilon_ds=0.18, r_ds=1.7, r_as=1.3)
_MICRO = Microcell(
    name="urban_micro",
    shadow_std_db=10.0,
    cell_radius_m=_MICRO_RADIUS_M,
    min_distance_m=20.0,
    carrier_range_hz=(800e6, 2000e6),
)

# The profiles of ITU-R M.1225, the first three as in TR 25.996, Table 4.1
_PEDESTRIAN_A = Profile((0.0, 110e-9, 190e-9, 410e-9), (0.0, -9.7, -19.2, -22.8))
_PEDESTRIAN_B = Profile((0.0, 200e-9, 800e-9, 1200e-9, 2300e-9, 3700e-9), (0, -0.9, -4.9, -8, -7.8, -23.9))
_VEHICULAR_A = Profile((0.0, 310e-9, 710e-9, 1090e-9, 1730e-9, 2510e-9), (0, -1, -9, -10, -15, -20))
_VEHICULAR_B = Profile((0.0, 300e-9, 8900e-9, 12900e-9, 17100e-9, 20000e-9), (-2.5, 0, -12.8, -10, -25.2, -16))

# TR 25.996, Table 4.1
_CASE_1 = LinkLevel(name="case_1", profile=_PEDESTRIAN_A, speed_kmh=30.0, travel_direction_deg=0.0)
_CASE_1_LOS = replace(_CASE_1, name="case_1_los", speed_kmh=3.0, ms_pas="uniform", k_factor_db=6.0)
_CASE_2 = LinkLevel(name="case_2", profile=_VEHICULAR_A, speed_kmh=3.0, travel_direction_deg=22.5)
_CASE_3 = LinkLevel(
    name="case_3", profile=_PEDESTRIAN_B, speed_kmh=3.0, travel_direction_deg=-22.5, path_aoa_deg=(22.5, -67.5)
)
_CASE_4 = LinkLevel(
    name="case_4",
    profile=Profile((0.0,), (0.0,)),
    speed_kmh=3.0,
    travel_direction_deg=0.0,
    ms_pas="uniform",
    path_aoa_deg=(0.0,),
    independent_pairs=True,
)

# TSGR1#23(02)0102, Tables 1 and 2
_ELLIPSE = Ellipse(
    name="ellipse_macro",
    profiles=(_PEDESTRIAN_A, _PEDESTRIAN_B, _VEHICULAR_A, _VEHICULAR_B),
    profile_shares=(0.2, 0.5, 0.2, 0.1),
    shadow_std_db=8.0,
    cell_radius_m=_MACRO_RADIUS_M,
    min_distance_m=35.0,
    carrier_range_hz=(1800e6, 2200e6),
)

_PRESETS: tuple[Environment, ...] = (
    _SUBURBAN,
    replace(_URBAN, name="urban_macro_8", mu_as=0.810, epsilon_as=0.34, mean_as_deg=8.0),
    replace(_URBAN, name="urban_macro_15", mu_as=1.18, epsilon_as=0.210, mean_as_deg=15.0),
    _MICRO,
    _CASE_1_LOS,
    _CASE_1,
    _CASE_2,
    _CASE_3,
    _CASE_4,
    replace(_CASE_4, name="case_a"),
    replace(_CASE_1_LOS, name="case_b"),
    replace(_CASE_2, name="case_c"),
    replace(_CASE_3, name="case_d"),
    # The joint 3GPP/3GPP2 link-level proposal, Table 1. Model E travels across its direct ray.
    replace(_CASE_1, name="3gpp2_a", speed_kmh=3.0),
    replace(_CASE_3, name="3gpp2_b", speed_kmh=10.0, path_aoa_deg=(67.5,)),
    replace(_CASE_2, name="3gpp2_c", speed_kmh=30.0),
    replace(_CASE_1, name="3gpp2_d", speed_kmh=120.0),
    replace(_CASE_1_LOS, name="3gpp2_e", k_factor_db=10.0, doppler_hz=1.5, travel_direction_deg=112.5),
    replace(_CASE_4, name="3gpp2_f"),
    _ELLIPSE,
    replace(
        _ELLIPSE,
        name="ellipse_indoor",
        profiles=(_PEDESTRIAN_A, _PEDESTRIAN_B, _VEHICULAR_A),
        profile_shares=(0.5, 0.25, 0.25),
    ),
    replace(
        _ELLIPSE,
        name="ellipse_micro",
        profiles=(_PEDESTRIAN_A, _PEDESTRIAN_B),
        profile_shares=(0.45, 0.55),
        microcell=True,
        cell_radius_m=_MICRO_RADIUS_M,
        min_distance_m=20.0,
    ),
)

ENVIRONMENTS: dict[str, Environment] = {preset.name: preset for preset in _PRESETS}
