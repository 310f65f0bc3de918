from math import radians, sin

import pytest

from support.float_geometry import NIELL, marini, troposphere, zenith_delays
from tinyrtk.geometry.troposphere import Troposphere, wet_mapping_ppm


def air_at(latitude_deg, height_m):
    air = Troposphere()
    air.place(height_m * 1000, round(sin(radians(latitude_deg)) * 1e6))
    return air


@pytest.mark.parametrize("height_m", [-400, 0, 1500, 5000])
@pytest.mark.parametrize("latitude_deg", [-70, 0, 45])
def test_delays_agree_with_floats(latitude_deg, height_m):
    air = air_at(latitude_deg, height_m)
    for elevation_deg in (10, 15, 30, 90):
        sine_ppm = round(sin(radians(elevation_deg)) * 1e6)
        found_um = air.hydrostatic_delay_um(sine_ppm) + air.wet_um * wet_mapping_ppm(sine_ppm) / 1e6
        expected_m = troposphere(radians(latitude_deg), height_m, sine_ppm / 1e6)
        assert found_um == pytest.approx(expected_m * 1e6, abs=150)
    below, above = (sum(zenith_delays(radians(latitude_deg), height_m + d)) for d in (-1, 1))
    assert air.lapse_um_m == pytest.approx((below - above) / 2 * 1e6, abs=2)


@pytest.mark.parametrize("latitude_deg", NIELL)
@pytest.mark.parametrize("height_m", [0, 2000])
def test_the_short_mapping_function_is_niells(latitude_deg, height_m):
    air, sine = air_at(latitude_deg, height_m), sin(radians(10))
    by_height = (1 / sine - marini(sine, 2.53e-5, 5.49e-3, 1.14e-3)) * height_m / 1000
    expected_um = air.hydrostatic_um * (marini(sine, *NIELL[latitude_deg]) + by_height)
    assert air.hydrostatic_delay_um(round(sine * 1e6)) == pytest.approx(expected_um, abs=2000)


def test_below_the_horizon_and_above_the_air():
    assert 50e6 < air_at(0, 0).hydrostatic_delay_um(-1_000_000) < 70e6
    assert 0 <= air_at(0, 90_000).hydrostatic_delay_um(1_000_000) < 1000
