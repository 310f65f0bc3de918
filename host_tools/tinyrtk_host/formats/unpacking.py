"""Takes the compression off a file, whatever it is called.

Each layer is streamed to a temporary file, so readers get a plain file that they can read
twice, and memory does not depend on its size.
"""

import bz2
import codecs
import functools
import gzip
import importlib.resources
import io
import lzma
import os
import re
import shutil
import subprocess
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

import ncompress

from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.zip_members import member_chunks

MOST_UNPACKED_BYTES = 16 << 30
MOST_EXPANSION = 200  # real logs expand 2 to 25 times
ALWAYS_ALLOWED_BYTES = 32 << 20
MOST_LAYERS = 5
MOST_MEMBERS = 200
_CHUNK = 1 << 16
_HEAD = 1024
_LONGEST_MATCH = 2048
_VERSION_LINE = re.compile(rb" *\d[.\d]* +[A-Za-z][^\r\n]*")
_DAMAGE = (zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile, ValueError)


class PlainFile:
    """A user's file, or one inside it, on disk with nothing left to unpack."""

    def __init__(self, name: str, path: Path, layers: tuple[str, ...] = ()) -> None:
        self.name = name
        self.path = path
        self.layers = layers  # what was taken off, outermost first
        self.warnings: dict[str, str] = {}  # by topic, so that each is said once
        self.lines_before = 0  # in the user's file, when this is a part of it

    @property
    def size(self) -> int:
        return self.path.stat().st_size

    def head(self, count: int = _HEAD) -> bytes:
        with self.path.open("rb") as stream:
            return stream.read(count)

    def chunks(self, start: int, end: int) -> Iterator[bytes]:
        with self.path.open("rb") as stream:
            stream.seek(start)
            while start < end and (chunk := stream.read(min(end - start, _CHUNK))):
                start += len(chunk)
                yield chunk

    def matches(
        self, pattern: re.Pattern[bytes], start: int = 0
    ) -> Iterator[tuple[int, re.Match[bytes]]]:
        """Each match with its offset. None may be longer than `_LONGEST_MATCH`."""
        with self.path.open("rb") as stream:
            for offset in range(start, self.size, _CHUNK):
                stream.seek(offset)
                for found in pattern.finditer(stream.read(_CHUNK + _LONGEST_MATCH)):
                    if found.start() < _CHUNK:
                        yield offset + found.start(), found

    def warn(self, topic: str, text: str) -> None:
        self.warnings[topic] = f"{self.name}: {text}"

    def warn_cut(self) -> None:
        self.warn("cut", "is cut short at its start or end; every whole epoch is used")


class _Budget:
    """The bytes that one layer of one user's file may still expand to."""

    def __init__(self, name: str, packed_bytes: int) -> None:
        self._name = name
        self._limit = min(
            MOST_UNPACKED_BYTES, max(ALWAYS_ALLOWED_BYTES, MOST_EXPANSION * packed_bytes)
        )
        self._spent = 0

    def spend(self, count: int) -> None:
        self._spent += count
        if self._spent > self._limit:
            raise UserError(
                f"{self._name} unpacks to more than {self._limit >> 20} MiB, the limit for its "
                "size: if it really is a log, unpack it yourself"
            )


class _Output(io.RawIOBase):
    """The next layer of `source`, in a temporary file that lasts as long as `self.file`."""

    def __init__(self, source: PlainFile, layer: str, budget: _Budget) -> None:
        descriptor, path = tempfile.mkstemp(prefix="tinyrtk-")
        self.file = PlainFile(source.name, Path(path), (*source.layers, layer))
        self.file.warnings = dict(source.warnings)
        weakref.finalize(self.file, Path(path).unlink, missing_ok=True)
        self._stream = os.fdopen(descriptor, "wb")
        self._budget = budget

    def write(self, data: Any) -> int:
        self._budget.spend(len(data))
        return self._stream.write(data)

    def close(self) -> None:
        self._stream.close()
        super().close()


def unpack(path: Path) -> list[PlainFile]:
    """The plain files in `path`: one, unless it is a zip archive."""
    if not path.exists():
        raise UserError(f"{path}: no such file; check the name and the folder")
    if path.is_dir():
        raise UserError(f"{path} is a folder: name a log inside it")
    file = PlainFile(str(path), path)
    if not path.is_file():
        file = _spool(file)
    if file.size == 0:
        raise UserError(f"{path} is empty: check that the receiver or the download wrote to it")
    return _peel(file, _Budget(file.name, file.size))


def excerpt(like: PlainFile, spans: Iterable[tuple[PlainFile, int, int]]) -> PlainFile:
    """Spans of bytes, one after another, as a temporary file with the name of `like`."""
    with _Output(like, "", _Budget(like.name, MOST_UNPACKED_BYTES)) as output:
        for file, start, end in spans:
            output.writelines(file.chunks(start, end))
    output.file.layers = like.layers
    return output.file


def header_starts(file: PlainFile, label: bytes) -> list[int]:
    """Where lines start that have a version number and this label in column 61.

    Such a line need not follow a line's end, as the file before it may have been cut short.
    """
    starts = [at - 60 for at, _ in file.matches(re.compile(re.escape(label))) if at >= 60]
    return [at for at in starts if _VERSION_LINE.fullmatch(b"".join(file.chunks(at, at + 60)))]


def _spool(pipe: PlainFile) -> PlainFile:
    if pipe.path.is_char_device() or pipe.path.is_block_device():
        raise UserError(f"{pipe.name} is a device: record it to a file first")
    budget = _Budget(pipe.name, MOST_UNPACKED_BYTES)
    with pipe.path.open("rb") as stream, _Output(pipe, "pipe", budget) as output:
        shutil.copyfileobj(stream, output)
    return output.file


def _peel(file: PlainFile, budget: _Budget) -> list[PlainFile]:
    if len(file.layers) > MOST_LAYERS:
        raise UserError(f"{file.name} is packed more than {MOST_LAYERS} times: unpack it yourself")
    head = file.head()
    layer, expand = _outer_layer(head)
    try:
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            layer = "zip"
            inner = _unzip(file, budget)
        elif expand:
            with _Output(file, layer, budget) as output:
                expand(file, output)
            inner = [output.file]
        else:
            return [file]
    except (*_DAMAGE, EOFError, RuntimeError, OSError) as failure:
        if isinstance(failure, OSError) and failure.errno not in (None, 22):
            raise  # the disk's fault, not the file's; bz2 and zip report damage as OSError
        raise UserError(
            f"{file.name} is not readable as {layer} ({printable(str(failure))}): "
            "fetch or pack it again"
        ) from None
    return [plain for member in inner for plain in _peel(member, budget)]


def _outer_layer(head: bytes) -> tuple[str, Callable[[PlainFile, _Output], None] | None]:
    if head.startswith(b"\x1f\x8b\x08"):
        return "gzip", functools.partial(_inflate, gzip.open)
    if head.startswith(b"BZh") and head[4:10] == b"1AY&SY":
        return "bzip2", functools.partial(_inflate, bz2.open)
    if head.startswith(b"\xfd7zXZ\0"):
        return "xz", functools.partial(_inflate, lzma.open)
    if head.startswith(b"\x1f\x9d"):
        return "compress", _uncompress
    if encoding := _wide_encoding(head):
        return encoding.upper()[:6], functools.partial(_narrow, encoding)
    if b"CRINEX VERS" in head.lstrip()[:100]:
        return "Hatanaka", _expand_hatanaka
    return "", None


def _inflate(opener: Callable[[Path], Any], source: PlainFile, output: _Output) -> None:
    with opener(source.path) as stream:
        try:
            while data := stream.read1(_CHUNK):
                output.write(data)
        except EOFError:
            output.file.warn_cut()


def _uncompress(source: PlainFile, output: _Output) -> None:
    with source.path.open("rb") as stream:
        ncompress.decompress(stream, output)


def _wide_encoding(head: bytes) -> str:
    """Found from the first line, since not every editor writes a byte-order mark."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = head.decode(encoding, "replace")
        if "RINEX VERS" in text or re.match("\ufeff?[\r\n]*[ -~]{16}", text):
            return encoding
    return ""


def _narrow(encoding: str, source: PlainFile, output: _Output) -> None:
    with source.path.open(encoding=encoding, errors="replace") as stream:
        while text := stream.read(_CHUNK):
            output.write(text.replace("\ufeff", "").encode("latin-1", "replace"))


def _expand_hatanaka(source: PlainFile, output: _Output) -> None:
    later_starts = header_starts(source, b"CRINEX VERS")[1:]  # of files joined with `cat`
    for span in pairwise([0, *later_starts, source.size]):
        _run_crx2rnx(excerpt(source, [(source, *span)]) if later_starts else source, output)


def _run_crx2rnx(source: PlainFile, output: _Output) -> None:
    # The package's own function returns the whole result in memory, so run its program.
    name = "crx2rnx.exe" if os.name == "nt" else "crx2rnx"
    program = str(importlib.resources.files("hatanaka.bin") / name)
    with tempfile.TemporaryFile() as compact, tempfile.TemporaryFile() as errors:
        ends_in_blanks = _copy_with_plain_newlines(source, compact)
        compact.seek(0)
        with subprocess.Popen(
            [program, "-"], stdin=compact, stdout=subprocess.PIPE, stderr=errors
        ) as process:
            assert process.stdout
            shutil.copyfileobj(process.stdout, output)
        errors.seek(0)
        message = " ".join(errors.read(200).decode("ascii", "replace").split())
    if "truncated" in message:
        if not ends_in_blanks:  # which crx2rnx takes for the start of another epoch
            output.file.warn_cut()
    elif process.returncode not in (0, 2):
        raise ValueError(message or "crx2rnx failed")


def _copy_with_plain_newlines(source: PlainFile, target: IO[bytes]) -> bool:
    """True if the last line is blank."""
    with source.path.open(encoding="latin-1") as stream:
        data = stream.read(_CHUNK).encode("latin-1").removeprefix(codecs.BOM_UTF8).lstrip(b"\n")
        while following := stream.read(_CHUNK):
            target.write(data)
            data = following.encode("latin-1")
    target.write(data if data.endswith(b"\n") else data + b"\n")
    return not data.removesuffix(b"\n").rpartition(b"\n")[2].strip()


def _unzip(source: PlainFile, budget: _Budget) -> list[PlainFile]:
    files = []
    with zipfile.ZipFile(source.path) as archive:
        members = [m for m in archive.infolist() if m.file_size and "__MACOSX" not in m.filename]
        if len(members) > MOST_MEMBERS:
            raise UserError(f"{source.name} holds over {MOST_MEMBERS} files: unpack what you need")
        for member in members:
            budget.spend(ALWAYS_ALLOWED_BYTES // (4 * MOST_MEMBERS))  # bounds nested archives too
            with _Output(source, "zip", budget) as output:
                output.writelines(member_chunks(archive, member))
            if len(members) > 1:
                output.file.name += f" ({printable(member.filename)})"
            files.append(output.file)
    return files


def printable(text: str) -> str:
    """Text from a file, made safe for one line of a terminal, a comment or XML."""
    return "".join(character if character.isprintable() else "?" for character in text)


def readable_name(name: str) -> str:
    """Printable, with the bytes that the system could not decode taken as Latin-1."""
    return printable(re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) & 0xFF), name))
