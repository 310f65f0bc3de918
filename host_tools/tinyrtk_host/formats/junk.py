"""Takes out of a raw log the long stretches that are nothing but false starts of frames.

Each false start costs the decoder a checksum over the whole frame that it claims to begin.
"""

import re
from collections.abc import Iterator

from tinyrtk_host.formats.raw_log import FIRST_FRAME_WITHIN_BYTES, RawLog
from tinyrtk_host.formats.unpacking import PlainFile, excerpt

_BLOCK_BYTES = 2048
# A start of an RTCM 3, UBX or NovAtel frame. Real frames do not overlap, so they claim little.
_STARTS = re.compile(rb"\xd3(?=([\0-\3].))|\xb5(?=\x62..(..))|\xaa(?=\x44\x12.{5}(..))", re.DOTALL)
_WORK_OF_A_LOOK = 16  # at a byte that may start a frame or a sentence
_JUNK_WORK = 4 * _BLOCK_BYTES
_MOST_WASTED_WORK = 1 << 20
_FEWEST_BLOCKS = 16  # in a row; a measurement that looks like a start does not last so long


def without_junk(file: PlainFile) -> PlainFile:
    """The file itself, if it has none. Scattered junk with no frame in it ends the file."""
    cleaned = _without_stretches(file)
    wasted = 0
    for offset, work in _work_by_block(cleaned):
        wasted += max(work - 2 * _BLOCK_BYTES, 0)
        if offset > FIRST_FRAME_WITHIN_BYTES:
            break
        if wasted > _MOST_WASTED_WORK:
            log = RawLog(PlainFile(file.name, cleaned.path), limit_bytes=offset)
            return cleaned if log.counters.frames else excerpt(file, [(file, 0, _BLOCK_BYTES)])
    return cleaned


def _without_stretches(file: PlainFile) -> PlainFile:
    kept, start, blocks = [], 0, 0
    for offset, work in _work_by_block(file):
        if work >= _JUNK_WORK:
            blocks += 1
            continue
        if blocks >= _FEWEST_BLOCKS:
            # Real frames may reach into the first block and the last.
            kept.append((file, start, offset - (blocks - 1) * _BLOCK_BYTES))
            start = offset - _BLOCK_BYTES
        blocks = 0
    if not kept:
        return file
    cleaned = excerpt(file, [*kept, (file, start, file.size)])
    cleaned.warn("junk", f"skipped {file.size - cleaned.size:,} bytes that only look like frames")
    return cleaned


def _work_by_block(file: PlainFile) -> Iterator[tuple[int, int]]:
    """Each block's offset and the bytes that a decoder would check; last, the file's end."""
    offset = 0
    with file.path.open("rb") as stream:
        while block := stream.read(_BLOCK_BYTES):
            work = _WORK_OF_A_LOOK * sum(map(block.count, b"\xd3\xb5\xaa$"))
            for found in _STARTS.finditer(block) if work < _JUNK_WORK else ():
                claimed = int.from_bytes(found[1] or (found[2] or found[3])[::-1])
                # One false start in a real log may claim any length.
                work += min(claimed, _BLOCK_BYTES)
            yield offset, work
            offset += len(block)
    yield offset, 0
