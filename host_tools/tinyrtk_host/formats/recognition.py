"""Tells a file's format from its content."""

from pathlib import Path
from typing import NamedTuple

from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.junk import without_junk
from tinyrtk_host.formats.raw_log import starts_with_frames
from tinyrtk_host.formats.rinex_parts import split_at_headers, split_where_time_goes_back
from tinyrtk_host.formats.rinex_text import Identity, identify
from tinyrtk_host.formats.unpacking import PlainFile, printable, unpack

OBSERVATIONS = "observations"
NAVIGATION = "navigation"
RAW = "raw"  # or nothing known: only reading on will tell
_KINDS = {"O": OBSERVATIONS, "N": NAVIGATION}


class Recognised(NamedTuple):
    file: PlainFile
    kind: str
    identity: Identity | None  # of RINEX


def recognise(path: Path) -> list[Recognised]:
    """The logs in `path`. An archive's other members, such as notes, are passed over."""
    files = unpack(path)
    found = []
    for file in files:
        identity = identify(file)
        if identity is None:
            file = without_junk(file)
            if len(files) == 1 or starts_with_frames(file):
                found.append(Recognised(file, RAW, None))
        elif identity.kind in _KINDS:
            found.append(Recognised(file, _KINDS[identity.kind], identity))
        elif len(files) == 1:
            raise UserError(
                f"{file.name} is RINEX of type {printable(identity.kind)}: "
                "give an observation or a navigation file"
            )
    if not found:
        raise UserError(f"{path} is an archive with no log in it: give UBX, RTCM 3 or RINEX")
    return found


def parts_of(log: Recognised) -> list[Recognised]:
    """The files that were joined to make a RINEX one; each has its observations in order."""
    if log.identity is None:
        return [log]
    found = []
    for file in split_at_headers(log.file):
        identity = identify(file)
        if identity is None:
            return [log]
        if identity.kind == "O":
            ordered = split_where_time_goes_back(file, identity)
            found += [Recognised(part, OBSERVATIONS, identity) for part in ordered]
        elif identity.kind == "N":
            found.append(Recognised(file, NAVIGATION, identity))
    return found
