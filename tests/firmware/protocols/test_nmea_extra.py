from math import radians

import numpy as np
import pytest

from support.console_lines import sentences
from support.float_geometry import cartesian, local_axes, micrometres
from tinyrtk import Solution
from tinyrtk.geometry.gps_time import from_civil
from tinyrtk.protocols import nmea, nmea_extra

PLACE = radians(-33.9), radians(151.2)
AXES = np.array(local_axes(*PLACE))
ANGLES = {f"C{n:02}": (11 + 5 * n, 97 * n % 360) for n in range(1, 14)}
ANGLES |= {"G32": (80, 359), "R03": (20, 180), "J02": (15, 45)}


def toward(elevation_deg, azimuth_deg):
    up, turn = np.radians([elevation_deg, azimuth_deg])
    return np.array([np.cos(up) * np.sin(turn), np.cos(up) * np.cos(turn), np.sin(up)])


SKY = [
    (name, angles[0], 40, name != "J02", [round(part) for part in -1e6 * toward(*angles) @ AXES])
    for name, angles in ANGLES.items()
]


@pytest.fixture
def solution():
    solution = Solution()
    solution.status, solution.hdop_tenths = "fixed", 7
    solution.time_ns = from_civil(2025, 1, 1, 0, 0, 7 * 10**9)
    solution.position_um = micrometres(cartesian(*PLACE, 50))
    return solution


def test_gga_has_the_station_and_an_altitude_that_adds_up(solution):
    solution.base_station = 417
    (gga,) = sentences(nmea.gga(solution, None, 22_345))
    assert (gga.alt, gga.sep, gga.diffStation) == (27.655, 22.345, 417)
    solution.status = "single"
    assert ",50.000,M,0.0,M,,*" in nmea.gga(solution)


def test_vtg_and_zda(solution):
    assert sentences(nmea_extra.vtg(solution))[0].cogt == 0
    solution.velocity_mm_s = [round(part) for part in 10_000 * toward(0, 250) @ AXES]
    vtg, zda = sentences(nmea_extra.vtg(solution) + nmea_extra.zda(solution))
    assert (vtg.cogt, vtg.sogn, vtg.sogk) == pytest.approx((250, 36 / 1.852, 36), abs=0.11)
    assert (zda.year, zda.month, zda.day, str(zda.time)) == (2024, 12, 31, "23:59:49")


def test_gsa_lists_those_in_use_with_the_dilution_that_numpy_finds(solution):
    lines = sentences(nmea_extra.gsa(solution, SKY))
    listed = [(int(g.systemId), getattr(g, f"svid_{n:02}")) for g in lines for n in range(1, 13)]
    assert [row for row in listed if row[1]] == [(1, 32), (2, 67), *((4, n) for n in range(1, 14))]
    design = np.array([[*toward(*ANGLES[row[0]]), 1] for row in SKY if row[3]])
    vdop = np.sqrt(np.linalg.inv(design.T @ design)[2, 2])
    found = (lines[0].PDOP, lines[0].HDOP, lines[0].VDOP)
    assert found == pytest.approx((np.hypot(0.7, vdop), 0.7, vdop), abs=0.1)


def test_gsv_has_every_satellite_where_it_stands(solution):
    found = {}
    for line in sentences(nmea_extra.gsv(solution, SKY)):
        assert line.numMsg == -(-line.numSV // 4)
        for n in range(1, min(4, line.numSV - 4 * (line.msgNum - 1)) + 1):
            number, *angles = (getattr(line, f"{part}_{n:02}") for part in ("svid", "elv", "az"))
            letter = {"GP": "G", "GL": "R", "GB": "C", "GQ": "J"}[line.talker]
            found[f"{letter}{number % 64:02}"] = tuple(angles)
    assert found == ANGLES


def test_with_no_position_they_say_so():
    none = Solution()
    text = nmea_extra.vtg(none) + nmea_extra.zda(none)
    vtg, zda, gsa, gsv = sentences(text + nmea_extra.gsa(none, SKY) + nmea_extra.gsv(none, SKY))
    assert (vtg.posMode, zda.year, gsa.navMode, int(gsa.systemId), gsv.numSV) == ("N", "", 1, 1, 0)
