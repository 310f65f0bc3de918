import random

import pytest

from support.float_geometry import ORBITS, TOE_S, cartesian, make_ephemeris, micrometres
from tinyrtk.geometry.ephemeris_store import EphemerisStore
from tinyrtk.geometry.range_interpolator import RangeInterpolator
from tinyrtk.geometry.shortcuts import QuickInterpolator
from tinyrtk.geometry.site import Sight, Site


@pytest.mark.parametrize("kind", ORBITS)
def test_the_shortcut_gives_the_same_bits_as_machine_words(kind):
    draw, store, ephemeris = random.Random(kind), EphemerisStore(1), make_ephemeris(kind)
    store.add(ephemeris)
    models, sites = (RangeInterpolator(2, store), QuickInterpolator(2, store)), (Site(), Site())
    place_um, time_ns = micrometres(cartesian(0.3, draw.uniform(-3, 3), 100)), TOE_S * 10**9
    for step in range(2000):
        site, reach_um = sites[step % 2], draw.choice([0, 9_000, 10**6, 14 * 10**7])
        site.move_to([part + draw.randint(-reach_um, reach_um) for part in place_um])
        time_ns += draw.randrange(10**9)
        code_um, sights = draw.randrange(10**13, 6 * 10**13), (Sight(), Sight())
        for model, sight in zip(models, sights, strict=True):
            model.sight(1, ephemeris.satellite, site, time_ns, code_um, sight)
        assert vars(sights[0]) == vars(sights[1])
