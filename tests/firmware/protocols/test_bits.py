import random

from pyrtcm import calc_crc24q
from pyubx2 import calc_checksum

from tinyrtk.protocols import bits, pages, rtcm_ranges, shortcuts, ubx_doubles

DATA = bytearray(random.Random(1).randbytes(300))


def test_checksums_equal_those_of_pyrtcm_and_pyubx2():
    for start, end in ((0, 0), (0, 1), (7, 300)):
        assert bits.crc24(DATA, start, end) == calc_crc24q(DATA[start:end])
        assert bits.fletcher(DATA, start, end).to_bytes(2, "big") == calc_checksum(DATA[start:end])


def test_fields_of_every_width_and_alignment():
    text = "".join(f"{byte:08b}" for byte in DATA)
    for position in range(40):
        for width in range(1, 31):
            field = text[position : position + width]
            assert bits.unsigned(DATA, position, width) == int(field, 2)
            assert bits.signed(DATA, position, width) == int(field, 2) - (int(field[0]) << width)


def test_packed_words_are_joined_and_padded():
    out = bytearray(b"\xff" * 4)
    words = bytearray(
        b"." + (0xABC << 6).to_bytes(4, "little") + (0xDE << 24).to_bytes(4, "little")
    )
    assert pages.pack_words(words, 1, bytes((2, 6, 12, 24, 8)), out) == 20
    assert out.hex() == "abcde0ff"


def test_cpython_takes_every_shortcut():
    taken = {**vars(bits), **vars(pages), **vars(rtcm_ranges), **vars(ubx_doubles)}
    names = "crc24 fletcher scan_sentence unsigned pack_words store_product store_range"
    for name in names.split():
        assert taken[name] is getattr(shortcuts, name)
