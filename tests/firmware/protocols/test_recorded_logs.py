"""Real receivers' logs, decoded here and by pyubx2, pyrtcm and convbin."""

import math

import pytest
from pyrtcm import RTCMReader
from pyubx2 import UBXReader

from support import convbin
from support.needs import shared_file
from support.streams import decode, split_frames
from tinyrtk import ephemeris as terms
from tinyrtk.epoch import HALF_CYCLE, HAS_CODE, HAS_PHASE, LOST_LOCK, NO_CHANNEL
from tinyrtk.signals import BAND_NAMES, FREQUENCY_KHZ, LIGHT_M_S, WEEK_S
from tinyrtk_host.times import utc_to_gps_ns

# Each log's valid binary frames and epochs, and its week where it has no full one.
LOGS = {
    "formats/ubx/gnss_1730.ubx": (3400, 536, None),
    "formats/ubx/20210825-081545-ubx-nmea-data.ubx": (724, 84, None),
    "formats/ubx/pygpsdata_testobsnavdata.log": (1200, 75, None),
    "formats/ubx/rxm_sfrbx.ubx": (1646, 0, None),
    "formats/ubx/ubx_20080526.ubx": (1084, 242, None),
    "formats/ubx/F9T-L2-5min.ubx": (3066, 299, None),
    "formats/rtcm3/eph.rtcm": (1712, 0, None),
    "formats/rtcm3/msm7.rtcm": (182, 36, 2000),
    "formats/rtcm3/piksi-5Hz.rtcm3": (181, 38, 2000),
    "formats/rtcm3/mixed-msm-legacy.rtcm": (
        142,
        34,
        2000,
    ),
    "formats/rtcm3/GMSD7_20121014.rtcm3": (1143, 257, 1709.9),
    "formats/rtcm3/testglo.rtcm3": (429, 186, 1562.8),
    "formats/rtcm3/pygpsdata-NTRIP-USCL00CHL0.log": (35, 1, 2305.5),
    "formats/rtcm3/pygpsdata-rtcm3.log": (1280, 158, 2196.3),
    "formats/novatel/oemv_200911218.gps": (317, 46, None),
    "pairs/oem719-static/rtkBASE.oem719": (514, 52, None),
    "pairs/oem719-static/rtkROVER.oem719": (643, 52, None),
    "pairs/m8p-static/base-20181004-1236.ubx": (9044, 820, None),
    "pairs/m8p-static/rover-20181004-1237.ubx": (12_166, 1205, None),
    "pairs/m8p-loop/base-20181009-1220.ubx": (18_921, 1606, None),
    "pairs/m8p-loop/rover-20181009-1221.ubx": (20_954, 2072, None),
    "pairs/lg69t-walk/base.rtcm3": (6235, 1201, 2262.7),
    "pairs/lg69t-walk/rover.rtcm3": (23_470, 1206, 2262.7),
}
WAVELENGTH_UM = {n: LIGHT_M_S * 1000 / f for n, f in zip(BAND_NAMES, FREQUENCY_KHZ, strict=True)}
RINEX_BANDS = {"1": "L1", "2": "L2", "5": "L5", "7": "E5b", "C2": "B1I", "C6": "B3I"}
RINEX_BANDS |= {"R1": "G1", "R2": "G2"}
# As the F9 interface description lists them, by gnssId and sigId.
UBX_SIGNALS = {
    (0, 0): "G1C", (0, 3): "G2L", (0, 7): "G5Q", (2, 0): "E1C", (2, 4): "E5Q", (2, 6): "E7Q",
    (3, 0): "C2I", (3, 2): "C7I", (3, 4): "C6I", (3, 5): "C1P", (3, 7): "C5P",
    (6, 0): "R1C", (6, 2): "R2C",
}  # fmt: skip


def named(*parts):
    return [next(log for log in LOGS if part in log) for part in parts]


def decoded(log, path):
    week = LOGS[log][2]
    time = {"week": int(week), "second": int(week % 1 * WEEK_S)} if week else {}
    return decode(path.read_bytes(), is_base="base" in log.lower(), **time)


def wavelength_um(band, channel):
    megahertz = {"G1": 1602 + 0.5625 * channel, "G2": 1246 + 0.4375 * channel}
    return LIGHT_M_S / megahertz[band] if band in megahertz else WAVELENGTH_UM[band]


def band_of(satellite, digit):
    return RINEX_BANDS.get(satellite[0] + digit, RINEX_BANDS.get(digit))


@pytest.mark.parametrize("log", LOGS)
def test_counts(log):
    recording = decoded(log, shared_file(log))
    assert (recording.counters.frames, len(recording.epochs)) == LOGS[log][:2]
    assert len({epoch.time_ns for epoch in recording.epochs}) == len(recording.epochs)
    epochs = recording.epochs[2 * ("mixed" in log) :]  # which changes from 1012 to MSM
    flags = (signal.flags for epoch in epochs for signal in epoch.signals.values())
    assert "20080526" in log or not any(flag & LOST_LOCK for flag in flags)


@pytest.mark.parametrize(
    "log", named("1730", "081545", "testobs", "F9T", "static/rover", "loop/rov")
)
def test_rawx_equals_pyubx2(log):
    frames = split_frames(shared_file(log).read_bytes()[:400_000])
    frames = [frame for frame in frames if frame.startswith(b"\xb5\x62\x02\x15")][::8]
    epochs = decode(*frames).epochs
    assert len(epochs) >= 10
    for frame, epoch in zip(frames, epochs, strict=True):
        message = UBXReader.parse(frame)
        assert epoch.time_ns == message.week * WEEK_S * 10**9 + round(message.rcvTow * 10**9)
        signals = dict(epoch.signals)
        for index in range(1, message.numMeas + 1):
            field = {k[:-3]: v for k, v in vars(message).items() if k.endswith(f"_{index:02d}")}
            name = UBX_SIGNALS.get((field["gnssId"], field["sigId"]))
            if name and field["svId"] != 255 and (field["prValid"] or field["cpValid"]):
                band = band_of(name, name[1])
                assert_rawx_signal(
                    signals.pop((f"{name[0]}{field['svId']:02d}", band)), field, band
                )
        assert not signals


def assert_rawx_signal(signal, field, band):
    assert (signal.strength_dbhz, signal.lock_ms) == (field["cno"], field["locktime"])
    assert bool(signal.flags & HALF_CYCLE) != field["halfCyc"]
    assert abs(signal.code_um - field["prValid"] * field["prMes"] * 1e6) < 1.1
    has_phase = field["cpValid"] and field["cpStd"] <= 10
    length_um = wavelength_um(band, field["freqId"] - 7)
    assert abs(signal.phase_um - has_phase * field["cpMes"] * length_um) < 1.7


@pytest.mark.parametrize(
    "log",
    named("msm7", "GMSD7", "piksi", "USCL", "a-rtcm3", "static/base", "walk/base", "walk/rov"),
)
def test_msm_and_stations_equal_pyrtcm(log):
    frames = [f for f in split_frames(shared_file(log).read_bytes()[:60_000]) if f[0] == 0xD3]
    compared = 0
    for frame in frames[:150]:
        number = frame[3] << 4 | frame[4] >> 4
        if number in (1005, 1006):
            message = RTCMReader.parse(frame)
            position_um = tuple(round(getattr(message, f"DF02{n}") * 1e4) * 100 for n in (5, 6, 7))
            assert decode(frame).stations == [(position_um, message.DF003)]
        elif number // 10 in (107, 108, 109, 111, 112) and number % 10 > 3:
            compared += compare_msm(RTCMReader.parse(frame), decode(frame, week=2200).epochs)
    assert compared > 100


def compare_msm(message, epochs):
    fields = vars(message)
    letter = {"107": "G", "108": "R", "109": "E", "111": "J", "112": "C"}[message.identity[:3]]
    names = (
        ("DF405", "DF406", "DF408") if message.identity[3] > "5" else ("DF400", "DF401", "DF403")
    )
    rough_ms = {
        fields[f"PRN_{row:02d}"]: fields[f"DF397_{row:02d}"] + fields[f"DF398_{row:02d}"]
        for row in range(1, message.NSat + 1)
    }
    expected = {}
    for cell in (f"_{index:02d}" for index in range(1, message.NCell + 1)):
        prn, code = fields["CELLPRN" + cell], fields["CELLSIG" + cell]
        code_ms, phase_ms, strength = (fields[name + cell] for name in names)
        band = band_of(letter, code[0])
        if band and prn != "N/A" and (code_ms, phase_ms) != (-(2**-10), -(2**-8)):
            ranges_um = [(rough_ms[prn] + ms) * LIGHT_M_S * 1000 for ms in (code_ms, phase_ms)]
            key = f"{letter}{int(prn) % 192:02d}", band
            expected.setdefault(key, {})[code[1]] = (*ranges_um, strength, fields["DF420" + cell])
    signals = epochs[0].signals if epochs else {}
    signals = {
        key: each for key, each in signals.items() if not "R24" < key[0] <= "R99"
    }  # pyrtcm's last
    assert signals.keys() == expected.keys()
    for key, signal in signals.items():
        code_um, phase_um, strength, is_half = expected[key][signal.mode]
        assert abs(signal.code_um - code_um) < 2.1 and abs(signal.strength_dbhz - strength) <= 0.5
        if signal.flags & HAS_PHASE:
            assert abs(signal.phase_um - phase_um) < 2.1
            assert bool(signal.flags & HALF_CYCLE) == is_half
    return len(signals)


@pytest.mark.parametrize(
    "log",
    named("1730", "081545", "rxm_sfrbx", "20080526", "eph.rtcm", "mixed", "testglo", "USCL")
    + named("oemv", "rtkROVER", "static/rover", "walk/rover"),
)
def test_values_equal_convbin(log, tmp_path):
    start = tmp_path / shared_file(log).name
    start.write_bytes(shared_file(log).read_bytes()[:600_000])
    recording = decoded(log, start)
    near_s = recording.calendar.time_ns // 10**9
    epochs, ephemerides = convbin.convert(start, tmp_path, near_s)
    compared = sum(compare_epoch(epoch, epochs, log) for epoch in recording.epochs)
    assert compared >= 5 * len(recording.epochs)
    theirs = sum(name[0] + kind == "RC1C" for values in epochs.values() for name, kind in values)
    glonass = sum(band == "G1" for epoch in recording.epochs for _, band in epoch.signals)
    assert glonass >= 0.95 * theirs
    ours = {
        (seen.name, seen.values[terms.TOC], seen.message): seen for seen in recording.ephemerides
    }
    for name, toc_s, numbers in ephemerides:
        if name[0] == "R":
            toc_s = utc_to_gps_ns(round(toc_s) * 10**9) // 10**9
            compare_state(ours[name, toc_s, terms.GLONASS_NAV], numbers)
            continue
        is_fnav = name[0] == "E" and int(numbers[20]) & 2
        message = {"E": terms.FNAV if is_fnav else terms.INAV, "C": terms.BEIDOU_NAV}
        key = name, round(toc_s) + 14 * (name[0] == "C"), message.get(name[0], terms.LNAV)
        compare_ephemeris(ours[key], numbers)
    assert bool(ephemerides) == bool(ours)


def compare_epoch(epoch, epochs, log):
    """convbin knows fewer signals, so all that both have are compared."""
    values = epochs.get(round(epoch.time_ns / 1e6), {})
    compared = 0
    for (satellite, band), signal in epoch.signals.items():
        digit = next(key[-1] for key, name in RINEX_BANDS.items() if name == band)
        code_m, cycles = (values.get((satellite, kind + digit + signal.mode)) for kind in "CL")
        if code_m and signal.flags & HAS_CODE:
            assert abs(signal.code_um / 1e6 - code_m) < tolerance(log)[0]
            compared += 1
        if cycles and signal.flags & HAS_PHASE:
            channel = 0 if signal.flags & NO_CHANNEL else values[satellite, "channel"]
            assert abs(signal.phase_um / wavelength_um(band, channel) - cycles) < tolerance(log)[1]
    return compared


def tolerance(log):
    """In metres and cycles: RINEX's rounding, or RANGECMP's where convbin takes that log."""
    return (0.0084, 0.0045) if "rtkROVER" in log else (0.00051, 0.00052)


# Where RINEX has each term, and the unit of ours.
ANGLE, RATE = math.pi * 2**-31, math.pi * 2**-43
RINEX_TERMS = {
    terms.AF0: (0, 2**-34), terms.AF1: (1, 2**-50), terms.AF2: (2, 2**-66), terms.CRS: (4, 2**-6),
    terms.DELTA_N: (5, RATE), terms.M0: (6, ANGLE), terms.CUC: (7, 2**-31),
    terms.ECCENTRICITY: (8, 2**-33), terms.CUS: (9, 2**-31), terms.SQRT_A: (10, 2**-19),
    terms.CIC: (12, 2**-31), terms.OMEGA0: (13, ANGLE), terms.CIS: (14, 2**-31),
    terms.I0: (15, ANGLE), terms.CRC: (16, 2**-6), terms.PERIGEE: (17, ANGLE),
    terms.OMEGA_DOT: (18, RATE), terms.I_DOT: (19, RATE), terms.GROUP_DELAY: (25, 1e-12),
}  # fmt: skip


def compare_state(seen, numbers):
    clock = [seen.values[terms.AF0] * 2**-34, seen.values[terms.AF1] * 2**-50]
    assert clock == pytest.approx(numbers[:2], rel=1e-9, abs=0)
    for axis in range(3):
        state = seen.values[terms.POSITION + axis : terms.CHANNEL : 3]
        state_km = [value * 2**-power for value, power in zip(state, (11, 20, 30), strict=True)]
        assert state_km == pytest.approx(numbers[3 + 4 * axis : 6 + 4 * axis], rel=1e-10, abs=0)
    assert seen.values[terms.CHANNEL] == numbers[10]
    # convbin passes over the flag ln, which one log's R05 has set.
    assert seen.healthy == (numbers[6] == 0) or (seen.name, seen.healthy) == ("R05", False)


def compare_ephemeris(seen, numbers):
    for index, (column, unit) in RINEX_TERMS.items():
        assert abs(seen.values[index] - numbers[column] / unit) <= 0.51, (seen.name, index)
    if seen.message in (terms.INAV, terms.BEIDOU_NAV):
        assert abs(seen.values[terms.SECOND_GROUP_DELAY] - numbers[26] * 1e12) <= 0.51
    assert (seen.values[terms.TOE] - 14 * (seen.name[0] == "C")) % WEEK_S == numbers[11]
    assert seen.issue == numbers[3]
    health = int(numbers[24])
    assert seen.healthy == (health == 0 or (seen.name[0] == "J" and health in (1, 16)))
