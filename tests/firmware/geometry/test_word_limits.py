"""Viper overflows in silence, so the most extreme input must keep the promise of machine words."""

import subprocess
import sys
from pathlib import Path

import tinyrtk

# Ephemerides at the limits of the store, at any time and place. The watch precedes the import.
PROGRAM = """
import random
from support import watched_words
watched_words.install()
from support.float_geometry import ORBITS, TOE_S, cartesian, make_ephemeris, micrometres
from tinyrtk.geometry import shortcuts
del shortcuts.QuickInterpolator.sight  # which leaves the one in machine words
from tinyrtk.geometry.broadcast_model import BroadcastModel
from tinyrtk.geometry.ephemeris_store import _FIELD_BITS
from tinyrtk.geometry.site import Sight, Site

draw, sight = random.Random(1), Sight()
for seed in range(400):
    ephemeris = make_ephemeris(list(ORBITS)[seed % len(ORBITS)], seed)
    values, origins = ephemeris.values, {1: TOE_S, 5: 5_700 << 19}
    for index in draw.sample(range(1, 22), draw.choice([0, 3, 21])):
        sign = 1 if index == 6 else draw.choice([-1, 1])
        values[index] = origins.get(index, 0) + sign * (2 ** min(_FIELD_BITS[index], 31) - 1)
    if seed % 5 == 0:
        ephemeris.satellite = 225
        for index in range(1, 22):
            values[index] = TOE_S if index == 1 else 0
        for index in range(3):
            values[5 + index] = draw.choice([-1, 1]) * 14_700 << 11
            values[8 + index] = draw.randrange(1 - 2**23, 2**23)
    model, site = BroadcastModel(1, 1), Site()
    model.add_ephemeris(ephemeris)
    assert model.revision(ephemeris.satellite)
    place = cartesian(draw.uniform(-1.6, 1.6), draw.uniform(-3, 3), draw.choice([-19e3, 0, 99e3]))
    scale, age_s = draw.choice([1, 1, 1, 0, 4, 9000]), draw.choice([0, 1800, -10**6, 3 * 10**8])
    for step in range(3):
        site.move_to([part * scale + step * 125_000_000 for part in micrometres(place)])
        time_ns = (TOE_S + age_s + 30 * step) * 10**9
        model.sight(0, ephemeris.satellite, site, time_ns, draw.randrange(2**48), sight)
        model.sine_elevation_ppm(ephemeris.satellite, site, time_ns)
        print(sight.range_um)
"""


def test_no_word_overflows():
    folders = [str(Path(tinyrtk.__file__).parents[1]), str(Path(__file__).parents[2])]
    program = f"import sys\nsys.path[:0] = {folders}{PROGRAM}"
    assert len(subprocess.check_output([sys.executable, "-c", program]).split()) == 1200
