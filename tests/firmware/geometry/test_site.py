import numpy as np
import pytest

from support.float_geometry import cartesian, geodetic, local_axes, micrometres
from tinyrtk.geometry.site import Sight, Site


@pytest.mark.parametrize("step_m", [(0, 0, 0), (240, -240, 240), (-3, 0.2, 1), (9000, 0, -400)])
def test_height_and_axes_follow_a_move(step_m):
    site, position = Site(), cartesian(-0.6, 2.5, 300)
    site.move_to(micrometres(position))
    position += step_m
    site.move_to(micrometres(position))
    latitude, longitude, height = geodetic(position)
    east, north, up = local_axes(latitude, longitude) * 1e6
    assert site.on_earth and site.position_um == micrometres(position)
    assert site.height_um == pytest.approx(height * 1e6, abs=500)
    assert site.up_ppm == pytest.approx(up, abs=1.5)
    assert np.array([site.east_ppm, site.north_ppm]) == pytest.approx(
        np.array([east, north]), abs=80
    )


def test_the_earths_centre_has_no_air_and_no_horizon():
    site, sight = Site(), Sight()
    assert not site.on_earth
    assert site.look(600_000, 0, 800_000, sight) == 0
    assert (sight.gradient_ppm, sight.sine_elevation_ppm) == ([600_000, 0, 800_000], 1_000_000)
