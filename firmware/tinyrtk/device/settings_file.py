"""The settings file: read as editors write it, and replaced so that a power cut loses nothing."""

import os

from tinyrtk.compat import const
from tinyrtk.device.setting_text import (
    format_value,
    known_name,
    parse_value,
    plain_name,
    trimmed,
)
from tinyrtk.device.settings import NAMES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PATH = "settings.txt"
VERSION = const(1)
LARGEST_BYTES = const(8_192)


def parse(data: bytes) -> "dict[str, Any]":
    """The values that a file chooses. ValueError names the first bad line."""
    values: dict[str, Any] = {}
    for index, line in enumerate(_lines(data)):
        try:
            name, value = _entry(line)
            if name and values.get(name, value) != value:
                raise ValueError(name + " is set twice; remove one")
        except ValueError as problem:
            raise ValueError("line %d: %s" % (index + 1, problem.args[0]))
        values[name] = value
    return {name: values[name] for name in NAMES if values.get(name) is not None}


def load(path: str = PATH) -> "dict[str, Any]":
    # FAT removes the target of a rename first, so a cut there leaves only the new file.
    return parse(_read(path if _exists(path) else path + ".new"))


def save(values: "dict[str, Any]", path: str = PATH) -> str:
    """Comments and untouched lines stay. Returns the name that a broken file was moved to."""
    if not _exists(path) and _exists(path + ".new"):
        os.rename(path + ".new", path)
    kept = ""
    try:
        old = _read(path)
        parse(old)
    except ValueError:
        old, number = b"", 1
        while _exists("%s.%d.bad" % (path, number)):
            number += 1
        kept = "%s.%d.bad" % (path, number)
    data = _updated(old, values)
    if len(data) > LARGEST_BYTES:
        raise ValueError("%s would pass %d bytes; shorten its comments" % (path, LARGEST_BYTES))
    with open(path + ".tmp", "wb") as file:
        file.write(data)
    # A full FAT volume cuts a write short without an error.
    if _read(path + ".tmp") != data:
        raise OSError("the flash is full")
    os.rename(path + ".tmp", path + ".new")  # so that a .new file is always whole
    if kept:
        os.rename(path, kept)
    os.rename(path + ".new", path)
    return kept


def _updated(old: bytes, values: "dict[str, Any]") -> bytes:
    lines, waiting = [], dict(values, version=VERSION)
    for line in _lines(old):
        name, value = _entry(line)
        if not name or (value is None and name not in values):
            lines.append(line)
        elif name in waiting:
            new = waiting.pop(name)
            lines.append(line if new == value else _line(name, new))
    while lines and not lines[-1]:
        lines.pop()
    if "version" in waiting:
        lines.insert(0, _line("version", VERSION))
    lines.extend([_line(name, waiting[name]) for name in NAMES if name in waiting])
    return b"\n".join(lines) + b"\n"


def _line(name: str, value: "Any") -> bytes:
    return ("%s = %s" % (name, format_value(value))).encode()


def _entry(line: bytes) -> "tuple[str, Any]":
    """A line's name and value; no name for a blank line or a comment, in any encoding."""
    if line.strip()[:1] in (b"#", b";"):
        return "", None
    try:
        text = trimmed(line.decode())
    except UnicodeError:
        head = line.split(b"#")[0]
        if head != line and b"wifi" not in head.lower() and b"ntrip" not in head.lower():
            return _entry(head)
        raise ValueError("this is not UTF-8 text; save the file as UTF-8")
    if not text or text[0] in "#;":
        return "", None
    cut = min([text.find(mark) for mark in "=:" if mark in text] or [0])
    if not cut:
        raise ValueError("expected name = value")
    if plain_name(text[:cut]) == "version":
        if trimmed(text[cut + 1 :].split("#")[0]).strip("\"'") != str(VERSION):
            raise ValueError("this firmware reads settings of version %d only" % VERSION)
        return "version", VERSION
    name = known_name(text[:cut])
    return name, parse_value(name, text[cut + 1 :])


def _lines(data: bytes) -> "list[bytes]":
    if len(data) > LARGEST_BYTES:
        raise ValueError("the file is larger than %d bytes" % LARGEST_BYTES)
    if data[:2] == b"\xfe\xff" or data[:1] == b"\0":
        data = _from_utf16(data, 0)
    elif data[:2] == b"\xff\xfe" or data[1:2] == b"\0":
        data = _from_utf16(data, 1)
    if data[:3] == b"\xef\xbb\xbf":
        data = data[3:]
    return data.rstrip(b"\x1a").replace(b"\r\n", b"\n").replace(b"\r", b"\n").split(b"\n")


def _from_utf16(data: bytes, high: int) -> bytes:
    """MicroPython has no codecs. `high` is the place of the high byte in each pair."""
    out, lead = bytearray(), 0
    for start in range(0, len(data) - 1, 2):
        code = data[start + high] << 8 | data[start + 1 - high]
        is_lead, is_trail = code >> 10 == 0x36, code >> 10 == 0x37
        if is_trail != bool(lead):
            break
        if is_trail:
            code = 0x10000 + ((lead & 0x3FF) << 10 | code & 0x3FF)
        lead = code if is_lead else 0
        if not is_lead:
            out.extend(chr(code).encode())
    else:
        if not lead and not len(data) & 1:
            return bytes(out)
    raise ValueError("this is not UTF-8 or UTF-16 text; save the file as UTF-8")


def _read(path: str) -> bytes:
    if not _exists(path):
        return b""
    with open(path, "rb") as file:
        return file.read(min(os.stat(path)[6], LARGEST_BYTES + 1))


def _exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True
