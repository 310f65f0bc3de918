"""The encoders against independent decoders, and against a real receiver's words."""

import io
import re
import struct
from collections import Counter
from dataclasses import replace

import pytest
from pyrtcm import RTCMReader, parse_msm
from pyubx2 import UBXReader

from support.needs import shared_file
from tinyrtk.signals import BEIDOU, GALILEO, GPS, LIGHT_M_S
from tinyrtk_host.simulation import Scenario, Simulation, logs, rtcm, ubx
from tinyrtk_host.simulation.bit_fields import Bits
from tinyrtk_host.simulation.navigation_words import d1_words, lnav_words


def ubx_messages(data):
    return [message for _, message in UBXReader(io.BytesIO(data), quitonerror=2)]


def rtcm_messages(data):
    return [message for _, message in RTCMReader(io.BytesIO(data), quitonerror=2)]


def test_pyubx2_reads_the_measurements_and_their_flags():
    rover = next(iter(Simulation())).rover
    rover.signals[0].half_cycle = rover.signals[1].half_subtracted = True
    rover.signals[2].has_phase = False
    (message,) = ubx_messages(ubx.rawx(rover))
    assert (message.week, message.rcvTow, message.numMeas) == (2370, 271_200, len(rover.signals))
    for number, signal in enumerate(rover.signals, 1):
        names = ("svId", "prMes", "cpMes", "cpValid", "halfCyc", "subHalfCyc")
        assert [getattr(message, f"{name}_{number:02}") for name in names] == [
            signal.satellite & 63,
            signal.code_m,
            signal.phase_m / signal.wavelength_m,
            signal.has_phase,
            not signal.half_cycle,
            signal.half_subtracted,
        ]


@pytest.mark.parametrize("bands", ["L1", "L1+L2", "L1+L5"])
def test_pyrtcm_reads_the_measurements(bands):
    base = next(iter(Simulation(Scenario(bands=bands)))).base
    del base.signals[1]  # the cell mask becomes sparse
    messages = rtcm_messages(rtcm.observation_messages(base))
    assert [message.DF393 for message in messages] == [1, 1, 1, 0]
    decoded = []
    for message in messages:
        _, satellites, cells = parse_msm(message)
        rough_ms = {each["PRN"]: each["DF397"] + each["DF398"] for each in satellites}
        for cell in cells:
            near_ms = rough_ms[cell["CELLPRN"]]
            decoded += [(near_ms + cell[name]) * LIGHT_M_S / 1000 for name in ("DF405", "DF406")]
    sent = [value for signal in base.signals for value in (signal.code_m, signal.phase_m)]
    assert decoded == pytest.approx(sent, abs=3e-4)


def test_a_system_with_over_64_cells_takes_two_messages():
    base = next(iter(Simulation(Scenario(systems="G")))).base
    first, second = base.signals[:2]
    base.signals = [
        replace(signal, satellite=prn, mode=mode)
        for prn in range(1, 31)
        for signal, mode in ((first, "C"), (second, "LS"[prn % 2]))
    ]
    messages = rtcm_messages(rtcm.observation_messages(base))
    assert [(each.NSat, each.DF393) for each in messages] == [(21, 1), (9, 0)]


def test_navigation_data_arrive_at_the_pace_of_the_satellites():
    scenario = Scenario(epochs=61, satellites=("G09", "E17", "C41"))
    (_, opening, _), *later = logs.byte_streams(Simulation(scenario))

    def pages(data):
        return Counter(m.gnssId for m in ubx_messages(data) if m.identity == "RXM-SFRBX")

    assert pages(opening) == {0: 6, 2: 15, 3: 5}
    assert pages(b"".join(rover for _, rover, _ in later)) == {0: 10, 2: 30, 3: 10}
    sent = Counter(m.identity for _, _, base in later for m in rtcm_messages(base))
    assert [sent[number] for number in ("1005", "1019", "1042", "1046")] == [6, 1, 1, 1]


def test_health_reaches_the_rtcm_messages():
    ephemerides = {each.system: each for each in next(iter(Simulation())).ephemerides}
    for system, field in ((GPS, "DF102"), (GALILEO, "DF287"), (BEIDOU, "DF515")):
        for healthy in (True, False):
            data = rtcm.ephemeris_message(replace(ephemerides[system], healthy=healthy))
            assert (getattr(rtcm_messages(data)[0], field) == 0) == healthy


def test_parity_equals_that_of_real_satellites():
    data = shared_file("formats/ubx/gnss_1730.ubx").read_bytes()
    checked = Counter()
    for found in re.finditer(b"\xb5\x62\x02\x13\x30\x00", data):
        gnss, _, signal, *words = struct.unpack_from("<BBB5x10I", data, found.end())
        words = [word & 0x3FFFFFFF for word in words]
        if (gnss, signal) == (0, 0):
            assert lnav_words(Bits().add_each((word >> 6 for word in words), 24)) == words
        elif (gnss, signal) == (3, 4):
            bits = Bits().add(words[0] >> 4, 26).add_each((word >> 8 for word in words[1:]), 22)
            assert d1_words(bits) == words
        checked[gnss, signal] += 1
    assert min(checked[0, 0], checked[3, 4]) > 50
