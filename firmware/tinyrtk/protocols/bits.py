"""The loops that touch every byte: machine code where the port can run it, else plain Python."""

try:
    from tinyrtk.protocols import bits_viper as _loops
except (ImportError, SyntaxError, ValueError):  # CPython, no native emitter, another processor
    from tinyrtk.protocols import bits_plain as _loops  # type: ignore[no-redef]

crc24 = _loops.crc24
find_sync = _loops.find_sync
fletcher = _loops.fletcher
pack_words = _loops.pack_words
scan_sentence = _loops.scan_sentence
unsigned = _loops.unsigned


def signed(data: bytearray, position: int, width: int) -> int:
    """As `unsigned`, in two's complement."""
    value = unsigned(data, position, width)
    return value - (value >> width - 1 << width)
