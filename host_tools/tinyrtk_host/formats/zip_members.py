"""Unpacks a zip archive's member a little at a time, whatever it was packed with."""

import bz2
import copy
import lzma
import zipfile
import zlib
from collections.abc import Iterator

_CHUNK = 1 << 16
_LZMA_UNKNOWN_SIZE = b"\xff" * 8


def member_chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    if member.compress_type not in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        with archive.open(member) as stream:
            yield from iter(lambda: stream.read(_CHUNK), b"")
        return
    checksum = 0
    for chunk in _expanded(archive, member):
        checksum = zlib.crc32(chunk, checksum)
        yield chunk
    if checksum != member.CRC:
        raise zipfile.BadZipFile(f"Bad CRC-32 for file {member.filename!r}")


def _expanded(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """With these two methods, `zipfile` expands all that it has read at once, with no limit."""
    stored = copy.copy(member)
    stored.compress_type, stored.file_size = zipfile.ZIP_STORED, member.compress_size
    del stored.CRC  # it is that of the unpacked bytes
    with archive.open(stored) as packed:
        expander: bz2.BZ2Decompressor | lzma.LZMADecompressor = bz2.BZ2Decompressor()
        data, left = b"", member.file_size
        if member.compress_type == zipfile.ZIP_LZMA:
            # A version and a length come before the five bytes that start a .lzma file.
            data = packed.read(9)[4:] + _LZMA_UNKNOWN_SIZE
            expander = lzma.LZMADecompressor(lzma.FORMAT_ALONE, memlimit=2 << 30)
        while left and not expander.eof:
            if expander.needs_input and not (data := data + packed.read(_CHUNK)):
                return
            chunk, data = expander.decompress(data, min(left, _CHUNK)), b""
            left -= len(chunk)
            yield chunk
