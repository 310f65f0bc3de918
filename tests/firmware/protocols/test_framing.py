import pytest

from support.streams import (
    Recording,
    decode,
    measurement,
    msm,
    novatel_range,
    rawx,
    split_frames,
    station,
    ubx,
)
from tinyrtk.protocols import framing

SENTENCE = b"$GPTXT,01,01,02,ANTSTATUS=OK*3B\r\n"
FRAMES = {
    "ubx": [rawx(second) for second in (1, 2, 3)],
    "rtcm": [msm(1077, 1000 * second) for second in (1, 2, 3)],
    "novatel": [novatel_range(1000 * second) for second in (1, 2, 3)],
}
LENGTH_BYTE = {"ubx": 5, "rtcm": 1, "novatel": 9}


@pytest.mark.parametrize("size", [1, 2, 3, 7, 64, 1000])
def test_interleaved_protocols_give_the_same_in_any_chunking(size):
    noise = b"\xb5\x00\xd3\xff$$\xaa\x44"
    data = b"".join(
        rawx(n) + SENTENCE + station() + noise + ubx(0x0107, bytes(92)) for n in range(40)
    )
    whole = decode(data + SENTENCE)
    chunks = [data[at : at + size] for at in range(0, len(data), size)]
    assert decode(*chunks, SENTENCE).everything() == whole.everything()
    counters = whole.counters
    assert (counters.epochs, len(whole.stations), counters.unsupported) == (40, 40, 40)
    assert (counters.sentences, counters.corrupt, counters.noise_bytes) == (41, 0, 40 * len(noise))


@pytest.mark.parametrize("protocol", FRAMES)
def test_an_epoch_is_delivered_with_its_last_byte(protocol):
    frame = FRAMES[protocol][0]
    recording = Recording().feed(frame[:-1])
    assert recording.decoder.inside_frame and not recording.epochs
    assert recording.feed(frame[-1:]).epochs and not recording.decoder.inside_frame


@pytest.mark.parametrize("protocol", FRAMES)
def test_any_flipped_bit_costs_that_frame_alone(protocol):
    first, second, third = FRAMES[protocol]
    for bit in range(8 * len(second)):
        damaged = bytearray(second)
        damaged[bit // 8] ^= 1 << bit % 8
        assert decode(first, damaged, third).times_ms() == [1000, 3000]


@pytest.mark.parametrize("protocol", FRAMES)
def test_a_corrupt_length_holds_up_a_bounded_number_of_bytes(protocol):
    first, second, _ = FRAMES[protocol]
    for high_byte in (3, 63, 255):
        damaged = bytearray(first)
        damaged[LENGTH_BYTE[protocol]] = high_byte
        limit = {"ubx": 0, "rtcm": 1029, "novatel": 16_416}[protocol]
        assert Recording().feed(damaged, second, bytes(limit)).times_ms() == [2000]


@pytest.mark.parametrize("protocol", FRAMES)
def test_a_log_cut_at_both_ends_gives_its_whole_epochs(protocol):
    recording = decode(b"".join(FRAMES[protocol])[5:-5])
    assert recording.times_ms() == [2000]
    assert recording.decoder.inside_frame and recording.counters.noise_bytes


def test_frames_behind_a_false_start_are_freed_at_the_end():
    recording = decode(b"\xd3\x03\xff", rawx(1))
    assert recording.times_ms() == [1000] and not recording.decoder.inside_frame


def test_the_longest_observation_frame_fits_the_smallest_decoder():
    recording = decode(
        rawx(1, *[measurement(gnss=1)] * 254, measurement()), signals=8, is_base=True
    )
    assert len(recording.epochs[0].signals) == 1


def test_sentences_are_checked():
    counters = decode(SENTENCE.replace(b"OK", b"KO!"), SENTENCE[:-2] + b"\n", SENTENCE).counters
    assert (counters.sentences, counters.corrupt) == (2, 1)


@pytest.mark.parametrize("size", [1, 100, 10_000])
def test_a_long_ubx_frame_is_unsupported_if_intact_and_holds_nothing_up_if_not(size):
    long = ubx(0x0143, b"\xd3\x00\x05$\xb5\x62\x01\x07" * 257)  # NAV-SIG with 128 signals

    def counts(frame):
        data = rawx(1) + frame + rawx(2)
        recording = decode(*(data[at : at + size] for at in range(0, len(data), size)))
        assert recording.times_ms() == [1000, 2000]
        counters = recording.counters
        return counters.unsupported, counters.corrupt > 0, counters.noise_bytes

    assert counts(long) == (1, False, 0)
    assert counts(long[:-1] + b"?") == (0, True, len(long))
    assert split_frames(long) == [long]
    assert Recording().feed(long[:6], rawx(1)).times_ms() == [1000]


@pytest.mark.parametrize("start", [b"\xd3\x03\xff", b"\xd3\x03\xff\x43", b"\xb5\x62\1\1\0\x08"])
def test_a_flood_of_false_starts_costs_a_bounded_number_of_checked_bytes(start, monkeypatch):
    checked = []

    def counting(check):
        return lambda data, at, end: checked.append(end - at) or check(data, at, end)

    for name in ("crc24", "fletcher"):
        monkeypatch.setattr(framing, name, counting(getattr(framing, name)))
    flood = start * 20_000
    assert decode(flood, bytes(2100), *FRAMES["rtcm"]).times_ms() == [1000, 2000, 3000]
    assert sum(checked) < 6 * len(flood)


def test_the_frame_right_behind_a_flood_is_read():
    assert decode(b"\xd3\x03\xff" * 5_000, *FRAMES["rtcm"]).times_ms() == [1000, 2000, 3000]
