"""Builds receiver messages for tests, and records what a decoder makes of them."""

import struct
import zlib
from collections import namedtuple

from pyrtcm import calc_crc24q
from pyubx2 import calc_checksum

from tinyrtk.protocols.calendar import Calendar
from tinyrtk.protocols.stream import StreamDecoder
from tinyrtk.signals import BAND_NAMES, WEEK_NS, satellite_name

WEEK = 2300
Signal = namedtuple("Signal", "mode flags code_um phase_um strength_dbhz lock_ms lock_limit_ms")
SeenEpoch = namedtuple("SeenEpoch", "time_ns has_week signals")  # by ("G05", "L1")
SeenEphemeris = namedtuple("SeenEphemeris", "name message issue healthy values")


class Recording:
    """A decoder and copies of all that it has delivered."""

    def __init__(self, signals=255, is_base=False, week=None, second=0):
        self.epochs, self.ephemerides, self.stations, self.ionospheres = [], [], [], []
        self.calendar = Calendar()
        if week is not None:
            self.calendar.hint(week * WEEK_NS + second * 10**9)
        self.decoder = StreamDecoder(self, self.calendar, signals, is_base)
        self.counters = self.decoder.counters

    def feed(self, *chunks):
        for chunk in chunks:
            self.decoder.feed(chunk)
        return self

    def finish(self):
        self.decoder.finish()
        return self

    def everything(self):
        delivered = self.epochs, self.ephemerides, self.stations, self.ionospheres
        return delivered, vars(self.counters), self.decoder.inside_frame

    def times_ms(self):
        return [epoch.time_ns % WEEK_NS // 10**6 for epoch in self.epochs]

    def on_epoch(self, epoch):
        columns = [getattr(epoch, name) for name in Signal._fields[1:]]
        signals = {
            (satellite_name(epoch.satellite[index]), BAND_NAMES[epoch.band[index]]): Signal(
                chr(epoch.mode[index]), *(column[index] for column in columns)
            )
            for index in range(epoch.count)
        }
        self.epochs.append(SeenEpoch(epoch.time_ns, epoch.has_week, signals))

    def on_ephemeris(self, seen):
        name = satellite_name(seen.satellite)
        self.ephemerides.append(
            SeenEphemeris(name, seen.message, seen.issue, seen.healthy, tuple(seen.values))
        )

    def on_station(self, position_um, station_id):
        self.stations.append((position_um, station_id))

    def on_ionosphere(self, coefficients):
        self.ionospheres.append(tuple(coefficients))


def decode(*chunks, **settings):
    return Recording(**settings).feed(*chunks).finish()


def ubx(message, payload):
    body = struct.pack(">H", message) + struct.pack("<H", len(payload)) + payload
    return b"\xb5\x62" + body + calc_checksum(body)


def measurement(prn=5, gnss=0, signal=0, code=2.1e7, phase=1.1e8, lock=5000, deviation=2, status=7):
    fields = (code, phase, 0, gnss, prn, signal, 0, lock, 44, 3, deviation, 3, status)
    return struct.pack("<ddf4BH5Bx", *fields)


def rawx(second, *measurements, week=WEEK, leap_status=1):
    measurements = measurements or [measurement()]
    header = struct.pack("<dHbBB3x", second, week, 18, len(measurements), leap_status)
    return ubx(0x0215, header + b"".join(measurements))


def rtcm_frame(payload):
    body = b"\xd3" + struct.pack(">H", len(payload)) + payload
    return body + calc_crc24q(body).to_bytes(3, "big")


def rtcm(*fields):
    """A frame from (value, width) pairs."""
    text = "".join(f"{value & (1 << width) - 1:0{width}b}" for value, width in fields if width)
    text += "0" * (-len(text) % 8)
    return rtcm_frame(int(text, 2).to_bytes(len(text) // 8, "big"))


Cell = namedtuple("Cell", "code phase lock half strength", defaults=(100, 200, 9, 0, 40))


def msm(number, time_ms, cells=None, more=False, station=0, whole_ms=70):
    """`cells` maps (PRN, signal number) to a Cell; the rough range is `whole_ms` + PRN / 1024."""
    cells = dict(sorted(({(5, 2): Cell()} if cells is None else cells).items()))
    prns, signals = (sorted({key[part] for key in cells}) for part in (0, 1))
    fields = [(number, 12), (station, 12), (time_ms, 30), (more, 1), (0, 18)]
    fields += [(prn in prns, 1) for prn in range(1, 65)]
    fields += [(signal in signals, 1) for signal in range(1, 33)]
    fields += [((prn, signal) in cells, 1) for prn in prns for signal in signals]
    rates = number % 2
    fields += [(whole_ms, 8)] * len(prns) + [(0, 4 * rates * len(prns))]
    fields += [(prn, 10) for prn in prns] + [(0, 14 * rates * len(prns))]
    for column, width in enumerate((20, 24, 10, 1, 10) if number % 10 > 5 else (15, 22, 4, 1, 6)):
        fields += [(cell[column], width) for cell in cells.values()]
    return rtcm(*fields, (0, 15 * rates * len(cells)))


def legacy(time_ms, more=False, lead=1000, lock=100, prn=5):
    """A 1002 with one satellite; `lead` is phase less code in half millimetres."""
    header = [(1002, 12), (0, 12), (time_ms, 30), (more, 1), (1, 5), (0, 4)]
    return rtcm(*header, (prn, 6), (0, 1), (50_000, 24), (lead, 20), (lock, 7), (70, 8), (160, 8))


def station(position_m=(3774089.2120, -601661.6157, 5089321.2474), station_id=7):
    x, y, z = (round(part * 10_000) for part in position_m)
    return rtcm((1005, 12), (station_id, 12), (0, 10), (x, 38), (0, 2), (y, 38), (0, 2), (z, 38))


def novatel(log, body, time_ms=1000, week=WEEK, kind=0, quality=180):
    fields = (28, log, kind, 0, len(body), 0, 0, quality, week, time_ms)
    frame = b"\xaa\x44\x12" + struct.pack("<BHBBHHBBHI8x", *fields) + body
    return frame + struct.pack("<I", zlib.crc32(frame, 0xFFFFFFFF) ^ 0xFFFFFFFF)


def novatel_range(time_ms=1000, status=0x1C00, code=2.1e7, lock_s=5.0, **header):
    record = struct.pack("<HHdfdffffI", 5, 0, code, 0, -1.1e8, 0, 0, 44.6, lock_s, status)
    return novatel(43, struct.pack("<I", 1) + record, time_ms, **header)


def split_frames(data):
    """The frames and sentences of a log, as the decoder frames them."""
    frames = []
    recording = Recording()
    recording.decoder.on_frame = lambda frame: frames.append(bytes(frame))
    recording.feed(data).finish()
    return frames
