from hypothesis import given
from hypothesis import strategies as st

from support.float_geometry import ORBITS, TOE_S, make_ephemeris
from tinyrtk.ephemeris import FIELDS
from tinyrtk.geometry.broadcast_model import BroadcastModel
from tinyrtk.geometry.geodesy import to_geodetic
from tinyrtk.geometry.site import Sight, Site

ANY_SIZE = st.integers(0, 63).flatmap(lambda bits: st.integers(-(2**bits), 2**bits - 1))
PLACES = st.lists(ANY_SIZE | st.integers(36 * 10**11, 37 * 10**11), min_size=3, max_size=3)


@given(
    st.sampled_from(sorted(ORBITS)),
    st.dictionaries(st.integers(0, FIELDS - 1), ANY_SIZE, max_size=3),
    PLACES,
    ANY_SIZE,
    st.lists(st.integers(-128, 127), min_size=8, max_size=8),
)
def test_absurd_values_give_some_answer(kind, changes, place_um, code_um, ionosphere):
    ephemeris, model, site, sight = make_ephemeris(kind), BroadcastModel(2, 2), Site(), Sight()
    for index, value in changes.items():
        ephemeris.values[index] = value
    model.add_ephemeris(ephemeris)
    model.set_ionosphere(ionosphere)
    site.move_to(place_um)
    assert abs(to_geodetic(place_um)[0]) <= 90 * 10**9
    satellite, time_ns = ephemeris.satellite, TOE_S * 10**9
    if model.usable(satellite, time_ns):
        model.sight(1, satellite, site, time_ns, code_um, sight)
        assert (
            0.9e12 < sum(part * part for part in sight.gradient_ppm) < 1.1e12 or not site.on_earth
        )
        assert abs(model.sine_elevation_ppm(satellite, site, time_ns)) < 1_001_000
        assert 0 <= model.ionosphere_um(site, sight, time_ns) < 2**32
        assert abs(model.code_delay_um(satellite, 4)) < 2**30
