import itertools
from math import cos, pi, radians, sin

import pytest

from support.float_geometry import LIGHT, cartesian, local_axes, micrometres
from tinyrtk.geometry.klobuchar import slant_delay_um
from tinyrtk.geometry.site import Sight, Site


def printed_formulas_m(sent, latitude, longitude, azimuth, elevation, second):
    """IS-GPS-200, figure 20-4; angles in semicircles but for the azimuth."""
    scaled = [c * 2.0**p for c, p in zip(sent, (-30, -27, -24, -24, 11, 14, 16, 16), strict=True)]
    psi = 0.0137 / (elevation + 0.11) - 0.022
    phi = min(max(latitude + psi * cos(azimuth), -0.416), 0.416)
    lam = longitude + psi * sin(azimuth) / cos(phi * pi)
    phi += 0.064 * cos((lam - 1.617) * pi)
    amplitude, period = (sum(c * phi**n for n, c in enumerate(scaled[k : k + 4])) for k in (0, 4))
    x = 2 * pi * ((43_200 * lam + second) % 86_400 - 50_400) / max(period, 72_000)
    day = max(amplitude, 0) * (1 - x * x / 2 + x**4 / 24) if abs(x) < 1.57 else 0
    return LIGHT * (1 + 16 * (0.53 - elevation) ** 3) * (5e-9 + day)


@pytest.mark.parametrize(
    "sent", [(0,) * 8, (8, -2, -1, 2, 45, -7, -2, 11), (40, 3, -3, 0, 70, 2, -4, 3)]
)
@pytest.mark.parametrize(("latitude", "longitude"), [(46, -78), (-33, 151), (2, 10), (80, -179)])
def test_it_agrees_with_the_printed_formulas(sent, latitude, longitude):
    site, sight = Site(), Sight()
    site.move_to(micrometres(cartesian(radians(latitude), radians(longitude), 0)))
    axes = local_axes(radians(latitude), radians(longitude))
    for azimuth, degrees, hour in itertools.product((0.3, 2, 4.5), (5, 40, 88), range(0, 24, 3)):
        up = radians(degrees)
        line = [cos(up) * sin(azimuth), cos(up) * cos(azimuth), sin(up)] @ axes
        site.look(*micrometres(-line), sight)
        expected_m = printed_formulas_m(
            sent, latitude / 180, longitude / 180, azimuth, degrees / 180, hour * 3600
        )
        found_um = slant_delay_um(sent, site, sight, 15_000 * 86_400 + hour * 3600)
        assert found_um == pytest.approx(expected_m * 1e6, rel=0.01)
