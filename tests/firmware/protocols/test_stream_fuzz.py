"""No input may raise, depend on its chunking, deliver nonsense or take memory without bound."""

import gc
import random
import struct
import tracemalloc

from hypothesis import given
from hypothesis import strategies as st

from support import streams
from support.streams import Recording, decode
from tinyrtk import ephemeris
from tinyrtk.epoch import HAS_CODE, HAS_PHASE
from tinyrtk.signals import WEEK_NS
from tinyrtk_host.simulation import Scenario, Simulation, logs

_, _UBX, _RTCM = next(iter(logs.byte_streams(Simulation(Scenario(epochs=1)))))
_GPS_TERMS = (7200, 2.656e7, 4e-9, 1, 0.01, 1, 0, 0, 9, 9, 0, 0, 1, 0, 2, -8e-9)
_GPS_LOG = struct.pack(
    "<Id5I16dI5d20x", 5, 0, 0, 9, 9, 2300, 2300, *_GPS_TERMS, 9, 7200, 0, 0, 0, 0
)
_PRN = struct.pack("<I", 5)
# Runs of good frames, so that damage reaches the code behind the checks.
GOOD = [
    *streams.split_frames(_UBX + _RTCM),
    streams.legacy(1000),
    streams.rtcm_frame(b"\x3e\xc0" + streams.legacy(1000)[5:-3] + bytes(7)),  # as 1004
    streams.msm(1074, 2000),
    streams.ubx(0x0210, struct.pack("<ihBxddfBbbB", 1000, 2300, 1, 1e8, 2e7, 0, 5, 7, 40, 0)),
    streams.ubx(0x0211, b"\x00\x05" + b"\x00\x00\x8b\x00" * 10),
    streams.novatel_range(),
    streams.novatel(140, struct.pack("<IIQiBBI2x", 1, 0x1C00, 2_700_000_000 << 28, 9, 0, 5, 99)),
    streams.novatel(7, _GPS_LOG),
    streams.novatel(8, bytes(108)),
    streams.novatel(1122, struct.pack("<3I16xd184x", 5, 1, 1, 5440)),
    streams.novatel(1309, _PRN + struct.pack("<44xd128x", 5440)),
    streams.novatel(1310, _PRN + struct.pack("<40xd120x", 5440)),
    streams.novatel(1696, _PRN + struct.pack("<72xd112x", 5282)),
    streams.novatel(41, _PRN + bytes(98)),
]
_RARE = len(GOOD) - 20


def damaged(frame, edits, size):
    """The frame with bytes replaced and its payload cut, under a checksum that fits."""
    head, tail = {0xB5: (6, 2), 0xD3: (3, 3), 0xAA: (28, 4)}[frame[0]]
    payload = bytearray(frame[head:-tail])
    whole = len(payload)
    for at, patch in edits:
        payload[at % whole : at % whole + len(patch)] = patch
    payload = bytes(payload[:whole][:size])
    if frame[0] == 0xB5:
        return streams.ubx(frame[2] << 8 | frame[3], payload)
    if frame[0] == 0xD3:
        return streams.rtcm_frame(payload)
    return streams.novatel(frame[4] | frame[5] << 8, payload)


patches = st.binary(min_size=1, max_size=60) | st.floats().map(lambda x: struct.pack("<d", x))
indices = st.integers(0, len(GOOD) - 1) | st.integers(_RARE, len(GOOD) - 1)
pieces = st.one_of(
    st.binary(max_size=200),
    st.sampled_from([b"\xb5\x62", b"\xb5\x62\x02\x15", b"\xd3\x00", b"\xaa\x44\x12", b"$GPGGA,*"]),
    indices.map(lambda index: b"".join(GOOD[index : index + 15])),
    *[
        st.builds(
            damaged,
            indices.map(GOOD.__getitem__),
            st.lists(st.tuples(st.integers(0, 2000), patches), max_size=4),
            st.none() | st.integers(0, 250),
        )
    ]
    * 3,
)


def assert_plausible(recording):
    for epoch in recording.epochs:
        assert epoch.signals and 0 <= epoch.time_ns < 10_000 * WEEK_NS
        for signal in epoch.signals.values():
            assert signal.flags & (HAS_CODE | HAS_PHASE)
            assert not signal.flags & HAS_CODE or 4e12 < signal.code_um < 1.4e14
            assert abs(signal.phase_um) < 5e15
            assert 0 <= signal.lock_ms < signal.lock_limit_ms
    for seen in recording.ephemerides:
        assert 4900 < seen.values[ephemeris.SQRT_A] / 2**19 < 6600
        assert 0 <= seen.values[ephemeris.ECCENTRICITY] <= 2**32
        assert max(map(abs, seen.values)) < 2**33
    assert min(vars(recording.counters).values()) >= 0


@given(st.lists(pieces, max_size=25), st.integers(1, 3000), st.integers(8, 100), st.booleans())
def test_any_bytes_in_any_chunking(parts, size, signals, is_base):
    data = b"".join(parts)
    whole = decode(data, signals=signals, is_base=is_base)
    chunks = [data[at : at + size] for at in range(0, len(data), size)]
    assert decode(*chunks, signals=signals, is_base=is_base).everything() == whole.everything()
    assert_plausible(whole)


@given(st.binary(max_size=500))
def test_good_frames_are_found_after_any_noise(noise):
    assert decode(noise, streams.station()).stations[-1][1] == 7


def test_memory_does_not_grow_with_a_damaged_stream():
    generator = random.Random(3)
    recording = Recording()

    def held_after_more():
        for frame in GOOD:
            edit = (generator.randrange(2000), generator.randbytes(4))
            recording.feed(frame, damaged(frame, [edit], None), generator.randbytes(20))
        assert_plausible(recording)
        for delivered in recording.everything()[0]:
            delivered.clear()
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    held_after_more()
    tracemalloc.start()
    try:
        first, _, last = held_after_more(), held_after_more(), held_after_more()
    finally:
        tracemalloc.stop()
    assert last - first < 4096
